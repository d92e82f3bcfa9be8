// The Cholesky factors of a stiffness matrix that lags behind the state, cell by cell.
//
// A cell's matrix is replaced only when it has changed by a few per cent. So a renewal factorises only the fronts above
// the tip of a crack, even if its wake is long or the whole body has a little damage. Whole cells are replaced, as a
// mixture of old and new rows would resist a rigid motion.
#pragma once

#include "assembly/patch.h"
#include "solve/linear/cholesky.h"
#include "solve/solvers/equilibrium.h"

namespace fissura {

/// All calls are collective.
class LaggedFactors {
 public:
  /// `intact` is the matrix without damage or terms, with its supports. Null if the ranks' interface is too long for
  /// these factors.
  static std::unique_ptr<LaggedFactors> plan(System& system, const Equilibrium& equilibrium, const NodeMatrix& intact);

  /// Replaces the cells that have changed, within the interior of a patch if there is one, and factorises.
  /// Returns what that has cost, in solves.
  double renew(const State& state, const Patch* patch = nullptr);

  /// The same for every cell that has changed at all.
  double renew_exactly(const State& state);
  bool is_factorised() const { return is_factorised_; }

  NodeMatrix matrix;
  std::unique_ptr<Cholesky> factors;

 private:
  LaggedFactors(System& system, const Equilibrium& equilibrium, NodeMatrix intact);
  void renew_terms();
  void renew_cells(Index slot, const State& state, const Patch* patch, double lag);
  double renew(const State& state, const Patch* patch, double lag);

  System& system_;
  const Equilibrium& equilibrium_;
  NodalStiffness nodal_;  ///< That `matrix` holds.
  bool is_factorised_ = false;
  std::size_t stride_;
  /// By slot of the zone: the cell matrices that `matrix` holds, and g at their corners. Empty for an intact batch.
  std::vector<Field> cells_;
  Field latest_, no_damage_;
  std::vector<Index> changed_rows_;
};

}  // namespace fissura
