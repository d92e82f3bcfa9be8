// Which cells the initial damage breaks completely.
#pragma once

#include "mesh/mesh.h"
#include "model/toughness.h"

namespace fissura {

/// For each cell, ghosts too; empty if the case has no initial damage. Collective.
std::vector<CrackPart> find_initial_cracks(const Mesh& mesh, const Case& c);

}  // namespace fissura
