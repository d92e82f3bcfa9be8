// The damage equation on every node by PETSc's SNES: SNESVI for exact bounds, and plain Newton for the penalty.
#include <algorithm>
#include <numeric>

#include "solve/solvers/newton.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// The unknown is d in these units, as SNESVI takes anything within 1e-8 of a bound to be on it.
constexpr double unit = 1e-4;

class WholeField final : public DamageSolver, private Newton {
 public:
  explicit WholeField(System& system)
      : DamageSolver(system),
        Newton(system.mesh.owned_nodes, "d_", gamma_ > 0 ? SNESNEWTONLS : SNESVINEWTONRSLS, 2000),
        rows_(system.mesh, Block::damage),
        matrix_(rows_.create()),
        fixed_(system.constraints.damage_is_fixed()) {
    for (Index node = 0; node < mesh_.owned_nodes; ++node) {
      if (fixed_[node] == 0) nodes_.push_back(node);
    }
    scale_ = system.damage_scale *
             sum_over_ranks(std::reduce(system.volume.begin(), system.volume.begin() + mesh_.owned_nodes)) /
             static_cast<double>(mesh_.total_nodes);
    check(KSPSetType(ksp_, KSPCG));
    check(KSPSetTolerances(ksp_, 1e-6, 0, PETSC_DEFAULT, PETSC_DEFAULT));
    check(KSPSetNormType(ksp_, KSP_NORM_PRECONDITIONED));
    check(PCSetType(pc_, PCJACOBI));
    read_options(matrix_, matrix_);
  }

  SolveError solve(State& state, bool) override {
    static const Event event("DamageSolve");
    const Timed timed(event);
    state_ = &state;
    if (lower_) {
      const WriteView low(lower_);
      const WriteView high(upper_);
      for (Index node = 0; node < mesh_.owned_nodes; ++node) {
        low[node] = fixed_[node] != 0 ? PETSC_NINFINITY : lower(state)[node] / unit;
        high[node] = fixed_[node] != 0 ? PETSC_INFINITY : 1 / unit;
      }
    }
    SolveError error = outer_loop(state, nodes_, [&] {
      std::transform(state.d.begin(), state.d.begin() + mesh_.owned_nodes, WriteView(x_).begin(),
                     [](double d) { return d / unit; });
      return run("the damage solve");
    });
    newton_iterations = iterations;
    linear_iterations = krylov_iterations;
    system_.zone.cover(state.u, state.d);
    return error;
  }

 private:
  void residual(Vec x, Vec f) override {
    State& state = *state_;
    {
      const ReadView values(x);
      for (const Index node : nodes_) {
        const double d = values[node] * unit;
        const double low = lower(state)[node];
        // The change of units must not move a node off its bound.
        state.d[node] = std::abs(d - low) <= 1e-8 * unit ? low : std::abs(d - 1) <= 1e-8 * unit ? 1 : d;
      }
    }
    mesh_.update_ghosts(state.d);
    system_.assembly->damage_residual(state, raw_);
    const WriteView result(f);
    std::ranges::fill(result, 0.0);
    penalised_.assign(mesh_.owned_nodes, 0);
    error_ = 0;
    for (const Index node : nodes_) {
      const double d = state.d[node];
      double r = raw_[node];
      double stiffness = system_.damage_scale;
      const Penalty bounds = gamma_ > 0 ? penalty(state, node) : Penalty{1, 0, lower(state)[node]};
      const double slack = 1e-10 * system_.volume[node] * stiffness;
      const bool held =
          (d <= bounds.low_kink() + 1e-8 * unit && r > slack) || (d >= bounds.high_kink() - 1e-8 * unit && r < -slack);
      if (held && gamma_ > 0) {
        r -= system_.volume[node] * bounds.pressure(d);
        stiffness += 0.01 * gamma_;
        penalised_[node] = 1;
      }
      if (!held || gamma_ > 0) raise_to_magnitude(error_, r / (system_.volume[node] * stiffness));
      result[node] = r / scale_;
    }
  }

  void jacobian() override {
    system_.assembly->jacobian(*state_, Linearisation::exact, rows_);
    // A row's sum is its reaction term. Where that is negative, dropping it keeps the matrix definite.
    for (const Index node : nodes_) {
      rows_.at(node, node) +=
          std::max(1e-4 * system_.volume[node] * system_.damage_scale - rows_.damage_row_sum(node), 0.0) +
          penalised_[node] * system_.volume[node] * gamma_;
    }
    rows_.eliminate(fixed_);
    rows_.scale(Field(mesh_.nodes(), std::sqrt(unit / scale_)));
    rows_.insert_into(matrix_);
    finish_assembly(matrix_);
    if (!lower_ || !has_type(pc_, {PCGAMG})) return;
    // GAMG keeps its levels through the reset by which SNESVI makes way for a new active set.
    for (const PCType type : {PCNONE, PCGAMG}) check(PCSetType(pc_, type));
    check(PCSetFromOptions(pc_));
  }

  bool has_converged(Index, double) override { return max_over_ranks(error_) <= system_.setup.solver.damage_tolerance; }

  bool search(Vec x, Vec f, Vec y) override {
    if (gamma_ > 0) {
      // A node stops where the penalty starts, which its linearisation knew nothing of.
      const ReadView from(start_);
      const WriteView step(y);
      for (const Index node : nodes_) {
        if (penalised_[node] != 0) continue;
        const Penalty bounds = penalty(*state_, node);
        step[node] =
            from[node] - std::clamp(from[node] - step[node], bounds.low_kink() / unit, bounds.high_kink() / unit);
      }
    }
    try_step(1, x, f, y);
    return true;
  }

  NodeMatrix rows_;
  OwnedMat matrix_;
  const std::vector<char>& fixed_;
  std::vector<Index> nodes_;  ///< Owned and not fixed.
  double scale_ = 1;          ///< The size of a node's residual.
  State* state_ = nullptr;
  Field raw_;
  std::vector<char> penalised_;
  double error_ = 0;
};

}  // namespace

std::unique_ptr<DamageSolver> whole_field_solver(System& system) { return std::make_unique<WholeField>(system); }

}  // namespace fissura
