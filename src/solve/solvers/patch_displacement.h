// The displacement on a patch, with the rest of the body taken to be linear and condensed onto its rim.
//
// A solve for forces within the patch takes only the fronts of the factors that lie above it. It preconditions
// nonlinear conjugate gradients, as the split makes the forces nonlinear wherever there is damage.
#pragma once

#include "solve/solvers/lagged_factors.h"

namespace fissura {

/// All calls are collective.
class PatchDisplacement {
 public:
  PatchDisplacement(System& system, const Equilibrium& equilibrium, LaggedFactors& lagged);

  /// The patch must last until leave(). The body outside it is taken to be in balance.
  void enter(const Patch& patch, const State& state);
  /// Lowers the unbalanced force by this factor. Returns false if it cannot.
  bool solve(State& state, double reduction);
  /// Brings the displacement of the rest of the body up to date.
  void leave(State& state);

  long iterations = 0;

 private:
  template <class Visit>
  void each_unknown(const std::vector<Index>& nodes, const Visit& visit) const;
  void find_term_forces(const State& state);
  /// Sets `residual_`, its norm, and the energy's slope along the direction.
  void evaluate(const State& state);
  /// Returns false if it leads uphill.
  bool choose_direction();
  bool search(State& state);

  System& system_;
  const Equilibrium& equilibrium_;
  LaggedFactors& lagged_;
  const Patch* patch_ = nullptr;
  /// The forces of terms on the interior: each one's term, and its place there.
  std::vector<std::pair<const Term*, std::size_t>> term_forces_;
  bool has_term_forces_ = false;  ///< On any rank.
  Field first_u_, force_, residual_, last_residual_, correction_, direction_;
  double norm_ = 0, slope_ = 0;
  double last_product_ = 0;  ///< Of the residual and its correction; 0 to start the directions anew.
  /// The slow iterations since the factors were renewed, and what that cost in iterations.
  double wasted_ = 0, renewal_cost_ = 6;
};

}  // namespace fissura
