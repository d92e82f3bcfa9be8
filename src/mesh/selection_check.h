// Whether the nodes of a mesh capture the shape that a group by position describes.
#pragma once

#include "mesh/ownership.h"

namespace fissura {

/// Adds a warning to the mesh if a part of the group lies between the nodes, or if the area under its load or the
/// volume of its material comes out much too small.
void check_selection(MeshData& mesh, const BoundaryFacets& boundary, const Selection& selection,
                     const Ownership& ownership);

}  // namespace fissura
