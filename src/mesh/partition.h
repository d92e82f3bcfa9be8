// Which rank computes which cell, and in what order.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// The cells in an order that keeps neighbours close: every aligned run of 2^k cells is a compact tile.
std::vector<Index> tile_order(const MeshData& mesh);

/// The rank of each cell of `order`. PETSc's partitioner splits the graph of tiles, which is far smaller than that of
/// cells, into `subdomains_per_rank` subdomains for each rank. They are assigned to the ranks cyclically.
std::vector<int> assign_ranks(const MeshData& mesh, const std::vector<Index>& order, int ranks,
                              long subdomains_per_rank);

}  // namespace fissura
