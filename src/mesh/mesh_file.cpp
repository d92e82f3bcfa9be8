#include "mesh/mesh_file.h"

#include <cerrno>
#include <cstring>
#include <utility>

#include "mesh/mesh_options.h"
#include "mesh/partition.h"
#include "support/memory.h"
#include "support/text.h"

namespace fissura {
namespace {

constexpr int mesh_file_version = 1;

/// The rows of the tables.
struct GroupRecord {
  Index dim, number, loose, interior, node_set;
};
struct EntityRecord {
  Index group, entity;
};
struct JointRecord {
  Point x;
  std::array<double, 2> components;
};
struct CurvedRecord {
  Index position, degree;
};

template <class Number>
hid_t hdf5_type() {
  if constexpr (std::is_same_v<Number, double>) return H5T_NATIVE_DOUBLE;
  return sizeof(Number) == 1 ? H5T_NATIVE_UCHAR : sizeof(Number) == 4 ? H5T_NATIVE_INT32 : H5T_NATIVE_INT64;
}

/// How many numbers make up a T.
template <class T, class Number>
constexpr hsize_t numbers_in = sizeof(T) / sizeof(Number);  // NOLINT(bugprone-sizeof-expression)

hid_t open_mesh_file(const Setting& file) {
  require_readable(file);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  if (const hid_t id = H5Fopen(file.path().c_str(), H5F_ACC_RDONLY, H5P_DEFAULT); id >= 0) return id;
  if (H5Fis_hdf5(file.path().c_str()) > 0)
    throw file.error("is cut off or damaged. Copy it again, or write it again with fissura-import.");
  throw file.error("is not an HDF5 file. Write one with fissura-import IN OUT.h5; a Gmsh mesh must not end in .h5.");
}

class MeshFileWriter {
 public:
  MeshFileWriter(const Path& draft, Path path) : path_(std::move(path)), file_(create(draft)) {}

  void attribute(const char* name, int value) const {
    const Hdf5Handle space(must(H5Screate(H5S_SCALAR)));
    const Hdf5Handle attribute(must(H5Acreate2(file_, name, H5T_NATIVE_INT, space, H5P_DEFAULT, H5P_DEFAULT)));
    must(H5Awrite(attribute, H5T_NATIVE_INT, &value));
  }

  /// In chunks with checksums, so that a rank finds any damage in what it reads.
  template <class Number, class T>
  void write(const char* name, const std::vector<T>& items, hsize_t columns = numbers_in<T, Number>) const {
    const std::array<hsize_t, 2> extent{items.size() * numbers_in<T, Number> / columns, columns};
    const std::array<hsize_t, 2> chunk{std::min<hsize_t>(extent[0], 1 << 13), columns};
    const int axes = columns == 1 ? 1 : 2;
    const Hdf5Handle space(must(H5Screate_simple(axes, extent.data(), nullptr)));
    const Hdf5Handle link(must(H5Pcreate(H5P_LINK_CREATE)));
    const Hdf5Handle layout(must(H5Pcreate(H5P_DATASET_CREATE)));
    must(H5Pset_create_intermediate_group(link, 1));
    if (!items.empty()) {
      must(H5Pset_chunk(layout, axes, chunk.data()));
      must(H5Pset_fletcher32(layout));
    }
    const Hdf5Handle set(must(H5Dcreate2(file_, name, hdf5_type<Number>(), space, link, layout, H5P_DEFAULT)));
    if (!items.empty()) must(H5Dwrite(set, hdf5_type<Number>(), H5S_ALL, H5S_ALL, H5P_DEFAULT, items.data()));
    must(H5Dflush(set));
  }

  /// Each ends in a zero byte.
  void write_texts(const char* name, const std::vector<std::string>& texts) const {
    std::vector<char> bytes;
    for (const std::string& text : texts)
      std::copy_n(text.c_str(), std::strlen(text.c_str()) + 1, back_inserter(bytes));
    write<char>(name, bytes);
  }

  void flush() const { must(H5Fflush(file_, H5F_SCOPE_LOCAL)); }

