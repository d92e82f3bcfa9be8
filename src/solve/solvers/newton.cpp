#include "solve/solvers/newton.h"

#include <algorithm>

#include "support/interruption.h"
#include "support/parallel.h"

namespace fissura {

bool chooses_preconditioner(const std::string& prefix) {
  return has_petsc_option(prefix, {"pc_", "mg_", "mat_", "sub_", "redundant_", "fieldsplit_", "ksp_type preonly"});
}

bool needs_jacobian_entries(const std::string& prefix) {
  return has_petsc_option(prefix, {"ksp_type bicg ", "ksp_view_mat", "ksp_view_pmat", "snes_type", "snes_fd", "snes_mf",
                                   "snes_test", "snes_compare", "snes_lag"});
}

bool has_type(void* object, std::initializer_list<const char*> types) {
  const char* type = nullptr;
  check(PetscObjectGetType(static_cast<PetscObject>(object), &type));
  return type && std::ranges::any_of(types, [&](const char* t) { return std::string(type) == t; });
}

Newton::Newton(Index unknowns, const char* prefix, SNESType type, Index most_iterations) {
  check(VecCreate(PETSC_COMM_WORLD, x_.out()));
  check(VecSetSizes(x_, unknowns, PETSC_DETERMINE));
  check(VecSetType(x_, VECSTANDARD));
  check(VecDuplicate(x_, f_.out()));
  check(VecDuplicate(x_, start_.out()));
  check(SNESCreate(PETSC_COMM_WORLD, snes_.out()));
  check(SNESSetOptionsPrefix(snes_, prefix));
  check(SNESSetType(snes_, type));
  if (std::string(type) == SNESVINEWTONRSLS) {
    check(VecDuplicate(x_, lower_.out()));
    check(VecDuplicate(x_, upper_.out()));
  }
  check(SNESSetFunction(
      snes_, f_,
      [](SNES, Vec x, Vec f, void* self) { return guarded([&] { static_cast<Newton*>(self)->residual(x, f); }); },
      this));
  // PETSc's own tests depend on the user's units, so they act only if the user sets their tolerances.
  check(SNESSetTolerances(snes_, 0, 0, 0, most_iterations, 1000000000));
  check(SNESSetDivergenceTolerance(snes_, 1e100));
  check(SNESSetConvergenceTest(
      snes_,
      [](SNES snes, PetscInt iteration, double x, double y, double f, SNESConvergedReason* reason, void* self) {
        return guarded([&] {
          if (iteration > 0) check_interruption();
          check(SNESConvergedDefault(snes, iteration, x, y, f, reason, nullptr));
          const bool converged = std::isfinite(f) && static_cast<Newton*>(self)->has_converged(iteration, f);
          // A step or a residual of exactly zero is no proof.
          if (*reason > 0 && (f == 0 || y == 0)) *reason = SNES_CONVERGED_ITERATING;
          if (converged) *reason = SNES_CONVERGED_FNORM_ABS;
        });
      },
      this, nullptr));
  SNESLineSearch line = nullptr;
  check(SNESGetLineSearch(snes_, &line));
  check(SNESLineSearchSetType(line, SNESLINESEARCHSHELL));
  const auto apply = [](SNESLineSearch l, void* self) {
    return guarded([&] { static_cast<Newton*>(self)->line_search(l); });
  };
#if PETSC_VERSION_GE(3, 21, 0)
  check(SNESLineSearchShellSetApply(line, apply, this));
#else
  check(SNESLineSearchShellSetUserFunc(line, apply, this));
#endif
  check(SNESGetKSP(snes_, &ksp_));
  check(KSPGetPC(ksp_, &pc_));
}

void Newton::read_options(Mat jacobian, Mat approximation) {
  check(SNESSetJacobian(
      snes_, jacobian, approximation,
      [](SNES, Vec, Mat, Mat, void* self) { return guarded([&] { static_cast<Newton*>(self)->jacobian(); }); }, this));
  check(SNESSetFromOptions(snes_));
}

void Newton::line_search(SNESLineSearch line) {
  Vec x = nullptr;
  Vec f = nullptr;
  Vec y = nullptr;
  check(SNESLineSearchGetVecs(line, &x, &f, &y, nullptr, nullptr));
  check(VecCopy(x, start_));
  const bool found = search(x, f, y);
  if (!found) try_step(0, x, f, y);
  check(SNESLineSearchSetReason(line, found ? SNES_LINESEARCH_SUCCEEDED : SNES_LINESEARCH_FAILED_REDUCT));
  check(SNESLineSearchComputeNorms(line));
}

void Newton::try_step(double length, Vec x, Vec f, Vec y) {
  check(length == 0 ? VecCopy(start_, x) : VecWAXPY(x, -length, y, start_));
  if (lower_) {
    check(VecPointwiseMax(x, x, lower_));
    check(VecPointwiseMin(x, x, upper_));
  }
  check(SNESComputeFunction(snes_, x, f));
}

SolveError Newton::run_until_settled(const std::string& what, const std::function<bool()>& changes_problem) {
  constexpr int most_solves = 300;
  for (int solves = 0; solves < most_solves; ++solves) {
    if (SolveError error = run(what); !error.empty() || !changes_problem()) return error;
  }
  return what + " kept moving the places of contact or of slip";
}

SolveError Newton::run(const std::string& what) {
  if (lower_) check(SNESVISetVariableBounds(snes_, lower_, upper_));
  check(SNESSolve(snes_, nullptr, x_));
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  PetscInt outer = 0;
  PetscInt inner = 0;
  check(SNESGetConvergedReason(snes_, &reason));
  check(SNESGetIterationNumber(snes_, &outer));
  check(SNESGetLinearSolveIterations(snes_, &inner));
  iterations += outer;
  krylov_iterations += inner;
#if PETSC_VERSION_GE(3, 25, 0)
  const bool finite = reason != SNES_DIVERGED_FUNCTION_NANORINF;
#else
  const bool finite = reason != SNES_DIVERGED_FNORM_NAN;
#endif
  if (!finite) return what + " met values that are not finite";
  if (reason <= 0) return what + " did not converge (" + SNESConvergedReasons[reason] + ")";
  // Solvers that the user picks, such as ksponly, may stop without a test or away from the last residual.
  if (reason != SNES_CONVERGED_FNORM_ABS) residual(x_, f_);
  return {};
}

}  // namespace fissura
