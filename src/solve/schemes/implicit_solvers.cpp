#include "solve/schemes/implicit_solvers.h"

#include <algorithm>

#include "solve/solvers/anderson.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// A step's first solve must be accurate in itself: a rough displacement could start a crack that then sustains itself.
constexpr double first_sweep_slack = 1e-4;
/// Where its forces are used, it is as accurate as the last solve of a step that adds damage.
constexpr double exact_start_slack = 1e-6;
/// Newton's method spends any further ones on the kinks of the split in the wake, which do not move the tip.
constexpr Index iterations_in_jump = 3;
/// A sweep that changes the damage by less than this moves no crack.
constexpr double small_change = 5e-3;
/// In concrete the first damage takes away hundreds of times its share of the stiffness. So the last sweep may change
/// that by at most so many times the tolerance. Otherwise short steps would delay the band, and raise the peak.
constexpr double stiffness_slack = 10;
/// A step that adds this much damage may pass a whole range of loads at which its branch is unstable.
constexpr double long_step_growth = 0.1;

SolveError too_many_sweeps(long sweeps) {
  return "the damage still changed after " + std::to_string(sweeps) + " sweeps (-staggered_max_it)";
}

}  // namespace

ImplicitSolvers::ImplicitSolvers(System& system, DamageSolver& damage, const std::function<bool()>& stop_requested)
    : system(system),
      damage(damage),
      equilibrium(system),
      displacement(system, equilibrium),
      stability(system, equilibrium, displacement),
      growth(system, damage),

      stop_requested_(stop_requested) {
  const Case& c = system.setup;
  if (c.coupled()) coupled.emplace(system, equilibrium, displacement, false);
  // A user who tunes a solver means it to be used.
  if (displacement.lagged_factors() && c.scheme != Scheme::alm && !c.solver.whole_field && !c.dynamic() &&
      system.terms.properties().global_unknown.empty() && c.solver.assembly == AssemblyPath::batched &&
      !has_petsc_option("u_", {""}))
    patch.emplace(system, equilibrium, *displacement.lagged_factors(), growth);
}

double ImplicitSolvers::most_growth(const State& state) const {
  double growth = 0;
  for (const Index node : system.zone.owned_nodes()) growth = std::max(growth, state.d[node] - state.d_old[node]);
  return max_over_ranks(growth);
}

/// A short step just past the onset adds hardly more damage than the tolerance, and would end on the wrong branch.
double ImplicitSolvers::tolerance_share(const State& state) const {
  constexpr double usual_growth = 0.05;
  if (!is_short_step) return 1;
  return std::clamp(square(most_growth(state) / usual_growth), 1e-3, 1.0);
}

/// The largest share of its stiffness that a node has lost or regained, apart from the fall to zero near d = 1.
double ImplicitSolvers::stiffness_change(const State& state, const Field& before) const {
  double most = 0;
  for (const Index node : system.zone.owned_nodes()) {
    const double d = state.d[node];
    if (d == before[node] || d > 0.5) continue;
    const auto g = system.body.material(system.mesh.cells_at(node)[0]).law.g(d);
    raise_to_magnitude(most, g.slope / g.value * (d - before[node]));
  }
  return max_over_ranks(most);
}

/// After a jump, Newton's method may need more than its limit of iterations. A shorter step would only repeat the jump.
SolveError ImplicitSolvers::balance(State& state, double reduction, double slack) {
  constexpr int most_solves_after_jump = 5;
  SolveError failure = displacement.solve(state, reduction, slack);
  for (int done = 1; !failure.empty() && growth.has_jumped() && done < most_solves_after_jump; ++done)
    failure = displacement.solve(state, reduction, slack);
  return failure;
}

