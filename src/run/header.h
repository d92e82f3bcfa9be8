// What the user is told before a run and after it.
#pragma once

#include "adapt/meshes.h"
#include "results/history.h"
#include "solve/schemes/stepper.h"

namespace fissura {

/// What will be solved. Collective.
void print_header(const Stepper& stepper, const Meshes& meshes);

/// The peak force, the dissipated energy, and how well the energies balance.
void print_outcome(const History& history, const System& system);

}  // namespace fissura
