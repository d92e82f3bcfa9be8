#include "support/files.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <utility>

#include "support/error.h"

namespace fissura {
namespace {

[[noreturn]] void cannot_write(const Path& path) {
  throw RunError("cannot write " + path.string() + ": " + std::strerror(errno) +
                 ". Free some disk space or choose another -output_dir.");
}

int open_flags(OutputFile::Mode mode) {
  return O_WRONLY | O_CLOEXEC | (mode == OutputFile::Mode::replace ? O_CREAT | O_TRUNC : 0);
}

}  // namespace

std::string read_file(const Path& path, std::size_t limit) {
  if (std::error_code ignored; std::filesystem::is_directory(path, ignored)) {
    throw InputError(path.string() + " is a folder. Name a file.");
  }
  std::ifstream file(path, std::ios::binary);
  if (!file) throw InputError("cannot read " + path.string() + ": " + std::strerror(errno) + ". Check the path.");
  std::string bytes;
  std::array<char, 65536> buffer{};
  while (file.read(buffer.data(), buffer.size()) || file.gcount() > 0) {
    bytes.append(buffer.data(), file.gcount());
    if (bytes.size() > limit) {
      throw InputError(path.string() + " is too large: the limit is " + std::to_string(limit >> 20) +
                       " MiB. Check that it is the right file.");
    }
  }
  return bytes;
}

OutputFile::OutputFile(Path path, Mode mode)
    : path_(std::move(path)), descriptor_(open(path_.c_str(), open_flags(mode), 0666)) {
  if (descriptor_ < 0) cannot_write(path_);
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void OutputFile::close() {
  if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR) cannot_write(path_);
}

void OutputFile::append(const std::string& text) {
  const off_t end = lseek(descriptor_, 0, SEEK_END);
  try {
    write_at(end, text.data(), text.size());
  } catch (const RunError&) {
    [[maybe_unused]] const int ignored = ftruncate(descriptor_, end);
    throw;
  }
}

void OutputFile::write_at(std::size_t offset, const void* data, std::size_t bytes) {
  for (std::size_t done = 0; done < bytes;) {
    const ssize_t written =
        pwrite(descriptor_, static_cast<const char*>(data) + done, bytes - done, static_cast<off_t>(offset + done));
    if (written < 0 && errno != EINTR) cannot_write(path_);
    if (written > 0) done += written;
  }
}

void OutputFile::resize(std::size_t bytes) {
  if (ftruncate(descriptor_, static_cast<off_t>(bytes)) != 0) cannot_write(path_);
}

void OutputFile::allocate([[maybe_unused]] std::size_t offset, [[maybe_unused]] std::size_t bytes) {
#ifdef __linux__
  const bool failed = fallocate(descriptor_, 0, static_cast<off_t>(offset), static_cast<off_t>(bytes)) != 0;
  if (failed && (errno == ENOSPC || errno == EDQUOT || errno == EFBIG)) cannot_write(path_);
#endif
}

void OutputFile::sync() {
  if (fsync(descriptor_) != 0 && errno != EINVAL) cannot_write(path_);
}

Draft::~Draft() {
  std::error_code ignored;
  std::filesystem::remove(path_, ignored);
}

void Draft::publish() const {
  sync_to_disk(path_);
  if (std::rename(path_.c_str(), original_.c_str()) != 0) cannot_write(original_);
}

void write_file(const Path& path, const std::string& text) {
  OutputFile file(path, OutputFile::Mode::replace);
  file.append(text);
  file.close();
}

void write_file_atomically(const Path& path, const std::string& text) {
  const Draft draft(path);
  write_file(draft.path(), text);
  draft.publish();
}

void sync_to_disk(const Path& path) {
  if (std::error_code ignored; std::filesystem::is_regular_file(path, ignored)) {
    OutputFile file(path, OutputFile::Mode::update);
    file.sync();
    file.close();
  } else if (const int folder = open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC); folder >= 0) {
    // Not every file system can do this for a folder.
    fsync(folder);
    close(folder);
  }
}

ScratchFolder::ScratchFolder() {
  std::string pattern = (std::filesystem::temp_directory_path() / "fissura-XXXXXX").string();
  if (!mkdtemp(pattern.data())) {
    throw RunError("cannot make the folder " + pattern + ": " + std::strerror(errno) +
                   ". Set TMPDIR to another place.");
  }
  path_ = pattern;
}

ScratchFolder::~ScratchFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace fissura
