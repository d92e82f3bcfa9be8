// Whether the energy of a run adds up.
#pragma once

#include "results/history.h"
#include "solve/schemes/stepper.h"

namespace fissura {

/// Warns if it is 5 % out of balance for no reason that the model gives.
void warn_of_imbalance(const History& history, const Stepper& stepper);

}  // namespace fissura
