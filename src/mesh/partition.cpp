#include "mesh/partition.h"

#include <dlfcn.h>
#include <petscpartitioner.h>
#include <petscsection.h>

#include <algorithm>
#include <bit>

#include "support/features.h"
#include "support/handle.h"
#include "support/parallel.h"

namespace fissura {
namespace {

struct Placed {
  std::array<float, 3> x;
  Index cell;
};

/// Recursive coordinate bisection: splits the cells across their longest extent, with a power of two in the first half.
void bisect(std::span<Placed> cells, int dim) {
  if (cells.size() <= 8) return;
  std::array<float, 3> low = cells[0].x;
  std::array<float, 3> high = low;
  for (const Placed& cell : cells) {
    for (int k = 0; k < 3; ++k) {
      low[k] = std::min(low[k], cell.x[k]);
      high[k] = std::max(high[k], cell.x[k]);
    }
  }
  int axis = 0;
  for (int k = 1; k < dim; ++k) axis = high[k] - low[k] > high[axis] - low[axis] ? k : axis;
  // The tilt breaks the ties of a regular grid, so that the cut is clean.
  const auto key = [axis, next = (axis + 1) % 3, last = (axis + 2) % 3](const Placed& cell) {
    return cell.x[axis] + 1e-5 * cell.x[next] + 1e-8 * cell.x[last];
  };
  const std::size_t half = std::bit_floor(cells.size() - 1);
  std::ranges::nth_element(cells, cells.begin() + static_cast<long>(half), {}, key);
  bisect(cells.first(half), dim);
  bisect(cells.subspan(half), dim);
}

/// Tiles are neighbours if they share a node.
Rows tile_graph(const MeshData& mesh, const std::vector<Index>& order, Index tile_size) {
  std::vector<Index> last_tile(mesh.coordinates.size(), -1);
  std::vector<std::vector<Index>> neighbours((count(order) + tile_size - 1) / tile_size);
  for (Index i = 0; i < count(order); ++i) {
    const Index tile = i / tile_size;
    for (const Index node : mesh.cells[order[i]]) {
      const Index other = std::exchange(last_tile[node], tile);
      if (other < 0 || other == tile || std::ranges::count(neighbours[tile], other) > 0) continue;
      neighbours[tile].push_back(other);
      neighbours[other].push_back(tile);
    }
  }
  Rows graph;
  for (const auto& row : neighbours) graph.add(row);
  return graph;
}

}  // namespace

Tiling::Tiling(Index cells, int ranks, long subdomains_per_rank)
    : cells(cells), subdomains(static_cast<Index>(std::min<long>(ranks * subdomains_per_rank, cells))) {
  // Enough tiles for each rank that their count balances the cells to a percent or two.
  const std::size_t wanted = std::max(std::size_t{128} * ranks, std::size_t{16} * subdomains);
  tile_size = static_cast<Index>(std::bit_floor(std::max<std::size_t>(cells / wanted, 1)));
  tiles = (cells + tile_size - 1) / tile_size;
}

bool has_graph_partitioner() { return has_feature("PT-Scotch") || has_feature("ParMETIS"); }

std::vector<int> partition_graph(MPI_Comm comm, Rows& graph, Index subdomains) {
  Handle<PetscPartitioner, PetscPartitionerDestroy> partitioner;
  check(PetscPartitionerCreate(comm, partitioner.out()));
  // The tiles come from recursive bisection, so even the simple partitioner, which just splits their list, gives
  // compact subdomains.
  check(PetscPartitionerSetType(partitioner, has_feature("PT-Scotch")  ? PETSCPARTITIONERPTSCOTCH
                                             : has_feature("ParMETIS") ? PETSCPARTITIONERPARMETIS
                                                                       : PETSCPARTITIONERSIMPLE));
  // With its threads, or a generator that has been used, Scotch cuts the same mesh differently each time.
  setenv("SCOTCH_PTHREAD_NUMBER", "1", 0);
  setenv("SCOTCH_DETERMINISTIC", "1", 0);
  if (void* reset = dlsym(RTLD_DEFAULT, "SCOTCH_randomReset")) reinterpret_cast<void (*)()>(reset)();
  const auto apply_options = [&] { check(PetscPartitionerSetFromOptions(partitioner)); };
  comm == PETSC_COMM_SELF ? apply_options() : collectively(apply_options);
  Handle<PetscSection, PetscSectionDestroy> sizes;
  OwnedIS members;
  check(PetscSectionCreate(PETSC_COMM_SELF, sizes.out()));
  check(PetscPartitionerPartition(partitioner, subdomains, graph.size(), graph.start.data(), graph.items.data(),
                                  nullptr,
#if PETSC_VERSION_GE(3, 21, 0)
                                  nullptr,
#endif
                                  nullptr, sizes, members.out()));
  std::vector<int> subdomain_of(graph.size());
  const PetscInt* tiles = nullptr;
  check(ISGetIndices(members, &tiles));
  for (Index subdomain = 0, next = 0; subdomain < subdomains; ++subdomain) {
    PetscInt size = 0;
    check(PetscSectionGetDof(sizes, subdomain, &size));
    for (; size > 0; --size) subdomain_of[tiles[next++]] = static_cast<int>(subdomain);
  }
  check(ISRestoreIndices(members, &tiles));
  return subdomain_of;
}

std::vector<Index> tile_order(const MeshData& mesh) {
  std::vector<Placed> cells(mesh.cells.size());
  for (Index cell = 0; cell < count(cells); ++cell) {
    const Point x = mesh.outline(cell).centre() - mesh.coordinates[0];
    cells[cell] = {{static_cast<float>(x[0]), static_cast<float>(x[1]), static_cast<float>(x[2])}, cell};
  }
  bisect(cells, mesh.dim);
  std::vector<Index> order(cells.size());
  std::ranges::transform(cells, order.begin(), &Placed::cell);
  return order;
}

std::vector<int> assign_ranks(const MeshData& mesh, const std::vector<Index>& order, int ranks,
                              long subdomains_per_rank) {
  std::vector<int> owner(order.size());
  if (ranks == 1) return owner;
  const Tiling tiling(count(order), ranks, subdomains_per_rank);
  Rows graph = tile_graph(mesh, order, tiling.tile_size);
  const bool in_order = tiling.is_trivial() || graph.items.empty();
  const std::vector<int> subdomain_of =
      in_order ? std::vector<int>() : partition_graph(PETSC_COMM_SELF, graph, tiling.subdomains);
  for (Index i = 0; i < count(order); ++i)
    owner[i] = (in_order ? tiling.subdomain_in_order(i) : subdomain_of[i / tiling.tile_size]) % ranks;
  return owner;
}

}  // namespace fissura
