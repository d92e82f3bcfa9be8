#include "mesh/mesh_data.h"

#include <algorithm>
#include <numeric>

#include "mesh/contacts.h"
#include "mesh/parts.h"
#include "mesh/selection.h"
#include "mesh/selection_check.h"
#include "support/error.h"
#include "support/text.h"

namespace fissura {
namespace {

bool holds(std::span<const Index> row, Index item) { return std::ranges::find(row, item) != row.end(); }

int position_in(std::span<const Index> row, Index item) {
  return static_cast<int>(std::ranges::find(row, item) - row.begin());
}

void drop_unused_nodes(MeshData& mesh) {
  std::vector<Index> renamed(mesh.coordinates.size(), -1);
  for (const Index node : mesh.cells.items) renamed[node] = 0;
  Index used = 0;
  for (Index node = 0; node < count(renamed); ++node) {
    if (renamed[node] < 0) continue;
    mesh.coordinates[used] = mesh.coordinates[node];
    renamed[node] = used++;
  }
  mesh.coordinates.resize(used);
  for (Index& node : mesh.cells.items) node = renamed[node];
  for (Group& group : mesh.groups) {
    for (Index& node : group.elements.items) node = renamed[node];
  }
}

/// A CAD program keeps to a plane only within its tolerance.
void check_flat(MeshData& mesh, const std::string& origin) {
  Point spread{};
  for (const Point& x : mesh.coordinates) {
    for (int k = 0; k < 3; ++k) raise_to_magnitude(spread[k], x[k] - mesh.coordinates[0][k]);
  }
  if (!std::isfinite(norm(spread)))
    throw InputError(origin + " has a node that is not at a finite place. Mesh it again.");
  for (int k = mesh.dim; k < 3; ++k) {
    if (spread[k] <= 1e-9 * norm(spread)) continue;
    if (spread[k] <= 1e-6 * norm(spread)) {
      for (Point& x : mesh.coordinates) x[k] = mesh.coordinates[0][k];
      continue;
    }
    throw InputError(origin +
                     (mesh.dim == 1 ? " has only segments, and they do not lie along x. Lay a bar along x"
                                    : " has only faces, and they do not lie in the x-y plane. Lay a plate in it") +
                     "; for a larger body, mesh all of it and put it in a Physical " +
                     (mesh.dim == 1 ? "Surface" : "Volume") + ", or Gmsh saves only its boundary.");
  }
}

InputError bad_cell(const MeshData& mesh, Index cell, const std::string& origin, const std::string& fault) {
  const Outline outline = mesh.outline(cell);
  return InputError(origin + " has " + fault + " cell: the " + cell_name(mesh.dim, outline.different_corners()) +
                    " at " + show_point(outline.centre(), mesh.dim) +
                    ". Repair the mesh there, or mesh the body again.");
}

/// Whether the cell's corners run the wrong way round.
bool is_mirrored(const MeshData& mesh, Index cell, const std::string& origin) {
  const Outline outline = mesh.outline(cell);
  double reach = 0;
  for (int a = 1; a < outline.corners(); ++a) {
    reach = std::max(reach, dot(outline.corner[a] - outline.corner[0], outline.corner[a] - outline.corner[0]));
  }
  reach = std::sqrt(reach);
  const double least = 1e-11 * reach * (mesh.dim > 1 ? reach : 1) * (mesh.dim > 2 ? reach : 1);
  double low = infinity;
  double high = -infinity;
  for (int q = 0; q < (is_simplex(outline.shape) ? 1 : outline.corners()); ++q) {
    const double determinant = outline.determinant(gauss_basis(outline.shape, q));
    low = std::min(low, determinant);
    high = std::max(high, determinant);
  }
  if (low < -least && high > least) throw bad_cell(mesh, cell, origin, "an inverted");
  if (low <= least && high >= -least) throw bad_cell(mesh, cell, origin, "a flat");
  return high < 0;
}

void mirror(std::span<Index> corners, Shape shape) {
  if (is_simplex(shape)) {
    std::swap(corners[corners.size() - 2], corners.back());
    return;
  }
  const bool wedge = shape == Shape::hexahedron && is_repeated(corners, 3);
  for (std::size_t layer = 0; layer < corners.size(); layer += 4) {
    std::swap(corners[layer + 1], corners[wedge ? layer : layer + 3]);
  }
}

/// Whether a cell lies on the same side of a facet as the neighbour that shares it.
bool overlaps_neighbour(const MeshData& mesh, const Rows& cells_at, Index cell) {
  const auto corners = mesh.cells[cell];
  for (const Index node : corners) {
    for (const Index other : cells_at[node]) {
      std::vector<Index> shared;
      std::ranges::copy_if(corners, std::back_inserter(shared), [&](Index n) { return holds(mesh.cells[other], n); });
      shared.erase(std::unique(shared.begin(), shared.end()), shared.end());
      if (other == cell || count(shared) < mesh.dim) continue;
      const Outline facet = outline_of(shape_with(mesh.dim - 1, mesh.dim), shared, mesh.coordinates);
      const Point normal = facet.area_vector(gauss_basis(facet.shape, 0));
      const auto side = [&](Index c) { return dot(normal, mesh.outline(c).centre() - facet.centre()); };
      if (side(cell) * side(other) > 0) return true;
    }
  }
  return false;
}

/// The order of a cell's corners is a convention, so a mirrored cell is a fault only if it overlaps a neighbour.
void orient(MeshData& mesh, const Rows& cells_at, const std::string& origin) {
  std::vector<bool> mirrored(mesh.cells.size());
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) mirrored[cell] = is_mirrored(mesh, cell, origin);
  const bool minority = 2 * std::count(mirrored.begin(), mirrored.end(), true) <= mesh.cells.size();
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (mirrored[cell] == minority && overlaps_neighbour(mesh, cells_at, cell))
      throw bad_cell(mesh, cell, origin, "an inverted");
    if (mirrored[cell]) mirror(mesh.cells.edit(cell), mesh.shape(cell));
  }
}

