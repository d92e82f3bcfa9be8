#include "solve/solvers/damage_solver.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {

DamageSolver::DamageSolver(System& system) : increment(system.mesh.nodes()), system_(system), mesh_(system.mesh) {
  const Case& c = system.setup;
  if (c.scheme == Scheme::history) initial_ = system.initial(Condition::Kind::damage);
  system.variables.declare("damage_increment", increment, 1);
  if (c.scheme != Scheme::alm) return;
  multiplier.resize(mesh_.nodes());
  system.variables.declare("multiplier", multiplier, 1);
  // Each outer iteration cuts the multiplier's error by about the ratio of the equation's stiffness to gamma.
  double stiffness = system.damage_scale;
  for (const NamedMaterial& material : system.body.materials) {
    const CrackDensity& crack = material.law.crack;
    stiffness = std::max(stiffness, -material.law.g(0.0).slope * crack.scale() +
                                        4 * mesh_.dim * crack.gradient / square(system.body.cell_size));
  }
  gamma_ = c.solver.alm_penalty > 0 ? c.solver.alm_penalty : 1e4 * stiffness;
}

void DamageSolver::accept(State& state) {
  for (const auto* nodes : {&system_.zone.owned_nodes(), &system_.zone.ghost_nodes()}) {
    for (const Index node : *nodes) {
      increment[node] = state.d[node] - state.d_old[node];
      state.d_old[node] = state.d[node];
    }
  }
}

SolveError DamageSolver::outer_loop(State& state, const std::vector<Index>& nodes,
                                    const std::function<SolveError()>& minimise) {
  if (gamma_ == 0) return minimise();
  constexpr int most_iterations = 5000;
  std::vector<double> before;
  for (int iteration = 0; iteration < most_iterations; ++iteration) {
    if (SolveError failure = minimise(); !failure.empty()) return failure;
    std::array<double, 2> worst{};
    auto& [change, miss] = worst;
    // The list may have grown.
    for (std::size_t i = before.size(); i < nodes.size(); ++i) before.push_back(state.d_old[nodes[i]]);
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      const double d = state.d[nodes[i]];
      const Penalty bounds = penalty(state, nodes[i]);
      multiplier[nodes[i]] = bounds.pressure(d);
      raise_to_magnitude(change, d - std::exchange(before[i], d));
      raise_to_magnitude(miss, d - std::clamp(d, bounds.lower, 1.0));
    }
    max_over_ranks(worst);
    if (std::max(change, miss) > system_.setup.solver.alm_tolerance) continue;
    // What little is missed would add up to healing over many steps.
    for (const Index node : nodes) state.d[node] = std::clamp(state.d[node], lower(state)[node], 1.0);
    if (miss > 0) mesh_.update_ghosts(state.d);
    return {};
  }
  return "the augmented Lagrangian did not converge; raise -alm_penalty, or leave it out";
}

std::unique_ptr<DamageSolver> make_damage_solver(System& system) {
  return system.setup.solver.whole_field ? whole_field_solver(system) : active_set_solver(system);
}

}  // namespace fissura
