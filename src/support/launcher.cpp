#include "support/launcher.h"

#include <array>
#include <cstdlib>
#include <string>

#include "support/parallel.h"

namespace fissura {
namespace {

/// The variables in which a launcher gives the number of tasks and this one's rank.
struct Launcher {
  const char *tasks, *task;
};

/// mpiexec may itself run under srun, so the first that is set counts.
const Launcher* find_launcher() {
  static constexpr std::array<Launcher, 3> launchers{{{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"},
                                                      {"PMI_SIZE", "PMI_RANK"},
                                                      {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID"}}};
  for (const Launcher& launcher : launchers) {
    if (std::getenv(launcher.tasks)) return &launcher;
  }
  return nullptr;
}

int number_in_environment(const char* name) {
  const char* text = std::getenv(name);
  return text ? std::atoi(text) : 0;
}

}  // namespace

void detach_from_unusable_launcher() {
#if defined(OPEN_MPI) && OMPI_MAJOR_VERSION < 5
  if (!std::getenv("SLURM_STEP_ID") || std::getenv("OMPI_COMM_WORLD_SIZE") || std::getenv("PMIX_RANK") ||
      std::getenv("FLUX_JOB_ID"))
    return;
  // A build with one of these components talks to Slurm without PMIx. Each has a control variable for its version.
  int unused = 0;
  MPI_T_init_thread(MPI_THREAD_SINGLE, &unused);
  for (const char* name : {"pmix_s1_major_version", "pmix_s2_major_version", "pmix_cray_major_version"}) {
    if (MPI_T_cvar_get_index(name, &unused) == MPI_SUCCESS) return;
  }
  unsetenv("SLURM_STEP_ID");
#endif
}

void refuse_separate_tasks() {
  const Launcher* launcher = find_launcher();
  if (ranks() > 1 || !launcher || number_in_environment("FISSURA_SEPARATE_RUNS") != 0) return;
  const int tasks = number_in_environment(launcher->tasks);
  if (tasks <= 1) return;
  if (number_in_environment(launcher->task) != 0) throw InputError("");
  // srun --mpi=pmi2 sets PMI_SIZE as MPICH's mpiexec does, but not that one's local rank.
  const bool is_slurm =
      std::getenv("SLURM_STEP_NUM_TASKS") && !std::getenv("OMPI_COMM_WORLD_SIZE") && !std::getenv("MPI_LOCALRANKID");
  throw InputError(
      std::string(is_slurm ? "srun" : "mpiexec") + " started " + std::to_string(tasks) +
      " tasks that MPI has not joined, so each would run the whole case alone and write over the others. " +
      (is_slurm ? "Use srun --mpi=pmix, or the plugin in srun --mpi=list that suits fissura's MPI library."
                : "Use the mpiexec of the MPI library that fissura was built with.") +
      " If each task has a case of its own, set FISSURA_SEPARATE_RUNS=1.");
}

}  // namespace fissura
