// A PETSc matrix that is known only by its action.
#pragma once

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

}  // namespace fissura