/// Whether the nodes make up a corner, an edge or a face of the cell, and not a diagonal.
bool is_subentity_of(std::span<const Index> element, const MeshData& mesh, Index cell) {
  if (!std::ranges::all_of(element, [&](Index node) { return holds(mesh.cells[cell], node); })) return false;
  for (int f = 0; f < facets_of(mesh.shape(cell)); ++f) {
    const Facet facet = mesh.facet(cell, f);
    if (!std::ranges::all_of(element, [&](Index node) { return holds(facet.nodes(), node); })) continue;
    if (count(element) == 1 || count(element) == facet.corners) return true;
    const auto place = [&](int a) { return std::ranges::find(facet.node, element[a]); };
    if (count(element) == 2 && (facet.corners == 3 || (place(0) - place(1)) % 2 != 0)) return true;
  }
  return false;
}

void attach_to_cells(Group& group, const MeshData& mesh, const Rows& cells_at) {
  Rows attached;
  group.adjacent_cells.clear();
  for (Index e = 0; e < group.elements.size(); ++e) {
    const auto element = group.elements[e];
    int found = 0;
    for (const Index cell : element[0] < 0 ? std::span<const Index>() : cells_at[element[0]]) {
      if (found > 0 && cell == group.adjacent_cells.back()) continue;
      if (is_subentity_of(element, mesh, cell) && found++ == 0) group.adjacent_cells.push_back(cell);
    }
    if (found > 0) attached.add(element);
    group.loose |= found == 0;
    group.interior |= found > 1 && group.dim == mesh.dim - 1;
  }
  group.elements = attached;
}

}  // namespace

Rows Rows::transposed(Index columns) const {
  Rows result{std::vector<Index>(columns + 2), std::vector<Index>(items.size())};
  for (const Index item : items) ++result.start[item + 2];
  std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
  for (Index row = 0; row < size(); ++row) {
    for (const Index item : (*this)[row]) result.items[result.start[item + 1]++] = row;
  }
  result.start.pop_back();
  return result;
}

Outline MeshData::outline(std::span<const Index> element, int element_dim, Index cell) const {
  Outline result = outline_of(shape_with(element_dim, element.size()), element, coordinates);
  for (int a = 0; a < count(element) && hanging_of(cell).any(); ++a) {
    const NodeConstraint constraint = hanging[cell].constraint(position_in(cells[cell], element[a]));
    for (const int b : constraint.corners().subspan(1))
      result.corner[a] = result.corner[a] + coordinates[cells[cell][b]];
    result.corner[a] = (1.0 / constraint.size) * result.corner[a];
  }
  return result;
}

Basis MeshData::of_nodes(const Basis& basis, std::span<const Index> element, Index cell) const {
  if (!hanging_of(cell).any()) return basis;
  Basis result;
  for (int a = 0; a < count(element); ++a) {
    const NodeConstraint constraint = hanging[cell].constraint(position_in(cells[cell], element[a]));
    for (const int corner : constraint.corners()) {
      const int b = position_in(element, cells[cell][corner]);
      result.value[b] += basis.value[a] / constraint.size;
      result.gradient[b] = result.gradient[b] + (1.0 / constraint.size) * basis.gradient[a];
    }
  }
  return result;
}

std::string show_extent(const std::vector<Point>& points, int dim) {
  std::vector<std::string> spans(dim);
  for (int k = 0; k < dim; ++k) {
    const auto [low, high] = std::ranges::minmax(points, {}, [k](const Point& x) { return x[k]; });
    const auto tidy = [span = high[k] - low[k]](double x) { return show(std::abs(x) < 1e-12 * span ? 0 : x); };
    spans[k] = std::string(1, axis_names[k]) + " from " + tidy(low[k]) + " to " + tidy(high[k]);
  }
  return join(spans);
}

void check_oriented(const MeshData& mesh, const std::string& origin) {
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (is_mirrored(mesh, cell, origin)) throw bad_cell(mesh, cell, origin, "an inverted");
  }
}

BoundaryFacets prepare(MeshData& mesh, const std::string& origin, const std::vector<Selection>& selections) {
  drop_unused_nodes(mesh);
  check_flat(mesh, origin);
  const Rows cells_at = mesh.cells.transposed(count(mesh.coordinates));
  orient(mesh, cells_at, origin);
  BoundaryFacets boundary = find_components(mesh, cells_at, origin);
  check_contacts(mesh, boundary, origin);
  const Ownership ownership = Ownership::of_whole(mesh);
  for (const Selection& selection : selections) {
    add_group_by_position(mesh, boundary, selection, ownership);
    check_selection(mesh, boundary, selection, ownership);
  }
  for (Group& group : mesh.groups) attach_to_cells(group, mesh, cells_at);
  return boundary;
}

}  // namespace fissura
