#include "solve/solvers/stability.h"

#include <slepceps.h>

#include <algorithm>
#include <numbers>

#include "support/krylov.h"
#include "support/parallel.h"
#include "support/random.h"
#include "support/text.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// Up to this eigenvalue a branch counts as neutral: sweeps drift from it too slowly for their errors to show.
/// A path takes no sweeps.
double neutral_limit(bool on_path) { return on_path ? 1.05 : 1.01; }
constexpr double nearly_neutral = 0.97;

bool is_enabled(const System& system) {
  const Toggle wanted = system.setup.solver.stability;
  // Cells too large for a band would only localise into one of themselves. But an unstable path cannot be followed far.
  const bool resolved = system.body.half_width() < infinity && system.body.half_width() > 2.9 * system.body.cell_size;
  return !system.setup.dynamic() && (wanted == Toggle::on || (wanted == Toggle::automatic &&
                                                              (resolved || system.setup.scheme == Scheme::arclength)));
}

}  // namespace

Stability::Stability(System& system, Equilibrium& equilibrium, DisplacementSolver& displacement)
    : system_(system),
      equilibrium_(equilibrium),
      displacement_(displacement),
      enabled_(is_enabled(system)),
      tuned_(has_petsc_option("stability_", {""})) {}

std::vector<Index> Stability::growing(const State& state) const {
  double largest = 0;
  for (Index node = 0; node < system_.mesh.owned_nodes; ++node)
    largest = std::max(largest, state.d[node] - state.d_old[node]);
  const double least = std::max(1e-6 * max_over_ranks(largest), 1e-11);
  std::vector<Index> nodes;
  for (Index node = 0; node < system_.mesh.owned_nodes; ++node) {
    const bool free = system_.constraints.damage_is_fixed()[node] == 0 && state.d[node] < 1 - 1e-6;
    if (free && state.d[node] - state.d_old[node] > least) nodes.push_back(node);
  }
  return nodes;
}

/// The definite block is the damage block at rest, which this brings up to date, with the result on its diagonal.
Field Stability::definite_diagonal(const State& state, const Field& reaction) {
  // At rest little but the gradient term is left. Only a history field changes that.
  if (!at_rest_ || system_.zone.remembers()) {
    if (!at_rest_) at_rest_.emplace(system_.mesh, Block::damage);
    const State rest{.u = Field(state.u.size()), .d = Field(state.d.size(), 1), .d_old = state.d_old};
    system_.assembly->jacobian(rest, Linearisation::symmetric, *at_rest_);
  }
  // Near the onset the reaction is m times the gradient term, and would push every eigenvalue towards 1; in
  // proportion to d it is of the same size.
  Field diagonal(nodes_.size());
  std::ranges::transform(nodes_, reaction, diagonal.begin(), [&](Index node, double own) {
    return state.d[node] * std::abs(own) + std::max(-at_rest_->damage_row_sum(node), 0.0) +
           0.5 * system_.volume[node] * system_.damage_scale;
  });
  return diagonal;
}

OwnedMat Stability::definite_block(const State& state, const Field& reaction) {
  const Field diagonal = definite_diagonal(state, reaction);
  OwnedMat block = at_rest_->extract(nodes_);
  OwnedVec more;
  check(MatCreateVecs(block, more.out(), nullptr));
  std::ranges::copy(diagonal, WriteView(more).begin());
  check(MatDiagonalSet(block, more, ADD_VALUES));
  return block;
}

/// How the strain drives each growing node, which in equilibrium is also the gradient of the fracture energy.
Field Stability::load_drive(const State& state) const {
  Zone& zone = system_.zone;
  zone.cover(state.u, state.d);
  Field with_strain(state.d.size());
  Field without(state.d.size());
  for (Index b = 0; b < system_.batches.size(); ++b) {
    if (zone.slot_of(b) < 0) continue;
    const Batch& batch = system_.batches[b];
    std::array<double, std::size_t{lanes} * most_corners> driving{};
    decltype(driving) share{};
    batch.kernels->damage_residual(batch, state.iterate(), driving.data(), share.data(), without.data());
    // The kernel adds the change of the batch's share.
    batch.kernels->driving(batch, state.u.data(), state.d.data(), nullptr, driving.data());
    batch.kernels->damage_residual(batch, state.iterate(), driving.data(), share.data(), with_strain.data());
  }
  Field drive;
  for (const Index node : nodes_) drive.push_back(with_strain[node]);
  return drive;
}

