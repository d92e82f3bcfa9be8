#include "results/frames.h"

#include <sstream>

#include "model/tensor.h"
#include "support/parallel.h"
#include "support/text.h"
#include "support/timing.h"

namespace fissura {
namespace {

constexpr int version_of_one_mesh = 1;
constexpr int version_of_own_meshes = 2;
constexpr std::size_t frames_reserved_at_once = 1024;

std::string frame_name(std::size_t frame, const std::string& field) {
  return "frames/" + std::to_string(frame) + "/" + field;
}

struct XdmfCell {
  const char* name;
  int code;
};

XdmfCell xdmf_cell(int dim, int corners) {
  if (dim < 3) return std::array<XdmfCell, 3>{{{"Polyline", 2}, {"Triangle", 4}, {"Quadrilateral", 5}}}[corners - 2];
  return std::array<XdmfCell, 4>{
      {{"Tetrahedron", 6}, {"Pyramid", 7}, {"Wedge", 8}, {"Hexahedron", 9}}}[std::min(corners, 7) - 4];
}

std::string data_item(const std::pair<std::string, std::string>& home, const ArrayExtent& extent) {
  std::ostringstream xml;
  xml << "<DataItem Format=\"HDF\" DataType=\"" << (extent.type == Number::int64 ? "Int" : "Float") << "\" Precision=\""
      << bytes_of(extent.type) << "\" Dimensions=\"" << extent.rows
      << (extent.columns > 1 ? " " + std::to_string(extent.columns) : "") << "\">" << home.first << ":/" << home.second
      << "</DataItem>";
  return xml.str();
}

}  // namespace

Frames::Frames(const Case& c, const StoredMesh& stored, const std::vector<Variable>& shown, std::vector<double> times)
    : case_(c),
      own_meshes_(c.mesh.adapts),
      shown_(shown),
      dim_(stored.mesh.dim),
      corners_(stored.most_corners),
      points_(stored.nodes.total),
      cells_(stored.cells.total),
      times_(std::move(times)) {
  const Mesh& mesh = stored.mesh;
  if (stored.most_corners != stored.fewest_corners) {
    double entries = 0;
    for (Index cell = 0; cell < mesh.owned_cells; ++cell) entries += 1 + different_corners(mesh.cells[cell]);
    topology_size_ = static_cast<std::size_t>(sum_over_ranks(entries));
  }
  const Path file = c.output.folder / "fields.h5";
  if (on_any_rank(is_root() && !std::filesystem::exists(file))) times_.clear();
  if (times_.empty()) {
    on_root([&] {
      std::filesystem::remove(c.output.folder / "fields.xdmf");
      std::filesystem::remove(file);
    });
    return;
  }
  // Frames after the checkpoint are about to be overwritten.
  for (std::size_t frame = 0; frame < times_.size() && own_meshes_; ++frame) lay_out(frame, frame + 1);
  if (!own_meshes_) lay_out(0, times_.size());
  write_index();
}

std::string Frames::mesh_name(std::size_t frame, const std::string& array) const {
  return own_meshes_ ? frame_name(frame, "mesh/" + array) : "mesh/" + array;
}

std::pair<std::string, std::string> Frames::home_of(const std::string& name) const {
  if (!own_meshes_) return {"fields.h5", name};
  const std::size_t end = name.find('/', name.find('/') + 1);
  return {name.substr(0, end) + ".h5", name.substr(end + 1)};
}

Frames::Array Frames::array_of(std::size_t frame, const Variable& variable) const {
  const Toggle wanted = case_.output.single_precision;
  const Shown shown = variable.shown;
  const bool may_round = wanted == Toggle::on || (wanted == Toggle::automatic && cells_ > 100000);
  const bool is_single =
      shown == Shown::label || (may_round && shown != Shown::exact_scalar && shown != Shown::constant);
  const std::size_t columns = shown == Shown::tensor ? 9 : shown == Shown::vector ? 3 : 1;
  return {shown == Shown::constant ? mesh_name(frame, variable.name) : frame_name(frame, variable.name),
          variable.location == Location::node ? points_ : cells_, columns,
          is_single ? Number::float32 : Number::float64, &variable};
}

std::vector<Frames::Array> Frames::arrays_of(std::size_t frame) const {
  std::vector<Array> arrays{{mesh_name(frame, "coordinates"), points_, 3, Number::float64},
                            {mesh_name(frame, "cells"), cells_, static_cast<std::size_t>(corners_), Number::int64}};
  for (const Variable& variable : shown_) arrays.push_back(array_of(frame, variable));
  if (topology_size_ > 0) arrays.push_back({mesh_name(frame, "mixed_topology"), topology_size_, 1, Number::int64});
  return arrays;
}

std::vector<ArrayExtent> Frames::create_datasets(const Path& path, const std::vector<Array>& arrays,
                                                 bool extended) const {
  std::optional<Draft> draft;
  on_root([&] {
    std::filesystem::create_directories(path.parent_path());
    draft.emplace(path);
  });
  if (extended) {
    copy_shared_file(path, Draft::path_for(path));
    sync_shared_files();
  }
  std::vector<ArrayExtent> extents;
  on_root([&] {
    Hdf5File file(draft.value().path(), extended ? Hdf5File::Mode::extend : Hdf5File::Mode::create);
    if (!extended) file.set_version(own_meshes_ ? version_of_own_meshes : version_of_one_mesh);
    for (const Array& array : arrays) {
      const std::string name = home_of(array.name).second;
      const auto extent = file.find(name);
      extents.push_back(extent ? *extent : file.reserve(name, array.rows, array.columns, array.type));
    }
    file.close();
    draft.value().publish();
  });
  broadcast(extents);
  return extents;
}

void Frames::lay_out(std::size_t first, std::size_t end, bool afresh) {
  std::vector<Array> arrays;
  for (std::size_t frame = first; frame < end; ++frame) std::ranges::copy(arrays_of(frame), std::back_inserter(arrays));
  const Path path = case_.output.folder / home_of(arrays[0].name).first;
  const bool exists = !afresh && on_any_rank(is_root() && std::filesystem::exists(path));
  std::vector<ArrayExtent> extents;
  on_root([&] {
    if (!exists) return;
    const Hdf5File file(path, Hdf5File::Mode::read);
    for (const Array& array : arrays) {
      if (const auto extent = file.find(home_of(array.name).second)) extents.push_back(*extent);
    }
  });
  broadcast(extents);
  if (extents.size() < arrays.size()) {
    if (own_meshes_ && !afresh)
      throw RunError(path.string() +
                     " is missing or damaged. Put it back, or delete fields.h5 to go on without the earlier frames.");
    extents = create_datasets(path, arrays, exists);
  }
  for (std::size_t i = 0; i < arrays.size(); ++i) extents_[arrays[i].name] = extents[i];
}

void Frames::reserve_frame(std::size_t frame) {
  if (own_meshes_) return lay_out(frame, frame + 1, true);
  if (frame < reserved_) return;
  const std::size_t planned = case_.output.frames + 1;
  reserved_ = frame + std::min(frame < planned ? planned - frame : planned, std::max(frames_reserved_at_once, frame));
  lay_out(0, reserved_);
}

void Frames::write_mesh(SharedHdf5File& file, std::size_t frame, const DrawnMesh& drawn) {
  const StoredMesh& stored = drawn.stored;
  const auto name = [&](const char* array) { return home_of(mesh_name(frame, array)).second; };
  drawn.write(file, name("coordinates"), stored.coordinates(), 3);
  stored.cells.write(file, name("cells"), drawn.corners(), corners_);
  if (topology_size_ == 0) return;
  // XDMF's list of mixed cells: each one's code, then its corners.
  const std::vector<double> corners = stored.cells.collect(stored.corners(), corners_);
  std::vector<double> topology;
  for (auto cell = corners.begin(); cell != corners.end(); cell += corners_) {
    const auto end = std::find(cell, cell + corners_, -1);
    topology.push_back(xdmf_cell(dim_, static_cast<int>(end - cell)).code);
    topology.insert(topology.end(), cell, end);
  }
  file.select(name("mixed_topology"));
  file.write(sum_before(count(topology)), topology);
}

void Frames::write_variable(SharedHdf5File& file, std::size_t frame, const DrawnMesh& drawn, const Variable& variable) {
  const std::string name = home_of(array_of(frame, variable).name).second;
  if (variable.location == Location::node)
    return drawn.write(file, name, variable.get(), variable.components, variable.shown == Shown::label);
  std::vector<int> layout;
  for (int k = 0; k < 9 && variable.shown == Shown::tensor; ++k)
    layout.push_back(Tensor<double, 3>::index(k / 3, k % 3));
  drawn.stored.cells.write(file, name, variable.get(), variable.components, layout);
}

void Frames::write(double time, const DrawnMesh& mesh, const std::vector<Variable>& shown) {
  static const Event event("Frames");
  const Timed timed(event);
  const std::size_t frame = times_.size();
  points_ = mesh.points();
  cells_ = mesh.stored.mesh.total_cells;
  const bool needs_mesh = own_meshes_ || reserved_ == 0;
  reserve_frame(frame);
  SharedHdf5File file(case_.output.folder / home_of(frame_name(frame, "")).first);
  if (needs_mesh) write_mesh(file, frame, mesh);
  for (const Variable& variable : shown) {
    if (needs_mesh || variable.shown != Shown::constant) write_variable(file, frame, mesh, variable);
  }
  file.close();
  times_.push_back(time);
  write_index();
}

std::string Frames::describe(std::size_t frame) const {
  const auto item = [&](const std::string& name) { return data_item(home_of(name), extents_.at(name)); };
  std::ostringstream xml;
  xml << " <Grid Name=\"body\" GridType=\"Uniform\">\n  <Time Value=\"" << show(times_[frame], 15) << "\"/>\n"
      << "  <Topology NumberOfElements=\"" << extents_.at(mesh_name(frame, "cells")).rows << "\" TopologyType=\"";
  if (topology_size_ > 0) {
    xml << "Mixed\">" << item(mesh_name(frame, "mixed_topology"));
  } else {
    xml << xdmf_cell(dim_, corners_).name << "\" NodesPerElement=\"" << corners_ << "\">"
        << item(mesh_name(frame, "cells"));
  }
  xml << "</Topology>\n  <Geometry GeometryType=\"XYZ\">" << item(mesh_name(frame, "coordinates")) << "</Geometry>\n";
  for (const Array& array : arrays_of(frame)) {
    if (!array.variable) continue;
    xml << "  <Attribute Name=\"" << array.variable->name << "\" Center=\""
        << (array.variable->location == Location::node ? "Node" : "Cell") << "\" AttributeType=\""
        << (array.columns == 1   ? "Scalar"
            : array.columns == 3 ? "Vector"
                                 : "Tensor")
        << "\">" << item(array.name) << "</Attribute>\n";
  }
  return xml.str() + " </Grid>\n";
}

void Frames::write_index() const {
  on_root([&] {
    if (own_meshes_) {
      const Draft draft(case_.output.folder / "fields.h5");
      Hdf5File file(draft.path(), Hdf5File::Mode::create);
      file.set_version(version_of_own_meshes);
      for (std::size_t frame = 0; frame < times_.size(); ++frame)
        file.link("frames/" + std::to_string(frame), home_of(frame_name(frame, "")).first);
      file.close();
      draft.publish();
    }
    std::string xml =
        "<?xml version=\"1.0\"?>\n<Xdmf Version=\"3.0\">\n<Domain>\n<Grid Name=\"fields\" GridType=\"Collection\" "
        "CollectionType=\"Temporal\">\n";
    for (std::size_t frame = 0; frame < times_.size(); ++frame) xml += describe(frame);
    write_file_atomically(case_.output.folder / "fields.xdmf", xml + "</Grid>\n</Domain>\n</Xdmf>\n");
  });
}

}  // namespace fissura
