#include "solve/solvers/anderson.h"

#include <cmath>
#include <numeric>

#include "support/parallel.h"

namespace fissura {
namespace {

constexpr double over_relaxation = 1.6;
constexpr int contracting_sweeps = 3;

}  // namespace

/// The weights, which sum to 1, of the combination of changes that has the least norm.
std::vector<double> Anderson::mixing_weights() const {
  const std::size_t n = sweeps_.size();
  std::vector<double> gram(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      const auto& a = sweeps_[i].change;
      gram[i * n + j] = gram[j * n + i] = std::transform_reduce(a.begin(), a.end(), sweeps_[j].change.begin(), 0.0);
    }
    gram[i * n + i] *= 1 + 1e-8;
  }
  sum_over_ranks(gram);
  std::vector<double> weights(n, 1);
  for (std::size_t pivot = 0; pivot < n; ++pivot) {
    for (std::size_t i = 0; i < n; ++i) {
      const double factor = i == pivot ? 0 : gram[i * n + pivot] / gram[pivot * n + pivot];
      for (std::size_t j = 0; j < n; ++j) gram[i * n + j] -= factor * gram[pivot * n + j];
      weights[i] -= factor * weights[pivot];
    }
  }
  for (std::size_t i = 0; i < n; ++i) weights[i] /= gram[i * n + i];
  const double total = std::reduce(weights.begin(), weights.end());
  for (double& weight : weights) weight /= total;
  return weights;
}

void Anderson::accelerate(std::span<const double> input, std::span<double> output, bool is_running) {
  if (depth_ == 0) return;
  Sweep sweep{{output.begin(), output.end()}, std::vector<double>(output.size())};
  double norm = 0;
  for (std::size_t i = 0; i < output.size(); ++i) {
    sweep.change[i] = output[i] - input[i];
    norm += sweep.change[i] * sweep.change[i];
  }
  norm = sum_over_ranks(norm);
  const bool grew = is_running || (last_norm_ > 0 && norm > last_norm_);
  last_norm_ = norm;
  contracting_sweeps_needed_ = grew ? contracting_sweeps : contracting_sweeps_needed_ - 1;
  if (grew) sweeps_.clear();
  sweeps_.push_back(std::move(sweep));
  if (sweeps_.size() > depth_ + 1) sweeps_.pop_front();
  if (contracting_sweeps_needed_ > 0) {
    for (std::size_t i = 0; i < output.size(); ++i) output[i] += (over_relaxation - 1) * sweeps_.back().change[i];
    return;
  }
  const std::vector<double> weights = mixing_weights();
  if (!std::isfinite(std::reduce(weights.begin(), weights.end()))) return;
  // By differences, so that a node that has not moved stays exactly where it is.
  const std::vector<double>& latest = sweeps_.back().output;
  for (std::size_t k = 0; k + 1 < sweeps_.size(); ++k) {
    for (std::size_t i = 0; i < output.size(); ++i) output[i] += weights[k] * (sweeps_[k].output[i] - latest[i]);
  }
  // A sweep goes downhill, so a step against it climbs towards a saddle.
  const std::vector<double>& change = sweeps_.back().change;
  double along = 0;
  for (std::size_t i = 0; i < output.size(); ++i) along += (output[i] - input[i]) * change[i];
  if (sum_over_ranks(along) > 0) return;
  for (std::size_t i = 0; i < output.size(); ++i) output[i] = latest[i] + (over_relaxation - 1) * change[i];
}

}  // namespace fissura
