// Lets an unstable crack cross the body with little more load than it needs.
//
// At the full load such a crack would be overdriven: it would widen, fork, and ask for fine cells far from its tip. At
// a fixed damage the displacement is proportional to all the loads together, so the damage is solved for at a share of
// them. That share is a little above the one at which the last sweep's growth would release just the energy that it
// costs. It falls as the crack snaps back, and the step is over only when it has come back to 1.
// Each sweep at a lowered load counts as a step of its own: State::d_old is raised to it, so the wake does not heal.
#pragma once

#include "solve/solvers/damage_solver.h"

namespace fissura {

/// A crack may be running once a step has added this much damage to a node.
inline constexpr double running_growth = 0.5;

class GrowthControl {
 public:
  GrowthControl(System& system, DamageSolver& damage) : damage(damage), system_(system) {}

  /// Before the first sweep of a step, or the first on a new mesh. Unless it `may_lower_load`, solve() is a plain one.
  void begin(bool may_lower_load, double share = 1, bool has_jumped = false);
  /// The damage solve of one sweep, on the zone's patch if it has one. Collective.
  SolveError solve(State& state);
  /// The share of the loads at which the damage was last solved for.
  double load_share() const { return share_; }

  bool may_lower_load() const { return may_lower_load_; }
  /// Whether the load has been lowered in this step.
  bool has_jumped() const { return has_jumped_; }

  DamageSolver& damage;

 private:
  SolveError solve_at_share(State& state);
  bool has_grown(const State& state) const;
  void weigh_input(const State& state);
  double critical_share(const State& state) const;

  System& system_;
  bool may_lower_load_ = false, is_running_ = false, has_jumped_ = false;
  double share_ = 1, next_share_ = 1;
  /// By node, where the sweep starts: the gradient of the crack's energy, and that of the whole.
  Field cost_, net_;
  Field input_;
  Field highest_;  ///< The most damage that a sweep has left.
};

}  // namespace fissura
