// Keeps curved trees from inverting.
//
// A curved boundary may bulge through the straight inner edges of a thin cell. The cure is to bend those edges too.
#pragma once

#include "forest/boxes.h"

namespace fissura {

/// Bends the inner edges and faces near every tree whose Jacobian is not safely positive. Where that is not enough, it
/// flattens the curves, and warns. `offsets` has an entry for each tree, with no values if the tree is straight.
/// `level` is that of all leaves, or negative if each may be refined until it is valid.
void untangle(MeshData& coarse, const Ancestry& descent, std::vector<CurvedGeometry>& offsets, int level);

}  // namespace fissura
