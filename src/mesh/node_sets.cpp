#include "mesh/node_sets.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <set>
#include <utility>

#include "mesh/parts.h"
#include "support/text.h"
#include "support/union_find.h"

namespace fissura {
namespace {

using Key = std::array<Index, 4>;

Key key_of(std::span<const Index> nodes) {
  Facet facet;
  std::ranges::copy(nodes, facet.node.begin());
  return facet.key();
}

Outline outline_in(const MeshData& mesh, std::span<const Index> nodes, int dim) {
  return outline_of(shape_with(dim, nodes.size()), nodes, mesh.coordinates);
}

/// The direction of an edge, or the normal of a face.
Point direction_of(const Outline& outline) {
  const Point along = outline.shape == Shape::segment ? outline.corner[1] - outline.corner[0]
                                                      : outline.area_vector(centre_basis(outline.shape));
  return (1 / norm(along)) * along;
}

/// Edges or faces, which may stand for curved ones.
class Polygon {
 public:
  Polygon(const MeshData& mesh, Rows elements, int dim)
      : mesh_(mesh), elements_(std::move(elements)), at_(elements_.transposed(count(mesh.coordinates))), dim_(dim) {}

  /// Whether the surface looks curved at an element: a neighbour is at an angle to it, but of at most 60 degrees.
  bool curves_at(std::span<const Index> element) const {
    const Point own = direction_of(outline_in(mesh_, element, dim_));
    return std::ranges::any_of(element, [&](Index node) {
      return std::ranges::any_of(at_[node], [&](Index other) {
        const double sine = norm(cross(own, direction_of(outline_in(mesh_, elements_[other], dim_))));
        return sine > 1e-7 && sine < 0.87;
      });
    });
  }

 private:
  const MeshData& mesh_;
  Rows elements_, at_;
  int dim_;
};

/// A node, an edge, a face or a cell that has only nodes of the set.
struct Element {
  std::vector<Index> nodes;
  Index cell;                ///< One that it is part of.
  std::vector<Index> sides;  ///< Among the elements of one dimension less.
  int visits = 0;            ///< A facet has one for each cell.
  bool is_side = false;      ///< Of some element of one dimension more.
  bool is_chord = false;
  bool taken = false;
};

/// Finds the edges, faces and cells that a node set stands for. An element that has only nodes of the set may still be
/// a chord: one that merely cuts across a corner or a crease of the intended shape.
class Closure {
 public:
  Closure(const MeshData& mesh, const Group& group) : mesh_(mesh), chosen_(mesh.coordinates.size()) {
    for (const Index node : group.elements.items) chosen_[node] = true;
    for (Index cell = 0; cell < mesh.cells.size(); ++cell) visit(mesh.cells[cell], mesh.dim, cell);
    if (mesh.dim == 3) find_boundary_chords();
    on_boundary_ = nodes_where(mesh.dim - 1, [](const Element& facet) { return facet.visits == 1 && !facet.is_chord; });
    take_patches(mesh.dim);
    if (mesh.dim == 3) {
      find_chords_in_creases();
      take_patches(2);
    }
    for (Index e = 0; e < count(elements[1]) && mesh.dim == 2; ++e) {
      if (elements[1][e].visits == 1) take(1, e);
    }
    if (mesh.dim > 1) take_lines();
  }

  std::array<std::vector<Element>, 4> elements;  ///< By dimension.
  Index doubtful_cell = -1;                      ///< One that lies between two boundaries of the set.

