// Conjugate gradients on a small and changing set of nodes, cell matrix by cell matrix.
//
// The set changes in every Newton iteration, and building a PETSc matrix for it would cost more than the solve.
#pragma once

#include "assembly/zone.h"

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
  };

  /// Whether the halo lacks ghosts that these slots of the zone need. If it does on any rank, all call renew_halo().
  /// On a few ranks the halo holds only the ghosts in recent use, so its messages stay short however long the crack
  /// grows.
  bool halo_is_outdated(const std::vector<Index>& slots);
  void renew_halo();

  /// Makes the cell matrices of the slots that have been added to the list since the last call, or `anew` of all.
  void assemble(const std::vector<Index>& slots, const Iterate& at, bool anew);

  /// Solves K x = -residual, where K is the damage matrix of these slots, until no weighted residual is above
  /// `target`. It takes one global reduction an iteration (Chronopoulos and Gear). Returns the iterations.
  long solve(const std::vector<Row>& rows, const std::vector<Index>& slots, double target, long most_iterations,
             std::vector<double>& x);

 private:
  const Zone& zone_;
  const Mesh& mesh_;
  bool is_narrow_;
  std::size_t stride_;
  Halo halo_;
  long clock_ = 0, renewed_ = 0;  ///< In calls of halo_is_outdated().
  Rows ghosts_of_slot_;
  std::vector<long> last_use_;  ///< By ghost, as is `in_halo_`.
  std::vector<char> in_halo_;
  std::vector<double> matrices_;
  std::size_t assembled_ = 0;
  Field diagonal_;
  Field in_, out_;  ///< `in_` is zero outside the rows.
  std::vector<double> r_, z_, w_, p_, s_, inverse_;
};

}  // namespace fissura
