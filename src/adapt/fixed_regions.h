// Where an adaptive mesh is fine from the start, and stays so: wherever the case has a feature that a coarse cell would
// miss.
#pragma once

#include "assembly/body.h"
#include "forest/refinement_regions.h"

namespace fissura {

/// `body` is that of the mesh before it adapts, and `finest` the size that a crack's cells have. Collective.
RefinementRegions fixed_regions(const Case& c, const Body& body, const Trees& trees, double finest);

/// The size of the cells that carry the fronts of the loads without smearing them, or infinity. Collective.
double size_for_waves(const Case& c, const Body& body, double finest);

}  // namespace fissura
