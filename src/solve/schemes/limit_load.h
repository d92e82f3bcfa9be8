// Finds the highest prescribed force that a body can carry.
//
// Past that force there is no equilibrium nearby, and a crack runs. So a step in which the forces rise is cut if a
// crack runs in it, or if the body gives way, until it adds too little force to matter. That last step follows the
// crack, which either stops or parts the body.
#pragma once

#include "assembly/system.h"

namespace fissura {

class LimitLoad {
 public:
  /// `dead_load` holds the prescribed forces at t = 0.
  LimitLoad(const System& system, Field dead_load) : system_(system), dead_load_(std::move(dead_load)) {}

  /// Begins an attempt at the step between two times. One that goes on from another mesh passes on its `first_work`.
  /// Collective.
  void begin(double from, double to, bool may_cut, double first_work);
  /// Takes the state of a sweep, in equilibrium, and the share of the load at which its damage has grown. The loads
  /// have done `most_work` so far. Collective.
  void observe(const State& state, double load_share, double most_work);

  bool is_rising() const { return is_rising_; }
  /// Whether the step adds enough force to hide a peak.
  bool is_long() const { return is_long_; }
  /// How far the body has given way in this attempt, over what is allowed.
  double departure() const;
  /// Whether the body has lost nearly all of its stiffness, and its crack still runs.
  bool has_collapsed() const;
  /// The product of the forces with their travel in the attempt's first sweep; 0 before that.
  double first_work() const { return first_work_; }

 private:
  const System& system_;
  const Field dead_load_;
  bool is_rising_ = false, is_long_ = false;
  double first_work_ = 0, work_ = 0, load_share_ = 1;
  double scale_ = 0;        ///< What the growth of `work_` is measured against.
  double in_supports_ = 0;  ///< The energy that springs and tools hold.
};

}  // namespace fissura
