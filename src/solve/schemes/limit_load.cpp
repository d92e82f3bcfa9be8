#include "solve/schemes/limit_load.h"

#include <numeric>

#include "support/parallel.h"

namespace fissura {
namespace {

/// The share of the force by which its peak may be missed.
constexpr double force_tolerance = 0.003;
/// A long step may add this share to the forces' travel by its damage, and lower the load by as much.
constexpr double most_softening = 0.1;
/// A body has collapsed if its crack has let the forces move so many times as far.
constexpr double collapsed_travel = 100;

}  // namespace

void LimitLoad::begin(double from, double to, bool may_cut, double first_work) {
  first_work_ = first_work;
  const auto at = [&](double t) { return system_.terms.prescribed(Term::Control::force, t); };
  // No shorter step divides a load that comes all at once, as the step begins.
  const Field start = at(from + 1e-6 * (to - from)), end = at(to);
  std::array<double, 4> sums{};
  auto& [rise, change, live, whole] = sums;
  for (std::size_t k = 0; k < end.size(); ++k) {
    const double step = end[k] - start[k];
    rise += std::max(step * end[k], 0.0), change += square(step);
    live += square(end[k] - dead_load_[k]), whole += square(end[k]);
  }
  sum_over_ranks(sums);
  is_rising_ = rise > 0;
  is_long_ = may_cut && is_rising_ && change > square(force_tolerance) * std::min(live, whole);
}

void LimitLoad::observe(const State& state, double load_share, double most_work) {
  system_.terms.update(state);
  const auto [forces, travels] = system_.terms.conjugates(Term::Control::force, state);
  std::array sums{std::inner_product(forces.begin(), forces.end(), travels.begin(), 0.0), 0.0};
  for (const auto& term : system_.terms) sums[1] += term->supports_body() ? term->stored_energy(state) : 0;
  sum_over_ranks(sums);
  work_ = sums[0], in_supports_ = sums[1];
  if (first_work_ == 0) first_work_ = work_;
  scale_ = std::max(std::abs(first_work_), 2 * most_work);
  load_share_ = load_share;
}

double LimitLoad::departure() const {
  return is_long_ ? std::max(1 - load_share_, scale_ > 0 ? (work_ - first_work_) / scale_ : 0) / most_softening : 0;
}

bool LimitLoad::has_collapsed() const {
  // Soft springs may have caught the load. They would then hold half of that work.
  return load_share_ < 1 && in_supports_ < 0.1 * work_ && work_ > collapsed_travel * scale_;
}

}  // namespace fissura
