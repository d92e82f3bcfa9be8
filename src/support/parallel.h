// Reductions over all ranks, and failures that all ranks share.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "support/error.h"

namespace fissura {

int rank();
int ranks();
inline bool is_root() { return rank() == 0; }

void sum_over_ranks(std::span<double> values);
void max_over_ranks(std::span<double> values);
double sum_over_ranks(double value);
double max_over_ranks(double value);
/// For each key that some rank has, the sum of its values.
std::map<double, double> sum_over_ranks(const std::map<double, double>& values);
inline double min_over_ranks(double value) { return -max_over_ranks(-value); }
inline bool on_any_rank(bool flag) { return max_over_ranks(flag ? 1.0 : 0.0) > 0; }

/// The sum of `value` over the ranks before this one.
PetscInt sum_before(PetscInt value);

/// Every rank's values, in rank order, on every rank.
std::vector<double> gather_all(std::span<const double> values);
std::vector<PetscInt> gather_all_indices(std::span<const PetscInt> values);

/// The `values` of the rank with the highest score; of the lowest such rank in a tie.
std::vector<double> best_over_ranks(double score, std::vector<double> values);

/// The text of the rank with the highest score.
std::string best_over_ranks(double score, std::string text);

/// gather_all() for a struct of doubles.
template <class T>
std::vector<T> gather_all_structs(const std::vector<T>& own) {
  constexpr std::size_t each = sizeof(T) / sizeof(double);
  const std::vector<double> numbers = gather_all({reinterpret_cast<const double*>(own.data()), each * own.size()});
  std::vector<T> all(numbers.size() / each);
  std::ranges::copy(numbers, reinterpret_cast<double*>(all.data()));
  return all;
}

/// Every rank's bytes, in rank order, on the first rank.
std::string gather_on_root(const std::string& bytes);

/// Sends each rank its bytes, and returns those that each has sent here. `sizes` are by rank, in and out.
std::vector<char> exchange_bytes(const void* data, std::vector<int>& sizes);

/// Sends each rank its list, and returns the list that each has sent here.
template <class T>
std::vector<std::vector<T>> exchange(const std::vector<std::vector<T>>& lists) {
  std::vector<T> all;
  std::vector<int> sizes;
  for (const auto& list : lists) {
    all.insert(all.end(), list.begin(), list.end());
    sizes.push_back(static_cast<int>(list.size() * sizeof(T)));
  }
  const std::vector<char> bytes = exchange_bytes(all.data(), sizes);
  std::vector<std::vector<T>> received;
  const char* next = bytes.data();
  for (const int size : sizes) {
    std::copy_n(next, size, reinterpret_cast<char*>(received.emplace_back(size / sizeof(T)).data()));
    next += size;
  }
  return received;
}

/// Where each rank's items begin if all are counted in rank order, and then their number.
std::vector<PetscInt> offsets_of(PetscInt own);
/// The rank that has an item.
int rank_with(const std::vector<PetscInt>& offsets, PetscInt item);

void broadcast(std::string& text, int root = 0);
void broadcast_bytes(void* data, std::size_t bytes);

template <class T>
void broadcast(std::vector<T>& values) {
  std::size_t size = values.size();
  broadcast_bytes(&size, sizeof size);
  values.resize(size);
  broadcast_bytes(values.data(), size * sizeof(T));
}

/// Runs work that does not communicate. If it fails on any rank, all ranks throw that failure.
/// An exception other than a Failure becomes one with the code `otherwise`.
void collectively(const std::function<void()>& work, Exit otherwise = Exit::failed);

/// The same for work that only the first rank does.
void on_root(const std::function<void()>& work, Exit otherwise = Exit::failed);

/// Prints a line once, whatever the number of ranks.
void say(const std::string& line);

/// Prints a warning, unless it has been given before. The first rank's call is the one that counts.
void warn(const std::string& line);
/// The warnings given so far, on the first rank.
const std::vector<std::string>& warnings();
/// While warnings are held they are not printed, so that bad input produces its error message and nothing else.
void hold_warnings(bool hold);

/// Prints a line that the next line of any kind replaces. An empty one just clears the last.
void say_in_place(const std::string& line);

}  // namespace fissura
