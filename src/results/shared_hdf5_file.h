// Collective writes into the datasets of an HDF5 file that the first rank has laid out.
//
// They leave the metadata as they are, so a kill spoils nothing but the values that were being written.
#pragma once

#include <span>

#include "results/hdf5_file.h"
#include "support/shared_file.h"

namespace fissura {

/// All calls are collective, and throw RunError.
class SharedHdf5File {
 public:
  explicit SharedHdf5File(const Path& path);

  /// Makes a dataset the one that write() fills, and returns its shape.
  ArrayExtent select(const std::string& name);
  /// Each rank gives whole rows from the row `first` on, or none. They are converted to the dataset's type.
  void write(std::size_t first, std::span<const double> values);
  /// Until this returns, nothing is known to be written.
  void close();

 private:
  WriteGuard guard_;
  Hdf5File file_;
  std::string name_;
  ArrayExtent extent_{};
};

}  // namespace fissura
