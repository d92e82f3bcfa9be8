// Connected pieces of a set of nodes, across ranks.
#pragma once

#include "mesh/mesh.h"

namespace fissura {

/// Joins the nodes of each of these cells. Returns for each joined node the least
/// node_id of its piece, and -1 for every other node. Collective; ranks that share a cell must agree on it.
Field label_components(const Mesh& mesh, const std::vector<Index>& cells);

}  // namespace fissura
