#include <algorithm>

#include "mesh/mesh_data.h"

namespace fissura {
namespace {

using Steps = std::array<Index, 3>;

/// Adds the cells of one box. Its first node is `first`, and a step along axis k adds `steps[k]` to a node's number.
/// Each simplex is one path along the edges to the opposite corner (Kuhn's triangulation), so neighbours conform.
void add_box(Rows& rows, bool simplex, Index first, const std::vector<Index>& steps) {
  std::vector<Index> corners;
  if (!simplex) {
    for (int a = 0; a < 1 << steps.size(); ++a) {
      corners.push_back(first);
      for (Index k = 0; k < count(steps); ++k) corners.back() += (corner_bits(a) >> k & 1) * steps[k];
    }
    rows.add(corners);
    return;
  }
  std::vector<Index> path = steps;
  do {
    corners = {first};
    for (const Index step : path) corners.push_back(corners.back() + step);
    rows.add(corners);
  } while (std::next_permutation(path.begin(), path.end()));
}

}  // namespace

MeshData box_mesh(Shape shape, std::array<Index, 3> cells, Point size) {
  MeshData mesh;
  const int dim = mesh.dim = dimension_of(shape);
  std::fill(cells.begin() + dim, cells.end(), 0);
  const Steps stride{1, cells[0] + 1, (cells[0] + 1) * (cells[1] + 1)};
  const std::array<const char*, 6> sides{"left", "right", "bottom", "top", "back", "front"};
  mesh.groups.resize(2 * dim + 1);
  for (int g = 0; g <= 2 * dim; ++g) {
    mesh.groups[g].name = g < 2 * dim ? sides[g] : "boundary";
    mesh.groups[g].number = g + 1;
    mesh.groups[g].dim = dim - 1;
  }
  for (Index node = 0; node < stride[2] * (cells[2] + 1); ++node) {
    const Steps at{node % stride[1], node % stride[2] / stride[1], node / stride[2]};
    Point x{};
    bool starts_cell = true;
    for (int k = 0; k < dim; ++k) {
      x[k] = size[k] * static_cast<double>(at[k]) / static_cast<double>(cells[k]);
      starts_cell &= at[k] < cells[k];
    }
    mesh.coordinates.push_back(x);
    if (!starts_cell) continue;
    const std::vector<Index> steps(stride.begin(), stride.begin() + dim);
    add_box(mesh.cells, is_simplex(shape), node, steps);
    for (int side = 0; side < 2 * dim; ++side) {
      const int k = side / 2;
      if (at[k] != (side % 2) * (cells[k] - 1)) continue;
      std::vector<Index> across = steps;
      across.erase(across.begin() + k);
      for (const int g : {side, 2 * dim}) {
        add_box(mesh.groups[g].elements, is_simplex(shape), node + (side % 2) * stride[k], across);
      }
    }
  }
  mesh.entity.assign(mesh.cells.size(), 0);
  return mesh;
}

}  // namespace fissura
