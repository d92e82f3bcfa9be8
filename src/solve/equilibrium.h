// The balance of forces that an implicit step solves, and when it counts as met.
#pragma once

#include "assembly/system.h"

namespace fissura {

class Equilibrium {
 public:
  explicit Equilibrium(System& system);

  /// Sets the loads of state.time.
  void load(const State& state);

  /// Evaluates `residual`, which is zero at prescribed components, with its norm and tolerance.
  void evaluate(const State& state);
  /// This rank's part of the potential of the loads and of the inertia.
  double outer_potential(const State& state) const;
  /// Adds the inertia to a Jacobian, and the trace of a spring that holds a piece that has broken off.
  void complete(NodeMatrix& matrix) const;
  /// Remembers the forces of an accepted step, as the measure of later residuals.
  void accept() { largest_force = std::max(largest_force, force_); }

  /// The inertial force is inertia * mass * (u - inertial_target). Zero in statics.
  double inertia = 0;
  Field inertial_target;

  const std::vector<char> prescribed;  ///< For each local component.
  Field stiffness;                     ///< The diagonal of the undamaged Jacobian, with ghosts.
  Field residual;
  double norm = 0, tolerance = 0;
  double largest_force = 0;

 private:
  System& system_;
  std::vector<double> loads_;
  double force_ = 0;
};

}  // namespace fissura
