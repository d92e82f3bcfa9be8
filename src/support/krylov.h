// A linear solve, and how it ended.
#pragma once

#include <petscksp.h>

#include "support/handle.h"

namespace fissura {

struct KrylovOutcome {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PetscInt iterations = 0;
};

inline KrylovOutcome last_outcome(KSP solver) {
  KrylovOutcome outcome;
  check(KSPGetConvergedReason(solver, &outcome.reason));
  check(KSPGetIterationNumber(solver, &outcome.iterations));
  return outcome;
}

inline KrylovOutcome solve_with(KSP solver, Vec b, Vec x) {
  check(KSPSolve(solver, b, x));
  return last_outcome(solver);
}

}  // namespace fissura
