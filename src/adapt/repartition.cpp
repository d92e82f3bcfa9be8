#include "adapt/repartition.h"

#include <bit>
#include <numeric>

#include "support/box_tree.h"
#include "support/parallel.h"

namespace fissura {
namespace {

/// The tiles near a slab are shared among so few ranks, and in such runs, that no rank gets many neighbours.
constexpr Index sharing_ranks = 4, tiles_in_a_turn = 4;

/// What one rank has of a tile.
struct Share {
  Box box;
  double tile = 0, busy_cells = 0;

  Box bounds() const { return box; }
};

std::vector<Share> own_shares(const Mesh& mesh, const std::vector<char>& busy, Index tile_size) {
  std::vector<Share> shares;
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    const Index tile = mesh.place(cell) / tile_size;
    if (shares.empty() || shares.back().tile != static_cast<double>(tile))
      shares.push_back({{}, static_cast<double>(tile)});
    for (const Index node : mesh.cells[cell]) shares.back().box.add(mesh.coordinates[node]);
    shares.back().busy_cells += busy[cell];
  }
  return shares;
}

}  // namespace

Repartition::Repartition(const Mesh& mesh, const Field& moving) {
  std::vector<char> busy(mesh.owned_cells);
  for (Index cell = 0; cell < mesh.owned_cells; ++cell)
    busy[cell] = std::ranges::any_of(mesh.cells[cell], [&](Index node) { return moving[node] != 0; }) ? 1 : 0;
  // A smaller slab would be mostly halo.
  const double smallest = 16 << mesh.dim;
  const double slab = std::max(sum_over_ranks(static_cast<double>(std::ranges::count(busy, 1))) / ranks(), smallest);
  tile_size_ = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(slab / 4)));

  std::vector<Share> own = own_shares(mesh, busy, tile_size_);
  std::vector<Share> hot;
  std::ranges::copy_if(own, std::back_inserter(hot), [](const Share& share) { return share.busy_cells > 0; });
  for (Share& share : hot) share.box = share.box.widened(2 * norm(share.box.high - share.box.low));
  const BoxTree reach(gather_all_structs(hot));
  std::map<double, double> busy_cells;
  for (const Share& share : own) {
    if (reach.any_in(share.box, [](const Share&) { return true; })) busy_cells[share.tile] += share.busy_cells;
  }

  double before = 0;
  Index turn = 0;
  for (const auto& [tile, cells] : sum_over_ranks(busy_cells)) {
    const auto owner = static_cast<Index>((before + cells / 2) / slab);
    tiles_.push_back(static_cast<Index>(tile));
    const Index in_turn = owner / sharing_ranks * sharing_ranks + turn / tiles_in_a_turn % sharing_ranks;
    owners_.push_back(static_cast<int>(cells > 0 ? owner : in_turn) % ranks());
    turn += cells > 0 ? 0 : 1;
    before += cells;
  }
  fill_up(mesh.total_cells);
}

void Repartition::fill_up(Index cells) {
  std::vector<double> capacity(ranks(), static_cast<double>(cells) / ranks());
  auto left = static_cast<double>(cells);
  for (std::size_t i = 0; i < tiles_.size(); ++i) {
    const auto size = static_cast<double>(std::min(tile_size_, cells - tiles_[i] * tile_size_));
    capacity[owners_[i]] -= size;
    left -= size;
  }
  for (double& some : capacity) some = std::max(some, 0.0);
  const double all = std::reduce(capacity.begin(), capacity.end());
  for (double before = 0; const double some : capacity) {
    rest_.push_back(all > 0 ? static_cast<Index>(left * before / all) : 0);
    before += some;
  }
}

int Repartition::rank_at(Index place) const {
  const auto before = static_cast<Index>(std::ranges::lower_bound(tiles_, place / tile_size_) - tiles_.begin());
  if (before < count(tiles_) && tiles_[before] == place / tile_size_) return owners_[before];
  return static_cast<int>(std::ranges::upper_bound(rest_, place - before * tile_size_) - rest_.begin()) - 1;
}

bool ImbalanceMonitor::is_too_long(const Mesh& mesh, double own_work, double busiest_work) {
  // No partition stays balanced for long.
  constexpr double tolerated = 1.5;
  const double mean = sum_over_ranks(own_work) / ranks();
  wasted_ = std::max(wasted_ + busiest_work - busiest_ - tolerated * (mean - mean_), 0.0);
  mean_ = mean;
  busiest_ = busiest_work;
  // With the zone's forces, an iteration on a batch stands for about as much time as a cell of a new mesh takes.
  if (wasted_ <= static_cast<double>(mesh.total_cells) / ranks()) return false;
  wasted_ = 0;
  return true;
}

}  // namespace fissura
