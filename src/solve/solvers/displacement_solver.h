// The displacement at a fixed damage, by Newton's method under the prefix -u_.
//
// The energy is convex. An old factorisation, or the old coarse levels of multigrid, serve in the preconditioner until
// the iterations that they have cost would have paid for new ones. A factorisation needs no matrix meanwhile: a
// difference of the forces gives the Jacobian's action.
#pragma once

#include "solve/linear/multigrid.h"
#include "solve/solvers/gaping_cells.h"
#include "solve/solvers/lagged_factors.h"
#include "solve/solvers/newton.h"
#include "solve/solvers/nonlinear_smoother.h"
#include "solve/solvers/stiffness.h"
#include "support/shell.h"

namespace fissura {

class DisplacementSolver final : public Newton {
 public:
  DisplacementSolver(System& system, Equilibrium& equilibrium);

  /// Stops at the equilibrium's tolerance, or sooner: once the residual has fallen by the factor `reduction`, or is
  /// the share `slack` of the forces.
  SolveError solve(State& state, double reduction = 0, double slack = 0);
  /// As solve(), but content with what `most_iterations` give.
  SolveError improve(State& state, double reduction, Index most_iterations);

  // The coupled solves use this one as a block. They call linearise_terms(), assemble the stiffness, and then call
  // adopt().
  void linearise_terms(const State& state);
  void adopt(const State& state);
  /// y = K x.
  void multiply(Vec x, Vec y);
  /// A symmetric definite approximation of y = K^-1 x.
  void precondition(Vec x, Vec y);
  /// y = K^-1 x. If it fails, it gives zero and returns false.
  bool solve_linear(Vec x, Vec y);
  /// Counts iterations that a new preconditioner would have saved.
  void waste(double iterations) { wasted_ += iterations; }

  /// Whether the preconditioner is a factorisation.
  bool is_direct() const { return direct_; }
  /// Null unless the preconditioner is fissura's own factorisation, and large enough for that to lag.
  LaggedFactors* lagged_factors() { return may_lag_ ? factors_.get() : nullptr; }

  Stiffness stiffness;
  NonlinearSmoother smoother;
  GapingCells gaping;
  long preconditioners = 0;

 private:
  void residual(Vec x, Vec f) override;
  void jacobian() override;
  bool has_converged(Index iteration, double norm) override;
  bool search(Vec x, Vec f, Vec y) override;

  bool search_line(Vec x, Vec f, Vec y, double first);
  /// Smooths a trial whose residual the kinks of the split have spoilt, if that lowers the residual.
  bool smooth(Vec x, Vec f);

  void choose_preconditioner();
  bool is_worn() const { return !may_reuse_ || wasted_ > renewal_cost_; }

  void prepare_difference();
  /// The product without a global unknown, by the matrix or by a difference of the forces.
  void multiply_locally(Vec x, std::span<double> result);
  void limit_krylov(double tolerance);
  void weigh_preconditioner();
  double goal() const { return std::max({target_, slack_ * equilibrium_.measure(), equilibrium_.tolerance}); }

  System& system_;
  Equilibrium& equilibrium_;
  State* state_ = nullptr;
  double reduction_ = 0, slack_ = 0, target_ = 0;
  std::optional<Index> enough_iterations_;

  Operator tangent_, cycle_;
  OwnedMat operator_;
  OwnedMat matrix_;  ///< For PETSc's preconditioners; else there is one of the next two.
  std::optional<Multigrid> multigrid_;
  std::unique_ptr<LaggedFactors> factors_;
  bool assembled_ = false;
  State nudged_;
  Field base_force_, product_;
  double typical_u_ = 0;

  bool direct_ = false, may_lag_ = false, may_reuse_ = false, own_tolerance_ = true;
  bool fresh_ = false, is_lagging_ = false;
  double krylov_tolerance_ = 0, last_norm_ = 0;
  double nonlinearity_ =
      0;  ///< The share of the residual that Newton's steps have lately left, beyond the linear solve's.
  double fresh_rate_ = 0;     ///< Iterations for each digit, with a new preconditioner.
  double wasted_ = infinity;  ///< Iterations beyond those, since then.
  double renewal_cost_ = 0;
  Index most_krylov_ = 0;
};

}  // namespace fissura
