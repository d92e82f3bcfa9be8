#include "mesh/gmsh_reader.h"

#include <gmsh.h>

#include <algorithm>
#include <map>
#include <set>

#include "mesh/gmsh_file.h"
#include "mesh/mesh_options.h"
#include "support/memory.h"
#include "support/text.h"

namespace fissura {
namespace {

void check_count(std::size_t number, double most, const std::string& what) {
  if (static_cast<double>(number) <= most) return;
  throw InputError("the mesh has " + std::to_string(number) + " " + what + ", and " + index_limit(most) +
                   ". Build fissura with a PETSc that has 64-bit indices, or use a coarser mesh and -mesh_adapt.");
}

/// Gmsh's node tags in rising order. A node's position among them is its number in the results.
class NodeTags {
 public:
  explicit NodeTags(std::vector<Point>& coordinates) {
    std::vector<double> xyz;
    std::vector<double> unused;
    std::vector<std::size_t> tags;
    gmsh::model::mesh::getNodes(tags, xyz, unused, -1, -1, false, false);
    check_count(tags.size(), most_indexed_cells, "nodes");
    sorted_ = tags;
    if (!std::ranges::is_sorted(sorted_)) std::ranges::sort(sorted_);
    coordinates.resize(tags.size());
    for (std::size_t i = 0; i < tags.size(); ++i)
      coordinates[(*this)(tags[i])] = {xyz[3 * i], xyz[3 * i + 1], xyz[3 * i + 2]};
  }

  Index operator()(std::size_t tag) const {
    if (tag - 1 < sorted_.size() && sorted_[tag - 1] == tag) return static_cast<Index>(tag - 1);
    return static_cast<Index>(std::ranges::lower_bound(sorted_, tag) - sorted_.begin());
  }

 private:
  std::vector<std::size_t> sorted_;
};

/// Drops each row that is a permutation of an earlier one. `places` gets each row's new number, or -1.
Rows without_repeats(const Rows& rows, std::vector<Index>* places = nullptr) {
  std::set<std::vector<Index>> seen;
  Rows result;
  for (Index r = 0; r < rows.size(); ++r) {
    std::vector<Index> key(rows[r].begin(), rows[r].end());
    std::ranges::sort(key);
    const bool is_new = seen.insert(key).second;
    if (places) places->push_back(is_new ? result.size() : -1);
    if (is_new) result.add(rows[r]);
  }
  return result;
}

void append(Rows& rows, const Rows& more) {
  for (Index r = 0; r < more.size(); ++r) rows.add(more[r]);
}

class Extractor {
 public:
  Extractor(const GmshFile& file, const Setting& source, bool by_number)
      : file_(file), source_(source), by_number_(by_number), node_(mesh_.coordinates) {
    mesh_.entities = 0;
    mesh_.notes = file.notes();
    for (int dim = 3; dim >= 0; --dim) add_dimension(dim);
    if (mesh_.cells.size() == 0) {
      throw source.error("holds no cells. Mesh the body and put it in a physical group, then save the file again.");
    }
    for (auto& entry : groups_) mesh_.groups.push_back(std::move(entry.second));
    for (Group& group : mesh_.groups) group.node_set = group.dim == 0 && has_node_sets_;
    if (const double factor = file.saving_option("Mesh.ScalingFactor", 1); factor != 1) {
      scale(factor);
      mesh_.notes.push_back("the script's Mesh.ScalingFactor multiplies all lengths by " + show(factor));
    }
    if (file.shape()) {
      scale(file.shape()->scale);
      mesh_.warnings = file.shape()->warnings;
    }
    check_partitions();
    report_losses();
    if (mesh_.higher_order && !file.keeps_curves()) mesh_.notes.emplace_back(corners_only_note);
  }

  /// Whether some entity of an MSH 2 file holds elements of different groups, which Gmsh would merge.
  bool groups_are_mixed() const { return mixed_; }
  MeshData take() { return std::move(mesh_); }

 private:
  struct CellType {
    int number, dim, order, corners;
    std::vector<double> places;  ///< Of its nodes, in Gmsh's reference cell.
  };

