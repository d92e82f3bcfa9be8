// Smoothed aggregation for the stiffness of a cracked body, in 2D or 3D.
//
// The near-null space holds the rigid-body modes and the present displacement. The latter lets an aggregate open a
// crack band without compressing it, which rigid-body modes cannot do once the energy split has left the band stiff in
// compression. The finest level can be updated while the coarser ones are kept; the cycle stays positive definite.
// PETSc takes over where a level is too thin for the ranks (see coarse_solver.h).
#pragma once

#include <memory>

#include "assembly/node_matrix.h"

namespace fissura {

class Multigrid {
 public:
  /// The matrix must be symmetric, with the `prescribed` unknowns eliminated. All calls are collective.
  Multigrid(const Mesh& mesh, const NodeMatrix& matrix, const std::vector<char>& prescribed);
  ~Multigrid();

  /// Takes the selected rows of the matrix into the finest level.
  void refresh();
  /// Makes the coarser levels anew, for a body with this displacement.
  void coarsen(const Field& u);

  /// These take the owned unknowns. y = A x, and one V-cycle on A y = x.
  void multiply(std::span<const double> x, std::span<double> y);
  void cycle(std::span<const double> x, std::span<double> y);

 private:
  struct Finest;

  const Mesh& mesh_;
  const NodeMatrix& matrix_;
  const std::vector<char>& prescribed_;
  std::unique_ptr<Finest> finest_;
};

}  // namespace fissura
