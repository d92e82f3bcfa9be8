// The axis of an axisymmetric body, which a CAD program puts at x = 0 only within its tolerance.
#pragma once

#include "mesh/ownership.h"

namespace fissura {

/// Moves nodes onto the axis if their distance from it is tiny compared with both the body and their cells. Warns of a
/// bore that is too wide to be closed in this way, but far narrower than its cells.
void snap_to_axis(MeshData& mesh, const Case& c, const Ownership& ownership);

}  // namespace fissura