  /// Records the curved geometry of the last cells of `rows`, whose higher-order nodes are `nodes`.
  void add_curved(const CellType& type, const std::vector<std::size_t>& nodes, const Rows& rows,
                  std::vector<CurvedCell>& curved_cells) const {
    const Shape shape = shape_with(type.dim, type.corners);
    const CurvedGeometry blank{type.dim, type.order, {}};
    const std::size_t each = type.places.size() / type.dim;
    std::vector<Basis> straight;
    std::vector<double> lattice(std::size_t{3} * blank.size());
    for (Index i = 0; i < blank.size(); ++i) {
      const Basis& basis = straight.emplace_back(reference_basis(shape, CurvedCell::reference(shape, blank.place(i))));
      for (int a = 0; a < corners_of(shape); ++a) {
        for (int k = 0; k < type.dim; ++k)
          lattice[3 * i + k] += basis.value[a] * type.places[(type.corners == 6 ? wedge_corners[a] : a) * type.dim + k];
      }
    }
    std::vector<double> weights;
    int components = 0;
    int orientations = 0;
    gmsh::model::mesh::getBasisFunctions(type.number, lattice, "Lagrange", components, weights, orientations);
    for (std::size_t first = 0; first < nodes.size(); first += each) {
      const Index cell = rows.size() - static_cast<Index>((nodes.size() - first) / each);
      CurvedCell curved{cell, outline_of(shape, rows[cell], mesh_.coordinates), blank};
      const Point origin = curved.straight.corner[0];
      std::vector<Point> offsets(each);
      for (std::size_t n = 0; n < each; ++n) offsets[n] = mesh_.coordinates[node_(nodes[first + n])] - origin;
      double most = 0;
      for (Index i = 0; i < blank.size(); ++i) {
        Point shift = origin - curved.straight.position(straight[i]);
        for (std::size_t n = 0; n < each; ++n) shift = shift + weights[i * each + n] * offsets[n];
        most = std::max(most, norm(curved.geometry.values.emplace_back(shift)));
      }
      if (most > 1e-6 * curved.straight.size()) curved_cells.push_back(std::move(curved));
    }
  }

  Rows elements_of(int dim, int tag, std::vector<CurvedCell>* curved_cells) {
    std::vector<int> types;
    std::vector<std::vector<std::size_t>> element_tags;
    std::vector<std::vector<std::size_t>> node_tags;
    gmsh::model::mesh::getElements(types, element_tags, node_tags, dim, tag);
    Rows rows;
    for (std::size_t t = 0; t < types.size(); ++t) {
      std::string name;
      std::vector<double> places;
      int type_dim = 0;
      int order = 0;
      int nodes = 0;
      int corners = 0;
      gmsh::model::mesh::getElementProperties(types[t], name, type_dim, order, nodes, places, corners);
      const bool collapsed = dim == 3 && (corners == 5 || corners == 6);
      if (!collapsed && corners != corners_of(shape_with(dim, corners))) {
        throw source_.error("has cells of a type that is not supported: " + lower(name.substr(0, name.find(' '))) +
                            ". Use segments, triangles, quadrilaterals, tetrahedra, pyramids, wedges or hexahedra.");
      }
      corners_[dim] += element_tags[t].size() * (collapsed ? 8 : corners);
      check_count(corners_[dim], static_cast<double>(std::numeric_limits<Index>::max()), "corners of cells");
      mesh_.higher_order |= nodes > corners && dim > 0;
      for (std::size_t first = 0; first < node_tags[t].size(); first += nodes) {
        for (int a = 0; a < (collapsed ? 8 : corners); ++a) {
          const int corner = !collapsed ? a : corners == 6 ? wedge_corners[a] : pyramid_corners[a];
          rows.items.push_back(node_(node_tags[t][first + corner]));
        }
        rows.start.push_back(count(rows.items));
      }
      if (curved_cells && nodes > corners && corners != 5)
        add_curved({types[t], dim, order, corners, places}, node_tags[t], rows, *curved_cells);
    }
    return rows;
  }

  std::set<int> groups_of(int dim, int tag) const {
    if (by_number_) return tag > 0 ? std::set{tag} : std::set<int>{};
    std::vector<int> signed_numbers;
    gmsh::model::getPhysicalGroupsForEntity(dim, tag, signed_numbers);
    std::set<int> numbers;
    for (const int number : signed_numbers) numbers.insert(std::abs(number));
    return numbers;
  }

  Group& group(int dim, int number) {
    const auto [entry, is_new] = groups_.try_emplace({dim, number});
    if (is_new) {
      gmsh::model::getPhysicalName(dim, number, entry->second.name);
      entry->second.name = decode(entry->second.name);
      entry->second.dim = dim;
      entry->second.number = number;
    }
    return entry->second;
  }

  /// Whether an entity of a partitioned mesh holds only ghost cells, or is an interface between partitions, which
  /// inherits the body's groups.
  bool is_partition_artefact(int dim, int tag) {
    std::string type;
    gmsh::model::getType(dim, tag, type);
    if (type.starts_with("Ghost")) return true;
    if (!type.starts_with("Partition")) return false;
    int parent_dim = dim;
    int parent = 0;
    std::vector<int> partitions;
    gmsh::model::getParent(dim, tag, parent_dim, parent);
    gmsh::model::getPartitions(dim, tag, partitions);
    named_partitions_.insert(partitions.begin(), partitions.end());
    return parent_dim > dim;
  }

  void check_partitions() const {
    if (file_.is_script() || filled_partitions_.size() != 1 || named_partitions_.size() == 1) return;
    throw source_.error("holds just one of the partitions of a mesh. Save it whole, without -part_split.");
  }

  void scale(double factor) {
    for (Point& x : mesh_.coordinates) x = factor * x;
    for (CurvedCell& curved : mesh_.curved) {
      for (Point& x : curved.straight.corner) x = factor * x;
      for (Point& x : curved.geometry.values) x = factor * x;
    }
  }

