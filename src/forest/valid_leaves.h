// A leaf has straight edges, so it may be inverted though its curved tree is not.
#pragma once

#include "forest/forest.h"

namespace fissura {

/// Halves every inverted leaf, and the coarser neighbours of one that a hanging corner would invert: such a corner lies
/// on the chord of a curved edge. The forest stays balanced. Collective.
void keep_leaves_valid(const Trees& trees, Forest& forest);

/// Throws InputError if a cell of a curved tree is inverted all the same. Collective.
void check_curved_cells(const LocalMesh& piece, const Trees& trees);

}  // namespace fissura
