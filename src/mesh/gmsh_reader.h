// From a Gmsh file to plain arrays.
#pragma once

#include "mesh/mesh_data.h"
#include "problem/case.h"

namespace fissura {

/// Reads or generates a mesh, which has yet to be prepared. A CAD shape is refused if its mesh would take more than
/// `most_bytes`. Throws InputError.
MeshData read_gmsh(const MeshSource& source, double most_bytes);

}  // namespace fissura
