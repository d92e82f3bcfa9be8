// Groups by position: those that -group_NAME defines by a formula in x, y and z.
#pragma once

#include "mesh/ownership.h"

namespace fissura {

/// Adds a group of nodes, and one of facets and one of cells if it has any, all of one name. The nodes have yet
/// to be attached to cells.
/// Throws InputError if it is empty, or if the name is taken.
void add_group_by_position(MeshData& mesh, const BoundaryFacets& boundary, const Selection& selection,
                           const Ownership& ownership);

}  // namespace fissura
