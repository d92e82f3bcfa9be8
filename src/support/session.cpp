#include "support/session.h"

#include <dlfcn.h>
#include <hdf5.h>
#include <slepcsys.h>

#include <chrono>
#include <csignal>
#include <cstdio>
#include <cstdlib>

#include "support/launcher.h"
#include "support/parallel.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace fissura {
namespace {

const auto program_start = std::chrono::steady_clock::now();
volatile std::sig_atomic_t received = 0;

void note_signal(int signal) {
  if (signal == SIGINT && received == SIGINT) std::_Exit(128 + SIGINT);
  received = signal;
}

/// Calls a function of a library, if that is loaded.
template <class Argument>
void call_if_loaded(const char* name, Argument argument) {
  if (void* function = dlsym(RTLD_DEFAULT, name)) reinterpret_cast<void (*)(Argument)>(function)(argument);
}

/// Threads would compete with the ranks for cores. A BLAS has read its variables before main(), so it must be told.
void use_one_thread() {
  for (const char* name : {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"}) {
    if (const char* threads = std::getenv(name); threads && std::atoi(threads) > 1) return;
  }
  // CHOLMOD starts four OpenMP threads whatever the environment says.
  call_if_loaded("omp_set_max_active_levels", 0);
  call_if_loaded("omp_set_num_threads", 1);
  call_if_loaded("openblas_set_num_threads", 1);
  call_if_loaded("MKL_Set_Num_Threads", 1);
  call_if_loaded("bli_thread_set_num_threads", 1L);
}

/// On one machine Open MPI need not probe for network hardware, which takes as long as a small case's set-up. Without
/// a launcher it needs no daemon either.
void keep_off_the_network() {
  const char* all = std::getenv("OMPI_COMM_WORLD_SIZE");
  const char* here = std::getenv("OMPI_COMM_WORLD_LOCAL_SIZE");
  const bool alone = !all && !std::getenv("PMIX_RANK") && !std::getenv("PMI_RANK") && !std::getenv("SLURM_PROCID");
  if (alone) setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
  // All runs without a daemon have one job number, and so one session folder, which the first to end would remove.
  if (const char* isolated = std::getenv("OMPI_MCA_ess_singleton_isolated"); alone && std::string(isolated) == "1")
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
  const bool chosen = std::getenv("OMPI_MCA_pml") || std::getenv("OMPI_MCA_btl") || std::getenv("OMPI_MCA_mtl");
  if (!alone && (chosen || !all || !here || std::string(all) != here)) return;
  setenv("OMPI_MCA_pml", "ob1", 0);
  setenv("OMPI_MCA_btl", alone ? "self" : "self,vader", 0);
}

}  // namespace

std::string version() { return "0.1.0"; }

void start_mpi() {
  // HDF5's file locks would keep a run from writing while ParaView reads. Its clean-up crashes on a file whose closing
  // failed, as on a full disk; started before MPI, it hooks that neither to the exit nor to MPI_Finalize.
  setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0);
  H5dont_atexit();
  H5open();
  // If one of Open MPI's aggregators fails to write, the other ranks wait for ever. Each rank's slab is contiguous
  // anyway.
  setenv("OMPI_MCA_fcoll", "individual", 0);
  // That component names a semaphore after the file alone, so all runs on a machine would share one, and a killed run
  // would leave it behind.
  setenv("OMPI_MCA_sharedfp", "^sm", 0);
  keep_off_the_network();
  use_one_thread();
#ifdef __x86_64__
  // Ahead of a wave the displacement decays into subnormal numbers, which many processors take a hundred times longer
  // for.
  _mm_setcsr(_mm_getcsr() | 0x8040);
#endif
  // A write past a quota must return an error, which can be reported.
  std::signal(SIGXFSZ, SIG_IGN);
  detach_from_unusable_launcher();
  MPI_Init(nullptr, nullptr);
  PETSC_COMM_WORLD = MPI_COMM_WORLD;
}

void start_petsc(const std::vector<std::string>& arguments) {
  // PETSc keeps these pointers until it stops.
  static std::vector<std::string> words;
  static std::vector<char*> pointers;
  words = {"fissura", "-no_signal_handler"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  pointers.reserve(words.size() + 1);
  for (std::string& word : words) pointers.push_back(word.data());
  int argc = static_cast<int>(pointers.size());
  pointers.push_back(nullptr);
  char** argv = pointers.data();
  capture_petsc_errors();
  try {
    check(SlepcInitialize(&argc, &argv, nullptr, nullptr));
  } catch (const LibraryError& error) {
    throw InputError(std::string(error.what()) + ". Check the options that are meant for PETSc.");
  }
}

void stop_libraries() {
  PetscBool started = PETSC_FALSE;
  static_cast<void>(SlepcInitialized(&started));
  if (started) static_cast<void>(SlepcFinalize());
  MPI_Finalize();
}

int run_program(int argc, char** argv, const std::function<Exit(const std::vector<std::string>&)>& body) {
  start_mpi();
  Exit code = Exit::finished;
  try {
    refuse_separate_tasks();
    code = body({argv + 1, argv + argc});
  } catch (const Failure& failure) {
    if (is_root() && *failure.what() != '\0') std::fprintf(stderr, "error: %s\n", failure.what());
    code = failure.code;
  } catch (const std::exception& error) {
    // The other ranks may know nothing of this, and must not be left waiting.
    std::fprintf(stderr, "error: %s\n", error.what());
    if (ranks() > 1) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(Exit::failed));
    code = Exit::failed;
  }
  stop_libraries();
  return static_cast<int>(code);
}

void catch_stop_signals() {
  for (const int signal : {SIGTERM, SIGINT, SIGUSR1}) std::signal(signal, note_signal);
}

int stop_signal() { return received; }

double wall_clock() { return std::chrono::duration<double>(std::chrono::steady_clock::now() - program_start).count(); }

}  // namespace fissura
