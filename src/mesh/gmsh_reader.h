// From a Gmsh file to plain arrays.
#pragma once

#include "mesh/mesh_data.h"
#include "problem/case.h"

namespace fissura {

/// Reads or generates the mesh on this rank alone, and prepares it. Throws InputError.
MeshData read_gmsh(const MeshSource& source);

}  // namespace fissura
