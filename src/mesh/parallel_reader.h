// Reads a mesh file on all ranks together. No rank holds more than its share of the cells, the nodes or the groups.
#pragma once

#include <functional>

#include "mesh/local_mesh.h"

namespace fissura {

/// Each rank reads a slab of the case's .h5 file, and DMPlex distributes the cells. `subdomains_per_rank` is asked with
/// the mesh's number of cells and its dimension. For two ranks or more. Collective; throws InputError.
LocalMesh read_in_parallel(const Case& c, const std::function<long(Index, int)>& subdomains_per_rank);

}  // namespace fissura
