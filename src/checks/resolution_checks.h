// Whether the mesh resolves the formulas of a case.
#pragma once

#include "assembly/system.h"

namespace fissura {

/// Warns of a peak that falls between the points at which a formula is taken, and of a patch whose size they get wrong.
/// Collective.
void warn_of_unresolved_formulas(const System& system);

}  // namespace fissura
