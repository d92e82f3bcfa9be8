// Whether the energy and the heat of a run add up.
#pragma once

#include "results/history.h"
#include "solve/schemes/stepper.h"

namespace fissura {

/// Warns if either is 5 % out of balance for no reason that the model gives. Collective.
void warn_of_imbalance(const History& history, const Stepper& stepper);

}  // namespace fissura
