// A PETSc matrix or preconditioner that is known only by its action.
#pragma once

#include <petscpc.h>

#include <functional>

#include "support/handle.h"

namespace fissura {

/// Sets y = A x.
using Operator = std::function<void(Vec x, Vec y)>;

/// A square matrix with this many rows on this rank. The operator must outlive it.
inline OwnedMat make_shell(PetscInt rows, Operator& action) {
  OwnedMat shell;
  check(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, &action, shell.out()));
  const auto multiply = +[](Mat matrix, Vec x, Vec y) {
    return guarded([&] {
      Operator* act = nullptr;
      check(MatShellGetContext(matrix, &act));
      (*act)(x, y);
    });
  };
  check(MatShellSetOperation(shell, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  return shell;
}

/// Returns the submatrix of these unknowns.
using Reduction = std::function<OwnedMat(IS unknowns)>;

/// A square matrix for SNESVI, which solves with a submatrix of it. The reduction must outlive it.
inline OwnedMat make_shell(PetscInt rows, Reduction& reduction) {
  OwnedMat shell;
  check(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, &reduction, shell.out()));
  const auto reduce = +[](Mat matrix, IS unknowns, IS, MatReuse, Mat* part) {
    return guarded([&] {
      Reduction* make = nullptr;
      check(MatShellGetContext(matrix, &make));
      const OwnedMat made = (*make)(unknowns);
      check(PetscObjectReference(made.object()));
      *part = made;
    });
  };
  check(MatShellSetOperation(shell, MATOP_CREATE_SUBMATRIX, reinterpret_cast<void (*)()>(reduce)));
  // SNESVI multiplies by the whole only to choose between two names for a failed line search.
  const auto identity = +[](Mat, Vec x, Vec y) { return VecCopy(x, y); };
  check(MatShellSetOperation(shell, MATOP_MULT, reinterpret_cast<void (*)()>(identity)));
  return shell;
}

/// Makes an operator the preconditioner, which it must outlive.
inline void use_shell(PC preconditioner, const char* name, Operator& action) {
  check(PCSetType(preconditioner, PCSHELL));
  check(PCShellSetName(preconditioner, name));
  check(PCShellSetContext(preconditioner, &action));
  check(PCShellSetApply(preconditioner, [](PC pc, Vec x, Vec y) {
    return guarded([&] {
      Operator* act = nullptr;
      check(PCShellGetContext(pc, &act));
      (*act)(x, y);
    });
  }));
}

}  // namespace fissura
