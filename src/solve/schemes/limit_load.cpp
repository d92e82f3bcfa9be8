#include "solve/schemes/limit_load.h"

#include <numeric>

#include "support/parallel.h"

namespace fissura {
namespace {

/// The share of the force by which its peak may be missed.
constexpr double force_tolerance = 0.004;
/// A long step may add this share to the forces' travel by its damage, and lower the load by as much.
constexpr double most_softening = 0.1;
/// A body has collapsed if a crack grows at this share of the load, and the forces have moved so many times as far.
constexpr double collapsed_share = 0.02, collapsed_travel = 10;

}  // namespace

void LimitLoad::begin(const State& last, double time, bool may_cut) {
  last_ = &last;
  first_work_ = NAN;
  const auto at = [&](double t) { return system_.terms.prescribed(Term::Control::force, t); };
  // By the second half of the step, as no shorter step divides a load that comes all at once.
  const Field end = at(time), midway = at((last.time + time) / 2), dead = at(0);
  std::array<double, 4> sums{};
  auto& [rise, change, live, whole] = sums;
  for (std::size_t k = 0; k < end.size(); ++k) {
    const double step = 2 * (end[k] - midway[k]);
    rise += std::max(step * end[k], 0.0), change += square(step);
    live += square(end[k] - dead[k]), whole += square(end[k]);
  }
  sum_over_ranks(sums);
  is_long_ = may_cut && rise > 0 && change > square(force_tolerance) * std::min(live, whole);
}

double LimitLoad::work_on(const State& state) const {
  system_.terms.update(state);
  const auto [forces, travels] = system_.terms.conjugates(Term::Control::force, state);
  return sum_over_ranks(std::inner_product(forces.begin(), forces.end(), travels.begin(), 0.0));
}

double LimitLoad::departure(const State& state, double load_share, double work) {
  if (!is_long_) return 0;
  const double now = work_on(state);
  if (std::isnan(first_work_)) first_work_ = now;
  const double scale = std::max(std::abs(first_work_), 2 * work);
  return std::max(1 - load_share, scale > 0 ? (now - first_work_) / scale : 0) / most_softening;
}

bool LimitLoad::has_collapsed(const State& state, double load_share) const {
  if (load_share > collapsed_share) return false;
  State before = state;
  before.u = last_->u;
  const double at_start = work_on(before);
  return work_on(state) > collapsed_travel * std::abs(at_start);
}

}  // namespace fissura
