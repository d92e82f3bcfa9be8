// The coupled Jacobian as one PETSc matrix, for a preconditioner that the user chooses.
//
// A damage unknown that a bound holds keeps its row, as one of the identity. So the matrix always has a block for each
// node, and both fields have unknowns, as PCFIELDSPLIT and multigrid need.
#pragma once

#include "solve/linear/direct.h"
#include "solve/solvers/coupled_jacobian.h"
#include "solve/solvers/equilibrium.h"

namespace fissura {

class AssembledJacobian final : public CoupledJacobian {
 public:
  /// The rows and columns of the local unknowns are multiplied by `scale`. Reads the preconditioner's options.
  AssembledJacobian(System& system, Equilibrium& equilibrium, Field scale);

  /// With the damage of these owned nodes, which must rise.
  void linearise(const State& state, std::vector<Index> nodes);

  Index size() const override { return system_.unknowns() + count(nodes_); }
  void multiply(std::span<const double> x, std::span<double> y) override;
  void precondition(std::span<const double> x, std::span<double> y) override;

  /// Makes a shell preconditioner show this one in -ksp_view.
  void show_in(PC shell) const;

 private:
  void create_preconditioner();
  void split_fields(const State& state);
  /// The row of the matrix, on this rank, that an entry of a vector belongs to.
  Index row_of(Index entry) const;

  System& system_;
  Equilibrium& equilibrium_;
  const Field scale_;
  NodeMatrix rows_;
  std::vector<Index> nodes_;
  OwnedMat matrix_;
  OwnedVec in_, out_;
  OwnedPC preconditioner_;
};

}  // namespace fissura
