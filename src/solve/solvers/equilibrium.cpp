#include "solve/solvers/equilibrium.h"

#include <numeric>
#include "support/parallel.h"

namespace fissura {

Equilibrium::Equilibrium(System& system)
    : prescribed(system.constraints.mask()), intact(system.mesh, Block::displacement), system_(system) {
  const Mesh& mesh = system.mesh;
  const State rest{.u = Field(prescribed.size()), .d = Field(mesh.nodes()), .d_old = Field(mesh.nodes())};

  system.assembly->jacobian(rest, Linearisation::exact, intact);
  stiffness.resize(prescribed.size());
  for (Index i = 0; i < system.unknowns(); ++i) stiffness[i] = intact.at(i, i);
  mesh.update_ghosts(stiffness, mesh.dim);
}

void Equilibrium::load(const State& state) {
  loads_ = system_.loads.at(state.time);
  internal_.clear();
  if (!system_.thermal) return;
  // A body that expands freely has no other force to measure a residual by.
  system_.heat_to(state.time);
  const Field none(state.u.size());
  Field held(none.size());
  for (const Batch& batch : system_.batches) batch.kernels->elastic(batch, none.data(), infinity, 1, held.data());
  thermal_square_ = std::inner_product(held.begin(), held.begin() + system_.unknowns(), held.begin(), 0.0);
}

const Field& Equilibrium::forces(const State& state) {
  if (internal_.empty() || state.time != at_time_ || state.u != at_u_ || state.d != at_d_) {
    system_.assembly->forces(state, internal_);
    at_time_ = state.time;
    at_u_ = state.u;
    at_d_ = state.d;
  }
  return internal_;
}

void Equilibrium::evaluate(const State& state) {
  residual = forces(state);
  std::array<double, 4> squares{0, thermal_square_, 0, 0};
  auto& [of_residual, of_forces, of_loads, of_rounding] = squares;
  for (Index i = 0; i < system_.unknowns(); ++i) {
    const double viscous_factor = inertial(i);
    if (inertia > 0) {
      of_forces += square(residual[i]);
      residual[i] += viscous_factor * (state.u[i] - inertial_target[i]);
    }
    of_rounding += square((stiffness[i] + viscous_factor) * state.u[i]);
  }
  for (std::size_t k = 0; k < loads_.size(); ++k) {
    residual[system_.loads.unknowns()[k]] -= loads_[k];
    of_loads += square(loads_[k]);
  }
  for (const Index i : system_.constraints.unknowns()) of_forces += square(std::exchange(residual[i], 0.0));
  for (Index i = 0; i < system_.unknowns(); ++i) of_residual += square(residual[i]);
  sum_over_ranks(squares);
  norm = std::sqrt(of_residual);
  force_ = std::sqrt(of_forces + of_loads);
  // Rounding may not excuse a load: a loaded body that has lost its support has huge displacements, and no equilibrium.
  const double rounding = 2e-15 * std::sqrt(of_rounding);
  tolerance = system_.setup.solver.force_tolerance * measure() +
              (of_loads > 0 ? std::min(rounding, 1e-4 * measure()) : rounding);
}

double Equilibrium::potential(const State& state) const {
  const Energies body = system_.assembly->energies(state);
  double sum = body.elastic + body.fracture + body.viscous;
  for (std::size_t k = 0; k < loads_.size(); ++k) sum -= loads_[k] * state.u[system_.loads.unknowns()[k]];
  for (Index i = 0; i < system_.unknowns() && inertia > 0; ++i) {
    sum += inertial(i) * square(state.u[i] - inertial_target[i]) / 2;
  }
  return sum_over_ranks(sum);
}

void Equilibrium::complete(NodeMatrix& matrix) const {
  const int dim = system_.mesh.dim;
  for (const Index node : matrix.selection()) {
    for (int i = 0; i < dim; ++i)
      matrix.at(node * matrix.per_node + i, node * matrix.per_node + i) += spring(node * dim + i);
  }
}

}  // namespace fissura
