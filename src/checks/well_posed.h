// Refuses cases that have no load, or no unique static solution.
#pragma once

#include "assembly/system.h"

namespace fissura {

/// Throws InputError. Collective.
void check_well_posed(const System& system);

}  // namespace fissura
