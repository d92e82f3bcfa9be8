#include "results/hdf5_file.h"

#include <array>
#include <cerrno>
#include <cstring>
#include <stdexcept>
#include <utility>

#include "support/error.h"

#ifndef H5_HAVE_PARALLEL
#error "fissura needs an HDF5 that was built with MPI, such as Debian's libhdf5-openmpi-dev."
#endif

namespace fissura {
namespace {

/// Owns any HDF5 identifier.
class Id {
 public:
  explicit Id(hid_t id) : id_(id) {}
  Id(const Id&) = delete;
  Id& operator=(const Id&) = delete;
  ~Id() { H5Idec_ref(id_); }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

hid_t native(Number type) {
  return type == Number::float64 ? H5T_NATIVE_DOUBLE : type == Number::float32 ? H5T_NATIVE_FLOAT : H5T_NATIVE_INT64;
}

constexpr const char* version_name = "format_version";

/// After a failed write, HDF5 may crash on the next file.
bool library_is_spoilt = false;

}  // namespace

Hdf5File::Hdf5File(Path path, Mode mode) : path_(std::move(path)), mode_(mode) {
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  errno = 0;
  must(library_is_spoilt ? -1 : 0);
  const Id access(must(H5Pcreate(H5P_FILE_ACCESS)));
  if (mode == Mode::collective) {
    must(H5Pset_fapl_mpio(access, PETSC_COMM_WORLD, MPI_INFO_NULL));
    must(H5Pset_all_coll_metadata_ops(access, true));
  }
  // Without a sieve buffer, HDF5 writes no bytes but those that it is given.
  if (mode != Mode::read) must(H5Pset_sieve_buf_size(access, 0));
  file_ =
      must(mode == Mode::create ? H5Fcreate(path_.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access)
                                : H5Fopen(path_.c_str(), mode == Mode::read ? H5F_ACC_RDONLY : H5F_ACC_RDWR, access));
}

Hdf5File::~Hdf5File() {
  // A rank that has failed alone must not wait for the others.
  if (file_ >= 0 && mode_ != Mode::collective) H5Fclose(file_);
}

void Hdf5File::close() { must(H5Fclose(std::exchange(file_, -1))); }

hid_t Hdf5File::must(hid_t result) const {
  if (result >= 0) return result;
  if (mode_ == Mode::read) throw RunError(path_.string() + " is damaged, or is not a file of fissura's.");
  library_is_spoilt = true;
  const std::string message = "cannot write " + path_.string() +
                              (errno != 0 ? ": " + std::string(std::strerror(errno)) : "") +
                              ". Free some disk space or choose another -output_dir.";
  if (mode_ == Mode::collective) throw std::runtime_error(message);
  throw RunError(message);
}

bool Hdf5File::exists(const std::string& name) const { return H5Lexists(file_, name.c_str(), H5P_DEFAULT) > 0; }

std::optional<ArrayExtent> Hdf5File::find(const std::string& name) const {
  if (!exists(name)) return std::nullopt;
  return extent_of(name);
}

ArrayExtent Hdf5File::extent_of(const std::string& name) const {
  const Id set(must(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)));
  const Id space(must(H5Dget_space(set)));
  const Id type(must(H5Dget_type(set)));
  std::array<hsize_t, H5S_MAX_RANK> extent{1, 1};
  must(H5Sget_simple_extent_dims(space, extent.data(), nullptr));
  const Number number = H5Tget_class(type) == H5T_INTEGER ? Number::int64
                        : H5Tget_size(type) == 4          ? Number::float32
                                                          : Number::float64;
  return {H5Dget_offset(set), extent[0], extent[1], number};
}

std::vector<std::string> Hdf5File::list(const std::string& group) const {
  std::vector<std::string> names;
  if (!exists(group)) return names;
  H5G_info_t info{};
  must(H5Gget_info_by_name(file_, group.c_str(), &info, H5P_DEFAULT));
  for (hsize_t i = 0; i < info.nlinks; ++i) {
    std::array<char, 256> name{};
    must(
        H5Lget_name_by_idx(file_, group.c_str(), H5_INDEX_NAME, H5_ITER_INC, i, name.data(), name.size(), H5P_DEFAULT));
    names.emplace_back(name.data());
  }
  return names;
}

ArrayExtent Hdf5File::reserve(const std::string& name, std::size_t rows, std::size_t columns, Number type) {
  const std::array<hsize_t, 2> extent{rows, columns};
  const Id space(must(H5Screate_simple(columns == 1 ? 1 : 2, extent.data(), nullptr)));
  const Id link(must(H5Pcreate(H5P_LINK_CREATE)));
  const Id layout(must(H5Pcreate(H5P_DATASET_CREATE)));
  must(H5Pset_create_intermediate_group(link, 1));
  must(H5Pset_alloc_time(layout, H5D_ALLOC_TIME_EARLY));
  must(H5Pset_fill_time(layout, H5D_FILL_TIME_NEVER));
  const Id set(must(H5Dcreate2(file_, name.c_str(), native(type), space, link, layout, H5P_DEFAULT)));
  return {H5Dget_offset(set), rows, columns, type};
}

void Hdf5File::write(const std::string& name, const std::vector<double>& values) {
  reserve(name, values.size(), 1, Number::float64);
  const Id set(must(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)));
  if (!values.empty()) must(H5Dwrite(set, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data()));
}

