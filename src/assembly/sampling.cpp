#include "assembly/sampling.h"

#include <algorithm>

namespace fissura {
namespace {

/// The fields and the strain in the mesh's own dimensions, and the hoop strain.
Sample kinematics(const Body& body, const State& state, Index cell, const Basis& reference) {
  const Mesh& mesh = body.mesh;
  const Outline outline = mesh.outline(cell);
  const auto nodes = mesh.cells[cell];
  const Basis basis = mesh.of_nodes(outline.in_space(reference), nodes, cell);
  Sample s;
  for (std::size_t a = 0; a < nodes.size(); ++a) {
    s.damage += basis.value[a] * state.d[nodes[a]];

    for (int i = 0; i < mesh.dim; ++i) {
      const double u = state.u[nodes[a] * mesh.dim + i];
      s.displacement[i] += basis.value[a] * u;
      s.displacement_gradient[i] = s.displacement_gradient[i] + u * basis.gradient[a];
      for (int j = 0; j < mesh.dim; ++j)
        s.strain[Tensor<double, 3>::index(i, j)] += (i == j ? 1 : 0.5) * u * basis.gradient[a][j];
    }
  }
  if (body.axisymmetric) {
    const double radius = outline.position(reference)[0];
    s.strain[2] = radius > 1e-6 * outline.size() ? s.displacement[0] / radius : s.strain[0];
  }
  return s;
}

template <int dim>
void respond(const Body& body, Index cell, Sample& s) {
  const Material material = body.current_law(cell);
  const auto [along, across] = body.eigenstrain(cell);
  const double g = material.g(s.damage).value;
  auto loading = material.load(
      less_eigenstrain(Tensor<double, dim>::generate([&](int k) { return s.strain[k]; }), {along, across}), g);
  const auto [stress, energy] = material.respond(loading, g);
  const double pressure = body.pressure(cell);
  s.elastic_energy = body.scale(cell) * energy;
  for (int k = 0; k < body.pressed_normals(); ++k)
    s.elastic_energy -= pressure * (loading.strain.c[k] - pressure * body.compliance(cell) / 2);
  if constexpr (dim == 2) {
    // This split never needs the thickness strain, which is that of the whole material under the stress.
    if (material.plane_stress && std::holds_alternative<NoTension>(material.split))
      loading.strain(2, 2) =
          -trace(stress) * material.elasticity.lambda / (6 * material.elasticity.mu * material.elasticity.bulk());
  }
  std::ranges::copy(less_eigenstrain(loading.strain, {-along, -across}).c, s.strain.begin());
  std::ranges::copy((body.scale(cell) * stress).c, s.stress.begin());
  for (int k = 0; k < body.pressed_normals(); ++k) s.stress[k] -= pressure;
  if constexpr (dim == 2) {
    // The stress across the plane is that of the strain itself, as far as the material is whole.
    const double shift = 2 * pressure * body.compliance(cell) * material.elasticity.lambda;
    if (material.plane_stress) s.strain[2] += shift / (material.elasticity.lambda + 2 * material.elasticity.mu);
    if (!material.plane_stress && !body.axisymmetric) s.stress[2] -= g * body.scale(cell) * shift + (1 - g) * pressure;
  }
}

bool is_intact(const Body& body, const State& state, Index cell) {
  return std::ranges::all_of(body.mesh.cells[cell], [&](Index node) { return state.d[node] == 0; });
}

}  // namespace

Sample sample(const Body& body, const State& state, Index cell, const Basis& basis) {
  Sample s = kinematics(body, state, cell, basis);
  const int dim = body.mesh.dim;
  (dim == 1 ? respond<1> : dim == 2 ? respond<2> : respond<3>)(body, cell, s);
  return s;
}

Voigt mean_stress(const Body& body, const State& state, Index cell) {
  const Shape shape = body.mesh.shape(cell);
  if (is_intact(body, state, cell)) return sample(body, state, cell, centre_basis(shape)).stress;
  Voigt mean{};
  for (int q = 0; q < corners_of(shape); ++q) {
    const Voigt stress = sample(body, state, cell, gauss_basis(shape, q)).stress;
    for (std::size_t k = 0; k < mean.size(); ++k) mean[k] += stress[k] / corners_of(shape);
  }
  return mean;
}

Field mean_stresses(const Batches& batches, const State& state, int components) {
  const Body& body = batches.body;
  Field values(std::size_t{1} * body.mesh.owned_cells * components);
  Traces traces{};
  for (const Batch& batch : batches) {
    bool has_traces = false;
    for (int lane = 0; lane < batch.owned; ++lane) {
      const Index cell = batch.cells[lane];
      double* stress = &values[std::size_t{1} * cell * components];
      if (is_intact(body, state, cell) || body.pressure(cell) != 0) {
        std::copy_n(mean_stress(body, state, cell).begin(), components, stress);
        continue;
      }
      if (!std::exchange(has_traces, true)) batch.kernels->traces(batch, state.u.data(), state.d.data(), traces);
      for (int k = 0; k < components; ++k) stress[k] = traces.mean_stress[k * lanes + lane];
    }
  }
  return values;
}

}  // namespace fissura
