// Projected Newton on the nodes that can move. The set grows until no other node violates its condition, so the
// answer is that of the whole problem.
#include <algorithm>

#include "assembly/patch.h"
#include "solve/linear/subset_cg.h"
#include "solve/solvers/damage_solver.h"
#include "support/interruption.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// A step that changes its node's error by less than this share of the tolerance is not worth new residuals round it.
constexpr double negligible = 0.15;

/// The least increment, over the tolerance, that is expected again in the next step.
constexpr double least_predicted = 1e-3;

/// A step to a bound passes it by this much, so that rounding does not decide whether the node is on it.
constexpr double past_bound = 1e-14;

/// The states of a working slot: whether its damage has changed since its residual was evaluated.
constexpr char unchanged = 1, changed = 2;

class ActiveSet final : public DamageSolver {
 public:
  explicit ActiveSet(System& system)
      : DamageSolver(system),
        zone_(system.zone),

        tolerance_(system.setup.solver.damage_tolerance),
        stride_(std::size_t{lanes} * system.batches.most_corners),
        cg_(zone_),
        residual_(mesh_.nodes()),
        is_member_(mesh_.nodes()),
        is_working_(system.batches.size()),
        is_near_error_(mesh_.nodes()) {
    for (const double volume : system.volume) weight_.push_back(1 / (volume * system.damage_scale));
    for (Index node = 0; node < mesh_.owned_nodes; ++node) least_residual_.push_back(least_residual(node));
  }

  SolveError solve(State& state, bool predict) override {
    static const Event event("DamageSolve");
    const Timed timed(event);
    begin(state, predict);
    return outer_loop(state, members_, [&] { return minimise(state, predict); });
  }

 private:
  /// Lists the nodes that have moved or may be predicted to, without a branch for each, and clears all residuals.
  void list_moving(const State& state, bool predict) {
    const std::vector<Index>& all = zone_.working_nodes();
    suspects_.resize(all.size());
    const double least = predict ? least_predicted * tolerance_ : infinity;
    const double *d = state.d.data(), *d_old = state.d_old.data(), *last = increment.data();
    double* const residual = residual_.data();
    Index* next = suspects_.data();
    for (const Index node : all) {
      residual[node] = 0;
      *next = node;
      next += (std::abs(last[node]) > least ? 1 : 0) | (d[node] != d_old[node] ? 1 : 0);
    }
    suspects_.resize(next - suspects_.data());
  }

  void begin(State& state, bool predict) {
    for (const Index node : members_) is_member_[node] = 0, least_residual_[node] = least_residual(node);
    for (const Index slot : slots_) is_working_[slot] = 0;
    members_.clear();
    slots_.clear();
    const Field& lowest = lower(state);
    fixed_ = (zone_.patch ? zone_.patch->damage_is_fixed : system_.constraints.damage_is_fixed()).data();
    list_moving(state, predict);
    for (const Index node : suspects_) {
      if (fixed_[node] != 0) continue;
      if (predict && std::abs(increment[node]) > least_predicted * tolerance_)
        state.d[node] = std::clamp(state.d[node] + increment[node], lowest[node], 1.0);
      if (state.d[node] != state.d_old[node]) admit(node, state);
    }
    if (gamma_ > 0) {
      for (const Index node : zone_.working_nodes()) multiplier[node] = is_member_[node] == 0 ? 0 : multiplier[node];
    }
    if (predict) exchange(state);
    shares_.resize(zone_.size() * stride_);
    zone_.each_working_slot([&](Index slot) {
      std::fill_n(&shares_[slot * stride_], stride_, 0.0);
      evaluate(slot, state);
    });
    evaluated_ = zone_.size();
  }

  void work_around(Index node, const State& state) {
    for (const Index slot : zone_.surround(node, state.u, state.d)) {
      if (std::exchange(is_working_[slot], changed) == 0) slots_.push_back(slot);
    }
  }

  void admit(Index node, const State& state) {
    is_member_[node] = 1;
    least_residual_[node] = -infinity;
    members_.push_back(node);
    work_around(node, state);
  }

  /// Fetches the damage at ghosts, and works on the batches of those that have moved.
  void exchange(State& state) {
    ghosts_before_.assign(state.d.begin() + mesh_.owned_nodes, state.d.end());
    mesh_.update_ghosts(state.d);
    for (Index g = 0; g < count(ghosts_before_); ++g) {
      if (state.d[mesh_.owned_nodes + g] != ghosts_before_[g]) work_around(mesh_.owned_nodes + g, state);
    }
  }

  void evaluate(Index slot, const State& state) {
    const Batch& batch = zone_[slot];
    batch.kernels->damage_residual(batch, state.iterate(), zone_.driving(slot), &shares_[slot * stride_],
                                   residual_.data());
  }

  /// Adds the residual of the batches that have joined the zone.
  void evaluate_new(const State& state) {
    shares_.resize(zone_.size() * stride_);
    for (; evaluated_ < zone_.size(); ++evaluated_) evaluate(evaluated_, state);
  }

