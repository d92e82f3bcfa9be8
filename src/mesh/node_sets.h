// The lines, surfaces and volumes that a set of nodes stands for, so that a condition on it holds at new nodes too.
#pragma once

#include "mesh/mesh_data.h"

namespace fissura {

/// Applies to each node set or group by position on which a condition prescribes nodal values. Adds groups of the
/// edges, faces and cells that it spans, and drops the boundary facets that only cut across one of its corners. Warns
/// if a node set could mean either a boundary or a volume. The mesh must be prepared.
void complete_node_sets(MeshData& mesh, const Case& c);

}  // namespace fissura
