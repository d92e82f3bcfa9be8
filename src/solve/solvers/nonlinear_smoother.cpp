#include "solve/solvers/nonlinear_smoother.h"

#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// A node is soft enough to be thrown about from this damage on.
constexpr double soft_damage = 0.01;
/// The nodes that move lie round those that have this share of the largest unbalanced force.
constexpr double large_share = 0.05;
/// The heavy ball is stable for steps of up to 2 (1 + momentum).
constexpr double momentum = 0.9, step_length = 2.5;
/// The smoothing ends when the forces have fallen by this factor.
constexpr double enough_reduction = 0.03;
constexpr int most_steps = 30;

}  // namespace

NonlinearSmoother::NonlinearSmoother(System& system, const Equilibrium& equilibrium)
    : system_(system), equilibrium_(equilibrium) {}

void NonlinearSmoother::add_slots_around(Index node, const State& state) {
  for (const Index slot : system_.zone.surround(node, state.u, state.d)) {
    if (slot >= count(has_slot_)) has_slot_.resize(system_.zone.size());
    if (std::exchange(has_slot_[slot], 1) == 0) slots_.push_back(slot);
  }
}

bool NonlinearSmoother::choose_nodes(const State& state) {
  const int dim = system_.mesh.dim;
  const auto squared_force = [&](Index node) {
    double sum = 0;
    for (int k = 0; k < dim; ++k) sum += square(equilibrium_.residual[node * dim + k]);
    return sum;
  };
  std::vector<Index> soft;
  std::ranges::copy_if(system_.zone.owned_nodes(), std::back_inserter(soft), [&](Index node) {
    return state.d[node] > soft_damage && equilibrium_.nodal.diagonal(node * dim) == 0;
  });
  double largest = 0;
  for (const Index node : soft) largest = std::max(largest, squared_force(node));
  largest = max_over_ranks(largest);
  double squares = 0;
  for (const Index node : soft) squares += squared_force(node);
  if (!(sum_over_ranks(squares) > 0.5 * square(equilibrium_.norm))) return false;

  slots_.clear();
  has_slot_.assign(system_.zone.size(), 0);
  for (const Index node : soft) {
    if (squared_force(node) > square(large_share) * largest) add_slots_around(node, state);
  }
  const std::vector<char> is_near = has_slot_;
  unknowns_.clear();
  for (const Index node : soft) {
    if (std::ranges::none_of(system_.zone.surround(node, state.u, state.d),
                             [&](Index slot) { return slot < count(is_near) && is_near[slot] != 0; }))
      continue;
    add_slots_around(node, state);
    for (Index i = node * dim; i < (node + 1) * dim; ++i) {
      if (equilibrium_.prescribed[i] == 0) unknowns_.push_back(i);
    }
  }
  return true;
}

void NonlinearSmoother::find_forces(const State& state) {
  for (const Index i : unknowns_) force_[i] = 0;
  for (const Index slot : slots_) {
    const Batch& batch = system_.zone[slot];
    batch.kernels->forces(batch, state.u.data(), state.d.data(), force_.data());
  }
}

/// Polyak's heavy ball, scaled by a bound on the stiffness of the intact body.
bool NonlinearSmoother::smooth(State& state) {
  static const Event event("NonlinearSmoother");
  const Timed timed(event);
  if (!choose_nodes(state)) return false;
  force_.assign(state.u.size(), 0);
  find_forces(state);
  Field loads;
  for (const Index i : unknowns_) loads.push_back(force_[i] - equilibrium_.residual[i]);
  Field velocity(unknowns_.size());
  double first = 0;
  for (int step = 0; step < most_steps; ++step, ++steps) {
    if (step > 0) find_forces(state);
    double squares = 0;
    for (std::size_t k = 0; k < unknowns_.size(); ++k) {
      const Index i = unknowns_[k];
      const double force = force_[i] - loads[k];
      squares += square(force);
      // A node that has left compression would fly on.
      if (velocity[k] * force > 0) velocity[k] = 0;
      velocity[k] = momentum * velocity[k] - step_length * force / equilibrium_.stiffness_bound[i];
      state.u[i] += velocity[k];
    }
    system_.mesh.update_ghosts(state.u, system_.mesh.dim);
    squares = sum_over_ranks(squares);
    if (step == 0) first = squares;
    if (squares < square(enough_reduction) * first) break;
  }
  return true;
}

}  // namespace fissura
