#include "forest/refinement_regions.h"

#include <utility>

#include "support/parallel.h"

namespace fissura {
namespace {

/// A box round some leaves of a rank.
struct Territory {
  Box box;
  double rank = 0;

  Box bounds() const { return box; }
};

/// A few boxes, because a rank's leaves need not be connected.
std::vector<Territory> territories(const Trees& trees, std::span<const Leaf> leaves) {
  std::vector<Territory> own(std::min<std::size_t>(leaves.size(), 8), {{}, static_cast<double>(rank())});
  Leaf last{-1, 0, {}};
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const Leaf parent = leaves[i].ancestor(std::min(leaves[i].level, 1));
    if (std::exchange(last, parent) == parent) continue;
    // On a curve, descendants bulge out of the box.
    const Box box = trees.bounds(parent);
    own[i * own.size() / leaves.size()].box.add(
        box.widened((trees.is_curved(parent.tree) ? 1 : 1e-6) * norm(box.high - box.low)));
  }
  std::erase_if(own, [](const Territory& one) { return one.box.low[0] == infinity; });
  return own;
}

std::vector<RefinementRegion> near_leaves(const std::vector<RefinementRegion>& own, const Trees& trees,
                                          std::span<const Leaf> leaves) {
  const BoxTree all(gather_all_structs(territories(trees, leaves)));
  std::vector<std::vector<RefinementRegion>> outgoing(ranks());
  std::vector<const RefinementRegion*> last_sent(ranks());
  for (const RefinementRegion& region : own) {
    all.any_in(region.bounds(), [&](const Territory& met) {
      const auto to = static_cast<std::size_t>(met.rank);
      if (std::exchange(last_sent[to], &region) != &region) outgoing[to].push_back(region);
      return false;
    });
  }
  std::vector<RefinementRegion> near;
  for (const auto& list : exchange(outgoing)) near.insert(near.end(), list.begin(), list.end());
  return near;
}

}  // namespace

RefinementRegions::RefinementRegions(const std::vector<RefinementRegion>& own) : all_(gather_all_structs(own)) {}

RefinementRegions::RefinementRegions(const std::vector<RefinementRegion>& own, const Trees& trees,
                                     std::span<const Leaf> leaves)
    : all_(ranks() > 2 ? near_leaves(own, trees, leaves) : gather_all_structs(own)) {}

}  // namespace fissura
