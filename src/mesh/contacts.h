// Cells that lie in one place, and bodies that touch without sharing nodes.
#pragma once

#include "mesh/parts.h"

namespace fissura {

/// Throws InputError if cells of one body overlap. Adds a warning to the mesh if two bodies touch or overlap, or if
/// two parts meet in nodes or edges alone. The two faces of a notch belong to one part, and pass.
void check_contacts(MeshData& mesh, const BoundaryFacets& skin, const std::string& origin);

}  // namespace fissura
