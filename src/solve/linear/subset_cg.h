// Conjugate gradients on a small and changing set of nodes.
//
// The set changes in every Newton iteration, and building a PETSc matrix for it would cost more than the solve.
#pragma once

#include "solve/linear/zone_matrix.h"

namespace fissura {

class SubsetCG {
 public:
  explicit SubsetCG(const Zone& zone);

  /// One unknown.
  struct Row {
    Index node;
    double residual;
    double extra_diagonal;
    double weight;  ///< Turns its residual into an error.
    double least_step;
  };

  /// Whether the halo lacks ghosts that these slots of the zone need. If it does on any rank, all call renew_halo().
  /// On a few ranks the halo holds only the ghosts in recent use, so its messages stay short however long the crack
  /// grows.
  bool halo_is_outdated(const std::vector<Index>& slots);
  void renew_halo();

  /// Makes the cell matrices of the slots that have been added to the list since the last call, or `anew` of all.
  void assemble(const std::vector<Index>& slots, const Iterate& at, bool anew);

  /// Solves K x = -residual, where K is the damage matrix of those slots, until no weighted residual is above
  /// `target`. It takes one global reduction an iteration (Chronopoulos and Gear). Returns the iterations.
  /// If it `keeps_bounds`, the rows that the first iterations take below their least step are held there.
  long solve(const std::vector<Row>& rows, double target, long most_iterations, bool keeps_bounds,
             std::vector<double>& x);

  /// Of a node of those slots.
  double diagonal(Index node) const { return *matrix_.values(node); }

 private:
  struct Entry {
    Index row, column;
    double value;
  };

  /// Copies what the rows need of the matrix, so that the iterations run from the cache.
  void extract(const std::vector<Row>& rows);
  /// w = K z.
  void multiply(const std::vector<Row>& rows);

  /// Takes the rows that a Jacobi step would carry past their bound to it, and out of the iteration.
  void hold_at_bounds(const std::vector<Row>& rows, std::vector<double>& x);

  /// This rank's r z and w z, and how many of its residuals are above their target.
  std::array<double, 3> products() const;
  void step(double alpha, double beta, double* x);

  const Zone& zone_;
  const Mesh& mesh_;
  bool is_narrow_;
  Halo halo_;
  long clock_ = 0, renewed_ = 0;  ///< In calls of halo_is_outdated().
  Rows ghosts_of_slot_;
  std::vector<long> last_use_;  ///< By ghost, as is `in_halo_`.
  std::vector<char> in_halo_;
  ZoneMatrix matrix_;
  std::size_t assembled_ = 0;
  std::vector<Index> row_of_;  ///< By node; -1 between solves.
  /// An entry for each pair of rows that are neighbours, and then unused ones; and the entries of ghost nodes.
  std::vector<Entry> pairs_, to_ghosts_;
  std::size_t pairs_used_ = 0;
  Field exchanged_;  ///< z by node, on the way to other ranks. It is zero outside the rows.
  /// Padded to a multiple of four. `target_` is of the squared residual, and s is K p.
  std::vector<double> diagonal_, inverse_, target_, r_, z_, w_, p_, s_;
};

}  // namespace fissura
