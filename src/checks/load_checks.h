// Whether the steps can follow the formulas of the loads. All of these are collective.
#pragma once

#include "solve/schemes/stepper.h"

namespace fissura {

/// Throws InputError if two conditions contradict each other at some step. Warns of a load that varies faster than
/// the steps resolve, or that is zero wherever it acts.
void check_loads(const Stepper& stepper);

/// After a failure: the message for the first condition that stops being finite between two times, or nothing.
std::string find_non_finite_load(const System& system, double from, double to);

}  // namespace fissura
