// Connected components of a set of cells, across ranks.
#pragma once

#include "mesh/mesh.h"

namespace fissura {

/// Labels each node of these cells with the least node_id in its connected component, and every other node with -1.
/// Collective; ranks that share a cell must agree on whether it is listed.
Field label_components(const Mesh& mesh, const std::vector<Index>& cells);

}  // namespace fissura
