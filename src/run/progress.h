// The progress line, and the decision to stop early.
#pragma once

#include <deque>
#include <string>
#include "solve/schemes/stepper.h"

namespace fissura {

/// "42 s", "3 min 10 s" or "2 h 5 min".
std::string show_duration(double seconds);

/// In place on a terminal; in a log, a line for each tenth of the run, and one every twenty seconds at least.
class Progress {
 public:
  Progress(double done_at_start, bool dynamic);

  void report(double done, long step, double time);
  /// From inside a step that takes long.
  void report_within_step(const Stepper& stepper);

 private:
  std::string time_left(double done, double now) const;

  bool terminal_, dynamic_;
  double last_done_, last_shown_;
  std::deque<std::pair<double, double>> recent_;  ///< The share done and the clock, over the last tenth of the run.
};

/// Whether a signal or the wall clock asks for a stop. All ranks get the same answer.
class StopCondition {
 public:
  explicit StopCondition(double max_wall_time) : max_wall_time_(max_wall_time) {}

  /// The ranks confer only every so many steps, about twenty times a second.
  bool due(long step);
  /// Confers at once. The clock counts only once the run has got further: by a step, or by some seconds of
  /// iterations that a checkpoint `keeps`.
  bool due_now(bool keeps = false);

  const std::string& reason() const { return reason_; }

 private:
  double max_wall_time_;
  long first_step_ = -1, last_step_ = 0, interval_ = 1;
  double clock_ = 0, first_clock_ = 0;
  std::string reason_;
};

}  // namespace fissura