  /// A point of a geometry is one element, on a node of its own.
  static bool is_geometric_point(int tag, Index elements) {
    std::vector<std::size_t> nodes;
    std::vector<double> coordinates;
    std::vector<double> unused;
    gmsh::model::mesh::getNodes(nodes, coordinates, unused, 0, tag, false, false);
    return elements == 1 && nodes.size() == 1;
  }

  void report_losses() {
    if (file_.is_version_2() && mesh_.groups.empty()) {
      mesh_.why_no_groups =
          "No element of the file is in a group: Mesh.SaveAll or -save_all wipes the groups of an MSH 2.2 file. Save "
          "it "
          "without that or as MSH 4.1, or define the group with -group_NAME.";
    }
    if (left_out_[mesh_.dim].empty() || !named_partitions_.empty()) return;
    const std::string kind = std::array{"", "Curve", "Surface", "Volume"}[mesh_.dim];
    const auto& [tag, rows] = left_out_[mesh_.dim].front();
    Point centre{};
    for (const Index node : rows.items) centre = centre + (1.0 / count(rows.items)) * mesh_.coordinates[node];
    const std::size_t more = left_out_[mesh_.dim].size() - 1;
    mesh_.warnings.push_back(lower(kind) + " " + std::to_string(tag) +
                             (rows.size() > 0 ? ", near " + show_point(centre, mesh_.dim) + ", is in no physical group"
                                              : " has no cells in the file") +
                             ", so it is left out of the body as a hole" +
                             (more > 0 ? ", and so are " + std::to_string(more) + " more" : "") +
                             ". Put it in a Physical " + kind + ", or delete it.");
  }

  void add_dimension(int dim) {
    gmsh::vectorpair entities;
    gmsh::vectorpair physical;
    gmsh::model::getEntities(entities, dim);
    gmsh::model::getPhysicalGroups(physical, dim);
    for (const auto& entity : entities) {
      if (is_partition_artefact(dim, entity.second)) continue;
      const std::set<int> numbers = groups_of(dim, entity.second);
      const bool makes_cells = dim > 0 && dim >= mesh_.dim;
      if (numbers.empty() && !makes_cells) continue;
      std::vector<CurvedCell> curved_cells;
      Rows rows =
          elements_of(dim, entity.second, makes_cells && dim > 1 && file_.keeps_curves() ? &curved_cells : nullptr);
      // A script gives the cells that Gmsh would save.
      const bool unsaved = numbers.empty() && file_.saving_option("Mesh.SaveAll", 1) == 0 && !physical.empty();
      if (makes_cells && (unsaved || rows.size() == 0)) left_out_[dim].emplace_back(entity.second, rows);
      if (unsaved) continue;
      if (numbers.size() > 1 && file_.is_version_2()) {
        // Such a file repeats an element once for each of its groups.
        const Index listed = rows.size();
        std::vector<Index> places;
        rows = without_repeats(rows, &places);
        for (CurvedCell& curved : curved_cells) curved.cell = places[curved.cell];
        mixed_ |= listed < rows.size() * count(numbers);
      }
      if (rows.size() == 0) continue;
      has_node_sets_ |= dim == 0 && !file_.has_geometry() && !is_geometric_point(entity.second, rows.size());
      for (const int number : numbers) {
        makes_cells ? group(dim, number).entities.push_back(mesh_.entities) : append(group(dim, number).elements, rows);
      }
      if (!makes_cells) continue;
      mesh_.dim = dim;
      std::vector<int> partitions;
      if (!named_partitions_.empty()) gmsh::model::getPartitions(dim, entity.second, partitions);
      filled_partitions_.insert(partitions.begin(), partitions.end());
      for (CurvedCell& curved : curved_cells) {
        if (curved.cell >= 0) mesh_.curved.emplace_back(std::move(curved)).cell += mesh_.cells.size();
      }
      append(mesh_.cells, rows);
      mesh_.entity.resize(mesh_.cells.size(), mesh_.entities++);
    }
  }

  const GmshFile& file_;
  const Setting& source_;
  bool by_number_;
  MeshData mesh_;
  NodeTags node_;
  std::map<std::pair<int, int>, Group> groups_;
  std::array<std::vector<std::pair<int, Rows>>, 4> left_out_;  ///< By dimension: entities, with any cells.
  std::set<int> named_partitions_, filled_partitions_;
  std::array<std::size_t, 4> corners_{};  ///< By dimension.
  bool has_node_sets_ = false;
  bool mixed_ = false;
};

}  // namespace

MeshData read_gmsh(const MeshSource& source, double most_bytes) {
  GmshFile file(source, most_bytes);
  Extractor by_entity(file, source.file, false);
  if (!by_entity.groups_are_mixed()) return by_entity.take();
  file.reload_by_physical_number();
  MeshData mesh = Extractor(file, source.file, true).take();
  if (without_repeats(mesh.cells).size() < mesh.cells.size()) {
    throw source.file.error("has overlapping groups of cells within one entity. Save it as MSH 4.1.");
  }
  return mesh;
}

}  // namespace fissura
