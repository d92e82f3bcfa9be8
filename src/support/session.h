// The life of a program: MPI, PETSc and SLEPc, signals, and the exit code.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "support/error.h"

namespace fissura {

/// The product's version, such as "0.1.0".
std::string version();

/// Starts MPI alone, so that options can be read and shared before PETSc looks at them.
void start_mpi();

/// Starts PETSc and SLEPc with these words as their command line.
void start_petsc(const std::vector<std::string>& arguments = {});

void stop_libraries();

/// Runs `body` with the words of the command line, reports a failure once, and returns the exit code.
int run_program(int argc, char** argv, const std::function<Exit(const std::vector<std::string>&)>& body);

/// From now on SIGTERM, SIGINT and SIGUSR1 only ask for a stop. A second SIGINT ends the process.
void catch_stop_signals();

/// The stop signal that this rank has received, or 0.
int stop_signal();

/// Seconds since the program started.
double wall_clock();

}  // namespace fissura
