// What srun or mpiexec says about this process, and whether MPI agrees.
#pragma once

namespace fissura {

/// Open MPI 4 aborts in a Slurm step that offers it no process manager. This makes it start a single rank instead, as
/// other MPI libraries do. Call it before MPI_Init.
void detach_from_unusable_launcher();

/// Throws InputError if the launcher started several tasks and MPI sees only this one, as they would all write the same
/// results. Only the first task gives the reason.
void refuse_separate_tasks();

}  // namespace fissura
