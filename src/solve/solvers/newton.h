// A PETSc SNES whose callbacks are C++ members.
#pragma once

#include <petscsnes.h>

#include "solve/linear/direct.h"
#include "solve/solvers/damage_solver.h"

namespace fissura {

/// Whether the user has given the solver with this prefix an option for its preconditioner.
bool chooses_preconditioner(const std::string& prefix);
/// Or one with which the Newton or the Krylov method itself needs a matrix with entries.
bool needs_jacobian_entries(const std::string& prefix);
inline bool needs_matrix(const std::string& prefix) {
  return chooses_preconditioner(prefix) || needs_jacobian_entries(prefix);
}

/// Whether a PETSc object is of one of these types.
bool has_type(void* object, std::initializer_list<const char*> types);

/// The shares of their forces by which the terms' lagged coefficients may be wrong: in a sweep, and at the end of a
/// step.
inline constexpr double rough_lag = 1e-3, exact_lag = 1e-6;

class Newton {
 public:
  Newton(const Newton&) = delete;
  Newton& operator=(const Newton&) = delete;
  virtual ~Newton() = default;

  long iterations = 0, krylov_iterations = 0;

 protected:
  /// With this many unknowns on this rank. The derived class sets its defaults, and then calls read_options().
  Newton(Index unknowns, const char* prefix, SNESType type, Index most_iterations);
  /// Takes the Jacobian, and the matrix that its preconditioner is made from.
  void read_options(Mat jacobian, Mat approximation);

  virtual void residual(Vec x, Vec f) = 0;
  /// Both of these follow a call of residual() at the same point.
  virtual void jacobian() = 0;
  virtual bool has_converged(Index iteration, double norm) = 0;
  /// Moves x along -y, with f the residual at x before and after. Returns false to give up.
  virtual bool search(Vec x, Vec f, Vec y) = 0;

  /// Sets x to start - length y, within the bounds, and evaluates f there.
  void try_step(double length, Vec x, Vec f, Vec y);
  /// Solves from x_, and leaves residual() last called at the result.
  SolveError run(const std::string& what);
  /// The same again and again, for as long as `changes_problem` does so after a solve.
  SolveError run_until_settled(const std::string& what, const std::function<bool()>& changes_problem);

  OwnedVec x_, f_, start_;
  OwnedVec lower_, upper_;  ///< Only for a variational inequality.
  Handle<SNES, SNESDestroy> snes_;
  KSP ksp_ = nullptr;
  PC pc_ = nullptr;

 private:
  void line_search(SNESLineSearch line);
};

}  // namespace fissura
