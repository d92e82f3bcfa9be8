// Keeps a static step from passing over the peak of the force.
//
// A body only softens, so its force stays below the line that continues the last step. If a step ends close to that
// line, it has passed no higher force. A step that falls away from the line is cut, unless the whole line lies below
// the highest force so far, or rises too little to matter. A force that is bending gradually, far below its peak, may
// go on doing so. The line is no bound once a crack stops, so a step that is long enough for the force to climb to a
// higher peak must end near its line too.
#pragma once

#include "solve/solvers/equilibrium.h"

namespace fissura {

class PeakControl {
 public:
  PeakControl(const System& system, Equilibrium& equilibrium) : system_(system), equilibrium_(equilibrium) {}

  /// Begins an attempt at a step. It is watched only if it moves the supports further in the direction of the last
  /// one, or is the first of a new direction. Collective, as are the rest.
  void begin(const State& last, const State& next, bool may_cut);
  /// Takes the forces from which the next step starts.
  void note_reactions(const State& state, const std::vector<double>& of_supports);

  /// Whether the next state that departure() sees will set the line.
  bool awaits_line() const { return travel_ > 0 && std::isnan(line_); }
  /// Whether the step may hide a peak, if it does not end near the line.
  bool is_near_peak() const;
  /// The force over that of the line, as of the last departure(); or any low value once it has fallen.
  double share_of_line() const { return share_of_line_; }
  /// The attempt goes on from a state that had this share on another mesh. Finer cells are softer, and that is no fall.
  void continue_from(double share_of_line);
  /// The attempt has left an unstable branch for this state, which is in equilibrium. So its force bends abruptly.
  void note_other_branch(const State& state);
  /// How far a state in equilibrium has fallen from the line, over what is allowed.
  double departure(const State& state);
  /// How far a converged state lies above the line, over what is allowed.
  double excess(const State& state);
  /// A node that stops within a step keeps none of the damage that it had gained by then, and so shields its neighbours
  /// less. Returns what a converged state may have missed in that way, over what is allowed.
  double missed_damage(const State& state, const Field& last_increment) const;
  /// Whether the step is long enough for a crack to stop, and the force to climb to a higher peak.
  bool may_rise_again() const;
  /// Whether the last accepted state has the highest force in the direction of this step.
  bool is_at_highest() const { return travel_ > 0 && !(goes_straight_on_ && last_force_ < peak_); }
  /// Whether the force fell in the last step, and was not levelling off as it does before it rises again.
  bool keeps_falling() const { return !(slope_ > 0) && !(slope_ - curvature_ * mean_travel_ > 0); }
  /// Ends the step with a state that has been accepted.
  void accept(const State& state);

  void save(Numbers& numbers) const;
  void restore(const Numbers& numbers);

 private:
  double along_motion(const std::vector<double>& reactions) const;
  double force(const State& state);
  bool has_new_damage(const State& state) const;
  /// Whether the force may rise again, and the line is not the elastic one, which no force can pass.
  bool may_leave_line() const { return may_rise_again() && !std::isnan(slope_); }
  /// The share of the line's force by which the step may end below it.
  double allowed_fall() const;
  /// The values of the supports, followed by what the terms prescribe at a time.
  std::vector<double> with_terms(std::vector<double> of_supports, double time, bool is_loaded = true) const;
  std::vector<double> all_reactions(const State& state, std::vector<double> of_supports) const;

  const System& system_;
  Equilibrium& equilibrium_;
  const State* last_ = nullptr;    ///< The last accepted state.
  std::vector<double> reactions_;  ///< Of the last accepted state.
  std::vector<double> direction_;  ///< Of the supports' motion.
  double travel_ = 0;              ///< Along it, in this step. 0 if the step is not watched.
  double start_ = 0;               ///< The force at which the step starts.
  double line_ = NAN;              ///< That at which the line ends. Without a slope, the first solve gives it.
  /// Of the last step, in force per travel. The forces are sums over the supports, whatever their number of nodes.
  double slope_ = NAN, peak_ = 0;
  double curvature_ = 0;    ///< The slope that the last step lost against the one before, per travel.
  double steepest_ = 0;     ///< Of the slopes in this direction.
  double mean_travel_ = 0;  ///< Of this step and the last.
  double last_time_ = 0;
  double share_of_line_ = 1, expected_share_ = NAN;
  double last_force_ = NAN;  ///< At the end of the last step, if that was watched.
  bool goes_straight_on_ = false, is_past_peak_ = false;
};

}  // namespace fissura
