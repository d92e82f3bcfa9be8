// The solvers that a static or an implicit step draws on, and the two ways to combine them at a fixed load.
#pragma once

#include "solve/solvers/coupled_solver.h"
#include "solve/solvers/displacement_solver.h"
#include "solve/solvers/patch_sweeps.h"
#include "solve/solvers/stability.h"
#include "support/interruption.h"

namespace fissura {

struct ImplicitSolvers {
  /// `stop_requested` is collective, and is asked between sweeps.
  ImplicitSolvers(System& system, DamageSolver& damage, const std::function<bool()>& stop_requested);

  /// Solves at the load of state.time by the case's scheme, from the state as a first guess.
  SolveError settle(State& state);

  using Solve = std::function<SolveError()>;

  SolveError solve_damage(State& state) { return growth.solve(state); }

  /// If the solved state is unstable, looks for a stable one. `solve` finds the equilibrium near a guess. On a path,
  /// `path_damage` stands for solve_damage() in sweeps, and keeps the step's size. A step `is_near_peak` if its force
  /// may be the highest so far.
  void leave_unstable_branch(State& state, const Solve& solve, const Solve& path_damage = {},
                             bool is_near_peak = false);

  void add_counts(std::map<std::string, long>& counts) const;

  System& system;
  DamageSolver& damage;
  Equilibrium equilibrium;
  DisplacementSolver displacement;
  Stability stability;
  std::optional<CoupledSolver> coupled;
  GrowthControl growth;
  std::optional<PatchSweeps> patch;
  /// Called in each sweep with a state in equilibrium. It may give a reason to end the solve.
  std::function<SolveError(const State&)> monitor;
  bool needs_exact_start = false;  ///< Whether the monitor counts on the forces of the first solve.
  /// Whether the step is one of the short ones round a peak. A branch that is too young to leave there is left later.
  bool is_short_step = false;
  /// Set in one sweep of a solve: the first after the changes of the damage have become small, and are dying away.
  bool has_nearly_converged = false;
  long sweeps = 0, branches_left = 0;

 private:
  SolveError balance(State& state, double reduction, double slack = 0);
  /// At most this many staggered sweeps. Sets `converged` if one changes d by less than the tolerance.
  SolveError stagger(State& state, long most_sweeps, double tolerance, bool& converged, const Solve& damage_step = {});
  double most_growth(const State& state) const;
  double stiffness_change(const State& state, const Field& before) const;
  double tolerance_share(const State& state) const;
  SolveError monolithic(State& state);
  void restore(State& state, const State& saved);
  bool slide(State& state, const Field& slope, const Solve& solve, const Solve& path_damage);

  const std::function<bool()>& stop_requested_;
  bool warned_ = false;
};

}  // namespace fissura