 private:
  /// Returns the element's number, or -1 if it has other nodes too.
  Index visit(std::span<const Index> nodes, int dim, Index cell) {
    const auto members = std::ranges::count_if(nodes, [&](Index node) { return chosen_[node]; });
    if (members == 0) return -1;
    const bool is_in = members == count(nodes);
    if (is_in && dim < mesh_.dim) {
      if (const auto known = numbers_.find(key_of(nodes)); known != numbers_.end()) {
        ++elements[dim][known->second].visits;
        return known->second;
      }
    }
    std::vector<Index> sides;
    const Shape shape = shape_with(dim, nodes.size());
    for (int f = 0; dim > 0 && f < facets_of(shape); ++f) {
      const Facet facet = facet_of(shape, nodes, f);
      if (facet.corners > 0) sides.push_back(visit(facet.nodes(), dim - 1, cell));
    }
    if (!is_in) return -1;
    for (const Index side : sides) elements[dim - 1][side].is_side = true;
    if (dim < mesh_.dim) numbers_[key_of(nodes)] = count(elements[dim]);
    elements[dim].push_back({{nodes.begin(), nodes.end()}, cell, sides, 1});
    return count(elements[dim]) - 1;
  }

  template <class Test>
  std::vector<bool> nodes_where(int dim, const Test& test) const {
    std::vector<bool> found(chosen_.size());
    for (const Element& element : elements[dim]) {
      if (!test(element)) continue;
      for (const Index node : element.nodes) found[node] = true;
    }
    return found;
  }

  static bool lies_in(const Element& element, const std::vector<bool>& nodes) {
    return std::ranges::all_of(element.nodes, [&](Index node) { return nodes[node]; });
  }

  void take(int dim, Index e) {
    if (std::exchange(elements[dim][e].taken, true)) return;
    for (const Index side : elements[dim][e].sides) take(dim - 1, side);
  }

  /// The elements that are still undecided, in patches that are connected through their sides.
  std::map<Index, std::vector<Index>> patches(int dim) const {
    std::vector<Index> parent(elements[dim - 1].size());
    std::iota(parent.begin(), parent.end(), 0);
    std::vector<Index> open;
    for (Index e = 0; e < count(elements[dim]); ++e) {
      const Element& element = elements[dim][e];
      if (element.taken || element.is_chord) continue;
      open.push_back(e);
      for (const Index side : element.sides) unite(parent, side, element.sides[0]);
    }
    std::map<Index, std::vector<Index>> found;
    for (const Index e : open) found[root_of(parent, elements[dim][e].sides[0])].push_back(e);
    return found;
  }

  /// Takes each patch, unless it lies between two boundaries or only fills a corner of the set. A patch of simplices
  /// fills a corner if, at most of its nodes, the set continues with elements of one dimension less.
  void take_patches(int dim) {
    const std::vector<bool> goes_on = nodes_where(dim - 1, [](const Element& side) { return !side.is_side; });
    for (const auto& [root, patch] : patches(dim)) {
      std::set<Index> nodes;
      bool simplices = true;
      bool between_boundaries = dim == mesh_.dim;
      for (const Index e : patch) {
        const Element& element = elements[dim][e];
        nodes.insert(element.nodes.begin(), element.nodes.end());
        simplices &= count(element.nodes) == dim + 1;
        between_boundaries &= lies_in(element, on_boundary_);
      }
      const bool fills_corner =
          simplices && 2 * std::ranges::count_if(nodes, [&](Index node) { return goes_on[node]; }) > count(nodes);
      if (!fills_corner && between_boundaries) doubtful_cell = elements[dim][patch[0]].cell;
      for (Index i = 0; i < count(patch) && !fills_corner && !between_boundaries; ++i) take(dim, patch[i]);
    }
  }

  double length(Index a, Index b) const { return norm(mesh_.coordinates[a] - mesh_.coordinates[b]); }

  /// The faces at each edge.
  Rows faces_at() const {
    Rows edges;
    for (const Element& face : elements[2]) edges.add(face.sides);
    return edges.transposed(count(elements[1]));
  }

  bool are_in_line(const Element& a, const Element& b) const {
    return norm(cross(direction_of(outline_in(mesh_, a.nodes, 2)), direction_of(outline_in(mesh_, b.nodes, 2)))) < 0.6;
  }