SolveError ImplicitSolvers::stagger(State& state, long most_sweeps, double tolerance, bool& converged,
                                    const Solve& damage_step) {
  const Mesh& mesh = system.mesh;
  const auto owned = static_cast<std::size_t>(mesh.owned_nodes);
  Anderson anderson(system.setup.solver.staggered_depth);
  Field input;
  double change = 0;
  double change_before = 0;
  bool has_died_away = false;
  converged = false;
  if (patch) patch->begin();

  for (long sweep = 0; sweep < most_sweeps; ++sweep, ++sweeps) {
    const double reduction = sweep_reduction(change, tolerance);
    const double slack = needs_exact_start ? exact_start_slack : first_sweep_slack;
    const bool is_in_jump = growth.has_jumped() && (growth.load_share() < 1 || change > 30 * tolerance);
    if (SolveError failure = is_in_jump   ? displacement.improve(state, reduction, iterations_in_jump)
                             : sweep == 0 ? balance(state, 0, slack)
                                          : balance(state, reduction);
        !failure.empty()) {
      return failure;
    }
    if (SolveError reason = monitor ? monitor(state) : ""; !reason.empty()) return reason;
    const bool dies_away = !is_in_jump && change > 0 && change < std::min(small_change, 0.7 * change_before);
    has_nearly_converged = dies_away && !std::exchange(has_died_away, true);
    const bool must_stop = stop_requested_();
    has_nearly_converged = false;
    if (must_stop) throw Interrupted{};
    input = state.d;
    if (SolveError failure = damage_step ? damage_step() : solve_damage(state); !failure.empty()) return failure;
    change_before = std::exchange(change, 0);
    for (std::size_t node = 0; node < owned; ++node) raise_to_magnitude(change, state.d[node] - input[node]);
    change = max_over_ranks(change);
    converged = change <= tolerance * tolerance_share(state) && growth.load_share() == 1 && !is_in_jump;
    converged = converged && stiffness_change(state, input) <= stiffness_slack * tolerance;

    if (converged || sweep + 1 == most_sweeps) break;
    if (patch && patch->follow(state, input, change, tolerance)) {
      anderson = Anderson(system.setup.solver.staggered_depth);
      change = 0;
      continue;
    }
    anderson.accelerate(std::span(input).first(owned), std::span(state.d).first(owned), growth.load_share() < 1);
    for (std::size_t node = 0; node < owned; ++node) {
      if (system.constraints.damage_is_fixed()[node] == 0)
        state.d[node] = std::clamp(state.d[node], damage.lower(state)[node], 1.0);
    }
    mesh.update_ghosts(state.d);
  }
  ++sweeps;
  // The forces need not balance much better than the damage has settled.
  return converged ? balance(state, 0, 0.01 * std::min(change, 1e-4)) : balance(state, sweep_reduction(0, tolerance));
}

/// Newton's method converges fast near a minimum. Where the energy is not convex, staggered sweeps, each of which
/// lowers it, carry the state on until Newton's method can take over again.
SolveError ImplicitSolvers::monolithic(State& state) {
  const SolverControls& controls = system.setup.solver;
  SolveError newton;
  for (long done = 0, batch = 1; done < controls.staggered_max_it; done += batch, batch = std::min(4 * batch, 64L)) {
    bool converged = false;
    const long allowed = std::min(batch, controls.staggered_max_it - done);
    if (SolveError failure = stagger(state, allowed, 0.01 * controls.staggered_tolerance, converged); !failure.empty())
      return failure;
    const State swept = state;
    newton = coupled->solve(state);
    if (newton.empty()) return {};
    // The kinks of the split can keep Newton's method from a point that the sweeps have already reached.
    if (converged || system.setup.damage.driving == Driving::threshold) state = swept;
    if (converged) return displacement.solve(state);
  }
  return newton + ", and " + too_many_sweeps(controls.staggered_max_it);
}

SolveError ImplicitSolvers::settle(State& state) {
  if (coupled) return monolithic(state);
  const SolverControls& controls = system.setup.solver;
  bool converged = false;
  const SolveError failure = stagger(state, controls.staggered_max_it, controls.staggered_tolerance, converged);
  return failure.empty() && !converged ? too_many_sweeps(controls.staggered_max_it) : failure;
}

void ImplicitSolvers::restore(State& state, const State& saved) {
  state = saved;
  growth.begin(growth.may_lower_load(), 1, growth.has_jumped());
  // The solvers' own records, such as the driving force, must be of this state again.
  equilibrium.evaluate(state);
  system.zone.sweep(state.u, state.d);
}

