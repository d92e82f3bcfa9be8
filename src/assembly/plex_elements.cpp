#include "assembly/plex_elements.h"

#include <algorithm>

#include "assembly/node_matrix.h"
#include "assembly/plex_mesh.h"
#include "assembly/pointwise.h"

namespace fissura {
namespace {

using OwnedQuadrature = Handle<PetscQuadrature, PetscQuadratureDestroy>;

template <class T>
T* petsc_copy(const std::vector<T>& values) {
  T* copy = nullptr;
  check(PetscMalloc1(values.size(), &copy));
  std::ranges::copy(values, copy);
  return copy;
}

/// PETSc's simplices span [-1, 1].
OwnedQuadrature gauss_rule(Shape shape) {
  const int dim = dimension_of(shape);
  const bool simplex = is_simplex(shape);
  std::vector<double> points;
  for (int q = 0; q < corners_of(shape); ++q) {
    for (int k = 0; k < dim; ++k)
      points.push_back(simplex ? 2 * gauss_point(shape, q)[k] - 1 : gauss_point(shape, q)[k]);
  }
  const std::vector<double> weights(corners_of(shape), gauss_weight(shape) * (simplex ? 1 << dim : 1));
  OwnedQuadrature rule;
  check(PetscQuadratureCreate(PETSC_COMM_SELF, rule.out()));
  check(PetscQuadratureSetData(rule, dim, 1, count(weights), petsc_copy(points), petsc_copy(weights)));
  // PETSc 3.19 and 3.20 compare the fields' rules by their order.
  check(PetscQuadratureSetOrder(rule, 2));
  return rule;
}

OwnedFE linear_element(const char* name, Shape shape, int components, bool continuous, PetscQuadrature rule) {
  const char* prefix = continuous ? "fissura_continuous_" : "fissura_broken_";
  check(PetscOptionsPush([&] {
    static PetscOptions own = nullptr;
    if (!own) check(PetscOptionsCreate(&own));
    check(PetscOptionsSetValue(own, "-fissura_continuous_petscspace_degree", "1"));
    check(PetscOptionsSetValue(own, "-fissura_broken_petscspace_degree", "1"));
    check(PetscOptionsSetValue(own, "-fissura_broken_petscdualspace_lagrange_continuity", "0"));
    return own;
  }()));
  OwnedFE element;
  check(PetscFECreateDefault(PETSC_COMM_SELF, dimension_of(shape), components,
                             is_simplex(shape) ? PETSC_TRUE : PETSC_FALSE, prefix, 1, element.out()));
  check(PetscOptionsPop());
  check(PetscFESetQuadrature(element, rule));
  check(PetscObjectSetName(element.object(), name));
  return element;
}

/// The values of an element's basis at its Gauss points: by point, by function, by component.
const double* tabulation(PetscFE element) {
  PetscTabulation table = nullptr;
  check(PetscFEGetCellTabulation(element, 1, &table));
  return table->T[0];
}

}  // namespace

PlexElements::PlexElements(Shape shape) {
  const OwnedQuadrature rule = gauss_rule(shape);
  displacement = linear_element("displacement", shape, dimension_of(shape), true, rule);
  damage = linear_element("damage", shape, 1, true, rule);
  auxiliary = linear_element("auxiliary", shape, auxiliaries, false, rule);

  const int corners = corners_of(shape);
  const int n = corners * auxiliaries;
  OwnedMat values;
  OwnedMat identity;
  OwnedMat inverse;
  for (OwnedMat* m : {&values, &identity, &inverse}) check(MatCreateSeqDense(PETSC_COMM_SELF, n, n, nullptr, m->out()));
  for (int q = 0; q < corners; ++q) {
    // PETSc's Gauss point q is the one at the corner whose shape function is largest there.
    const double* here = tabulation(damage) + std::ptrdiff_t{q} * corners;
    const int corner = corner_in_cone(shape, static_cast<int>(std::max_element(here, here + corners) - here));
    for (int i = 0; i < n * auxiliaries; ++i) {
      check(MatSetValue(values, corner * auxiliaries + i % auxiliaries, i / auxiliaries,
                        tabulation(auxiliary)[q * n * auxiliaries + i], INSERT_VALUES));
    }
  }
  for (Mat m : {Mat(values), Mat(identity), Mat(inverse)}) finish_assembly(m);
  check(MatShift(identity, 1));
  check(MatLUFactor(values, nullptr, nullptr, nullptr));
  check(MatMatSolve(values, identity, inverse));
  const double* entries = nullptr;
  check(MatDenseGetArrayRead(inverse, &entries));
  fit_.assign(entries, entries + std::ptrdiff_t{n} * n);
  check(MatDenseRestoreArrayRead(inverse, &entries));
}

void PlexElements::add_at_gauss_point(int corner, int component, double value, std::span<double> coefficients) const {
  const double* column = &fit_[(corner * auxiliaries + component) * coefficients.size()];
  for (double& coefficient : coefficients) coefficient += *column++ * value;
}

}  // namespace fissura
