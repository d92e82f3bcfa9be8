// Builds this rank's local mesh from the leaves of a forest.
#pragma once

#include "forest/forest.h"

namespace fissura {

/// Cells are numbered in the order of the leaves. The `selections` are those of the coarse mesh's groups by position.
/// Collective.
LocalMesh local_mesh_of(const Trees& trees, Forest& forest, const std::vector<Selection>& selections);

}  // namespace fissura