void Hdf5File::write_rows(const std::string& name, std::size_t first, std::size_t rows, const void* data) {
  const Id set(must(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)));
  const Id type(must(H5Dget_type(set)));
  const Id stored(must(H5Dget_space(set)));
  const std::array<hsize_t, H5S_MAX_RANK> start{first, 0};
  std::array<hsize_t, H5S_MAX_RANK> extent{};
  const auto dimensions = static_cast<int>(must(H5Sget_simple_extent_dims(stored, extent.data(), nullptr)));
  extent[0] = rows;
  const Id given(must(H5Screate_simple(dimensions, extent.data(), nullptr)));
  must(rows == 0 ? H5Sselect_none(stored)
                 : H5Sselect_hyperslab(stored, H5S_SELECT_SET, start.data(), nullptr, extent.data(), nullptr));
  const Id transfer(must(H5Pcreate(H5P_DATASET_XFER)));
  if (mode_ == Mode::collective) must(H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE));
  must(H5Dwrite(set, type, given, stored, transfer, data));
}

std::vector<double> Hdf5File::read(const std::string& name) const { return read_rows(name, 0, extent_of(name).rows); }

std::vector<double> Hdf5File::read_rows(const std::string& name, std::size_t first, std::size_t rows) const {
  const std::array<hsize_t, H5S_MAX_RANK> start{first, 0};
  const std::array<hsize_t, H5S_MAX_RANK> extent{rows, extent_of(name).columns};
  std::vector<double> values(extent[0] * extent[1]);
  if (values.empty()) return values;
  const Id set(must(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)));
  const Id stored(must(H5Dget_space(set)));
  const Id wanted(must(H5Screate_simple(extent[1] == 1 ? 1 : 2, extent.data(), nullptr)));
  must(H5Sselect_hyperslab(stored, H5S_SELECT_SET, start.data(), nullptr, extent.data(), nullptr));
  must(H5Dread(set, H5T_NATIVE_DOUBLE, wanted, stored, H5P_DEFAULT, values.data()));
  return values;
}

void Hdf5File::link(const std::string& name, const std::string& file) {
  const Id creation(must(H5Pcreate(H5P_LINK_CREATE)));
  must(H5Pset_create_intermediate_group(creation, 1));
  must(H5Lcreate_external(file.c_str(), "/", file_, name.c_str(), creation, H5P_DEFAULT));
}

void Hdf5File::set_version(int version) {
  const Id space(must(H5Screate(H5S_SCALAR)));
  const Id attribute(must(H5Acreate2(file_, version_name, H5T_NATIVE_INT, space, H5P_DEFAULT, H5P_DEFAULT)));
  must(H5Awrite(attribute, H5T_NATIVE_INT, &version));
}

std::optional<int> Hdf5File::version() const {
  if (H5Aexists(file_, version_name) <= 0) return std::nullopt;
  const Id attribute(must(H5Aopen(file_, version_name, H5P_DEFAULT)));
  const Id space(must(H5Aget_space(attribute)));
  int version = 0;
  must(H5Sget_simple_extent_npoints(space) == 1 ? H5Aread(attribute, H5T_NATIVE_INT, &version) : -1);
  return version;
}

void Hdf5File::write_text(const std::string& name, const std::string& text) {
  const Id space(must(H5Screate(H5S_SCALAR)));
  const Id type(must(H5Tcopy(H5T_C_S1)));
  must(H5Tset_size(type, text.size() + 1));
  const Id set(must(H5Dcreate2(file_, name.c_str(), type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT)));
  must(H5Dwrite(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text.c_str()));
}

std::string Hdf5File::read_text(const std::string& name) const {
  const Id set(must(H5Dopen2(file_, name.c_str(), H5P_DEFAULT)));
  const Id type(must(H5Dget_type(set)));
  std::string text(H5Dget_storage_size(set), '\0');
  must(H5Dread(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text.data()));
  return text.substr(0, text.find('\0'));
}

}  // namespace fissura
