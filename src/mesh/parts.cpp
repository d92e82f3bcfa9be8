#include "mesh/parts.h"

#include <algorithm>
#include <numeric>

#include "support/text.h"
#include "support/union_find.h"

namespace fissura {
namespace {

/// One cell's view of a facet.
struct Side {
  std::array<Index, 4> key;
  bool forwards;  ///< The two cells at a facet run round it in opposite senses.
  Index cell;
  int facet;
};

/// The facets whose least node this is.
void list_sides(const MeshData& mesh, Index node, std::span<const Index> cells, std::vector<Side>& sides) {
  sides.clear();
  for (int c = 0; c < count(cells); ++c) {
    if (is_repeated(cells, c)) continue;
    const auto corners = mesh.cells[cells[c]];
    // A facet's least node has enough greater ones beside it.
    if (std::ranges::count_if(corners, [&](Index other) { return other > node; }) < mesh.dim - 1) continue;
    const Shape shape = mesh.shape(cells[c]);
    for (int f = 0; f < facets_of(shape); ++f) {
      const Facet facet = facet_of(shape, corners, f);
      const int n = facet.corners;
      const auto at = std::ranges::min_element(facet.nodes()) - facet.nodes().begin();
      if (n == 0 || facet.node[at] != node) continue;
      const bool forwards = n == 1   ? f == 0
                            : n == 2 ? at == 0
                                     : facet.node[(at + 1) % n] < facet.node[(at + n - 1) % n];
      sides.push_back({facet.key(), forwards, cells[c], f});
    }
  }
  std::ranges::sort(sides, {}, [](const Side& side) { return std::tie(side.key, side.forwards); });
}

void number_components(MeshData& mesh, const Rows& cells_at, std::vector<Index>& parent) {
  mesh.part.resize(mesh.cells.size());
  mesh.component_places.clear();
  mesh.joints.clear();
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    const Index root = root_of(parent, cell);
    mesh.part[cell] = root == cell ? static_cast<int>(mesh.component_places.size()) : mesh.part[root];
    if (root == cell) mesh.component_places.push_back(mesh.outline(cell).centre());
  }
  if (mesh.component_places.size() == 1) mesh.part = {};
  for (Index node = 0; node < cells_at.size() && !mesh.part.empty(); ++node) {
    std::vector<int> met{mesh.part[cells_at[node][0]]};
    for (const Index cell : cells_at[node]) {
      if (std::ranges::count(met, mesh.part[cell]) > 0) continue;
      met.push_back(mesh.part[cell]);
      mesh.joints.push_back({mesh.coordinates[node], {met.front(), met.back()}});
    }
  }
}

}  // namespace

InputError overlap_at(const Point& x, int dim, const std::string& origin) {
  return InputError(origin + " has cells that overlap, as at " + show_point(x, dim) +
                    ", so the material there counts twice. Mesh each region once: cut the inner one out of the outer "
                    "one, or use BooleanFragments.");
}

BoundaryFacets find_components(MeshData& mesh, const Rows& cells_at, const std::string& origin) {
  BoundaryFacets boundary;
  std::vector<Index> parent(mesh.cells.size());
  std::iota(parent.begin(), parent.end(), 0);
  std::vector<Side> sides;
  for (Index node = 0; node < cells_at.size(); ++node) {
    list_sides(mesh, node, cells_at[node], sides);
    for (std::size_t i = 0; i < sides.size(); ++i) {
      const bool follows = i > 0 && sides[i - 1].key == sides[i].key;
      if (follows && sides[i - 1].forwards == sides[i].forwards) {
        throw overlap_at(mesh.outline(sides[i].cell).centre(), mesh.dim, origin);
      }
      if (follows) {
        unite(parent, sides[i - 1].cell, sides[i].cell);
      } else if (i + 1 == sides.size() || sides[i + 1].key != sides[i].key) {
        boundary.emplace_back(sides[i].cell, sides[i].facet);
      }
    }
  }
  number_components(mesh, cells_at, parent);
  return boundary;
}

std::vector<int> bodies_of_components(const MeshData& mesh) {
  std::vector<int> body(mesh.component_places.size());
  std::iota(body.begin(), body.end(), 0);
  for (const Joint& joint : mesh.joints) unite(body, joint.parts[0], joint.parts[1]);
  for (int part = 0; part < count(body); ++part) body[part] = root_of(body, part);
  return body;
}

}  // namespace fissura
