#include "results/shared_hdf5_file.h"

#include "support/parallel.h"

namespace fissura {

SharedHdf5File::SharedHdf5File(const Path& path)
    : guard_(path), file_(path, ranks() > 1 ? Hdf5File::Mode::collective : Hdf5File::Mode::extend) {}

ArrayExtent SharedHdf5File::select(const std::string& name) {
  name_ = name;
  extent_ = file_.extent_of(name);
  try {
    if (ranks() > 1) guard_.reserve(extent_.offset, extent_.rows * extent_.columns * bytes_of(extent_.type));
  } catch (const Failure&) {
    file_.close();
    throw;
  }
  return extent_;
}

/// HDF5 would give up writing collectively if it had to convert the values itself.
void SharedHdf5File::write(std::size_t first, std::span<const double> values) {
  const auto put = [&](const auto& rows) {
    file_.write_rows(name_, first, rows.size() / extent_.columns, rows.data());
  };
  if (extent_.type == Number::float64) return put(values);
  if (extent_.type == Number::float32) return put(std::vector<float>(values.begin(), values.end()));
  put(std::vector<std::int64_t>(values.begin(), values.end()));
}

void SharedHdf5File::close() {
  file_.close();
  guard_.close();
}

}  // namespace fissura
