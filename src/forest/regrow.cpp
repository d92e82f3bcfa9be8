#include "forest/regrow.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {
namespace {

/// Where a leaf starts on the space-filling curve: its tree, and the Morton index of its first corner.
using CurvePlace = std::pair<std::int32_t, std::uint64_t>;

CurvePlace start_of(const Leaf& leaf) {
  const int level = std::clamp(leaf.level, 0, deepest_level);
  std::uint64_t index = 0;
  for (int bit = 0; bit < level; ++bit) {
    for (int k = 0; k < 3; ++k) index |= static_cast<std::uint64_t>(leaf.at[k] >> bit & 1) << (3 * bit + k);
  }
  return {leaf.tree, index << 3 * (deepest_level - level)};
}

class StoredLeaves {
 public:
  explicit StoredLeaves(const std::vector<Leaf>& slab) {
    for (const Leaf& leaf : slab) levels_.emplace_back(start_of(leaf), leaf.level);
    std::ranges::sort(levels_);
    std::vector<double> own;
    if (!slab.empty()) {
      const Leaf& leaf = slab[0];
      std::ranges::copy(std::array{rank(), leaf.tree, leaf.level, leaf.at[0], leaf.at[1], leaf.at[2]},
                        std::back_inserter(own));
    }
    const std::vector<double> all = gather_all(own);
    for (std::size_t i = 0; i < all.size(); i += 6) {
      const auto at = [&](std::size_t k) { return static_cast<std::int32_t>(all[i + k]); };
      slabs_.emplace_back(start_of({at(1), at(2), {at(3), at(4), at(5)}}), at(0));
    }
    std::ranges::sort(slabs_);
  }

  /// Those of these leaves that were refined, in rising order. Collective.
  std::vector<Leaf> refined_among(const std::vector<Leaf>& leaves) const {
    std::vector<std::vector<Leaf>> lists(ranks());
    for (const Leaf& leaf : leaves) lists[value_at(slabs_, leaf)].push_back(leaf);
    lists = exchange(lists);
    for (auto& list : lists)
      std::erase_if(list, [&](const Leaf& leaf) { return value_at(levels_, leaf) <= leaf.level; });
    std::vector<Leaf> refined;
    for (const auto& list : exchange(lists)) refined.insert(refined.end(), list.begin(), list.end());
    std::ranges::sort(refined);
    return refined;
  }

 private:
  /// Each value holds from its place up to the next one.
  using Steps = std::vector<std::pair<CurvePlace, int>>;

  static int value_at(const Steps& steps, const Leaf& leaf) {
    const auto next = std::ranges::upper_bound(steps, start_of(leaf), {}, &Steps::value_type::first);
    return next == steps.begin() ? 0 : std::prev(next)->second;
  }

  Steps levels_;  ///< Of this rank's slab.
  Steps slabs_;   ///< The rank of each.
};

}  // namespace

void regrow(Forest& forest, int level, const std::vector<Leaf>& stored) {
  const StoredLeaves target(stored);
  // A checkpoint of another mesh, or a damaged one, must not make the forest grow without end.
  const double wanted = sum_over_ranks(count(stored));
  for (; level < deepest_level; ++level) {
    std::vector<Leaf> newest = forest.leaves();
    if (sum_over_ranks(count(newest)) >= wanted) break;
    std::erase_if(newest, [&](const Leaf& leaf) { return leaf.level != level; });
    const std::vector<Leaf> refined = target.refined_among(newest);
    forest.refine([&](const Leaf& leaf) { return std::ranges::binary_search(refined, leaf); });
    std::vector<double> nothing;
    forest.partition({}, nothing, 0);
  }
  forest.balance();
}

}  // namespace fissura
