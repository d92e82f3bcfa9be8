// Where a mesh should be fine.
#pragma once

#include "forest/trees.h"

namespace fissura {

/// Every leaf within `radius` of the box should be at most `levels_left` refinements from the finest size.
struct RefinementRegion {
  Box box;
  double radius = 0;
  double levels_left = 0;

  Box bounds() const { return box.widened(radius); }
};

/// The regions that all ranks have found.
class RefinementRegions {
 public:
  RefinementRegions() = default;
  /// All of them, on every rank. Collective.
  explicit RefinementRegions(const std::vector<RefinementRegion>& own);
  /// Only those near this rank's leaves. They answer for those leaves, their parents and their descendants. Collective.
  RefinementRegions(const std::vector<RefinementRegion>& own, const Trees& trees, std::span<const Leaf> leaves);

  bool asks_to_refine(const Box& leaf, int levels_left) const {
    return all_.any_in(leaf, [&](const RefinementRegion& region) {
      return region.levels_left < levels_left && region.box.distance(leaf) <= region.radius;
    });
  }

 private:
  BoxTree<RefinementRegion> all_;
};

}  // namespace fissura