  /// Where a creased or curved surface ends on another boundary, a triangle of that boundary may span two of its edges.
  void find_boundary_chords() {
    const Rows at = faces_at();
    for (Index f = 0; f < count(elements[2]); ++f) {
      Element& face = elements[2][f];
      if (face.visits > 1 || face.nodes.size() > 3) continue;
      int shared = 0;
      int boundary_neighbours = 0;
      bool goes_on = false;
      for (const Index edge : face.sides) {
        shared += at[edge].size() > 1 ? 1 : 0;
        for (const Index other : at[edge]) {
          if (other == f || elements[2][other].visits > 1) continue;
          ++boundary_neighbours;
          goes_on |= are_in_line(face, elements[2][other]);
        }
      }
      face.is_chord = shared >= 2 && boundary_neighbours < 3 && !goes_on;
    }
  }

  /// Of the inner faces of the tetrahedra in a crease, only those that continue the surface are part of it.
  void find_chords_in_creases() {
    const Rows at = faces_at();
    std::vector<Index> front;
    for (Index f = 0; f < count(elements[2]); ++f) {
      Element& face = elements[2][f];
      if (face.visits > 1) face.is_chord = face.is_side || lies_in(face, on_boundary_);
      if (face.visits > 1 && !face.is_chord) front.push_back(f);
    }
    while (!front.empty()) {
      const Element& face = elements[2][front.back()];
      front.pop_back();
      for (const Index edge : face.sides) {
        for (const Index f : at[edge]) {
          Element& next = elements[2][f];
          if (!next.is_chord || lies_in(next, on_boundary_) || next.visits == 1 || !are_in_line(face, next)) continue;
          next.is_chord = false;
          front.push_back(f);
        }
      }
    }
  }

  /// An edge is a chord if two shorter ones join its ends.
  void take_lines() {
    const std::vector<bool> covered = nodes_where(1, [](const Element& edge) { return edge.taken; });
    std::map<Index, std::set<Index>> neighbours;
    for (const Element& edge : elements[1]) {
      neighbours[edge.nodes[0]].insert(edge.nodes[1]);
      neighbours[edge.nodes[1]].insert(edge.nodes[0]);
    }
    for (Element& edge : elements[1]) {
      if (lies_in(edge, covered)) continue;
      const Index a = edge.nodes[0];
      const Index b = edge.nodes[1];
      edge.taken = std::ranges::none_of(neighbours[a], [&](Index via) {
        return neighbours[b].contains(via) && std::max(length(a, via), length(via, b)) < (1 - 1e-9) * length(a, b);
      });
    }
  }

