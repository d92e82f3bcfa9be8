// Detects overlapping cells, and bodies that touch without sharing nodes.
#pragma once

#include "mesh/parts.h"

namespace fissura {

/// Throws InputError if cells of one body overlap. Adds a warning to the mesh if two bodies touch or overlap, or if two
/// components share only nodes or edges. The two faces of a notch belong to one component, and are accepted.
void check_contacts(MeshData& mesh, const BoundaryFacets& boundary, const std::string& origin);

}  // namespace fissura