/// A band that is centred on a row of nodes comes to prefer the cells on one side. Newton's method and accelerated
/// sweeps both hold it on that ridge, until an error happens to tip it off. Returns false if no descent converges.
bool ImplicitSolvers::slide(State& state, const Field& slope, const Solve& solve, const Solve& path_damage) {
  const bool has_energy = !path_damage && system.setup.damage.driving != Driving::threshold;
  const double tolerance = 0.1 * system.setup.solver.staggered_tolerance;
  const State ridge = state;
  State best = ridge;
  double lowest = infinity;
  // Where the slope adds damage as a whole, the last step's branch lies on the first side.
  for (const double side : {-1.0, 1.0}) {
    stability.tilt(state, slope, side);
    bool converged = false;
    if (stagger(state, 200, tolerance, converged, path_damage).empty() && solve().empty()) {
      if (!has_energy) return true;
      if (const double energy = equilibrium.potential(state); energy < lowest) lowest = energy, best = state;
    }
    restore(state, side < 0 ? ridge : best);
  }
  return lowest < infinity;
}

void ImplicitSolvers::leave_unstable_branch(State& state, const Solve& solve, const Solve& path_damage,
                                            bool is_near_peak) {
  if (!stability.enabled()) return;
  const bool on_path = path_damage != nullptr;
  // A ridge can be just stable again further on, at a force above the true peak.
  const bool may_be_on_ridge = is_near_peak && most_growth(state) > long_step_growth;
  std::optional<Field> slope = stability.downhill(state, on_path, may_be_on_ridge);
  if (!slope && !stability.tuned()) return;
  constexpr int most_attempts = 8;
  std::optional<UnstableMode> mode = stability.unstable_mode(state, on_path);
  const bool narrows = mode.has_value();
  for (int attempt = 0, in_vain = 0; mode && attempt < most_attempts && in_vain < 2; ++attempt) {
    const double eigenvalue = mode->eigenvalue;
    const State unstable = state;
    stability.narrow(state, mode->shape, attempt);
    if (solve().empty()) {
      mode = stability.unstable_mode(state, on_path);
    } else {
      restore(state, unstable);
    }
    if (mode && std::abs(mode->eigenvalue / eigenvalue - 1) < 1e-3) ++in_vain;
  }
  if (narrows) slope = mode ? mode->shape : stability.downhill(state, on_path);
  const bool slid = slope && slide(state, *slope, solve, path_damage);
  if (slid && mode) mode = stability.unstable_mode(state, on_path);
  if (!mode && (narrows || slid)) ++branches_left;
  if (!mode || is_short_step) return;
  // The core of a band that has all but broken only chooses between neighbouring cells.
  double most = 0;
  for (const Index node : stability.growing(state))
    most = std::max(most, std::abs(mode->shape[node]) > 0.5 ? state.d[node] : 0);
  if ((!slid || max_over_ranks(most) < 0.75) && !std::exchange(warned_, true)) {
    warn("the equilibrium at load factor " + show(state.time, 6) +
         " is unstable, and no stable one was found near it. Take smaller steps, or add an imperfection.");
  }
}

void ImplicitSolvers::add_counts(std::map<std::string, long>& counts) const {
  counts["staggered_sweeps"] += sweeps;
  if (patch) counts["patch_sweeps"] += patch->sweeps, counts["patch_krylov"] += patch->displacement.iterations;
  counts["displacement_newton"] += displacement.iterations;
  counts["displacement_krylov"] += displacement.krylov_iterations;
  counts["displacement_preconditioners"] += displacement.preconditioners;
  counts["displacement_smoothing"] += displacement.smoother.steps;
  counts["unstable_branches_left"] += branches_left;
  counts["stability_krylov"] += stability.krylov_iterations;
  if (!coupled) return;
  counts["coupled_newton"] += coupled->iterations;
  counts["coupled_krylov"] += coupled->krylov_iterations;
}

}  // namespace fissura
