// Keeps curved trees from folding over.
//
// A curved boundary may bulge through the straight inner edges of a thin cell. The cure is to bend those edges too.
#pragma once

#include "forest/boxes.h"

namespace fissura {

/// Bends the inner edges and faces near every tree whose Jacobian is not safely positive. Where that is not enough, it
/// flattens the curves, and warns. There is a bulge for each tree, which has no values if that is straight.
/// `level` is that of all leaves, or negative if each may be halved until it is valid.
void untangle(MeshData& coarse, const Descent& descent, std::vector<CurvedGeometry>& bulges, int level);

}  // namespace fissura
