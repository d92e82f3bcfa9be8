// An HDF5 file's structure and arrays.
//
// HDF5 cannot change a file's structure safely against a kill. So a file is laid out once, under a draft's name,
// with all its datasets allocated; the ranks then fill those together (see shared_hdf5_file.h).
#pragma once

#include <hdf5.h>

#include <optional>
#include <string>
#include <vector>

#include "support/files.h"

namespace fissura {

enum class Number { float64, float32, int64 };

inline std::size_t bytes_of(Number type) { return type == Number::float32 ? 4 : 8; }

/// A two-dimensional array, stored row by row from a byte offset on. An array of one column has one dimension.
struct ArrayExtent {
  std::size_t offset, rows, columns;
  Number type;
};

class Hdf5File {
 public:
  enum class Mode { read, create, extend, collective };
  /// Every failure is a RunError that names the file. But a `collective` file is one that all ranks open through
  /// MPI-IO, and the others may be waiting inside HDF5, so there a failure aborts the job.
  Hdf5File(Path path, Mode mode);
  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;
  ~Hdf5File();
  /// Closes the file, and reports a failure to do so, which the destructor cannot.
  void close();

  std::optional<ArrayExtent> find(const std::string& name) const;
  ArrayExtent extent_of(const std::string& name) const;
  /// The names in a group; none if there is no such group.
  std::vector<std::string> list(const std::string& group) const;

  ArrayExtent reserve(const std::string& name, std::size_t rows, std::size_t columns, Number type);
  void write(const std::string& name, const std::vector<double>& values);
  /// The data have the dataset's own type.
  void write_rows(const std::string& name, std::size_t first, std::size_t rows, const void* data);
  std::vector<double> read(const std::string& name) const;
  std::vector<double> read_rows(const std::string& name, std::size_t first, std::size_t rows) const;

  /// Makes a name stand for the root of another file, whose path is relative to this one.
  void link(const std::string& name, const std::string& file);

  /// The version of the format is an attribute of the root.
  void set_version(int version);
  std::optional<int> version() const;
  void write_text(const std::string& name, const std::string& text);
  std::string read_text(const std::string& name) const;

 private:
  /// Passes on an HDF5 result, or throws if it is negative.
  hid_t must(hid_t result) const;
  bool exists(const std::string& name) const;

  Path path_;
  Mode mode_;
  hid_t file_ = -1;
};

}  // namespace fissura
