// Grows a forest into that of a checkpoint.
#pragma once

#include "forest/forest.h"

namespace fissura {

/// The forest's leaves must all be of `level`. Each rank gives one slab of the stored leaves, which are in p4est's
/// order. The forest is partitioned after each level, so that no rank holds much more than its share. Collective.
void regrow(Forest& forest, int level, const std::vector<Leaf>& stored);

}  // namespace fissura