  const MeshData& mesh_;
  std::vector<bool> chosen_, on_boundary_;  ///< By node.
  std::map<Key, Index> numbers_;
};

Polygon boundary_of(MeshData& mesh) {
  Rows facets;
  for (const auto& [cell, f] : find_components(mesh, mesh.cells.transposed(count(mesh.coordinates)), ""))
    facets.add(mesh.facet(cell, f).nodes());
  return {mesh, facets, mesh.dim - 1};
}

/// Whether the curved geometry moves the middle of a facet out of its plane.
bool is_curved_facet(const MeshData& mesh, const Element& facet) {
  const auto curved = std::ranges::lower_bound(mesh.curved, facet.cell, {}, &CurvedCell::cell);
  if (curved == mesh.curved.end() || curved->cell != facet.cell) return false;
  const Outline outline = outline_in(mesh, facet.nodes, mesh.dim - 1);
  const Point normal = outline.area_vector(centre_basis(outline.shape));
  return std::abs(dot((*curved)(outline.centre()), normal)) > 1e-6 * norm(normal) * outline.size();
}

/// The formula decides by the middle of an element, except on a curve: the middle of a chord is not on its arc.
void apply_formula(Closure& closure, const MeshData& mesh, const Polygon& surface, const Formula& where) {
  for (int dim = 1; dim <= mesh.dim; ++dim) {
    Rows taken;
    for (const Element& element : closure.elements[dim]) {
      if (element.taken && !element.is_side) taken.add(element.nodes);
    }
    const Polygon own(mesh, taken, dim);
    for (Element& element : closure.elements[dim]) {
      const double value = where(outline_in(mesh, element.nodes, dim).centre(), 0);
      if (value != 0 || dim == mesh.dim || !element.taken) {
        element.taken = value != 0;
      } else if (dim == mesh.dim - 1 && element.visits == 1) {
        element.taken = surface.curves_at(element.nodes) || is_curved_facet(mesh, element);
      } else {
        element.taken = own.curves_at(element.nodes);
      }
    }
  }
}

void drop_chords(Group& facets, const std::vector<Element>& elements) {
  std::set<Key> chords;
  for (const Element& element : elements) {
    if (!element.taken && element.visits == 1) chords.insert(key_of(element.nodes));
  }
  Rows kept;
  std::vector<Index> adjacent_cells;
  for (Index e = 0; e < facets.elements.size(); ++e) {
    if (chords.contains(key_of(facets.elements[e]))) continue;
    kept.add(facets.elements[e]);
    adjacent_cells.push_back(facets.adjacent_cells[e]);
  }
  facets.elements = kept;
  facets.adjacent_cells = adjacent_cells;
}

const Condition* prescribed_on(const Group& group, const Case& c) {
  using enum Condition::Kind;
  const auto found = std::ranges::find_if(c.conditions, [&](const Condition& condition) {
    const bool at_nodes = condition.kind == displacement || condition.kind == velocity || condition.kind == damage ||
                          condition.kind == temperature;
    return at_nodes && !condition.group.empty() &&
           (canonical(condition.group) == canonical(group.name) || condition.group == std::to_string(group.number));
  });
  return found == c.conditions.end() ? nullptr : &*found;
}

/// Adds groups of the elements that are taken, except those that are sides of others.
void add_completions(const Closure& closure, int dim, int group, std::vector<Group>& completions) {
  for (int k = 1; k <= dim; ++k) {
    std::vector<bool> is_side(closure.elements[k].size());
    for (Index e = 0; k < dim && e < count(closure.elements[k + 1]); ++e) {
      const Element& above = closure.elements[k + 1][e];
      for (const Index side : above.sides) is_side[side] = is_side[side] || above.taken;
    }
    Group completion;
    completion.dim = k;
    completion.completes = group;
    for (Index e = 0; e < count(is_side); ++e) {
      if (!closure.elements[k][e].taken || is_side[e]) continue;
      completion.elements.add(closure.elements[k][e].nodes);
      completion.adjacent_cells.push_back(closure.elements[k][e].cell);
    }
    if (!completion.adjacent_cells.empty()) completions.push_back(std::move(completion));
  }
}

}  // namespace

void complete_node_sets(MeshData& mesh, const Case& c) {
  std::vector<Group> completions;
  std::optional<Polygon> surface;
  for (int g = 0; g < count(mesh.groups); ++g) {
    const Group& group = mesh.groups[g];
    const Condition* condition = group.node_set || group.all_nodes ? prescribed_on(group, c) : nullptr;
    if (!condition) continue;
    Closure closure(mesh, group);
    const auto is_same_group = [&](const Group& other, int dim) {
      return other.dim == dim && dim > 0 && other.name == group.name && other.number == group.number;
    };
    if (group.all_nodes) {
      if (!surface) surface.emplace(boundary_of(mesh));
      apply_formula(closure, mesh, *surface, std::ranges::find(c.mesh.selections, group.name, &Selection::name)->where);
    } else if (closure.doubtful_cell >= 0 &&
               std::ranges::none_of(mesh.groups, [&](const Group& other) { return is_same_group(other, mesh.dim); })) {
      mesh.warnings.push_back(
          condition->source.cite() + " acts on a node set that has every corner of the cell at " +
          show_point(mesh.outline(closure.doubtful_cell).centre(), mesh.dim) +
          ", all on the boundary. The set is treated as that boundary, so new nodes inside the cell are "
          "free. To hold those too, use an element set or -group_NAME.");
    }
    for (Group& other : mesh.groups) {
      if (is_same_group(other, mesh.dim - 1)) drop_chords(other, closure.elements[mesh.dim - 1]);
    }
    add_completions(closure, mesh.dim, g, completions);
  }
  mesh.groups.insert(mesh.groups.end(), completions.begin(), completions.end());
}

}  // namespace fissura
