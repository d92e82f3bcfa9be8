#include "solve/schemes/stable_step.h"

#include <petscksp.h>

#include "support/parallel.h"
#include "support/random.h"
#include "support/shell.h"
#include "support/text.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// M^(-1/2) K M^(-1/2) over `scale`, plus a shift that makes it definite.
struct Vibration {
  static constexpr double shift = 1e-4;

  void apply(Vec x, Vec y) {
    const int dim = system.mesh.dim;
    const ReadView from(x);
    for (Index node = 0, i = 0; node < system.mesh.owned_nodes; ++node) {
      for (int k = 0; k < dim; ++k, ++i) u[i] = from[i] * inverse_root[node];
    }
    system.mesh.update_ghosts(u, dim);
    force.assign(u.size(), 0);
    for (const Batch& batch : system.batches)
      batch.kernels->elastic(batch, u.data(), infinity, 1 / scale, force.data());
    terms.add_product(u, force);
    const WriteView to(y);
    for (Index node = 0, i = 0; node < system.mesh.owned_nodes; ++node) {
      for (int k = 0; k < dim; ++k, ++i) to[i] = force[i] * inverse_root[node] + shift * from[i];
    }
  }

  const System& system;
  double scale;
  Field inverse_root, u, force;
  NodalStiffness terms;  ///< Over `scale` too.
};

NodalStiffness stiffness_of_terms(const System& system) {
  const Mesh& mesh = system.mesh;
  if (!system.setup.explicit_dynamics()) return {mesh.owned_nodes, mesh.dim};
  return system.terms.stiffness({.u = Field(std::size_t{1} * mesh.nodes() * mesh.dim), .d = {}, .d_old = {}}, mesh);
}

/// In an adaptive run: by how much the smallest cell may yet shrink.
double share_after_refining(const System& system) {
  if (!system.setup.mesh.adapts) return 1;
  double smallest = infinity;
  for (Index cell = 0; cell < system.mesh.owned_cells; ++cell)
    smallest = std::min(smallest, system.mesh.outline(cell).size());
  return std::min(system.body.cell_size / min_over_ranks(smallest), 1.0);
}

/// A step that is stable for certain: no mesh vibrates faster than its fastest cell alone. The bound is that for
/// parallelepipeds, which refined cells all but are.
double safe_step(const System& system) {
  const Mesh& mesh = system.mesh;
  double highest = 0;
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    const Outline outline = mesh.outline(cell);
    const Basis basis = outline.in_space(centre_basis(outline.shape));
    double trace = 0;
    double widest_row = 0;
    for (int i = 0; i < mesh.dim; ++i) {
      Point row{};
      for (int a = 0; a < outline.corners(); ++a)
        row = row + (outline.corners() * basis.gradient[a][i]) * basis.gradient[a];
      trace += row[i];
      widest_row = std::max(widest_row, std::abs(row[0]) + std::abs(row[1]) + std::abs(row[2]));
    }
    const Material& law = system.body.law(cell);
    highest = std::max(highest, (positive(law.in_plane().lambda) * trace + 2 * law.elasticity.mu * widest_row) *
                                    system.body.scale(cell) / law.density);
  }
  const NodalStiffness terms = stiffness_of_terms(system);
  std::array squares{highest, 0.0};
  for (Index i = 0; i < system.unknowns() && !terms.values.empty(); ++i)
    squares[1] = std::max(squares[1], terms.diagonal(i) / system.mass[i / mesh.dim]);
  max_over_ranks(squares);
  return 0.97 * 2 / std::sqrt(squares[0] + squares[1]);
}

double round_down(double value, int digits) {
  const double unit = std::pow(10.0, std::floor(std::log10(value)) + 1 - digits);
  return parse_number(show(std::floor(value / unit) * unit, digits)).value_or(value);
}

}  // namespace

double stability_limit(const System& system) {
  static const Event event("StableStep");
  const Timed timed(event);
  const Mesh& mesh = system.mesh;
  Vibration vibration{system,      square(system.body.materials[0].wave_speed() / system.body.cell_size),
                      system.mass, Field(std::size_t{1} * mesh.nodes() * mesh.dim),
                      {},          stiffness_of_terms(system)};
  for (double& value : vibration.terms.values) value /= vibration.scale;
  for (double& value : vibration.inverse_root) value = 1 / std::sqrt(value);
  Operator action = [&](Vec x, Vec y) { vibration.apply(x, y); };
  const OwnedMat matrix = make_shell(system.unknowns(), action);
  OwnedVec noise;
  OwnedVec solution;
  check(MatCreateVecs(matrix, noise.out(), solution.out()));
  {
    const WriteView values(noise);
    for (Index i = 0; i < count(values); ++i) values[i] = uniform(i % mesh.dim, mesh.node_id[i / mesh.dim]) - 0.5;
  }
  // Conjugate gradients are Lanczos's method without its basis, which would take more memory than the run.
  Handle<KSP, KSPDestroy> lanczos;
  PC none = nullptr;
  check(KSPCreate(PETSC_COMM_WORLD, lanczos.out()));
  check(KSPSetOperators(lanczos, matrix, matrix));
  check(KSPSetType(lanczos, KSPCG));
  check(KSPGetPC(lanczos, &none));
  check(PCSetType(none, PCNONE));
  check(KSPSetComputeSingularValues(lanczos, PETSC_TRUE));
  check(KSPSetTolerances(lanczos, 1e-10, 0, 1e30, 40));
  check(KSPSolve(lanczos, noise, solution));
  double highest = 0;
  double lowest = 0;
  check(KSPComputeExtremeSingularValues(lanczos, &highest, &lowest));
  return 2 / std::sqrt(highest * vibration.scale);
}

double choose_dynamic_step(const System& system, std::optional<double> last) {
  const auto& given = system.setup.stepping.dt;
  if (given && !system.setup.explicit_dynamics()) return given->value;
  const double wanted = given ? given->value : last.value_or(infinity);
  if (last && !system.body.axisymmetric && wanted <= safe_step(system)) return wanted;
  const double limit = stability_limit(system) * (last ? 1 : share_after_refining(system));
  if (!given) return wanted <= 0.9 * limit ? wanted : round_down(0.8 * limit, 2);
  if (given->value > limit) {
    throw given->source.error("is above the stable step of this mesh and material, " + show(round_down(limit, 3)) +
                              ". Lower it, leave it out, or use -scheme monolithic.");
  }
  return given->value;
}

}  // namespace fissura
