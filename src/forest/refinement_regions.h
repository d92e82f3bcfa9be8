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

/// The regions of all ranks.
class RefinementRegions {
 public:
  RefinementRegions() = default;
  /// Collective.
  explicit RefinementRegions(const std::vector<RefinementRegion>& own);

  bool asks_to_refine(const Box& leaf, int levels_left) const {
    return all_.any_in(leaf, [&](const RefinementRegion& region) {
      return region.levels_left < levels_left && region.box.distance(leaf) <= region.radius;
    });
  }

 private:
  BoxTree<RefinementRegion> all_;
};

}  // namespace fissura
