// The part of a mesh that one rank holds.
//
// A rank holds its own cells and every other cell that touches one of its own nodes. So a residual or a row of a
// Jacobian is complete at an owned node without any message, and only the unknowns need a halo.
#pragma once

#include <compare>
#include "mesh/mesh_data.h"

namespace fissura {

/// A cell of the forest: the result of refining `tree`, a cell of the coarse mesh, `level` times.
struct Leaf {
  std::int32_t tree, level;
  std::array<std::int32_t, 3> at;  ///< Its integer coordinates in the tree, at that level.

  Leaf ancestor(int generations = 1) const {
    return {tree, level - generations, {at[0] >> generations, at[1] >> generations, at[2] >> generations}};
  }
  /// Which corner of its parent it has, numbered by corner_bits().
  int sibling() const { return (at[0] & 1) | (at[1] & 1) << 1 | (at[2] & 1) << 2; }
  Leaf child(int bits) const {
    return {tree, level + 1, {2 * at[0] + (bits & 1), 2 * at[1] + (bits >> 1 & 1), 2 * at[2] + (bits >> 2)}};
  }
  auto operator<=>(const Leaf&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// Owned cells and nodes come first. Groups keep the elements whose cell is here.
struct LocalMesh : MeshData {
  Index owned_cells = 0, owned_nodes = 0;
  Index total_cells = 0, total_nodes = 0;
  /// Positions in the mesh file, which do not depend on the ranks. Results and checkpoints are stored in this order.
  std::vector<Index> cell_id, node_id;
  /// Each cell's index in an order that keeps neighbours close. Empty on one rank, or if `cell_id` is such an order.
  std::vector<Index> places;
  Index place(Index cell) const { return places.empty() ? cell_id[cell] : places[cell]; }
  /// For each ghost node, its rank and its number there.
  std::vector<Index> ghost_rank, ghost_index;
  std::vector<Leaf> leaves;  ///< In an adaptive run, for each cell.
  /// In an adaptive run, how often each cell must still be refined before it can be damaged. Else empty.
  std::vector<std::uint8_t> levels_left;
  bool is_coarse(Index cell) const { return !levels_left.empty() && levels_left[cell] > 0; }
  /// For each group that is not of cells, its nodes here.
  std::vector<std::vector<Index>> group_nodes;
};

/// A local mesh with no cells, but with the groups and all other data that are the same on every rank.
LocalMesh empty_local_mesh(const MeshData& mesh);

/// The first rank's mesh, on every rank. Collective.
MeshData share(MeshData whole);

/// Partitions the first rank's mesh, and sends each rank its local mesh, one at a time. Collective.
LocalMesh distribute(MeshData whole, long subdomains_per_rank);

}  // namespace fissura
