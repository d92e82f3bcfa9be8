#include "solve/solvers/equilibrium.h"

#include <numeric>
#include "support/parallel.h"

namespace fissura {

Equilibrium::Equilibrium(System& system)
    : nodal{system.mesh.owned_nodes, system.mesh.dim},
      prescribed(system.constraints.mask()),
      intact(system.mesh, Block::displacement),
      system_(system) {
  const Mesh& mesh = system.mesh;
  const State rest{.u = Field(prescribed.size()), .d = Field(mesh.nodes()), .d_old = Field(mesh.nodes())};

  system.assembly->jacobian(rest, Linearisation::exact, intact);
  stiffness.resize(prescribed.size());
  for (Index i = 0; i < system.unknowns(); ++i) stiffness[i] = intact.at(i, i);
  mesh.update_ghosts(stiffness, mesh.dim);
  stiffness_bound = intact.row_norms();
}

const Field& Equilibrium::bulk_forces(const State& state) {
  system_.terms.update(state);
  const long version = system_.batches.version();
  const bool is_stale = internal_.empty() || version != at_version_ || state.u != at_u_ || state.d != at_d_;
  if (system_.assembly->communicates() ? on_any_rank(is_stale) : is_stale) {
    system_.assembly->forces(state, internal_);
    at_version_ = version;
    at_u_ = state.u;
    at_d_ = state.d;
  }
  return internal_;
}

Field Equilibrium::unbalanced_forces(const State& state) {
  Field forces = bulk_forces(state);
  system_.terms.subtract_forces(forces);
  return forces;
}

void Equilibrium::evaluate(const State& state) {
  residual = bulk_forces(state);
  system_.terms.subtract_forces(residual);
  std::array<double, 4> squares{};
  auto& [of_residual, of_forces, of_loads, of_rounding] = squares;
  for (const auto& term : system_.terms)
    (term->properties.control == Term::Control::force ? of_loads : of_forces) += term->force_scale();
  for (const Index i : system_.constraints.unknowns()) of_forces += square(std::exchange(residual[i], 0.0));
  for (Index i = 0; i < system_.unknowns(); ++i) {
    of_residual += square(residual[i]);
    of_rounding += square((stiffness[i] + nodal.diagonal(i)) * state.u[i]);
  }
  sum_over_ranks(squares);
  norm = std::sqrt(of_residual);
  force_ = std::sqrt(of_forces + of_loads);
  // Rounding may not excuse a load: a loaded body that has lost its support has huge displacements, and no equilibrium.
  const double rounding = 2e-15 * std::sqrt(of_rounding);
  tolerance = system_.setup.solver.force_tolerance * measure() +
              (of_loads > 0 ? std::min(rounding, 1e-4 * measure()) : rounding);
}

double Equilibrium::potential(const State& state) const {
  system_.terms.update(state);
  const Energies body = system_.assembly->energies(state);
  double sum = body.elastic + body.fracture + body.viscous;
  for (const auto& term : system_.terms) sum += term->potential(state);
  return sum_over_ranks(sum);
}

bool Equilibrium::linearise(const State& state) {
  const int dim = system_.mesh.dim;
  global = system_.terms.global_coupling(state, false);
  const NodalStiffness before = std::exchange(nodal, system_.terms.stiffness(state, system_.mesh));
  for (const Index i : system_.constraints.unknowns()) {
    if (global) global->force[i] = 0;
    for (int k = 0; k < dim && !nodal.values.empty(); ++k)
      nodal.values[i * dim + k] = nodal.values[(i - i % dim + k) * dim + i % dim] = 0;
  }
  // Only a term that opens and closes changes its stiffness in the midst of a solve.
  if (system_.terms.properties().scales_with_load) return false;
  bool has_jumped = false;
  for (Index i = 0; i < system_.unknowns(); ++i) {
    const auto [low, high] = std::minmax({before.diagonal(i), nodal.diagonal(i)});
    has_jumped |= stiffness[i] + high > 3 * (stiffness[i] + low);
  }
  return on_any_rank(has_jumped);
}

void Equilibrium::complete(NodeMatrix& matrix) const {
  const int dim = system_.mesh.dim;
  for (const Index node : matrix.selection()) {
    // The entries of one block lie together, row by row.
    double* block = &matrix.at(node * matrix.per_node, node * matrix.per_node);
    for (int i = 0; i < dim; ++i) block[i * matrix.per_node + i] += spring(node * dim + i);
    for (int e = 0; e < dim * dim && !nodal.values.empty(); ++e)
      block[e / dim * matrix.per_node + e % dim] += nodal.values[node * dim * dim + e];
  }
}

}  // namespace fissura
