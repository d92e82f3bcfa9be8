// How the cells of a whole mesh hold together.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// The facets that belong to one cell only: each one's cell, and its number there.
using BoundaryFacets = std::vector<std::pair<Index, int>>;

/// Sets the mesh's parts and joints, and returns its skin. The cells must be the right way round.
/// Throws InputError if two cells lie on the same side of a facet.
BoundaryFacets find_parts(MeshData& mesh, const Rows& cells_at, const std::string& origin);

/// For each part, the first part of its body: of all that it is joined to, if only by a node.
std::vector<int> bodies_of_parts(const MeshData& mesh);

/// The message for cells that cover each other.
InputError overlap_at(const Point& x, int dim, const std::string& origin);

}  // namespace fissura
