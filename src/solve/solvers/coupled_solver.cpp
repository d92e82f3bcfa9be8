#include "solve/solvers/coupled_solver.h"

#include <algorithm>
#include <numeric>

#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// SNESVI takes anything within 1e-8 of a bound to be on it, in the units of the unknown.
constexpr double damage_unit = 1e-4;
constexpr double on_bound = 1e-8 * damage_unit;

/// The edge of the growing zone moves by one cell in an iteration, and may have to cross half a band.
Index most_iterations(const Body& body) {
  return 30 + static_cast<Index>(std::min(body.half_width(), body.mesh.diameter()) / body.fine_size);
}

/// A system of at most this many unknowns is factorised, and so is any bar.
constexpr Index largest_direct = 1500;

bool holds_border() { return rank() == ranks() - 1; }

}  // namespace

CoupledSolver::CoupledSolver(System& system, Equilibrium& equilibrium, DisplacementSolver& displacement,
                             bool follows_path)
    : Newton(system.mesh.owned_nodes * (system.mesh.dim + 1) + (follows_path && holds_border() ? 1 : 0), "",
             SNESVINEWTONRSLS, most_iterations(system.body)),
      system_(system),
      equilibrium_(equilibrium),
      displacement_(displacement),
      dim_(system.mesh.dim),
      per_node_(dim_ + 1),
      size_(system.mesh.owned_nodes * per_node_),
      product_([this](Vec x, Vec y) { apply_blocks(false, x, y); }),
      preconditioner_([this](Vec x, Vec y) { apply_blocks(true, x, y); }),
      reduction_([this](IS free) { return reduce(free); }) {
  // The units give the matrix a diagonal of about 1, whatever the user's units are.
  const Mesh& mesh = system.mesh;
  const double least_volume = min_over_ranks(std::reduce(system.volume.begin(), system.volume.end(), infinity,
                                                         [](double a, double b) { return std::min(a, b); }));
  const double width = std::min(system.body.half_width(), mesh.diameter());
  energy_ = square(damage_unit) * least_volume * system.damage_scale * (1 + square(width / system.body.cell_size));
  for (Index node = 0; node < mesh.nodes(); ++node) {
    for (int i = 0; i < dim_; ++i) {
      fixed_.push_back(equilibrium.prescribed[node * dim_ + i]);
      unit_.push_back(std::sqrt(energy_ / equilibrium.stiffness[node * dim_ + i]));
    }
    fixed_.push_back(system.constraints.damage_is_fixed()[node]);
    unit_.push_back(damage_unit);
  }
  check(KSPSetType(ksp_, KSPGMRES));
  check(KSPGMRESSetRestart(ksp_, 100));
  check(KSPSetTolerances(ksp_, 0, 0, 1e30, 400));
  choose_preconditioner(follows_path);
  read_options(matrix_, matrix_);
  if (rows_ && has_type(pc_, {PCFIELDSPLIT}) && has_type(snes_, {SNESVINEWTONRSLS})) {
    throw InputError(
        "-pc_type fieldsplit cannot be combined with an option that needs the entries of the reduced Jacobian, such as "
        "-snes_type, -snes_test_jacobian or -ksp_view_mat. Leave that option out.");
  }
  // From the right, GMRES judges by the true residual, however poor the factors are.
  if (has_type(ksp_, {KSPGMRES}) && !has_petsc_option("", {"ksp_pc_side", "ksp_norm_type"}))
    check(KSPSetPCSide(ksp_, PC_RIGHT));
  double tolerance = 0;
  check(KSPGetTolerances(ksp_, &tolerance, nullptr, nullptr, nullptr));
  own_tolerance_ = tolerance == 0;
}

