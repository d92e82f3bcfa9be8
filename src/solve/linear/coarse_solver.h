// The last level of our multigrid, which PETSc solves: by a factorisation on a few ranks, and by a cycle of GAMG on
// many.
//
// Our aggregates end at the borders between ranks, so our levels cannot shrink below a node for each rank. GAMG's
// aggregates cross those borders, and it works on the few ranks to which PCTELESCOPE moves the level.
#pragma once

#include "solve/linear/direct.h"
#include "solve/linear/layout.h"

namespace fissura {

/// All calls are collective.
class CoarseSolver {
 public:
  /// Whether a level is the last, given the number of nodes in the one before.
  static bool takes(const Layout& level, Index finer_nodes);

  /// The matrix has blocks of n by n, and `near_null` one such block for each owned node, with a vector in each column.
  /// An unknown whose diagonal is about `floor` is coupled to nothing.
  CoarseSolver(const BlockRows& a, int n, const Layout& layout, const Field& near_null, double floor);

  /// Symmetric and definite.
  void solve(const double* b, Field& x);

 private:
  void assemble(const BlockRows& a, int n, const Layout& layout);
  void set_up_gamg(int n, const Field& near_null, double floor);

  OwnedMat matrix_;
  OwnedVec x_, b_;
  OwnedPC preconditioner_;
};

}  // namespace fissura
