// What every way of stepping shares: the state, the time grid, and the work and the reactions.
#pragma once

#include <map>

#include "solve/solvers/damage_solver.h"

namespace fissura {

/// Sums over all ranks.
struct Balance {
  double elastic, fracture, kinetic, external_work, max_damage;
  std::vector<double> reactions;
  std::vector<Column> of_terms;
};

class Stepper {
 public:
  explicit Stepper(System& system);
  virtual ~Stepper() = default;

  /// Sets up the initial state, or the saved one. Throws InputError if the step is not stable.
  void start(const Snapshot* saved = nullptr);

  /// Takes one step. If it is interrupted, or fails with a RunError, an implicit stepper keeps its last state.
  virtual void advance() = 0;
  virtual bool finished() const;
  /// The share of the run that is done.
  virtual double progress() const;
  /// Whether a crack that turns unstable is followed at a lower load.
  virtual bool follows_cracks() const { return false; }
  /// The share of the loads that drives the damage. It is below 1 while an unstable crack is followed.
  virtual double load_share() const { return 1; }
  /// Whether the force is at its highest so far, so that the peak may be near.
  virtual bool climbs_to_peak() const { return false; }
  /// Whether the step under way has come so near its end that its stresses can be trusted.
  virtual bool has_nearly_converged() const { return false; }
  /// Adds the present state to the snapshot of an earlier one, as a first guess for the step from that.
  virtual void add_guess(Snapshot&) {}
  /// If the step that was interrupted had grown a crack, makes what it had reached the state. Returns whether that
  /// state may have a row: it may not if it cannot carry the prescribed forces. No step may follow.
  virtual bool adopt_interrupted_state() { return false; }
  /// Whether the last step failed because a crack parted the body. It then counts as interrupted.
  virtual bool has_collapsed() const { return false; }
  /// Iterations so far, by kind.
  virtual std::map<std::string, long> counts() const;

  /// Those that end on a multiple of dt, or that a path has taken.
  long regular_steps() const { return state.step - extra_steps_; }
  /// The next multiple of dt, or the end.
  double next_time() const;

  /// The active set's work: on this rank, and on whichever rank had the most in each solve.
  std::pair<double, double> damage_work() const { return {damage_->own_work, damage_->busiest_work}; }

  /// Collective. Throws RunError if the run has gone unstable.
  Balance balance();

  /// The most work that had been done by any row so far.
  double most_work() const { return energy_supplied_; }

  /// Of the last step.
  const Field& damage_increment() const { return damage_->increment; }
  /// The force on each of the constraints' unknowns.
  const std::vector<double>& reactions() const { return reactions_; }

  System& system;
  State state;
  double dt = 0;
  /// Collective. A step that takes long asks it now and then.
  std::function<bool()> stop_requested = [] { return false; };
  /// The same for the inside of a solve, where the state means nothing.
  std::function<bool()> must_stop;
  /// Whether the damage needs finer cells than it has. Collective, and cheap.
  std::function<bool()> outgrows_mesh = [] { return false; };

 protected:
  /// Completes start(), and commits the state.
  virtual void resume() = 0;
  /// This rank's elastic energy of the bulk, and the kinetic energy that no term holds.
  virtual std::pair<double, double> mechanical_energies() = 0;

  /// Moves the clock, the prescribed displacements and the fixed damage to a time. Ghosts of u are left behind.
  void impose(double time, const std::vector<double>& prescribed_before);
  /// Accepts the state with its unbalanced forces: commits the terms, and adds the work since the last state.
  void commit(const Field& residual);
  std::string when(double time) const;

  std::unique_ptr<DamageSolver> damage_;
  long extra_steps_ = 0;  ///< Those that were put in between the multiples of dt.
  // As of the last commit():
  std::vector<double> reactions_, prescribed_u_, prescribed_v_;

 private:
  void declare_state();
  void relax_initial_damage();

  WorkIntegral support_work_;
  double work_ = 0;  ///< This rank's part.
  double energy_supplied_ = 0;
};

/// The stepper that the case asks for. Throws InputError if the case cannot be stepped.
std::unique_ptr<Stepper> make_stepper(System& system);

std::unique_ptr<Stepper> explicit_stepper(System& system);
std::unique_ptr<Stepper> implicit_stepper(System& system);
std::unique_ptr<Stepper> arclength_stepper(System& system);

}  // namespace fissura
