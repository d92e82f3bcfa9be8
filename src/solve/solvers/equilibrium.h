// The balance of forces that an implicit step solves, and when it counts as met.
#pragma once

#include "assembly/system.h"

namespace fissura {

class Equilibrium {
 public:
  explicit Equilibrium(System& system);

  /// The forces of the bulk. They are evaluated only if the state has changed since they last were. This and the next
  /// three bring the terms to the state, and are collective.
  const Field& bulk_forces(const State& state);
  /// Those less the forces of the terms. At a prescribed component that is the reaction.
  Field unbalanced_forces(const State& state);
  /// Evaluates `residual`, which is zero at prescribed components, with its norm and tolerance.
  void evaluate(const State& state);
  /// The energy that a step minimises.
  double potential(const State& state) const;
  /// Sets the terms' part of the Jacobian. Returns whether it has changed too much for an old preconditioner.
  /// Collective.
  bool linearise(const State& state);
  /// The trace of a spring on the Jacobian's diagonal, which holds a fragment that has broken off.
  double spring(Index i) const { return 1e-14 * stiffness[i]; }
  /// Adds that and the nodal stiffness to the selected rows of a Jacobian.
  void complete(NodeMatrix& matrix) const;
  /// Remembers the forces of an accepted step, as the measure of later residuals.
  void accept() { largest_force = measure(); }
  double measure() const { return std::max(largest_force, force_); }

  /// The terms' part of the Jacobian, without the prescribed components.
  NodalStiffness nodal;
  std::optional<GlobalCoupling> global;

  const std::vector<char> prescribed;  ///< For each local component.
  NodeMatrix intact;  ///< The Jacobian of the body without damage or supports, until Stiffness takes it.
  Field stiffness;    ///< Its diagonal, with ghosts.
  /// The sums of the magnitudes in its rows. As a diagonal matrix they are at least as stiff as the intact body.
  Field stiffness_bound;
  Field residual;
  double norm = 0, tolerance = 0;
  double largest_force = 0;

 private:
  System& system_;
  Field internal_, at_u_, at_d_;
  long at_version_ = 0;
  double force_ = 0;
};

}  // namespace fissura
