// Sparse factorisations, by the best package that this PETSc has, and the options that steer PETSc's solvers.
#pragma once

#include <petscksp.h>

#include <initializer_list>
#include <string>

#include "support/handle.h"
#include "support/types.h"

namespace fissura {

using OwnedPC = Handle<PC, PCDestroy>;

/// Makes a factorisation the default of a preconditioner: Cholesky for a definite matrix, else LU.
void use_direct_solver(PC preconditioner, bool definite, Index unknowns);

/// The Cholesky factors of a definite matrix. No option reaches them.
OwnedPC factorise(Mat matrix);

/// Keeps count of the largest system that this rank has factorised, alone or with others, for a run's summary.
void note_factorisation(Index unknowns);
Index largest_factorisation();

/// Whether PETSc has an option that starts with the prefix and one of these texts, which may go on into its value.
bool has_petsc_option(const std::string& prefix, std::initializer_list<const char*> starts);

/// Sets a PETSc option unless the user has.
void default_option(const std::string& name, const std::string& value);

}  // namespace fissura
