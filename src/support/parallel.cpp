#include "support/parallel.h"

#include <algorithm>
#include <cstdio>
#include <numeric>

namespace fissura {
namespace {

std::vector<std::string> given_warnings;
std::size_t printed_warnings = 0;
bool warnings_held = false;
bool line_in_place = false;

void print_warnings() {
  for (; !warnings_held && printed_warnings < given_warnings.size(); ++printed_warnings) {
    say_in_place("");
    std::fprintf(stderr, "warning: %s\n", given_warnings[printed_warnings].c_str());
  }
}

int best_rank(double score) {
  struct {
    double score;
    int rank;
  } best{score, rank()};
  MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, PETSC_COMM_WORLD);
  return best.rank;
}

/// Each rank's size, and where its part starts; the last start is the total.
std::pair<std::vector<int>, std::vector<int>> layout_of(int size) {
  std::vector<int> sizes(ranks());
  std::vector<int> starts(ranks() + 1);
  MPI_Allgather(&size, 1, MPI_INT, sizes.data(), 1, MPI_INT, PETSC_COMM_WORLD);
  std::partial_sum(sizes.begin(), sizes.end(), starts.begin() + 1);
  return {sizes, starts};
}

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

std::map<double, double> sum_over_ranks(const std::map<double, double>& values) {
  std::vector<double> pairs;
  for (const auto& [key, value] : values) pairs.insert(pairs.end(), {key, value});
  pairs = gather_all(pairs);
  std::map<double, double> sums;
  for (std::size_t i = 0; i < pairs.size(); i += 2) sums[pairs[i]] += pairs[i + 1];
  return sums;
}

PetscInt sum_before(PetscInt value) {
  PetscInt through = 0;
  MPI_Scan(&value, &through, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD);
  return through - value;
}

std::vector<double> gather_all(std::span<const double> values) {
  const auto [sizes, starts] = layout_of(static_cast<int>(values.size()));
  std::vector<double> all(starts.back());
  MPI_Allgatherv(values.data(), sizes[rank()], MPI_DOUBLE, all.data(), sizes.data(), starts.data(), MPI_DOUBLE,
                 PETSC_COMM_WORLD);
  return all;
}

std::vector<PetscInt> gather_all_indices(std::span<const PetscInt> values) {
  const auto [sizes, starts] = layout_of(static_cast<int>(values.size()));
  std::vector<PetscInt> all(starts.back());
  MPI_Allgatherv(values.data(), sizes[rank()], MPIU_INT, all.data(), sizes.data(), starts.data(), MPIU_INT,
                 PETSC_COMM_WORLD);
  return all;
}

std::string gather_on_root(const std::string& bytes) {
  const auto [sizes, starts] = layout_of(static_cast<int>(bytes.size()));
  std::string all(is_root() ? starts.back() : 0, '\0');
  MPI_Gatherv(bytes.data(), sizes[rank()], MPI_CHAR, all.data(), sizes.data(), starts.data(), MPI_CHAR, 0,
              PETSC_COMM_WORLD);
  return all;
}

std::vector<double> best_over_ranks(double score, std::vector<double> values) {
  MPI_Bcast(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, best_rank(score), PETSC_COMM_WORLD);
  return values;
}

std::string best_over_ranks(double score, std::string text) {
  broadcast(text, best_rank(score));
  return text;
}

std::vector<char> exchange_bytes(const void* data, std::vector<int>& sizes) {
  const std::vector<int> sent = sizes;
  MPI_Alltoall(sent.data(), 1, MPI_INT, sizes.data(), 1, MPI_INT, PETSC_COMM_WORLD);
  std::vector<int> from(sizes.size());
  std::vector<int> to(sizes.size());
  std::exclusive_scan(sent.begin(), sent.end(), from.begin(), 0);
  std::exclusive_scan(sizes.begin(), sizes.end(), to.begin(), 0);
  std::vector<char> received(to.back() + sizes.back());
  MPI_Alltoallv(data, sent.data(), from.data(), MPI_BYTE, received.data(), sizes.data(), to.data(), MPI_BYTE,
                PETSC_COMM_WORLD);
  return received;
}

std::vector<PetscInt> offsets_of(PetscInt own) {
  std::vector<PetscInt> offsets(ranks() + 1);
  MPI_Allgather(&own, 1, MPIU_INT, &offsets[1], 1, MPIU_INT, PETSC_COMM_WORLD);
  std::partial_sum(offsets.begin(), offsets.end(), offsets.begin());
  return offsets;
}

int rank_with(const std::vector<PetscInt>& offsets, PetscInt item) {
  return static_cast<int>(std::ranges::upper_bound(offsets, item) - offsets.begin()) - 1;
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
  say_in_place("");
  std::puts(line.c_str());
  std::fflush(stdout);
}

void say_in_place(const std::string& line) {
  if (!is_root() || (line.empty() && !line_in_place)) return;
  std::printf("\r%s\033[K", line.c_str());
  std::fflush(stdout);
  line_in_place = !line.empty();
}

void warn(const std::string& line) {
  // During the run, a warning that differs from an earlier one only in its numbers is not repeated.
  const auto gist = [](std::string text) {
    if (!warnings_held)
      std::erase_if(text, [](char c) { return std::string_view("0123456789.+-e").find(c) != std::string_view::npos; });
    return text;
  };
  if (!is_root() || std::ranges::count(given_warnings, gist(line), gist) > 0) return;
  given_warnings.push_back(line);
  print_warnings();
}

const std::vector<std::string>& warnings() { return given_warnings; }

void hold_warnings(bool hold) {
  warnings_held = hold;
  print_warnings();
}

}  // namespace fissura
