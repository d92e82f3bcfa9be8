// Groups by position.
#pragma once

#include "mesh/parts.h"

namespace fissura {

/// Adds a group of nodes, and one of facets and one of cells if it has any, all of one name.
/// Throws InputError if it is empty, or if the name is taken.
void add_group_by_position(MeshData& mesh, const BoundaryFacets& skin, const Selection& selection);

}  // namespace fissura
