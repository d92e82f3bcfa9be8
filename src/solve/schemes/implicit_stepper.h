// Steps at given loads: statics, and dynamics with inertia as one more term of the energy.
#pragma once

#include "solve/schemes/implicit_solvers.h"
#include "solve/schemes/limit_load.h"
#include "solve/schemes/peak_control.h"
#include "solve/schemes/stepper.h"

namespace fissura {

class Implicit : public Stepper {
 public:
  explicit Implicit(System& system);

  void advance() final;
  std::map<std::string, long> counts() const override;
  bool follows_cracks() const override { return solvers_.growth.may_lower_load(); }
  double load_share() const override { return solvers_.growth.load_share(); }
  bool has_nearly_converged() const override { return solvers_.has_nearly_converged; }
  bool climbs_to_peak() const override;
  void add_guess(Snapshot& earlier) override;
  bool adopt_interrupted_state() override;
  bool has_collapsed() const override { return has_collapsed_; }

 protected:
  void resume() override;
  std::pair<double, double> mechanical_energies() override;

  /// Leaves a converged state, or throws. `last_` is the state to start from.
  virtual void find_next_state();
  /// From last_ to this time, with the displacement extrapolated.
  SolveError try_load(double time);
  /// Rolls back to last_, for an attempt to reach a time. The first guess of the displacement moves on
  /// from last_ at a rate.
  void begin_attempt(double time, const Field& rate, double distance);

  ImplicitSolvers solvers_;
  State last_;

 private:
  /// What an attempt at a step had reached.
  struct Guess {
    State state;
    double load_share = 1;
    double share_of_line = 0;  ///< The peak control's; 0 if there is none.
    bool has_jumped = false;
    double first_work = 0;  ///< The limit load's.

    void save(Numbers& numbers) const;
  };

  Guess guess_from(const State& reached) const;
  void declare_state();
  void commit_state();
  bool has_grown_by(double damage) const;
  void begin_cracking();

  bool is_dead_load_step() const { return has_dead_load_ && !last_.is_loaded; }
  bool loads_go_on(double step) const;
  void try_proportional_guess();
  SolveError watch_sweep(const State& balanced);
  [[noreturn]] void report_collapse(double time);
  SolveError try_step(double time);

  Field u_rate_;
  std::optional<Guess> guess_;  ///< For the next step.
  /// The default scheme finds the peak of the force, and follows a crack that jumps.
  std::optional<PeakControl> peak_;
  std::optional<LimitLoad> limit_;  ///< Beside it, if forces are prescribed.
  Numbers peak_before_;             ///< Its numbers in the last sweep, for another mesh to take the step again.
  double departure_ = 0;            ///< The peak control's, in the last sweep.
  double step_ = infinity;          ///< Below dt while it recovers from a cut.
  bool has_dead_load_ = false, has_collapsed_ = false;
  bool is_cracking_ = false;  ///< Whether the load has begun to damage the body.
  long cuts_ = 0;
};

}  // namespace fissura
