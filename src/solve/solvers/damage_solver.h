// The damage equation at a fixed displacement, with its bounds.
#pragma once

#include <memory>

#include "assembly/system.h"

namespace fissura {

/// Why a solve failed, or empty if it converged. All ranks agree on it.
using SolveError = std::string;

/// The paper's augmented Lagrangian at one node: one multiplier serves both bounds.
struct Penalty {
  double gamma, multiplier, lower;

  /// Between these two values of d the penalty does not act.
  double low_kink() const { return lower + multiplier / gamma; }
  double high_kink() const { return 1 + multiplier / gamma; }
  /// The pressure with which the bounds push d up; also the next multiplier.
  double pressure(double d) const { return gamma * (std::max(low_kink() - d, 0.0) + std::min(high_kink() - d, 0.0)); }
};

class DamageSolver {
 public:
  explicit DamageSolver(System& system);
  virtual ~DamageSolver() = default;

  /// Moves state.d to the solution. The zone must have been swept at state.u. With `predict`, the last step's
  /// increment is the first guess.
  virtual SolveError solve(State& state, bool predict) = 0;

  /// Ends a step: commits the damage.
  void accept(State& state);

  /// The lower bound: the last damage, or for `history` the initial one.
  const Field& lower(const State& state) const { return may_heal() ? initial_ : state.d_old; }
  bool may_heal() const { return !initial_.empty(); }

  Field multiplier;  ///< Empty unless the scheme is `alm`.
  Field increment;   ///< Of the last step.
  long newton_iterations = 0, linear_iterations = 0;
  /// Batches times linear iterations: on this rank, and on whichever rank had the most in each solve.
  double own_work = 0, busiest_work = 0;

 protected:
  /// Runs the paper's Algorithm 1 on these owned nodes, around `minimise`; without multipliers, just that once.
  SolveError outer_loop(State& state, const std::vector<Index>& nodes, const std::function<SolveError()>& minimise);
  Penalty penalty(const State& state, Index node) const { return {gamma_, multiplier[node], lower(state)[node]}; }

  System& system_;
  const Mesh& mesh_;
  double gamma_ = 0;  ///< 0 unless the scheme is `alm`.

 private:
  Field initial_;
};

/// Works on the nodes that can move.
std::unique_ptr<DamageSolver> active_set_solver(System& system);
/// PETSc's SNES on the whole field, under the prefix -d_.
std::unique_ptr<DamageSolver> whole_field_solver(System& system);

/// The one that the case asks for.
std::unique_ptr<DamageSolver> make_damage_solver(System& system);

}  // namespace fissura
