// The Jacobian of the forces. The matrix of a cell without damage never changes, so only the rows near damage are
// assembled again.
#pragma once

#include <optional>

#include "solve/solvers/equilibrium.h"

namespace fissura {

class Stiffness {
 public:
  /// Takes over the equilibrium's intact matrix.
  Stiffness(System& system, Equilibrium& equilibrium);

  /// Whether the matrix is of this load, and of so nearly this damage that it can stand for the state's. Collective.
  bool is_near(const State& state) const;
  /// Brings the matrix to a state.
  void assemble(const State& state);
  /// The same by way of the coupled Jacobian, which it returns. That is complete wherever the damage of these
  /// unknowns enters it.
  const NodeMatrix& assemble(const State& state, Linearisation kind, const Numbering& damage);

  /// With the terms' nodal stiffness, and the prescribed components eliminated. Its selection is what last changed.
  NodeMatrix rows;

 private:
  void include_around(Index node);
  std::vector<Index> changing_rows(const State& state);
  void complete();

  System& system_;
  const Equilibrium& equilibrium_;
  std::optional<NodeMatrix> coupled_;
  std::vector<char> is_centre_, changes_;  ///< By local node.
  Field damage_;
  double time_ = 0;
  NodalStiffness nodal_;  ///< That the matrix holds.
};

}  // namespace fissura
