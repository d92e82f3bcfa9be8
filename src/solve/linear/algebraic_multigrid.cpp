#include "solve/linear/algebraic_multigrid.h"

namespace fissura {

OwnedNullSpace span_of(const std::vector<Field>& vectors, int block_size) {
  std::vector<OwnedVec> owned;
  std::vector<Vec> basis;
  for (const Field& values : vectors) {
    OwnedVec next;
    check(VecCreate(PETSC_COMM_WORLD, next.out()));
    check(VecSetSizes(next, count(values), PETSC_DETERMINE));
    check(VecSetBlockSize(next, block_size));
    check(VecSetType(next, VECSTANDARD));
    std::ranges::copy(values, WriteView(next).begin());
    double whole = 0;
    double left = 0;
    check(VecNorm(next, NORM_2, &whole));
    for (Vec earlier : basis) {
      double share = 0;
      check(VecDot(next, earlier, &share));
      check(VecAXPY(next, -share, earlier));
    }
    check(VecNormalize(next, &left));
    if (!(left > 1e-6 * whole)) continue;
    basis.push_back(next);
    owned.push_back(std::move(next));
  }
  OwnedNullSpace space;
  check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, count(basis), basis.data(), space.out()));
  return space;
}

OwnedNullSpace near_null_space(const Mesh& mesh, const Field& u, const Field& scale) {
  const int dim = mesh.dim;
  const Index size = mesh.owned_nodes * dim;
  const Point centre = 0.5 * (mesh.low + mesh.high);
  std::vector<Field> modes;
  for (int axis = 0; axis < dim; ++axis) {
    Field& translation = modes.emplace_back(size);
    for (Index i = axis; i < size; i += dim) translation[i] = 1;
  }
  for (int axis = 0; axis < dim * (dim - 1) / 2; ++axis) {
    Field& rotation = modes.emplace_back(size);
    const int next = (axis + 1) % dim;
    for (Index node = 0; node < mesh.owned_nodes; ++node) {
      rotation[node * dim + axis] = centre[next] - mesh.coordinates[node][next];
      rotation[node * dim + next] = mesh.coordinates[node][axis] - centre[axis];
    }
  }
  if (!u.empty() && dim > 1) modes.emplace_back(u.begin(), u.begin() + size);
  for (Field& mode : modes) {
    for (Index i = 0; i < count(scale); ++i) mode[i] /= scale[i];
  }
  return span_of(modes, dim);
}

/// PETSc's defaults keep the old aggregates and smoother bounds, with which a damaged body's cycle turns indefinite.
void set_gamg_defaults(const std::string& prefix) {
  default_option("-" + prefix + "pc_gamg_reuse_interpolation", "false");
  default_option("-" + prefix + "pc_gamg_threshold", "0.01");
  default_option("-" + prefix + "pc_gamg_esteig_ksp_max_it", "25");
  default_option("-" + prefix + "mg_levels_ksp_chebyshev_esteig", "0,0.1,0,1.2");
}

void note_coarsest_level(PC preconditioner) {
  PetscBool is_gamg = PETSC_FALSE;
  check(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(preconditioner), PCGAMG, &is_gamg));
  if (!is_gamg) return;
  KSP coarsest = nullptr;
  Mat matrix = nullptr;
  PetscInt unknowns = 0;
  check(PCMGGetCoarseSolve(preconditioner, &coarsest));
  check(KSPGetOperators(coarsest, nullptr, &matrix));
  check(MatGetSize(matrix, &unknowns, nullptr));
  note_factorisation(unknowns);
}

}  // namespace fissura
