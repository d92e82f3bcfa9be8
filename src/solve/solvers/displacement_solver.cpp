#include "solve/solvers/displacement_solver.h"

#include <algorithm>
#include <numeric>

#include "solve/linear/algebraic_multigrid.h"
#include "support/interruption.h"
#include "support/krylov.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// A system of more unknowns than this gets multigrid: in 3D always, and in 2D if the ranks' interface is long.
constexpr Index most_direct_unknowns = 3000;
/// With fewer nodes, exact factors cost too little to save on.
constexpr Index fewest_lagging_nodes = 1500;

/// What a new preconditioner costs, in iterations. A small system is factorised every time.
double cost_of_renewal(bool direct, Index unknowns) { return unknowns < 1000 ? -1 : direct ? 40 : 60; }

double dot(Vec a, Vec b) {
  double value = 0;
  check(VecDot(a, b, &value));
  return value;
}

}  // namespace

DisplacementSolver::DisplacementSolver(System& system, Equilibrium& equilibrium)
    : Newton(system.unknowns(), "u_", SNESNEWTONLS, 200),
      stiffness(system, equilibrium),
      smoother(system, equilibrium),
      gaping(system),
      system_(system),
      equilibrium_(equilibrium),
      tangent_([this](Vec x, Vec y) { multiply(x, y); }),
      cycle_([this](Vec x, Vec y) {
        multigrid_ ? multigrid_->cycle(ReadView(x), WriteView(y)) : factors_->factors->solve(ReadView(x), WriteView(y));
      }),
      operator_(make_shell(system.unknowns(), tangent_)) {
  check(KSPSetType(ksp_, KSPCG));
  check(KSPSetTolerances(ksp_, 0, 0, 1e30, 2000));
  choose_preconditioner();
  // An unfinished solve still gives a direction of descent, and the true residual decides.
  check(SNESSetMaxLinearSolveFailures(snes_, 100));
  check(PCSetUseAmat(pc_, PETSC_FALSE));
  const Mat approximation = matrix_ ? matrix_ : operator_;
  read_options(approximation, approximation);
  check(SNESSetJacobian(snes_, operator_, approximation, nullptr, nullptr));
  may_reuse_ = !has_type(ksp_, {KSPPREONLY});
  direct_ = factors_ || has_type(pc_, {PCCHOLESKY, PCLU, PCREDUNDANT});
  renewal_cost_ = cost_of_renewal(direct_, system.mesh.total_nodes * system.mesh.dim);
  if (has_type(ksp_, {KSPCG})) check(KSPSetNormType(ksp_, KSP_NORM_UNPRECONDITIONED));
  check(KSPGetTolerances(ksp_, &krylov_tolerance_, nullptr, nullptr, &most_krylov_));
  own_tolerance_ = krylov_tolerance_ == 0;
  may_lag_ =
      factors_ && system.mesh.dim == 2 && system.mesh.total_nodes >= fewest_lagging_nodes && !system.setup.coupled();
}