void CoupledSolver::choose_preconditioner(bool follows_path) {
  const Index total = system_.mesh.total_nodes * per_node_;
  const std::string& global_unknown = system_.terms.properties().global_unknown;
  const bool is_sparse = global_unknown.empty();
  if (!is_sparse && needs_matrix("")) {
    throw InputError("a preconditioner of the coupled system cannot be chosen with " + global_unknown +
                     ", which makes its matrix full. Leave the preconditioner out, or give it under -u_.");
  }
  const bool is_small = is_sparse && (dim_ == 1 || total <= largest_direct);
  if (needs_jacobian_entries("") || (is_small && !chooses_preconditioner(""))) {
    matrix_ = rows_.emplace(system_.mesh, Block::coupled).create(follows_path);
    return use_direct_solver(pc_, false, total);
  }
  Index size = 0;
  check(VecGetLocalSize(x_, &size));
  matrix_ = make_shell(size, reduction_);
  if (!chooses_preconditioner("")) return use_shell(pc_, "block Gauss-Seidel", preconditioner_);
  // The options without a prefix are for the preconditioner inside.
  check(PCSetOptionsPrefix(pc_, "outer_"));
  use_shell(pc_, "the assembled Jacobian's preconditioner", preconditioner_);
  assembled_.emplace(system_, equilibrium_, matrix_scale());
}

Field CoupledSolver::matrix_scale() const {
  Field scale = unit_;
  for (double& s : scale) s /= std::sqrt(energy_);
  return scale;
}

SolveError CoupledSolver::solve(State& state, const PathStep& step) {
  path_ = &step;
  time_unit_ = damage_unit * std::max(std::abs(state.time), std::abs(step.time));
  // The border's row gets a length of about 1, like the others.
  double squared = 0;
  for (Index node = 0; node < system_.mesh.owned_nodes; ++node)
    squared += state.d[node] > state.d_old[node] ? square(system_.volume[node]) : 0;
  squared = sum_over_ranks(squared);
  border_weight_ = squared > 0 ? step.volume / (damage_unit * std::sqrt(squared)) : 1;
  return solve(state);
}

SolveError CoupledSolver::solve(State& state) {
  static const Event event("CoupledSolve");
  const Timed timed(event);
  state_ = &state;
  check(VecSet(lower_, PETSC_NINFINITY));
  check(VecSet(upper_, PETSC_INFINITY));
  {
    const WriteView x(x_);
    const WriteView low(lower_);
    const WriteView high(upper_);
    for (Index node = 0; node < system_.mesh.owned_nodes; ++node) {
      const Index d = node * per_node_ + dim_;
      for (int i = 0; i < dim_; ++i) x[d - dim_ + i] = state.u[node * dim_ + i] / unit_[d - dim_ + i];
      // The unknown is the increment, so that the lower bound is exact.
      x[d] = (state.d[node] - state.d_old[node]) / damage_unit;
      if (fixed_[d] != 0) continue;
      low[d] = 0;
      high[d] = (1 - state.d_old[node]) / damage_unit;
    }
    if (path_ && holds_border()) x[size_] = state.time / time_unit_;
  }
  SolveError error =
      run_until_settled("the coupled Newton solve", [&] { return system_.terms.update_lagged(state, exact_lag); });
  blocks_.reset();
  return error;
}

/// Imposes what is prescribed at the state's load factor.
void CoupledSolver::move_loads(State& state) const {
  system_.constraints.put(system_.constraints.advance(path_->prescribed, path_->time, state.time), state.u);
  system_.constraints.fix_damage(state.time, state.d);
}

void CoupledSolver::unpack(Vec x) {
  State& state = *state_;
  const ReadView values(x);
  for (Index k = 0; k < size_; ++k) {
    if (fixed_[k] != 0) continue;
    const Index node = k / per_node_;
    if (k % per_node_ < dim_) {
      state.u[k - node] = values[k] * unit_[k];
    } else {
      state.d[node] = std::min(state.d_old[node] + values[k] * damage_unit, 1.0);
    }
  }
  if (path_) {
    state.time = sum_over_ranks(holds_border() ? values[size_] * time_unit_ : 0.0);
    move_loads(state);
  }
  system_.mesh.update_ghosts(state.u, dim_);
  system_.mesh.update_ghosts(state.d);
}

