// Reading and writing whole files, so that a crash or a full disk leaves the old one whole.
#pragma once

#include <cstddef>
#include <filesystem>
#include <string>

namespace fissura {

using Path = std::filesystem::path;

/// The bytes of a file. Throws InputError if it cannot be read or is longer than `limit`.
std::string read_file(const Path& path, std::size_t limit = std::string::npos);

/// An open file for writing. Every failure is a RunError that names the file.
class OutputFile {
 public:
  enum class Mode { replace, update };
  OutputFile(Path path, Mode mode);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// Adds all of the text, or none of it.
  void append(const std::string& text);
  void write_at(std::size_t offset, const void* data, std::size_t bytes);
  void resize(std::size_t bytes);
  /// Takes disk space for a range, if the file system can do so without writing.
  void allocate(std::size_t offset, std::size_t bytes);
  /// Returns when the data are on the disk.
  void sync();
  /// A network file system may report a full disk only here, so whoever has written must call it.
  void close();

 private:
  Path path_;
  int descriptor_;
};

/// The next version of a file, built beside it. If it is never published, it is removed.
class Draft {
 public:
  explicit Draft(Path original) : original_(std::move(original)), path_(path_for(original_)) {}
  Draft(const Draft&) = delete;
  Draft& operator=(const Draft&) = delete;
  ~Draft();

  static Path path_for(const Path& original) { return original.string() + ".part"; }
  const Path& path() const { return path_; }
  /// Takes the original's place in one step, once it is on the disk.
  void publish() const;

 private:
  Path original_, path_;
};

void write_file(const Path& path, const std::string& text);
void write_file_atomically(const Path& path, const std::string& text);

/// Returns when a file, or a folder's list of names, is on the disk. There need be none.
void sync_to_disk(const Path& path);

/// A private folder that is removed with all that it holds.
class ScratchFolder {
 public:
  ScratchFolder();
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder();
  const Path& path() const { return path_; }

 private:
  Path path_;
};

}  // namespace fissura