void DisplacementSolver::choose_preconditioner() {
  const Mesh& mesh = system_.mesh;
  const Index size = mesh.total_nodes * mesh.dim;
  const bool is_own = !needs_matrix("u_");
  const bool large = mesh.dim > 1 && size > most_direct_unknowns;
  const bool large_solid = large && mesh.dim == 3;
  if (is_own && !large_solid) factors_ = LaggedFactors::plan(system_, equilibrium_, stiffness.rows);
  if (factors_) return use_shell(pc_, "multifrontal Cholesky", cycle_);
  if (is_own && large) {
    multigrid_.emplace(mesh, stiffness.rows, equilibrium_.prescribed);
    return use_shell(pc_, "smoothed aggregation multigrid", cycle_);
  }
  matrix_ = stiffness.rows.create();
  check(MatSetOption(matrix_, MAT_SPD, PETSC_TRUE));
  check(MatSetOption(matrix_, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  if (mesh.dim > 1) check(MatSetNearNullSpace(matrix_, near_null_space(mesh, {})));
  // The user may ask for GAMG on any mesh.
  set_gamg_defaults("u_");
  large_solid ? check(PCSetType(pc_, PCGAMG)) : use_direct_solver(pc_, true, size);
}

SolveError DisplacementSolver::solve(State& state, double reduction, double slack) {
  static const Event event("ForceSolve");
  const Timed timed(event);
  state_ = &state;
  reduction_ = reduction;
  slack_ = slack;
  std::copy_n(state.u.begin(), system_.unknowns(), WriteView(x_).begin());
  const double lag_tolerance = reduction > 0 || slack > 1e-5 ? rough_lag : exact_lag;
  gaping.choose(state);
  SolveError error = run_until_settled("the displacement solve", [&] {
    // A rough solve is followed by another, which chooses anew.
    const bool has_closed = reduction == 0 && gaping.release(state);
    return system_.terms.update_lagged(state, lag_tolerance) || has_closed;
  });
  if (!error.empty()) wasted_ = infinity;
  return error;
}

SolveError DisplacementSolver::improve(State& state, double reduction, Index most_iterations) {
  const struct Limit {
    std::optional<Index>& iterations;
    ~Limit() { iterations.reset(); }
  } limit{enough_iterations_ = most_iterations};
  return solve(state, reduction);
}

void DisplacementSolver::residual(Vec x, Vec f) {
  const ReadView values(x);
  for (Index i = 0; i < count(values); ++i) {
    if (equilibrium_.prescribed[i] == 0) state_->u[i] = values[i];
  }
  system_.mesh.update_ghosts(state_->u, system_.mesh.dim);
  equilibrium_.evaluate(*state_);
  std::copy_n(equilibrium_.residual.begin(), system_.unknowns(), WriteView(f).begin());
}

bool DisplacementSolver::has_converged(Index iteration, double norm) {
  if (iteration == 0) target_ = reduction_ * norm;
  if (iteration > 0) {
    weigh_preconditioner();
    const double reached = norm / last_norm_;
    nonlinearity_ = reached > 2 * krylov_tolerance_ ? std::min(reached, 1.0) : 0.1 * nonlinearity_;
  }
  last_norm_ = norm;
  return norm <= goal() || iteration == enough_iterations_;
}

void DisplacementSolver::weigh_preconditioner() {
  const auto [reason, used] = last_outcome(ksp_);
  const double digits = std::max(-std::log10(krylov_tolerance_), 1.0);
  if (std::exchange(fresh_, false)) fresh_rate_ = direct_ && !may_lag_ ? 0 : static_cast<double>(used) / digits;
  wasted_ += std::max(static_cast<double>(used) - std::max(fresh_rate_ * digits, 1.0), 0.0);
  if (reason < 0) wasted_ = reason == KSP_DIVERGED_ITS ? wasted_ + std::abs(renewal_cost_) : infinity;
}

void DisplacementSolver::linearise_terms(const State& state) {
  if (equilibrium_.linearise(state)) wasted_ = std::max(wasted_, renewal_cost_ + 1);
}

void DisplacementSolver::adopt(const State& state) {
  assembled_ = true;
  if (multigrid_) multigrid_->refresh();

  fresh_ = is_worn();
  if (!fresh_) return;
  ++preconditioners;
  if (multigrid_) {
    multigrid_->coarsen(state.u);
  } else if (factors_) {
    // After a failure nothing lags.
    is_lagging_ = may_lag_ && wasted_ < infinity;
    const double cost = is_lagging_ ? factors_->renew(state) : factors_->renew_exactly(state);
    if (renewal_cost_ > 0) renewal_cost_ = 6 + 0.35 * cost;
  } else {
    stiffness.rows.insert_into(matrix_);
    finish_assembly(matrix_);
  }
  wasted_ = 0;
  // PETSc makes a preconditioner anew when its matrix has changed.
  check(KSPSetOperators(ksp_, operator_, matrix_ ? matrix_ : operator_));
}

void DisplacementSolver::prepare_difference() {
  assembled_ = fresh_ = false;
  nudged_ = *state_;
  base_force_ = equilibrium_.bulk_forces(*state_);
  // A body that is held against a strain of its own has forces, and may have no displacement.
  typical_u_ = 0;
  for (Index i = 0; i < system_.unknowns(); ++i) {
    raise_to_magnitude(typical_u_, state_->u[i]);
    raise_to_magnitude(typical_u_, base_force_[i] / equilibrium_.stiffness[i]);
  }
  typical_u_ = max_over_ranks(typical_u_);
}

void DisplacementSolver::limit_krylov(double tolerance) {
  if (own_tolerance_) krylov_tolerance_ = tolerance;
  const auto stale_limit =
      static_cast<Index>(direct_ ? std::max(0.5 * renewal_cost_, may_lag_ ? 8.0 : 20.0) : 4 * renewal_cost_);
  check(KSPSetTolerances(ksp_, krylov_tolerance_, PETSC_DEFAULT, PETSC_DEFAULT,
                         fresh_ ? most_krylov_ : std::min(most_krylov_, stale_limit)));
}

void DisplacementSolver::jacobian() {
  Index iteration = 0;
  check(SNESGetIterationNumber(snes_, &iteration));
  linearise_terms(*state_);
  if (multigrid_ && iteration == 0 && !is_worn() && stiffness.is_near(*state_)) {
    // The last sweep's matrix gives nearly the same step. If that falls short, the next iteration has the true one.
    fresh_ = false;
  } else if (multigrid_ || is_worn() || system_.setup.solver.assembly == AssemblyPath::petscfe) {
    stiffness.assemble(*state_);
    adopt(*state_);
  } else {
    prepare_difference();
  }
  // A linear solve need not be much better than the linearisation has been (Eisenstat and Walker). The last solve's
  // last step tells nothing of this one's first, which may meet the kinks in a crack.
  const double least = multigrid_ && iteration == 0 && smoother.steps > 0 ? 1e-3 : 1e-5;
  limit_krylov(std::clamp(0.5 * std::max(goal() / equilibrium_.norm, nonlinearity_), least, 0.1));
}

void DisplacementSolver::multiply(Vec x, Vec y) {
  check_interruption();
  const ReadView direction(x);
  const WriteView result(y);
  multigrid_ ? multigrid_->multiply(direction, result) : multiply_locally(x, result);
  if (!equilibrium_.global) return;
  const Field& z = equilibrium_.global->force;
  const double change = sum_over_ranks(std::inner_product(direction.begin(), direction.end(), z.begin(), 0.0)) /
                        equilibrium_.global->compliance;
  for (Index i = 0; i < count(result); ++i) result[i] += change * z[i];
}

void DisplacementSolver::multiply_locally(Vec x, std::span<double> result) {
  const ReadView direction(x);
  Field& u = nudged_.u;
  if (assembled_) {
    u.resize(equilibrium_.prescribed.size());
    std::ranges::copy(direction, u.begin());
    system_.mesh.update_ghosts(u, system_.mesh.dim);
    stiffness.rows.multiply(u, product_);
    std::copy_n(product_.begin(), result.size(), result.begin());
    return;
  }
  // The forces are piecewise smooth and nearly linear in u, so a long difference is accurate and loses few digits.
  double largest = 0;
  check(VecNorm(x, NORM_INFINITY, &largest));
  const double h = largest > 0 && typical_u_ > 0 ? 1e-6 * typical_u_ / largest : 1;
  for (Index i = 0; i < count(direction); ++i)
    u[i] = state_->u[i] + (equilibrium_.prescribed[i] != 0 ? 0 : h * direction[i]);
  system_.mesh.update_ghosts(u, system_.mesh.dim);
  system_.assembly->forces(nudged_, product_);
  for (Index i = 0; i < count(result); ++i) {
    result[i] = equilibrium_.prescribed[i] != 0
                    ? equilibrium_.stiffness[i] * direction[i]
                    : (product_[i] - base_force_[i]) / h + equilibrium_.spring(i) * direction[i];
  }
  equilibrium_.nodal.add_product(direction, result);
}

void DisplacementSolver::precondition(Vec x, Vec y) {
  check_interruption();
  check(PCApply(pc_, x, y));
}

bool DisplacementSolver::smooth(Vec x, Vec f) {
  const double before = equilibrium_.norm;
  if (!(before > std::max(goal(), krylov_tolerance_ * last_norm_))) return false;
  // The smoothing and Newton's next step can undo each other for ever. So a slow solve skips every second one, and in
  // the end all: inside a wide crack, Newton's method needs the compressions that the smoothing takes away.
  Index iteration = 0;
  check(SNESGetIterationNumber(snes_, &iteration));
  if (iteration >= 20 || (iteration >= 4 && iteration % 2 == 0)) return false;
  const Field rough = state_->u;
  if (!smoother.smooth(*state_)) return false;
  for (const Field* u : std::array<const Field*, 2>{&state_->u, &rough}) {
    std::copy_n(u->begin(), system_.unknowns(), WriteView(x).begin());
    residual(x, f);
    if (equilibrium_.norm < before) return true;
  }
  return false;
}

bool DisplacementSolver::search(Vec x, Vec f, Vec y) {
  const double first = -dot(f, y);
  if (!(first < 0)) {
    // A failed factorisation or an indefinite old one: worth one more try with a new one.
    const bool retry = !fresh_ || std::exchange(is_lagging_, false);
    try_step(0, x, f, y);
    wasted_ = infinity;
    return retry;
  }
  if (!search_line(x, f, y, first)) return false;
  smooth(x, f);
  return true;
}

/// The energy's slope along the step rises from `first`, so its zero can be bracketed.
bool DisplacementSolver::search_line(Vec x, Vec f, Vec y, double first) {
  std::pair low{0.0, first};
  std::pair high{1.0, 0.0};
  double length = 1;
  for (int trial = 0; trial < 40; ++trial) {
    try_step(length, x, f, y);
    const double here = -dot(f, y);
    if (!std::isfinite(here)) return false;
    if (std::abs(here) <= -0.3 * first || (trial == 0 && here < 0)) break;
    const auto before = std::exchange(here < 0 ? low : high, {length, here});
    // Past the point where contact begins, the slope is steep. Two points on that side find the zero, and a chord does
    // not.
    if (here > 0 && before.second > here && !system_.terms.properties().scales_with_load) {
      length -= here * (length - before.first) / (here - before.second);
      if (length > low.first) continue;
    }
    const double secant = low.second / (low.second - high.second);
    length = low.first + (high.first - low.first) * std::clamp(secant, 0.1, 0.9);
  }
  return true;
}

bool DisplacementSolver::solve_linear(Vec x, Vec y) {
  check(KSPSetTolerances(ksp_, own_tolerance_ ? 1e-6 : krylov_tolerance_, PETSC_DEFAULT, PETSC_DEFAULT, most_krylov_));
  const KSPConvergedReason reason = solve_with(ksp_, x, y).reason;
  if (reason < 0) check(VecZeroEntries(y));
  return reason > 0;
}

}  // namespace fissura
