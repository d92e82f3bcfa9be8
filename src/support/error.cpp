#include "support/error.h"

#include <exception>
#include <utility>

namespace fissura {
namespace {

std::exception_ptr parked;
std::string petsc_message;

PetscErrorCode record(MPI_Comm, int, const char* function, const char*, PetscErrorCode code, PetscErrorType type,
                      const char* message, void*) {
  if (type == PETSC_ERROR_INITIAL) {
    petsc_message =
        std::string(message ? message : "no reason given") + " (in " + (function ? function : "PETSc") + ")";
  }
  return code;
}

}  // namespace

void capture_petsc_errors() { check(PetscPushErrorHandler(record, nullptr)); }

void park_exception() { parked = std::current_exception(); }

void raise_petsc_error() {
  if (parked) std::rethrow_exception(std::exchange(parked, nullptr));
  throw LibraryError("PETSc: " + std::exchange(petsc_message, {}));
}

}  // namespace fissura
