// The strain and the stress at a point, from a linear fit to those at the centres of the cells round it.
//
// A cell's own strain is accurate to second order at its centre, but only to first order elsewhere. The fit
// (Zienkiewicz and Zhu, 1992) keeps the second order.
#pragma once

#include "assembly/sampling.h"

namespace fissura {

/// All calls are collective.
class PatchRecovery {
 public:
  /// The point lies in `cell`, which is -1 on every rank but one.
  PatchRecovery(const Body& body, const Point& x, Index cell);

  /// Replaces a sample's strain and stress, unless the patch has damage or is too thin for a fit.
  void improve(const State& state, Sample& at_point) const;

 private:
  const Body& body_;
  std::vector<std::pair<Index, double>> weights_;  ///< Of the owned cells of the patch.
  bool has_point_, has_fit_ = false;
};

}  // namespace fissura
