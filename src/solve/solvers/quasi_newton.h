// Speeds up the sweeps of a staggered step by the limited-memory BFGS method.
//
// With the displacement in balance, the energy is a function of the damage alone, and its gradient is the residual of
// the damage equation. A sweep is a step against that gradient, preconditioned by the damage solve. But it holds the
// strain fixed, and so moves a crack's tip only a few per cent of the way. BFGS learns that from the last sweeps. It
// always goes downhill, so unlike Anderson's method it does not pull a crack back to where it was unstable.
#pragma once

#include <deque>
#include <optional>
#include <span>
#include <vector>

namespace fissura {

/// How far a sweep lowers the unbalanced force, after one that changed the damage so much. A rough solve understates
/// the damage's change, so it serves only while that is far above the tolerance.
inline double sweep_reduction(double change, double tolerance) { return change > 3 * tolerance ? 0.15 : 0.03; }

class QuasiNewton {
 public:
  /// It remembers so many sweeps. With 0 it changes nothing.
  explicit QuasiNewton(long depth) : depth_(static_cast<std::size_t>(depth)) {}

  /// A sweep has turned the damage `input`, where the energy has this `gradient`, into `output`. Replaces that with the
  /// next input, which may be below its bound. Without a gradient, the sweep's change stands in for it. Collective.
  void accelerate(std::span<const double> input, std::span<const double> gradient, std::span<double> output);
  /// The same for a crack that runs, and so has no minimum nearby.
  void over_relax(std::span<const double> input, std::span<double> output);

 private:
  using Vector = std::vector<double>;
  /// A sweep, or the difference of two. `change` is minus the preconditioned gradient.
  struct Sweep {
    Vector damage, gradient, change;
  };
  struct Secant {
    Sweep difference;
    double curvature;  ///< The product of the differences of the damage and of the gradient.
    double scale;      ///< By how much the sweeps' change falls short along it.
  };

  void learn(const Sweep& earlier, const Sweep& latest);
  Vector step_from(const Sweep& latest) const;

  std::size_t depth_;
  std::optional<Sweep> last_;
  std::deque<Secant> secants_;
};

}  // namespace fissura
