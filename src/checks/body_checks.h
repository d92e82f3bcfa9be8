// What looks wrong about a case's materials, mesh and initial state, before it runs.
#pragma once

#include "assembly/system.h"

namespace fissura {

/// Whether cells of this size make a band's fracture energy too high by a third or more.
inline bool is_too_coarse(double half_width, double size) { return half_width < 2 * (1 - 1e-6) * size; }

/// The advice that goes with that.
std::string refinement_advice(double half_width);

/// Collective.
void warn_of_body(const System& system);

}  // namespace fissura
