// tools.h5: the shape of each rigid tool on a lattice round the body, from which fissura-plot draws it.
#pragma once

#include "mesh/mesh.h"

namespace fissura {

/// Writes nothing if the case has no tools or no frames. Collective; throws RunError.
void write_tool_shapes(const Case& c, const Mesh& mesh);

}  // namespace fissura