void CoupledSolver::residual(Vec x, Vec f) {
  unpack(x);
  const State& state = *state_;
  equilibrium_.evaluate(state);
  system_.assembly->damage_residual(state, damage_residual_);
  const WriteView result(f);
  double added = 0;
  damage_error_ = 0;
  for (Index node = 0; node < system_.mesh.owned_nodes; ++node) {
    const Index d = node * per_node_ + dim_;
    for (int i = 0; i < dim_; ++i)
      result[d - dim_ + i] = equilibrium_.residual[node * dim_ + i] * unit_[d - dim_ + i] / energy_;
    const double r = fixed_[d] != 0 ? 0 : damage_residual_[node];
    const double growth = fixed_[d] != 0 ? 0 : state.d[node] - state.d_old[node];
    result[d] = r * damage_unit / energy_;
    added += system_.volume[node] * growth;
    const bool held = (growth <= 2 * on_bound && r >= 0) || (state.d[node] >= 1 - 2 * on_bound && r <= 0);
    if (!held) raise_to_magnitude(damage_error_, r / (system_.volume[node] * system_.damage_scale));
  }
  if (!path_) return;
  volume_error_ = sum_over_ranks(added) / path_->volume - 1;
  if (holds_border()) result[size_] = border_weight_ * volume_error_;
}

bool CoupledSolver::has_converged(Index iteration, double norm) {
  last_norm_ = iteration > 0 ? norm_ : 0;
  norm_ = norm;
  // Along a path, a short step starts within the tolerances, yet has not found its load.
  return max_over_ranks(damage_error_) <= 0.1 * system_.setup.solver.damage_tolerance &&
         equilibrium_.norm <= equilibrium_.tolerance && (!path_ || (iteration > 0 && std::abs(volume_error_) < 1e-3));
}

/// The derivative of the residual by the load factor, in the user's units. A difference takes in whatever depends on
/// it.
Field CoupledSolver::load_derivative() {
  State ahead = *state_;
  ahead.time += 0.01 * time_unit_;
  const double h = ahead.time - state_->time;
  move_loads(ahead);
  system_.mesh.update_ghosts(ahead.u, dim_);
  const Field force = equilibrium_.unbalanced_forces(ahead);
  Field drive;
  system_.assembly->damage_residual(ahead, drive);
  system_.terms.update(*state_);
  Field column(size_);
  for (Index k = 0; k < size_; ++k) {
    const Index node = k / per_node_;
    if (fixed_[k] != 0) continue;
    column[k] = (k % per_node_ < dim_ ? force[k - node] - equilibrium_.residual[k - node]
                                      : drive[node] - damage_residual_[node]) /
                h;
  }
  return column;
}

/// The derivative of the border's equation by a node's damage.
double CoupledSolver::border_entry(Index node) const { return border_weight_ * system_.volume[node] / path_->volume; }

void CoupledSolver::assemble_whole() {
  NodeMatrix& rows = *rows_;
  equilibrium_.linearise(*state_);
  system_.assembly->jacobian(*state_, Linearisation::exact, rows);
  equilibrium_.complete(rows);
  rows.eliminate(fixed_);
  rows.scale(matrix_scale());
  rows.insert_into(matrix_);
  if (path_) {
    const Index border = system_.mesh.total_nodes * per_node_;
    const Field column = load_derivative();
    for (Index k = 0; k < size_; ++k) {
      check(MatSetValue(matrix_, rows.global(k), border, unit_[k] * column[k] * time_unit_ / energy_, INSERT_VALUES));
      if (k % per_node_ < dim_) continue;
      const double entry = fixed_[k] != 0 ? 0 : unit_[k] * border_entry(k / per_node_);
      check(MatSetValue(matrix_, border, rows.global(k), entry, INSERT_VALUES));
    }
    if (holds_border()) check(MatSetValue(matrix_, border, border, 0, INSERT_VALUES));
  }
  finish_assembly(matrix_);
}

CoupledJacobian& CoupledSolver::linearise(const std::vector<Index>& nodes) {
  if (!assembled_) return blocks_.emplace(system_, displacement_, *state_, Linearisation::exact, nodes);
  assembled_->linearise(*state_, nodes);
  assembled_->show_in(pc_);
  return *assembled_;
}

