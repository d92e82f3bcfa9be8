// The order of a forest's trees. Each rank gets a run of them, so neighbours in that order should be close in space.
// A mesher's own order is not, and would scatter every rank's cells over the body.
#pragma once

#include "forest/boxes.h"

namespace fissura {

/// Sorts the cells of a mesh of boxes, and returns the former number of each. It takes the `given` order if that is one
/// of this mesh, and keeps the mesh's own if `given` is empty.
std::vector<Index> sort_trees(MeshData& mesh, Ancestry& descent, const std::optional<std::vector<Index>>& given);

}  // namespace fissura
