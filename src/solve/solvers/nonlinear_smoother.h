// Cheap local steps on the displacement inside cracks, between Newton's steps.
//
// A damaged point is soft in tension and as stiff as ever in compression. Newton's method sees only the side that a
// point is on, so it throws the nodes of a crack's unloaded flanks into compression. That leaves large forces on a few
// nodes, and to remove them it would need several more steps and new factors. But the forces are stiff and local, so
// a few steps of Jacobi's method on the true forces remove them.
#pragma once

#include "solve/solvers/equilibrium.h"

namespace fissura {

class NonlinearSmoother {
 public:
  NonlinearSmoother(System& system, const Equilibrium& equilibrium);

  /// Moves the damaged nodes round the largest unbalanced forces, if those are most of the residual. Returns whether it
  /// has. The equilibrium must have been evaluated at the state. Collective.
  bool smooth(State& state);

  long steps = 0;

 private:
  /// Returns false if smoothing would not help.
  bool choose_nodes(const State& state);
  void add_slots_around(Index node, const State& state);
  void find_forces(const State& state);

  System& system_;
  const Equilibrium& equilibrium_;
  std::vector<Index> unknowns_, slots_;
  std::vector<char> has_slot_;
  Field force_;
};

}  // namespace fissura
