// A mesh that the first rank reads alone.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// The case's mesh, read or generated and then prepared, on the first rank alone. Collective; throws InputError.
MeshData read_whole_mesh(const Case& c);

/// Checks a Gmsh mesh, writes it as a mesh file for all ranks to read (mesh_file.h), and lists its groups. Collective.
void convert_mesh(const Setting& source, const Path& target);

}  // namespace fissura