/// The Jacobian on the unknowns that SNESVI leaves free.
OwnedMat CoupledSolver::reduce(IS free) {
  Index first = 0;
  Index size = 0;
  const Index* unknowns = nullptr;
  check(VecGetOwnershipRange(x_, &first, nullptr));
  check(ISGetLocalSize(free, &size));
  check(ISGetIndices(free, &unknowns));
  const Field derivative = path_ ? load_derivative() : Field(size_);
  std::vector<Index> nodes;
  place_.clear();
  place_unit_.clear();
  column_.assign(system_.unknowns(), 0);
  for (Index i = 0; i < size && unknowns[i] - first < size_; ++i) {
    const Index k = unknowns[i] - first;
    if (fixed_[k] == 0 && k % per_node_ == dim_) nodes.push_back(k / per_node_), column_.push_back(0);
    place_.push_back(fixed_[k] != 0 ? -1 : k % per_node_ == dim_ ? count(column_) - 1 : k - k / per_node_);
    place_unit_.push_back(unit_[k]);
    if (place_.back() >= 0) column_[place_.back()] = derivative[k];
  }
  check(ISRestoreIndices(free, &unknowns));
  linear_ = &linearise(nodes);
  in_.assign(linear_->size(), 0);
  out_.resize(linear_->size());
  if (path_) {
    Field row;
    for (const Index node : nodes) row.push_back(border_entry(node));
    linear_->set_border(column_, std::move(row));
  }
  return make_shell(size, product_);
}

/// The reduced Jacobian or its preconditioner, in the units of the unknowns.
void CoupledSolver::apply_blocks(bool inverse, Vec x, Vec y) {
  const ReadView from(x);
  const WriteView to(y);
  const auto scale = [&](Index i) { return inverse ? 1 / place_unit_[i] : place_unit_[i]; };
  for (Index i = 0; i < count(place_); ++i) {
    if (place_[i] >= 0) in_[place_[i]] = from[i] * scale(i) * (inverse ? energy_ : 1);
  }
  inverse ? linear_->precondition(in_, out_) : linear_->multiply(in_, out_);
  if (path_) {
    const double given = sum_over_ranks(holds_border() ? from.back() : 0.0);
    const double result = inverse ? linear_->meet_border(given, out_) / time_unit_ : linear_->border_row(in_);
    for (Index i = 0; i < count(out_) && !inverse; ++i) out_[i] += given * time_unit_ * column_[i];
    if (holds_border()) to.back() = result;
  }
  const double factor = inverse ? 1 : 1 / energy_;
  for (Index i = 0; i < count(place_); ++i) to[i] = place_[i] < 0 ? from[i] : out_[place_[i]] * scale(i) * factor;
}

/// How far the next linear solve must lower its residual: as far as Newton's method can use (Eisenstat and Walker), and
/// no further than the tolerances ask.
double CoupledSolver::forcing_term() {
  if (rows_) return 1e-8;
  constexpr double first = 0.01;
  const double usable = last_norm_ > 0 ? std::min(square(norm_ / last_norm_), first) : first;
  const double needed = std::min(equilibrium_.tolerance / equilibrium_.norm,
                                 0.1 * system_.setup.solver.damage_tolerance / max_over_ranks(damage_error_));
  return std::clamp(std::max(usable, 0.3 * needed), 1e-5, 0.1);
}

void CoupledSolver::jacobian() {
  if (rows_) assemble_whole();
  if (own_tolerance_) check(KSPSetTolerances(ksp_, forcing_term(), PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
}

/// The energy. The threshold has none, so there it is the norm of the residual.
double CoupledSolver::merit(Vec x, Vec f) {
  if (system_.setup.damage.driving == Driving::threshold) {
    double norm = 0;
    check(SNESVIComputeInactiveSetFnorm(snes_, f, x, &norm));
    return norm;
  }
  return equilibrium_.potential(*state_);
}

bool CoupledSolver::search(Vec x, Vec f, Vec y) {
  Index used = 0;
  check(KSPGetIterationNumber(ksp_, &used));
  if (blocks_) displacement_.waste(0.3 * static_cast<double>(used));
  double largest = 0;
  {
    const ReadView step(y);
    for (Index k = 0; k < size_; ++k)
      raise_to_magnitude(largest, k % per_node_ == dim_ ? step[k] * damage_unit : 0 * step[k]);
  }
  largest = max_over_ranks(largest);
  if (largest == infinity) return false;
  double length = std::min(1.0, 0.25 / largest);
  if (path_) {
    // An equilibrium past a snap-back is no minimum, so no energy can guide this step.
    try_step(length, x, f, y);
    return true;
  }
  const double before = merit(x, f);
  for (int trial = 0; trial < 4; ++trial, length /= 3) {
    try_step(length, x, f, y);
    if (merit(x, f) <= before + 1e-12 * std::abs(before)) return true;
  }
  return false;
}

}  // namespace fissura
