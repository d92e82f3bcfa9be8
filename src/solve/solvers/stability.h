// Whether an equilibrium is stable, and the way off it if it is not.
//
// Let S be the Hessian of the energy on the nodes whose damage grows, with the displacement eliminated, and let B be
// a definite matrix like the damage block. The branch is unstable if S has a negative eigenvalue, that is, if
// (B - S) x = mu B x has one above 1. That is the largest, so SLEPc finds it with solves on the two blocks alone.
// Most states are stable, and conjugate gradients on the coupled Hessian prove that for the cost of one such solve.
#pragma once

#include <optional>

#include "solve/solvers/block_jacobian.h"

namespace fissura {

struct UnstableMode {
  Field shape;  ///< Of the change of damage, with 1 as its largest entry.
  double eigenvalue;
};

class Stability {
 public:
  Stability(System& system, Equilibrium& equilibrium, DisplacementSolver& displacement);

  bool enabled() const { return enabled_; }

  /// The owned nodes whose damage grows in this step.
  std::vector<Index> growing(const State& state) const;

  /// Whether the user has options for the eigensolver, which then runs at every check.
  bool tuned() const { return tuned_; }

  /// A change of the damage that lowers the energy, unless the state is shown to be stable. With `on_path`, among
  /// those that keep the fracture energy: past a snap-back, the path itself is such a change. With `or_level`,
  /// also one that hardly raises the energy. Collective.
  std::optional<Field> downhill(const State& state, bool on_path, bool or_level = false);
  /// The steepest such change, if it does more than shift a band between the nodes.
  std::optional<UnstableMode> unstable_mode(State& state, bool on_path);

  /// Moves the damage along a shape, by as much as it has grown in this step. `side` is 1 or -1.
  void tilt(State& state, const Field& shape, double side) const;
  /// Replaces the step's growth of damage with a guess that has the same volume in a narrower place. Each
  /// `attempt`, from 0, is another.
  void narrow(State& state, const Field& mode, int attempt) const;

  long krylov_iterations = 0;

 private:
  Field definite_diagonal(const State& state, const Field& reaction);
  OwnedMat definite_block(const State& state, const Field& reaction);
  Field load_drive(const State& state) const;
  bool find_growing(const State& state);
  bool is_hardening(const State& state) const;
  double sliding_limit() const;
  std::optional<Field> direction_beyond(double limit, const State& state, bool on_path);
  Field as_shape(std::span<const double> values) const;
  std::optional<UnstableMode> lowest_mode(BlockJacobian& hessian, Mat block, const Field* drive);
  Field depths(const Field& growth) const;

  System& system_;
  Equilibrium& equilibrium_;
  DisplacementSolver& displacement_;
  bool enabled_, tuned_;
  bool warned_ = false;
  std::optional<NodeMatrix> at_rest_;  ///< The damage block with no strain.
  std::vector<Index> nodes_;
};

}  // namespace fissura
