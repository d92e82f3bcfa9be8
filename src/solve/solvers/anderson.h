// Speeds up the fixed point of a staggered step.
//
// Anderson's extrapolation helps while the iteration contracts, and would pull a running crack back to where it was
// unstable. So, as Storvik and others (2021) propose, over-relaxation takes over while the change grows.
#pragma once

#include <deque>
#include <span>
#include <vector>

namespace fissura {

/// How far a sweep lowers the unbalanced force, after one that changed the damage so much. A rough solve understates
/// the damage's change, so it serves only while that is far above the tolerance.
inline double sweep_reduction(double change, double tolerance) { return change > 3 * tolerance ? 0.15 : 0.03; }

class Anderson {
 public:
  explicit Anderson(long depth) : depth_(static_cast<std::size_t>(depth)) {}

  /// A sweep has turned `input` into `output`. Replaces that with the next input. A crack that `is_running` has no
  /// fixed point nearby. Collective.
  void accelerate(std::span<const double> input, std::span<double> output, bool is_running);

 private:
  struct Sweep {
    std::vector<double> output, change;
  };

  std::vector<double> mixing_weights() const;

  std::size_t depth_;
  std::deque<Sweep> sweeps_;
  double last_norm_ = 0;
  int contracting_sweeps_needed_ = 0;
};

}  // namespace fissura
