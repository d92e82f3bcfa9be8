#include "solve/solvers/growth_control.h"

#include "support/parallel.h"

namespace fissura {
namespace {

/// The load over that which the crack needs.
constexpr double overload = 1.05;

/// A crack has stopped if no node gains this much in a sweep.
constexpr double least_growth = 2e-3;
/// The most that the share changes from one sweep to the next.
constexpr double steepest_change = 1.15;
/// A first solve, or one after a steep rise, is done again if its load was this many times too high.
constexpr double gross_overload = 1.3;

}  // namespace

void GrowthControl::begin(bool may_lower_load, double share, bool has_jumped) {
  may_lower_load_ = may_lower_load;
  share_ = next_share_ = share;
  is_running_ = has_jumped_ = has_jumped || share < 1;
  highest_.clear();
}

bool GrowthControl::has_grown(const State& state) const {
  return on_any_rank(std::ranges::any_of(
      system_.zone.working_nodes(), [&](Index node) { return state.d[node] > state.d_old[node] + running_growth; }));
}

void GrowthControl::weigh_input(const State& state) {
  const Zone& zone = system_.zone;
  for (Field* field : {&cost_, &net_}) field->resize(state.d.size());
  for (const Index node : zone.working_nodes()) cost_[node] = net_[node] = 0;
  zone.each_working_slot([&](Index slot) {
    const Batch& batch = zone[slot];
    const std::array<double, std::size_t{lanes} * most_corners> no_driving{};
    auto share = no_driving;
    batch.kernels->damage_residual(batch, state.iterate(), no_driving.data(), share.data(), cost_.data());
    share = no_driving;
    batch.kernels->damage_residual(batch, state.iterate(), zone.driving(slot), share.data(), net_.data());
  });
}

/// Infinite if nothing has grown. Damage that only comes back as the load does is no growth, or the share could cycle.
double GrowthControl::critical_share(const State& state) const {
  std::array<double, 3> sums{};
  auto& [cost, release, fast_nodes] = sums;
  for (const Index node : system_.zone.working_nodes()) {
    const double growth = std::max(state.d[node] - highest_[node], 0.0);
    cost += cost_[node] * growth;
    release += (cost_[node] - net_[node]) * growth;
    fast_nodes += growth > least_growth ? 1 : 0;
  }
  sum_over_ranks(sums);
  return fast_nodes > 0 && cost > 0 && release > 0 ? share_ * std::sqrt(cost / release) : infinity;
}

SolveError GrowthControl::solve_at_share(State& state) {
  const struct Lowered {
    Zone& zone;
    ~Lowered() { zone.load_share = 1; }
  } lowered{system_.zone};
  lowered.zone.load_share = share_;
  system_.zone.sweep(state.u, state.d);
  if (is_running_) weigh_input(state);
  return damage.solve(state, false);
}

SolveError GrowthControl::solve(State& state) {
  system_.terms.update(state);
  const Zone& zone = system_.zone;
  is_running_ = is_running_ || (may_lower_load_ && has_grown(state));
  if (!is_running_) return solve_at_share(state);

  const bool is_first = highest_.empty();
  if (is_first) highest_ = input_ = state.d;
  for (const Index node : zone.working_nodes()) input_[node] = state.d[node];
  const bool is_raised = next_share_ > 1.1 * share_;
  share_ = next_share_;
  for (int trial = 0;; ++trial) {
    if (SolveError failure = solve_at_share(state); !failure.empty()) return failure;
    const double critical = critical_share(state);
    next_share_ = std::clamp(overload * critical, share_ / steepest_change, std::min(steepest_change * share_, 1.0));
    if (!(is_first || is_raised) || trial == 10 || share_ < gross_overload * critical) break;
    share_ = overload * critical;
    for (const Index node : zone.working_nodes()) state.d[node] = input_[node];
    system_.mesh.update_ghosts(state.d);
  }
  for (const Index node : zone.working_nodes()) highest_[node] = std::max(highest_[node], state.d[node]);
  if (share_ == 1) return {};
  has_jumped_ = true;
  for (const Index node : zone.working_nodes()) state.d_old[node] = std::max(state.d_old[node], state.d[node]);
  system_.mesh.update_ghosts(state.d_old);
  return {};
}

}  // namespace fissura
