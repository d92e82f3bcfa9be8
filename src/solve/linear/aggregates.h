// Groups the nodes of a graph into small clusters, as Vanek, Mandel and Brezina (1996) do.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// Each row of `strong` lists a node's strong neighbours, the strongest first. Returns the nodes of each aggregate.
/// A node with no such neighbour is in none.
Rows aggregate(const Rows& strong);

}  // namespace fissura
