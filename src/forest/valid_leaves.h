// A leaf has straight edges, so it may be inverted though its curved tree is not.
#pragma once

#include "forest/forest.h"

namespace fissura {

/// Refines every inverted leaf. A hanging node lies on the chord of a curved edge, which may invert a leaf too; then
/// the coarser neighbours are refined. The forest stays balanced. Collective.
void keep_leaves_valid(const Trees& trees, Forest& forest);

/// Throws InputError if a cell of a curved tree is inverted all the same. Collective.
void check_curved_cells(const LocalMesh& local, const Trees& trees);

}  // namespace fissura
