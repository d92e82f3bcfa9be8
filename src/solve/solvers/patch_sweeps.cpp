#include "solve/solvers/patch_sweeps.h"

#include "solve/solvers/anderson.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// A patch is made round the nodes whose damage changes by this share of the largest change.
constexpr double moving_share = 0.2;
/// It is used if it has at most the first share of the nodes, and leaves out at most the second of the squared change.
constexpr double largest_share = 0.4, share_outside = 0.1;
/// A crack has outgrown a patch when a node on the border, with less damage than a wake has, gains this much.
constexpr double border_growth = 0.02, wake_damage = 0.2;
/// The wake of a crack that jumps must give way as it opens, and so is swept more often.
constexpr long most_sweeps = 100, most_sweeps_in_a_jump = 25;
/// A sweep of the whole body moves that wake as much as the tip. After so many more, only the tip still moves.
constexpr long sweeps_to_find_tip = 2;

constexpr long fewest_nodes_a_rank = 4000;

/// Keeps the damage solve to a patch.
class PatchScope {
 public:
  PatchScope(Zone& zone, const Patch& patch) : zone_(zone) { zone.patch = &patch; }
  PatchScope(const PatchScope&) = delete;
  PatchScope& operator=(const PatchScope&) = delete;
  ~PatchScope() { zone_.patch = nullptr; }

 private:
  Zone& zone_;
};

Field gather(const Field& field, const std::vector<Index>& nodes) {
  Field values(nodes.size());
  std::ranges::transform(nodes, values.begin(), [&](Index node) { return field[node]; });
  return values;
}

}  // namespace

PatchSweeps::PatchSweeps(System& system, const Equilibrium& equilibrium, LaggedFactors& factors, GrowthControl& growth)
    : displacement(system, equilibrium, factors), system_(system), growth_(growth) {}

void PatchSweeps::begin() {
  whole_sweeps_ = next_patch_ = 0;
  tip_.clear();
}

std::optional<Patch> PatchSweeps::choose_patch(const State& state, const Field& before, double change) {
  const std::vector<Index>& candidates = system_.zone.owned_nodes();
  std::vector<Index> moving;
  if (knows_tip()) {
    moving = std::exchange(tip_, {});
  } else {
    std::ranges::copy_if(candidates, std::back_inserter(moving),
                         [&](Index node) { return std::abs(state.d[node] - before[node]) > moving_share * change; });
  }
  const auto nodes = static_cast<double>(system_.mesh.total_nodes);
  if (sum_over_ranks(1.0 * count(moving)) > largest_share * nodes) return std::nullopt;
  Patch patch(system_.mesh, moving, system_.constraints.damage_is_fixed(),
              static_cast<int>(std::clamp(std::sqrt(nodes) / 12, 8.0, 24.0)));

  std::array<double, 3> sums{0, 0, 1.0 * count(patch.interior_nodes)};
  auto& [inside, outside, size] = sums;
  change_outside_ = 0;
  for (const Index node : candidates) {
    const bool is_outside = patch.damage_is_fixed[node] != 0;
    (is_outside ? outside : inside) += square(state.d[node] - before[node]);
    if (is_outside) raise_to_magnitude(change_outside_, state.d[node] - before[node]);
  }
  sum_over_ranks(sums);
  change_outside_ = max_over_ranks(change_outside_);
  if (size > largest_share * nodes || (growth_.load_share() == 1 && outside > share_outside * inside))
    return std::nullopt;
  patch.enter(system_.zone, state.u, state.d);
  return patch;
}

bool PatchSweeps::follow(State& state, const Field& before, double change, double tolerance) {
  // Only the ranks that have the patch work on it.
  const bool is_thin = ranks() > 1 && system_.mesh.total_nodes < fewest_nodes_a_rank * ranks();
  if (++whole_sweeps_ < next_patch_ || (is_thin && growth_.load_share() == 1) || change < 2 * tolerance ||
      outgrows_mesh())
    return false;
  static const Event event("PatchSweeps");
  const Timed timed(event);
  const bool seeks_tip = growth_.load_share() < 1 && !knows_tip();
  const std::optional<Patch> patch = choose_patch(state, before, change);
  if (!patch) {
    next_patch_ = whole_sweeps_ + 1 + whole_sweeps_ / 4;
    return false;
  }
  settle(state, *patch, tolerance, seeks_tip ? sweeps_to_find_tip : most_sweeps);
  if (!seeks_tip || !knows_tip()) return true;
  if (const std::optional<Patch> round_tip = choose_patch(state, before, change))
    settle(state, *round_tip, tolerance, most_sweeps);
  return true;
}

bool PatchSweeps::knows_tip() const { return on_any_rank(!tip_.empty()); }

void PatchSweeps::settle(State& state, const Patch& patch, double tolerance, long allowed) {
  const PatchScope scope(system_.zone, patch);
  displacement.enter(patch, state);
  if (!sweep(state, patch, tolerance, allowed)) next_patch_ = 2 * whole_sweeps_ + 10;
  displacement.leave(state);
}

bool PatchSweeps::sweep(State& state, const Patch& patch, double tolerance, long allowed) {
  const std::vector<Index>& nodes = patch.damage_nodes;
  const Field& lowest = growth_.damage.lower(state);
  const auto put = [&](const Field& values) {
    for (std::size_t i = 0; i < nodes.size(); ++i) state.d[nodes[i]] = std::clamp(values[i], lowest[nodes[i]], 1.0);
    system_.mesh.update_ghosts(state.d);
  };
  const Field first = gather(state.d, nodes);
  double least_share = growth_.load_share();
  Anderson anderson(system_.setup.solver.staggered_depth);
  std::array<double, 2> changes{infinity, 0};
  auto& [change, at_border] = changes;
  for (long done = 1;; ++done) {
    const Field input = gather(state.d, nodes);
    ++sweeps;
    if (!displacement.solve(state, sweep_reduction(change, tolerance)) || !growth_.solve(state).empty())
      return put(input), false;
    Field output = gather(state.d, nodes);
    changes = {};
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      raise_to_magnitude(change, output[i] - input[i]);
      if (patch.role[nodes[i]] == Patch::border && first[i] < wake_damage)
        at_border = std::max(at_border, output[i] - first[i]);
    }
    max_over_ranks(changes);
    const double share = growth_.load_share();
    least_share = std::min(least_share, share);
    const bool has_settled = share == 1 && change <= std::max(0.5 * tolerance, 0.3 * change_outside_);
    // A load that has risen may start a crack elsewhere.
    if (has_settled || share > 1.4 * least_share || outgrows_mesh()) return true;
    if (at_border > border_growth || done >= allowed || (least_share < 1 && done >= most_sweeps_in_a_jump)) {
      for (std::size_t i = 0; i < nodes.size(); ++i) {
        if (output[i] - input[i] > moving_share * change) tip_.push_back(nodes[i]);
      }
      return true;
    }
    anderson.accelerate(input, output, share < 1);
    put(output);
  }
}

}  // namespace fissura