 private:
  hid_t create(const Path& draft) const {
    H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
    errno = 0;
    // From this version on, HDF5's own structures have checksums too.
    const Hdf5Handle access(must(H5Pcreate(H5P_FILE_ACCESS)));
    must(H5Pset_libver_bounds(access, H5F_LIBVER_V110, H5F_LIBVER_V110));
    return must(H5Fcreate(draft.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
  }

  hid_t must(hid_t result) const {
    if (result >= 0) return result;
    throw RunError("cannot write " + path_.string() + (errno != 0 ? ": " + std::string(std::strerror(errno)) : "") +
                   ". Free some disk space, or choose another folder.");
  }

  Path path_;
  Hdf5Handle file_;
};

void write_mesh_header(const MeshFileWriter& file, const MeshData& mesh) {
  file.attribute("fissura_mesh", 1);
  file.attribute("format_version", mesh_file_version);
  file.attribute("dimension", mesh.dim);
  file.attribute("entities", mesh.entities);
  file.attribute("higher_order", mesh.higher_order ? 1 : 0);
  file.write_texts("notes", mesh.notes);
  file.write_texts("warnings", mesh.warnings);
  file.write_texts("groups/why_none", {mesh.why_no_groups});

  std::vector<std::string> names;
  std::vector<GroupRecord> groups;
  std::vector<EntityRecord> entities;
  for (const Group& g : mesh.groups) {
    for (const int entity : g.entities) entities.push_back({count(groups), entity});
    names.push_back(g.name);
    groups.push_back({g.dim, g.number, g.loose ? 1 : 0, g.interior ? 1 : 0, g.node_set ? 1 : 0});
  }
  file.write_texts("groups/names", names);
  file.write<Index>("groups/table", groups);
  file.write<Index>("groups/entities", entities);

  std::vector<JointRecord> joints;
  joints.reserve(mesh.joints.size());
  for (const Joint& joint : mesh.joints) joints.push_back({joint.x, {1.0 * joint.parts[0], 1.0 * joint.parts[1]}});
  file.write<double>("components/centres", mesh.component_places);
  file.write<double>("components/joints", joints);
}

void write_mesh_cells(const MeshFileWriter& file, const MeshData& mesh, const BoundaryFacets& boundary,
                      const std::vector<Index>& order) {
  const auto write_column = [&](const char* name, const auto& of_cell) {
    std::vector<Index> column(order.size());
    std::ranges::transform(order, column.begin(), of_cell);
    file.write<Index>(name, column);
  };
  std::vector<std::uint8_t> bits(order.size());
  for (const auto& [cell, facet] : boundary) bits[cell] |= 1 << facet;
  file.write<Index>("cells/position", order);
  write_column("cells/entity", [&](Index cell) { return mesh.entity[cell]; });
  write_column("cells/component", [&](Index cell) { return mesh.component_of(cell); });
  write_column("cells/boundary", [&](Index cell) { return bits[cell]; });

  std::size_t width = 0;
  for (const Index cell : order) width = std::max(width, mesh.cells[cell].size());
  std::vector<Index> nodes(order.size() * width, -1);
  for (std::size_t row = 0; row < order.size(); ++row) std::ranges::copy(mesh.cells[order[row]], &nodes[row * width]);
  file.write<Index>("cells/nodes", nodes, width);
}

void write_mesh_elements(const MeshFileWriter& file, const MeshData& mesh, const std::vector<Index>& order) {
  std::vector<Index> next(order.size());
  for (const Group& group : mesh.groups) {
    for (const Index cell : group.adjacent_cells) ++next[cell];
  }
  std::vector<Index> first{0};
  for (const Index cell : order) first.push_back(first.back() + std::exchange(next[cell], first.back()));
  std::vector<StoredElement> elements(first.back());
  for (Index g = 0; g < count(mesh.groups); ++g) {
    const Group& group = mesh.groups[g];
    for (Index e = 0; e < group.elements.size(); ++e) {
      StoredElement& element = elements[next[group.adjacent_cells[e]]++] = {g, e, {-1, -1, -1, -1}};
      std::ranges::copy(group.elements[e], element.nodes.begin());
    }
  }
  file.write<Index>("cells/first_element", first);
  file.write<Index>("groups/elements", elements);
}

void write_curved_cells(const MeshFileWriter& file, const MeshData& mesh) {
  std::vector<CurvedRecord> cells;
  std::vector<Point> points;
  for (const CurvedCell& curved : mesh.curved) {
    cells.push_back({curved.cell, curved.geometry.degree});
    std::copy_n(curved.straight.corner.begin(), curved.straight.corners(), std::back_inserter(points));
    std::ranges::copy(curved.geometry.values, std::back_inserter(points));
  }
  file.write<Index>("curved/cells", cells);
  file.write<double>("curved/points", points);
}

bool is_index_below(Index value, Index end) { return value >= 0 && value < end; }

bool are_finite(const std::vector<Point>& points) {
  return std::ranges::all_of(points, [](const Point& x) { return std::isfinite(norm(x)); });
}

}  // namespace

bool is_mesh_file(const Path& path) { return lower(path.extension().string()) == ".h5"; }

void write_mesh_file(const MeshData& mesh, const BoundaryFacets& boundary, const Path& path) {
  const std::vector<Index> order = tile_order(mesh);
  const Draft draft(path);
  {
    const MeshFileWriter file(draft.path(), path);
    write_mesh_header(file, mesh);
    file.write<double>("coordinates", mesh.coordinates);
    write_mesh_cells(file, mesh, boundary, order);
    write_mesh_elements(file, mesh, order);
    write_curved_cells(file, mesh);
    file.flush();
  }
  draft.publish();
}

MeshFile::MeshFile(const MeshSource& source) : source_(source), file_(open_mesh_file(source.file)) {
  check_format();
  header_.dim = attribute("dimension");
  header_.entities = attribute("entities");
  const auto [cells, width] = extent("cells/nodes");
  const hsize_t nodes = extent("coordinates")[0];
  if (const auto most = static_cast<double>(std::max(cells, nodes)); most > most_indexed_cells) {
    throw source.file.error("has " + show(most, 3) + " cells or nodes, and " + index_limit(most_indexed_cells) +
                            ". Build fissura with a PETSc that has 64-bit indices.");
  }
  cells_ = static_cast<Index>(cells);
  nodes_ = static_cast<Index>(nodes);
  if (header_.dim < 1 || header_.dim > 3) throw damaged("dimension");
  if (cells == 0 || width != static_cast<hsize_t>(corners_of(shape_with(header_.dim, width))))
    throw damaged("cells/nodes");
  if (header_.entities < 1 || header_.entities > cells_) throw damaged("entities");
  width_ = static_cast<int>(width);

  ignore_shape_options(source, header_.notes);
  for (const auto& parameter : source.parameters) {
    ignore_parameter(source, parameter.first, "a .h5 file has no parameters. Use the .geo, or leave the option out.",
                     header_.notes);
  }
  std::ranges::move(read_texts("notes"), std::back_inserter(header_.notes));
  if (attribute("higher_order") != 0 && !source.is_refined()) header_.notes.emplace_back(corners_only_note);
  header_.warnings = read_texts("warnings");
  read_groups();
  read_components();
}

InputError MeshFile::damaged(const std::string& array) const {
  return source_.file.error("is damaged, in " + array + ". Copy it again, or write it again with fissura-import.");
}

void MeshFile::check_format() const {
  const htri_t is_ours = H5Aexists(file_, "fissura_mesh");
  if (is_ours < 0) throw damaged("its header");
  if (is_ours == 0) {
    throw source_.file.error(
        H5Aexists(file_, "format_version") > 0
            ? "holds results, and is not a mesh to run on. Name the mesh of that run; -restart goes on from its "
              "results."
            : "is an HDF5 file, but not a mesh that fissura-import wrote. Convert the mesh with fissura-import IN "
              "OUT.h5; for XDMF, IN is the .xdmf file.");
  }
  if (const int version = attribute("format_version"); version < 1 || version > mesh_file_version) {
    throw source_.file.error("has format version " + std::to_string(version) +
                             ", and this fissura reads up to version " + std::to_string(mesh_file_version) +
                             ". Write it again with this fissura's fissura-import, or use a later fissura.");
  }
}

int MeshFile::attribute(const char* name) const {
  const Hdf5Handle attribute(H5Aopen(file_, name, H5P_DEFAULT));
  const Hdf5Handle space(H5Aget_space(attribute));
  int value = 0;
  if (H5Sget_simple_extent_npoints(space) != 1 || H5Aread(attribute, H5T_NATIVE_INT, &value) < 0) throw damaged(name);
  return value;
}

std::array<hsize_t, 2> MeshFile::extent(const char* name) const {
  const Hdf5Handle set(H5Dopen2(file_, name, H5P_DEFAULT));
  const Hdf5Handle space(H5Dget_space(set));
  std::array<hsize_t, 2> sizes{0, 1};
  const int axes = H5Sget_simple_extent_ndims(space);
  if (axes < 1 || axes > 2 || H5Sget_simple_extent_dims(space, sizes.data(), nullptr) < 0) throw damaged(name);
  return sizes;
}

template <class T, class Number>
std::vector<T> MeshFile::read(const char* name, hsize_t first, std::optional<hsize_t> rows, hsize_t columns) const {
  constexpr hsize_t numbers_in_item = numbers_in<T, Number>;
  const std::array<hsize_t, 2> all = extent(name);
  const std::array<hsize_t, 2> start{first, 0};
  const std::array<hsize_t, 2> size{rows.value_or(all[0]), columns > 0 ? columns : numbers_in_item};
  if (all[1] != size[1] || first + size[0] > all[0]) throw damaged(name);
  std::vector<T> items(size[0] * size[1] / numbers_in_item);
  if (items.empty()) return items;
  const Hdf5Handle set(H5Dopen2(file_, name, H5P_DEFAULT));
  const Hdf5Handle stored(H5Dget_space(set));
  const Hdf5Handle wanted(H5Screate_simple(H5Sget_simple_extent_ndims(stored), size.data(), nullptr));
  if (H5Sselect_hyperslab(stored, H5S_SELECT_SET, start.data(), nullptr, size.data(), nullptr) < 0 ||
      H5Dread(set, hdf5_type<Number>(), wanted, stored, H5P_DEFAULT, items.data()) < 0)
    throw damaged(name);
  return items;
}

std::vector<Index> MeshFile::read_below(const char* name, Index first, Index size, Index end) const {
  std::vector<Index> values = read<Index, Index>(name, first, size);
  if (!std::ranges::all_of(values, [&](Index value) { return is_index_below(value, end); })) throw damaged(name);
  return values;
}

std::vector<std::string> MeshFile::read_texts(const char* name) const {
  const std::vector<char> bytes = read<char, char>(name);
  if (!bytes.empty() && bytes.back() != '\0') throw damaged(name);
  std::vector<std::string> texts;
  for (std::size_t at = 0; at < bytes.size(); at += texts.back().size() + 1) texts.emplace_back(&bytes[at]);
  return texts;
}

void MeshFile::read_groups() {
  header_.why_no_groups = join(read_texts("groups/why_none"));
  const std::vector<std::string> names = read_texts("groups/names");
  const auto records = read<GroupRecord, Index>("groups/table");
  if (names.size() != records.size()) throw damaged("groups/names");
  for (std::size_t g = 0; g < records.size(); ++g) {
    if (!is_index_below(records[g].dim, header_.dim + 1) || records[g].number < 0) throw damaged("groups/table");
    Group& group = header_.groups.emplace_back();
    group.name = names[g];
    group.number = static_cast<int>(records[g].number);
    group.dim = static_cast<int>(records[g].dim);
    group.loose = records[g].loose != 0;
    group.interior = records[g].interior != 0;
    group.node_set = records[g].node_set != 0;
  }
  for (const auto& [group, entity] : read<EntityRecord, Index>("groups/entities")) {
    if (!is_index_below(group, count(records)) || records[group].dim != header_.dim ||
        !is_index_below(entity, header_.entities))
      throw damaged("groups/entities");
    header_.groups[group].entities.push_back(static_cast<int>(entity));
  }
}

void MeshFile::read_components() {
  header_.component_places = read<Point, double>("components/centres");
  if (header_.component_places.empty()) throw damaged("components/centres");
  const auto is_component = [&](double number) {
    return number >= 0 && number < 1.0 * count(header_.component_places);
  };
  for (const auto& [x, components] : read<JointRecord, double>("components/joints")) {
    if (!std::ranges::all_of(components, is_component)) throw damaged("components/joints");
    header_.joints.push_back({x, {static_cast<int>(components[0]), static_cast<int>(components[1])}});
  }
}

CellSlab MeshFile::read_cells(Index first, Index size) const {
  CellSlab slab;
  const std::vector<Index> nodes = read<Index, Index>("cells/nodes", first, size, width_);
  slab.cells.items.reserve(nodes.size());
  for (auto row = nodes.begin(); row != nodes.end(); row += width_) {
    const std::span corners(row, std::find(row, row + width_, -1));
    if (count(corners) != corners_of(shape_with(header_.dim, corners.size())) ||
        !std::ranges::all_of(corners, [&](Index node) { return is_index_below(node, nodes_); }))
      throw damaged("cells/nodes");
    slab.cells.add(corners);
  }
  slab.position = read_below("cells/position", first, size, cells_);
  slab.entity = read_below("cells/entity", first, size, header_.entities);
  slab.component = read_below("cells/component", first, size, count(header_.component_places));
  slab.boundary = read_below("cells/boundary", first, size, 1 << 2 * header_.dim);
  read_elements(first, slab);
  return slab;
}

void MeshFile::read_elements(Index first, CellSlab& slab) const {
  std::vector<Index>& starts = slab.first_element;
  starts = read_below("cells/first_element", first, slab.cells.size() + 1, std::numeric_limits<Index>::max());
  if (!std::ranges::is_sorted(starts)) throw damaged("cells/first_element");
  const Index before = starts.front();
  for (Index& start : starts) start -= before;
  slab.elements = read<StoredElement, Index>("groups/elements", before, starts.back());
  for (Index cell = 0; cell < slab.cells.size(); ++cell) {
    const auto is_corner = [&](Index node) { return std::ranges::count(slab.cells[cell], node) > 0; };
    for (Index e = starts[cell]; e < starts[cell + 1]; ++e) {
      const StoredElement& element = slab.elements[e];
      if (!is_index_below(element.group, count(header_.groups))) throw damaged("groups/elements");
      const int dim = header_.groups[element.group].dim;
      const auto corners = element.corners();
      if (dim == header_.dim || count(corners) != corners_of(shape_with(dim, corners.size())) ||
          !std::ranges::all_of(corners, is_corner))
        throw damaged("groups/elements");
    }
  }
}

std::vector<Point> MeshFile::read_coordinates(Index first, Index size) const {
  std::vector<Point> points = read<Point, double>("coordinates", first, size);
  if (!are_finite(points)) throw damaged("coordinates");
  return points;
}

std::vector<CurvedCell> MeshFile::read_curved_cells(const MeshData& mesh) const {
  const std::vector<Point> points = read<Point, double>("curved/points");
  std::span rest(points);
  const auto take = [&](Index size) {
    if (size > count(rest)) throw damaged("curved/points");
    return std::exchange(rest, rest.subspan(size)).first(size);
  };
  if (!are_finite(points)) throw damaged("curved/points");
  std::vector<CurvedCell> cells;
  for (const auto& [cell, degree] : read<CurvedRecord, Index>("curved/cells")) {
    if (!is_index_below(cell, cells_) || degree < 1 || degree > CurvedGeometry::highest_degree)
      throw damaged("curved/cells");
    CurvedCell curved{cell, {mesh.shape(cell), {}}, {mesh.dim, static_cast<int>(degree), {}}};
    std::ranges::copy(take(curved.straight.corners()), curved.straight.corner.begin());
    std::ranges::copy(take(curved.geometry.size()), std::back_inserter(curved.geometry.values));
    cells.push_back(std::move(curved));
  }
  return cells;
}

MeshData MeshFile::read_whole() const {
  MeshData mesh = header_;
  mesh.coordinates = read_coordinates(0, nodes_);
  CellSlab slab = read_cells(0, cells_);
  std::vector<Index> row_at(cells_, -1);
  for (Index row = 0; row < cells_; ++row) {
    if (std::exchange(row_at[slab.position[row]], row) >= 0) throw damaged("cells/position");
  }
  for (const Index row : row_at) {
    mesh.cells.add(slab.cells[row]);
    mesh.entity.push_back(static_cast<int>(slab.entity[row]));
  }
  std::ranges::sort(slab.elements, {}, &StoredElement::position);
  for (const StoredElement& element : slab.elements) mesh.groups[element.group].elements.add(element.corners());
  if (source_.is_refined()) mesh.curved = read_curved_cells(mesh);
  return mesh;
}

}  // namespace fissura
