#include "support/parallel.h"

#include <algorithm>
#include <cstdio>
#include <numeric>

namespace fissura {
namespace {

void reduce(std::span<double> values, MPI_Op operation) {
  if (ranks() == 1) return;
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, operation, PETSC_COMM_WORLD);
}

}  // namespace

int rank() {
  int value = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &value);
  return value;
}

int ranks() {
  int value = 1;
  MPI_Comm_size(PETSC_COMM_WORLD, &value);
  return value;
}

void sum_over_ranks(std::span<double> values) { reduce(values, MPI_SUM); }
void max_over_ranks(std::span<double> values) { reduce(values, MPI_MAX); }

double sum_over_ranks(double value) {
  reduce({&value, 1}, MPI_SUM);
  return value;
}

double max_over_ranks(double value) {
  reduce({&value, 1}, MPI_MAX);
  return value;
}

PetscInt sum_before(PetscInt value) {
  PetscInt through = 0;
  MPI_Scan(&value, &through, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD);
  return through - value;
}

std::vector<double> gather_all(std::span<const double> values) {
  std::vector<int> sizes(ranks());
  std::vector<int> starts(ranks() + 1);
  const int size = static_cast<int>(values.size());
  MPI_Allgather(&size, 1, MPI_INT, sizes.data(), 1, MPI_INT, PETSC_COMM_WORLD);
  std::partial_sum(sizes.begin(), sizes.end(), starts.begin() + 1);
  std::vector<double> all(starts.back());
  MPI_Allgatherv(values.data(), size, MPI_DOUBLE, all.data(), sizes.data(), starts.data(), MPI_DOUBLE,
                 PETSC_COMM_WORLD);
  return all;
}

std::vector<double> best_over_ranks(double score, std::vector<double> values) {
  struct {
    double score;
    int rank;
  } best{score, rank()};
  MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, PETSC_COMM_WORLD);
  MPI_Bcast(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, best.rank, PETSC_COMM_WORLD);
  return values;
}

void broadcast(std::string& text, int root) {
  int size = static_cast<int>(text.size());
  MPI_Bcast(&size, 1, MPI_INT, root, PETSC_COMM_WORLD);
  text.resize(size);
  MPI_Bcast(text.data(), size, MPI_CHAR, root, PETSC_COMM_WORLD);
}

void broadcast_bytes(void* data, std::size_t bytes) {
  constexpr std::size_t chunk = std::size_t{1} << 30;
  for (std::size_t done = 0; done < bytes; done += chunk) {
    MPI_Bcast(static_cast<char*>(data) + done, static_cast<int>(std::min(chunk, bytes - done)), MPI_BYTE, 0,
              PETSC_COMM_WORLD);
  }
}

void collectively(const std::function<void()>& work, Exit otherwise) {
  int code = 0;
  std::string message;
  try {
    work();
  } catch (const Failure& failure) {
    code = static_cast<int>(failure.code);
    message = failure.what();
  } catch (const std::bad_alloc&) {
    code = static_cast<int>(Exit::failed);
    message = "out of memory. Use a coarser mesh or a larger machine.";
  } catch (const std::exception& error) {
    code = static_cast<int>(otherwise);
    message = error.what();
  }
  const int first = static_cast<int>(min_over_ranks(code == 0 ? ranks() : rank()));
  if (first == ranks()) return;
  MPI_Bcast(&code, 1, MPI_INT, first, PETSC_COMM_WORLD);
  broadcast(message, first);
  throw Failure(static_cast<Exit>(code), message);
}

void on_root(const std::function<void()>& work, Exit otherwise) {
  collectively(
      [&] {
        if (is_root()) work();
      },
      otherwise);
}

void say(const std::string& line) {
  if (!is_root()) return;
  std::puts(line.c_str());
  std::fflush(stdout);
}

void warn(const std::string& line) {
  if (is_root()) std::fprintf(stderr, "warning: %s\n", line.c_str());
}

}  // namespace fissura