  /// Whether a bound holds the node.
  bool is_held(Index node, double d, double low, double high) const {
    // With the threshold, an undamaged node's residual is zero but for rounding.
    constexpr double slack = 1e-10;
    const double r = residual_[node] * weight_[node];
    return std::min(low - d, r - slack) >= 0 || std::min(d - high, -r - slack) >= 0;
  }

  bool violates(Index node, double d, double low) const {
    const double r = residual_[node] * weight_[node];
    return !(std::abs(r) <= 0.3 * tolerance_) && (r > 0 ? d > low : d < 1);
  }

  /// The least residual with which a node that is no member needs no closer look. Only a history field lets the damage
  /// of such a node fall.
  double least_residual(Index node) const { return may_heal() ? infinity : -0.3 * tolerance_ / weight_[node]; }

  /// Lists the nodes that may violate their condition, and are no members.
  void list_suspects() {
    suspects_.clear();
    const double *residual = residual_.data(), *least = least_residual_.data();
    for (const Index node : zone_.working_nodes()) {
      if (!(residual[node] >= least[node])) [[unlikely]]
        suspects_.push_back(Index{node});
    }
  }

  /// Admits the nodes that violate their condition. If it `looks_ahead`, also those beside them that no bound holds.
  void grow(const State& state, bool looks_ahead) {
    const Field& lowest = lower(state);
    violators_.clear();
    list_suspects();
    for (const Index node : suspects_) {
      if (is_member_[node] != 0 || !violates(node, state.d[node], lowest[node]) || fixed_[node] != 0) continue;
      // The batches outside the zone can only raise the residual, so only now do they matter.
      if (!zone_.surrounds(node)) {
        zone_.surround(node, state.u, state.d);
        evaluate_new(state);
        if (!violates(node, state.d[node], lowest[node])) continue;
      }
      admit(node, state);
      violators_.push_back(node);
    }
    if (looks_ahead) admit_neighbours(state);
    evaluate_new(state);
  }

  void admit_neighbours(const State& state) {
    const Field& lowest = lower(state);
    nearby_.clear();
    for (const Index node : violators_) {
      for (const Index slot : zone_.surround(node, state.u, state.d)) nearby_.push_back(slot);
    }
    std::ranges::sort(nearby_);
    nearby_.erase(std::unique(nearby_.begin(), nearby_.end()), nearby_.end());
    for (const Index slot : nearby_) {
      for (const Index node : std::span(zone_[slot].nodes, std::size_t{lanes} * zone_[slot].kernels->corners)) {
        if (node >= mesh_.owned_nodes || is_member_[node] != 0 || fixed_[node] != 0) continue;
        if (!is_held(node, state.d[node], lowest[node], 1)) admit(node, state);
      }
    }
  }

  /// Lists the unknowns of the next Newton step, and returns their largest error.
  double list_rows(const State& state) {
    const Field& lowest = lower(state);
    rows_.resize(members_.size());
    std::size_t listed = 0;
    double error = 0;
    // Behind a tip, whether a node is held is as good as random, so this loop does not branch on it.
    for (const Index node : members_) {
      const double d = state.d[node];
      double residual = residual_[node];
      double stiffness = 0;
      double factor = weight_[node];
      double lowest_free = lowest[node];
      bool held = false;
      if (gamma_ == 0) {
        held = is_held(node, d, lowest[node], 1);
      } else if (const Penalty bounds = penalty(state, node); is_held(node, d, bounds.low_kink(), bounds.high_kink())) {
        residual -= system_.volume[node] * bounds.pressure(d);
        stiffness = system_.volume[node] * gamma_;
        factor /= 1 + 0.01 * gamma_ / system_.damage_scale;
        lowest_free = -1;
      } else {
        lowest_free = bounds.low_kink();
      }
      const double share = held ? 0 : 1;
      raise_to_magnitude(error, share * residual * factor);
      SubsetCG::Row& row = rows_[listed];
      row.node = node, row.residual = residual, row.extra_diagonal = stiffness, row.weight = factor;
      row.least_step = lowest_free - d - past_bound;
      listed += held ? 0 : 1;
    }
    rows_.resize(listed);
    return error;
  }

  /// Drops the small errors, and the rows that are not in a batch at a large one.
  void keep_rows_near_errors(const State& state) {
    nearby_.clear();
    for (const Index slot : slots_) is_working_[slot] = unchanged;
    for (SubsetCG::Row& row : rows_) {
      const bool is_small = std::abs(row.residual) * row.weight < 0.5 * tolerance_;
      row.residual = is_small ? 0 : row.residual;
      if (is_small) continue;
      for (const Index slot : zone_.surround(row.node, state.u, state.d)) {
        if (std::exchange(is_working_[slot], changed) == unchanged) nearby_.push_back(slot);
      }
    }
    for (const SubsetCG::Row& row : rows_) is_near_error_[row.node] = 0;
    char* const is_near = is_near_error_.data();
    for (const Index slot : nearby_) {
      for (const Index node : std::span(zone_[slot].nodes, std::size_t{lanes} * zone_[slot].kernels->corners))
        is_near[node] = 1;
    }
    std::size_t kept = 0;
    for (const SubsetCG::Row& row : rows_) {
      const Index node = row.node;
      rows_[kept] = row;
      kept += is_near[node];
    }
    rows_.resize(kept);
  }