/// Conjugate gradients cannot shrink the residual along a direction of negative curvature without meeting one. A
/// random right-hand side has a part of about 1 along any direction, so a far smaller residual leaves no room for one.
std::optional<Field> Stability::direction_beyond(double limit, const State& state, bool on_path) {
  constexpr double least_part = 2e-3;
  const Index first = system_.unknowns();
  BlockJacobian hessian(system_, displacement_, state, Linearisation::symmetric, nodes_);
  const Field more = definite_diagonal(state, hessian.reaction);
  hessian.add_to_damage(limit - 1, *at_rest_, more);
  if (on_path) {
    const Field drive = load_drive(state);
    Field column(first);
    column.insert(column.end(), drive.begin(), drive.end());
    hessian.set_border(column, drive);
  }
  Field direction(nodes_.size());
  Operator multiply = [&](Vec x, Vec y) {
    const ReadView values(x);
    hessian.multiply(values, WriteView(y));
    std::ranges::copy(values.subspan(first), direction.begin());
  };
  Operator precondition = [&](Vec x, Vec y) {
    const WriteView result(y);
    hessian.precondition(ReadView(x), result);
    if (on_path) hessian.meet_border(0, result);
  };
  const OwnedMat matrix = make_shell(hessian.size(), multiply);
  OwnedVec x;
  OwnedVec noise;
  check(MatCreateVecs(matrix, x.out(), noise.out()));
  std::ranges::transform(nodes_, hessian.damage_diagonal(), WriteView(noise).begin() + first,
                         [&](Index node, double diagonal) {
                           return std::sqrt(std::abs(diagonal)) * gaussian(1, system_.mesh.node_id[node]);
                         });
  Handle<KSP, KSPDestroy> solver;
  PC preconditioner = nullptr;
  check(KSPCreate(PETSC_COMM_WORLD, solver.out()));
  check(KSPSetOptionsPrefix(solver, "block_"));
  check(KSPSetType(solver, KSPCG));
  check(KSPGetPC(solver, &preconditioner));
  use_shell(preconditioner, "block Gauss-Seidel", precondition);
  check(KSPSetOperators(solver, matrix, matrix));
  check(KSPSetNormType(solver, KSP_NORM_NATURAL));
  check(KSPSetTolerances(solver, 0, least_part, 1e30, 400));
  const auto [reason, used] = solve_with(solver, noise, x);
  krylov_iterations += used;
  displacement_.waste(0.3 * static_cast<double>(used));
  if (reason == KSP_CONVERGED_ATOL && used > 0) return std::nullopt;
  return as_shape(direction);
}

/// Spreads values at the growing nodes over the mesh, and scales them so that the largest is 1.
Field Stability::as_shape(std::span<const double> values) const {
  std::array<double, 2> most{};
  for (const double value : values) most = {std::max(most[0], value), std::max(most[1], -value)};
  max_over_ranks(most);
  const double largest = most[0] > most[1] ? most[0] : -most[1];
  Field shape(system_.mesh.nodes());
  for (std::size_t i = 0; i < nodes_.size() && largest != 0; ++i) shape[nodes_[i]] = values[i] / largest;
  system_.mesh.update_ghosts(shape);
  return shape;
}

bool Stability::find_growing(const State& state) {
  nodes_ = growing(state);
  return sum_over_ranks(static_cast<double>(nodes_.size())) >= 4 && equilibrium_.measure() > 0;
}

