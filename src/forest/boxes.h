// Converts a mesh into quadrilaterals or hexahedra ("boxes"), which are the only cells that p4est takes.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// Where the nodes and cells of a mesh of boxes come from.
struct Ancestry {
  Rows nodes;                ///< For each node, the original nodes whose mean it is.
  std::vector<Index> cells;  ///< For each cell, the original cell that contains it.
  bool was_cut = false;
};

/// If the mesh has triangles, tetrahedra or wedges, cuts every cell into one box for each of its corners, which halves
/// every edge. Throws InputError, beginning with `option`, if it has pyramids.
Ancestry split_into_boxes(MeshData& mesh, const std::string& option);

}  // namespace fissura