  void move(State& state, double damping, bool is_local) {
    for (const Index slot : slots_) is_working_[slot] = is_local ? unchanged : changed;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const Index node = rows_[i].node;
      if (is_local) {
        if (std::abs(step_[i]) * (cg_.diagonal(node) + rows_[i].extra_diagonal) * rows_[i].weight <
            negligible * tolerance_)
          continue;
        work_around(node, state);
      }
      const double d = state.d[node] + damping * step_[i];
      if (gamma_ == 0) {
        state.d[node] = std::clamp(d, lower(state)[node], 1.0);
      } else {
        // A node stops where the penalty starts, which its linearisation knew nothing of.
        const Penalty bounds = penalty(state, node);
        state.d[node] = rows_[i].extra_diagonal > 0 ? d : std::clamp(d, bounds.low_kink(), bounds.high_kink());
      }
    }
    exchange(state);
    for (const Index slot : slots_) {
      if (slot < evaluated_ && is_working_[slot] == changed) evaluate(slot, state);
    }
    evaluate_new(state);
  }

  SolveError minimise(State& state, bool predicted) {
    // A front advances by a cell or so in each iteration.
    constexpr int most_iterations = 5000;
    double damping = 1;
    double best = infinity;
    for (int iteration = 0, idle = 0; iteration < most_iterations; ++iteration) {
      if (!predicted) check_interruption();
      // From a good guess a front hardly moves.
      grow(state, !predicted || iteration > 2);
      const auto slots = static_cast<double>(slots_.size());
      std::array worst{list_rows(state), cg_.halo_is_outdated(slots_) ? 1.0 : 0.0, violators_.empty() ? 0.0 : 1.0,
                       slots};
      max_over_ranks(worst);
      const auto [error, halo_is_outdated, has_grown, most_slots] = worst;
      if (error <= tolerance_) return {};
      if (error == infinity) return "the damage equation has values that are not finite";
      if (halo_is_outdated > 0) cg_.renew_halo();
      // A law that is not convex can make the iteration cycle.
      idle = error < best || has_grown > 0 ? 0 : idle + 1;
      best = has_grown > 0 ? error : std::min(best, error);
      if (idle > 0 && idle % 20 == 0) damping = std::max(damping / 2, 0.05);
      const double target = std::max(0.5 * tolerance_, 0.02 * std::min(error, 10.0));
      // While a front keeps advancing, an accurate solve behind it is wasted.
      const long most_cg = has_grown > 0 && iteration > 3 && iteration % 8 != 0 ? 12 : 20000;
      // From a good guess the damage hardly moves, and the first matrix serves on.
      cg_.assemble(slots_, state.iterate(), !predicted || iteration == 0 || iteration > 2);
      // After the first step from a good guess, the error that is left lies in a few places.
      const bool is_local = predicted && iteration > 0 && iteration < 6;
      if (is_local) keep_rows_near_errors(state);
      // Behind a tip, many nodes that moved in the last step stop in this one.
      const bool keeps_bounds = predicted && iteration == 0;
      const long used = cg_.solve(rows_, target, most_cg, keeps_bounds, step_);
      linear_iterations += used;
      own_work += slots * static_cast<double>(used);
      busiest_work += most_slots * static_cast<double>(used);
      ++newton_iterations;
      move(state, damping, is_local);
    }
    return "the damage solve did not converge";
  }

  Zone& zone_;
  const char* fixed_ = nullptr;  ///< By node.
  double tolerance_;
  std::size_t stride_;
  SubsetCG cg_;
  Field weight_;                ///< What makes a node's residual free of units and of the mesh.
  Field residual_;              ///< Of the zone's batches.
  Field least_residual_;        ///< By owned node. Minus infinity for a member.
  std::vector<double> shares_;  ///< Each slot's part of it.
  Index evaluated_ = 0;
  std::vector<Index> members_;  ///< The owned nodes that may move.
  std::vector<Index> slots_;    ///< The batches at those, and at ghosts that have moved.
  std::vector<char> is_member_, is_working_, is_near_error_;
  std::vector<Index> suspects_, violators_, nearby_;
  std::vector<SubsetCG::Row> rows_;
  std::vector<double> step_, ghosts_before_;
};

}  // namespace

std::unique_ptr<DamageSolver> active_set_solver(System& system) { return std::make_unique<ActiveSet>(system); }

}  // namespace fissura