/// Let each point take the strain that suits it best, which can only lower the energy's curvature. AT2's Hessian then
/// maps the damage itself to 2 psi (1 - 4 d). While that is positive, so is the Hessian, by the maximum principle.
bool Stability::is_hardening(const State& state) const {
  constexpr double safe_damage = 0.2;
  return std::holds_alternative<AT2>(system_.setup.damage.model) &&
         !on_any_rank(std::ranges::any_of(nodes_, [&](Index node) { return state.d[node] > safe_damage; }));
}

/// A band is free to slide along a uniform bar, so that mode's eigenvalue is 1 but for the mesh's error.
double Stability::sliding_limit() const { return 1.02 + 2 * system_.body.fine_size / system_.body.half_width(); }

std::optional<Field> Stability::downhill(const State& state, bool on_path, bool or_level) {
  static const Event event("Stability");
  const Timed timed(event);
  if (!find_growing(state) || is_hardening(state)) return std::nullopt;
  return direction_beyond(or_level ? nearly_neutral : std::min(neutral_limit(on_path), sliding_limit()), state,
                          on_path);
}

std::optional<UnstableMode> Stability::unstable_mode(State& state, bool on_path) {
  static const Event event("UnstableMode");
  const Timed timed(event);
  if (!find_growing(state)) return std::nullopt;
  const double limit = sliding_limit();
  if (!tuned_ && !direction_beyond(limit, state, on_path)) return std::nullopt;
  const Field drive = on_path ? load_drive(state) : Field();
  displacement_.waste(infinity);
  BlockJacobian hessian(system_, displacement_, state, Linearisation::symmetric, nodes_);
  std::optional<UnstableMode> mode =
      lowest_mode(hessian, definite_block(state, hessian.reaction), on_path ? &drive : nullptr);
  if (!mode && !std::exchange(warned_, true)) {
    warn("the stability check did not converge at load factor " + show(state.time, 6) +
         ", so that step, and perhaps later ones, may lie on an unstable branch. Compare with a run of smaller steps, "
         "or raise -stability_eps_max_it and -u_ksp_max_it.");
  }
  return mode && mode->eigenvalue > limit ? mode : std::nullopt;
}

/// Nothing if a solver fails.
std::optional<UnstableMode> Stability::lowest_mode(BlockJacobian& hessian, Mat block, const Field* drive) {
  const Mesh& mesh = system_.mesh;
  Index size = 0;
  check(MatGetSize(block, &size, nullptr));
  bool solved = true;
  Operator action = [&](Vec x, Vec y) {
    if (solved) solved = hessian.multiply_schur(x, y);
    check(VecScale(y, solved ? -1 : 0));
    check(MatMultAdd(block, x, y, y));
  };
  const OwnedMat softening = make_shell(count(nodes_), action);

  Handle<EPS, EPSDestroy> solver;
  ST transform = nullptr;
  KSP inner = nullptr;
  PC preconditioner = nullptr;
  check(EPSCreate(PETSC_COMM_WORLD, solver.out()));
  check(EPSSetOptionsPrefix(solver, "stability_"));
  check(EPSSetOperators(solver, softening, block));
  check(EPSSetProblemType(solver, EPS_GHEP));
  check(EPSSetWhichEigenpairs(solver, EPS_LARGEST_REAL));
  check(EPSSetDimensions(solver, 1, std::min<Index>(12, size - 1), PETSC_DEFAULT));
  check(EPSSetConvergenceTest(solver, EPS_CONV_ABS));
  check(EPSSetPurify(solver, PETSC_FALSE));
  check(EPSSetTolerances(solver, 0.05, 100));
  check(EPSGetST(solver, &transform));
  check(STGetKSP(transform, &inner));
  check(KSPGetPC(inner, &preconditioner));
  check(KSPSetType(inner, KSPCG));
  const bool is_direct = mesh.dim < 3 && displacement_.is_direct();
  is_direct ? use_direct_solver(preconditioner, true, size) : check(PCSetType(preconditioner, PCJACOBI));
  check(KSPSetTolerances(inner, 1e-7, 0, 1e30, 100000));
  check(EPSSetFromOptions(solver));

  OwnedVec x;
  OwnedVec along_path;
  check(MatCreateVecs(block, x.out(), along_path.out()));
  if (drive) {
    std::ranges::copy(*drive, WriteView(x).begin());
    check(KSPSetOperators(inner, block, block));
    if (solve_with(inner, x, along_path).reason < 0) return std::nullopt;
    Vec space = along_path;
    check(EPSSetDeflationSpace(solver, 1, &space));
  }
  std::ranges::transform(nodes_, WriteView(x).begin(),
                         [&](Index node) { return uniform(1, mesh.node_id[node]) - 0.25; });
  Vec start = x;
  check(EPSSetInitialSpace(solver, 1, &start));
  check(EPSSolve(solver));
  PetscInt found = 0;
  double mu = 0;
  check(EPSGetConverged(solver, &found));
  if (found == 0 || !solved) return std::nullopt;
  check(EPSGetEigenpair(solver, 0, &mu, nullptr, x, nullptr));
  return UnstableMode{as_shape(ReadView(x)), mu};
}

