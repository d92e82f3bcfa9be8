#include "assembly/sampling.h"

#include <algorithm>

namespace fissura {
namespace {

/// The fields and the strain in the mesh's own dimensions.
Sample kinematics(const Mesh& mesh, const State& state, Index cell, const Basis& reference) {
  const Basis basis = mesh.outline(cell).in_space(reference);
  const auto nodes = mesh.cells[cell];
  Sample s;
  for (std::size_t a = 0; a < nodes.size(); ++a) {
    s.damage += basis.value[a] * state.d[nodes[a]];
    for (int i = 0; i < mesh.dim; ++i) {
      const double u = state.u[nodes[a] * mesh.dim + i];
      s.displacement[i] += basis.value[a] * u;
      for (int j = 0; j < mesh.dim; ++j)
        s.strain[Tensor<double, 3>::index(i, j)] += (i == j ? 1 : 0.5) * u * basis.gradient[a][j];
    }
  }
  return s;
}

template <int dim>
void respond(const Material& material, double scale, Sample& s) {
  const double g = material.g(s.damage).value;
  const auto loading = material.load(Tensor<double, dim>::generate([&](int k) { return s.strain[k]; }), g);
  std::ranges::copy(loading.strain.c, s.strain.begin());
  std::ranges::copy((scale * material.respond(loading, g).stress).c, s.stress.begin());
}

}  // namespace

Sample sample(const Body& body, const State& state, Index cell, const Basis& basis) {
  Sample s = kinematics(body.mesh, state, cell, basis);
  const int dim = body.mesh.dim;
  (dim == 1 ? respond<1> : dim == 2 ? respond<2> : respond<3>)(body.material(cell).law, body.scale(cell), s);
  return s;
}

Voigt mean_stress(const Body& body, const State& state, Index cell) {
  const Shape shape = body.mesh.shape(cell);
  if (std::ranges::all_of(body.mesh.cells[cell], [&](Index node) { return state.d[node] == 0; })) {
    static const std::array<Basis, 2> centres{reference_basis(Shape::quadrilateral, {}),
                                              reference_basis(Shape::hexahedron, {})};
    return sample(body, state, cell, is_simplex(shape) ? gauss_basis(shape, 0) : centres[body.mesh.dim - 2]).stress;
  }
  Voigt mean{};
  for (int q = 0; q < corners_of(shape); ++q) {
    const Voigt stress = sample(body, state, cell, gauss_basis(shape, q)).stress;
    for (std::size_t k = 0; k < mean.size(); ++k) mean[k] += stress[k] / corners_of(shape);
  }
  return mean;
}

}  // namespace fissura
