// Where the cracks of a plate would go if they ran straight on.
#pragma once

#include "assembly/system.h"
#include "forest/refinement_regions.h"

namespace fissura {

/// Regions for the finest cells that continue each straight band that ends at one of the `places`. `half_width` is the
/// band's. Collective, and each rank returns a share of the regions.
std::vector<RefinementRegion> straight_paths(const System& system, const Field& damage,
                                             const std::vector<Point>& places, double half_width, double least_length);

}  // namespace fissura
