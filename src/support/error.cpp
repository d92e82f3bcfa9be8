#include "support/error.h"

#include <exception>
#include <utility>

namespace fissura {
namespace {

std::exception_ptr stored_exception;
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

void store_exception() { stored_exception = std::current_exception(); }

void raise_petsc_error() {
  if (stored_exception) std::rethrow_exception(std::exchange(stored_exception, nullptr));
  throw LibraryError("PETSc: " + std::exchange(petsc_message, {}));
}

}  // namespace fissura
