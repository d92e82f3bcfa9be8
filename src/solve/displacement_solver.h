// The displacement at a fixed damage, by Newton's method under the prefix -u_.
//
// The energy is convex. An old factorisation or multigrid hierarchy serves as the preconditioner until the
// iterations that it has cost would have paid for a new one.
#pragma once

#include "solve/equilibrium.h"
#include "solve/newton.h"

namespace fissura {

class DisplacementSolver final : public Newton {
 public:
  DisplacementSolver(System& system, Equilibrium& equilibrium);

  /// Stops at the equilibrium's tolerance, or once the residual has fallen by the factor `reduction`.
  Verdict solve(State& state, double reduction = 0);

  /// For the stability check: linearises at a state, after which solve_linear() applies the inverse.
  void linearise(State& state);
  void solve_linear(Field& values);

  long preconditioners = 0;

 private:
  DisplacementSolver(System& system, Equilibrium& equilibrium, NodeMatrix rows);

  void residual(Vec x, Vec f) override;
  void jacobian() override;
  bool has_converged(Index iteration, double norm) override;
  bool search(Vec x, Vec f, Vec y) override;

  void set_rigid_modes();
  void assemble(double krylov_tolerance);
  void weigh_preconditioner();

  System& system_;
  Equilibrium& equilibrium_;
  NodeMatrix rows_;
  State* state_ = nullptr;
  double reduction_ = 0, target_ = 0;

  bool direct_ = false, may_reuse_ = false, own_tolerance_ = true;
  bool fresh_ = false;
  double krylov_tolerance_ = 0;
  double fresh_rate_ = 0;     ///< Iterations for each digit, with a new preconditioner.
  double wasted_ = infinity;  ///< Iterations beyond those, since then.
  Index most_krylov_ = 0;
};

}  // namespace fissura