/// The distance along the mesh from each node that grows to the nearest that does not.
Field Stability::depths(const Field& growth) const {
  const Mesh& mesh = system_.mesh;
  Field depth(mesh.nodes());
  std::vector<Index> nodes;
  for (Index node = 0; node < mesh.owned_nodes; ++node) {
    if (growth[node] > 0) depth[node] = infinity, nodes.push_back(node);
  }
  for (bool changed = true; on_any_rank(std::exchange(changed, false)); std::ranges::reverse(nodes)) {
    mesh.update_ghosts(depth);
    for (const Index node : nodes) {
      for (const Index cell : mesh.cells_at(node)) {
        for (const Index other : mesh.cells[cell]) {
          const double by_other = depth[other] + norm(mesh.coordinates[node] - mesh.coordinates[other]);
          if (by_other < depth[node]) depth[node] = by_other, changed = true;
        }
      }
    }
  }
  return depth;
}

void Stability::tilt(State& state, const Field& shape, double side) const {
  const std::vector<Index> nodes = growing(state);
  double most = 0;
  for (const Index node : nodes) most = std::max(most, state.d[node] - state.d_old[node]);
  most = max_over_ranks(most);
  for (const Index node : nodes)
    state.d[node] = std::clamp(state.d[node] + side * most * shape[node], state.d_old[node], (1 + state.d[node]) / 2);
  system_.mesh.update_ghosts(state.d);
}

void Stability::narrow(State& state, const Field& mode, int attempt) const {
  const Mesh& mesh = system_.mesh;
  const std::vector<Index> nodes = growing(state);
  Field growth(mesh.nodes());
  for (const Index node : nodes) growth[node] = state.d[node] - state.d_old[node];
  const auto volume = [&] {
    double sum = 0;
    for (const Index node : nodes) sum += system_.volume[node] * growth[node];
    return sum_over_ranks(sum);
  };
  const double wanted = volume();

  // A zone much wider than a band gives way to one band in its middle, clear of whatever bounds the zone.
  double half_width = infinity;
  for (const NamedMaterial& material : system_.body.materials)
    half_width = std::min(half_width, material.law.onset_half_width());
  const auto keep_core = [&] {
    const Field depth = depths(growth);
    const double deepest = max_over_ranks(depth.empty() ? 0 : *std::ranges::max_element(depth));
    if (deepest == infinity || deepest < half_width) return false;
    for (const Index node : nodes) {
      growth[node] = square(std::cos(std::numbers::pi / 2 * std::min((deepest - depth[node]) / half_width, 1.0)));
      if (growth[node] < 1e-12) growth[node] = 0;
    }
    return true;
  };
  if (attempt > 0 || !keep_core()) {
    const double push = attempt % 3 == 2 ? -3 : 3;
    for (const Index node : nodes) growth[node] *= std::max(1 + push * mode[node], 0.0);
    keep_core();
  }
  const double factor = wanted / volume();
  for (const Index node : nodes) {
    const double room = 1 - state.d_old[node];
    if (factor < infinity) state.d[node] = state.d_old[node] + std::min(factor * growth[node], 0.9 * room);
  }
  mesh.update_ghosts(state.d);
}

}  // namespace fissura
