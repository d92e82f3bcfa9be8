// The connected components of a whole mesh, and its boundary facets.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// Sets the mesh's components (`part`) and joints, and returns its boundary facets. The cells must be oriented. Throws
/// InputError if two cells lie on the same side of a facet.
BoundaryFacets find_components(MeshData& mesh, const Rows& cells_at, const std::string& origin);

/// For each component, the first component of its body. A body is all components that are joined, if only at a node.
std::vector<int> bodies_of_components(const MeshData& mesh);

/// The message for cells that cover each other.
InputError overlap_at(const Point& x, int dim, const std::string& origin);

}  // namespace fissura
