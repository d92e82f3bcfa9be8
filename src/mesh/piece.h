// The part of a mesh that one rank holds.
//
// A rank holds its own cells and every other cell that touches one of its own nodes. So a residual or a row of a
// Jacobian is complete at an owned node without any message, and only the unknowns need a halo.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// Owned cells and nodes come first. Groups keep the elements whose cell is here.
struct Piece : MeshData {
  Index owned_cells = 0, owned_nodes = 0;
  Index total_cells = 0, total_nodes = 0;
  /// Positions in the mesh file, which do not depend on the ranks. Results and checkpoints are stored in this order.
  std::vector<Index> cell_id, node_id;
  /// For each ghost node, its rank and its number there.
  std::vector<Index> ghost_rank, ghost_index;
  /// For each group that is not of cells, its nodes here.
  std::vector<std::vector<Index>> group_nodes;
};

/// Cuts the first rank's mesh, and hands out the pieces one at a time. Collective.
Piece distribute(MeshData whole, long parts_per_rank);

}  // namespace fissura
