// Finds the highest prescribed force that a body can carry.
//
// Past that force there is no equilibrium nearby, and a crack runs. So a step in which the forces rise is cut if a crack
// runs in it, or if the body gives way, until it adds too little force to matter. That last step follows the crack,
// which either stops or parts the body.
#pragma once

#include "assembly/system.h"

namespace fissura {

/// All calls are collective. The states are in equilibrium, and `load_share` is that at which their damage has grown.
class LimitLoad {
 public:
  explicit LimitLoad(const System& system) : system_(system) {}

  /// Begins an attempt at a step.
  void begin(const State& last, double time, bool may_cut);
  /// Whether the step adds enough force to hide a peak.
  bool is_long() const { return is_long_; }
  /// How far the body has given way since the first call in this attempt, over what is allowed. `work` is the most that
  /// the loads have done.
  double departure(const State& state, double load_share, double work);
  /// Whether the crack goes on at a small share of the load, and the forces have moved far.
  bool has_collapsed(const State& state, double load_share) const;

 private:
  /// The product of the forces with their travel.
  double work_on(const State& state) const;

  const System& system_;
  const State* last_ = nullptr;
  bool is_long_ = false;
  double first_work_ = NAN;
};

}  // namespace fissura
