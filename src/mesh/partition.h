// Which rank computes which cell, and in what order.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// The cells in an order that keeps neighbours close: every aligned run of 2^k cells is a compact tile.
std::vector<Index> tile_order(const MeshData& mesh);

/// The rank of each cell of `order`. PETSc's partitioner cuts the graph of tiles, which is far smaller than that of
/// cells, into `parts_per_rank` parts for each rank, and the parts are dealt out in turn.
std::vector<int> assign_ranks(const MeshData& mesh, const std::vector<Index>& order, int ranks, long parts_per_rank);

}  // namespace fissura
