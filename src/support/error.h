// The failures that fissura tells apart, and the bridge between exceptions and PETSc's error codes.
#pragma once

#include <petscsys.h>

#include <stdexcept>
#include <string>

namespace fissura {

enum class Exit { finished = 0, failed = 1, bad_input = 2, stopped = 3 };

/// A failure that every rank throws together, so that one rank can report it and all can leave.
class Failure : public std::runtime_error {
 public:
  Failure(Exit code, const std::string& message) : std::runtime_error(message), code(code) {}
  Exit code;
};

/// The user must change the input. The message says what is wrong and what to do.
struct InputError : Failure {
  explicit InputError(const std::string& message) : Failure(Exit::bad_input, message) {}
};

/// A solver gave up, the run went unstable, or the results could not be written.
struct RunError : Failure {
  explicit RunError(const std::string& message) : Failure(Exit::failed, message) {}
};

/// A PETSc call failed, perhaps on this rank alone.
struct LibraryError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Makes PETSc record its first message for check() instead of printing a trace.
void capture_petsc_errors();

/// Throws what lies behind a PETSc error code: an exception stored by guarded(), or a LibraryError.
[[noreturn]] void raise_petsc_error();

inline void check(PetscErrorCode code) {
  if (code != 0) raise_petsc_error();
}

/// Stores the current exception for the next check().
void store_exception();

/// Runs the body of a PETSc callback. An exception crosses PETSc's C frames as an error code.
template <class Body>
PetscErrorCode guarded(Body&& body) noexcept {
  try {
    body();
    return static_cast<PetscErrorCode>(0);
  } catch (...) {
    store_exception();
    return PETSC_ERR_USER;
  }
}

}  // namespace fissura
