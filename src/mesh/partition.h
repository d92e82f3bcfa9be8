// Which rank computes which cell, and in what order.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// The cells in an order that keeps neighbours close: every aligned run of 2^k cells is a compact tile.
std::vector<Index> tile_order(const MeshData& mesh);

/// How the cells, in tile order, are grouped into tiles and subdomains.
struct Tiling {
  Tiling(Index cells, int ranks, long subdomains_per_rank);

  /// Whether there are too few tiles for a partitioner to choose from.
  bool is_trivial() const { return tiles < 4 * subdomains; }
  /// A cell's subdomain if the order is just cut into equal runs.
  int subdomain_in_order(Index place) const { return static_cast<int>(long{place} * subdomains / cells); }

  Index cells, subdomains, tile_size = 1, tiles = 0;
};

/// Whether PETSc has PT-Scotch or ParMETIS.
bool has_graph_partitioner();

/// The subdomain of each row of a graph whose rows are spread over `comm`: PETSC_COMM_SELF or PETSC_COMM_WORLD.
std::vector<int> partition_graph(MPI_Comm comm, Rows& graph, Index subdomains);

/// The rank of each cell of `order`. PETSc's partitioner splits the graph of tiles, which is far smaller than that of
/// cells, into `subdomains_per_rank` subdomains for each rank. They are assigned to the ranks cyclically.
std::vector<int> assign_ranks(const MeshData& mesh, const std::vector<Index>& order, int ranks,
                              long subdomains_per_rank);

}  // namespace fissura
