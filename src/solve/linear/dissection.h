// An order of elimination that keeps the factors sparse: George's nested dissection (1973), by straight cuts.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// A tree of sets of nodes. A set separates the subtrees of its children, and comes after them.
struct Dissection {
  Rows sets, children;
};

/// Of some nodes of a graph. The tree has a root even if there are none.
Dissection dissect(const Rows& graph, const std::vector<Point>& places, int dim, std::vector<Index> nodes,
                   std::size_t largest_leaf);

}  // namespace fissura
