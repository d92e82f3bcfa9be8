#include "solve/solvers/quasi_newton.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "support/parallel.h"

namespace fissura {
namespace {

constexpr double over_relaxation = 1.6;
/// A step adds at most this to a sweep's damage at any node. There is no line search.
constexpr double longest_extrapolation = 0.1;
/// Powell's damping. Where the energy is flat or concave, each step is at most 1 / this times as long as the last.
constexpr double least_curvature = 0.2;
constexpr double largest_scale = 10;

double local_product(const std::vector<double>& a, const std::vector<double>& b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

void add_multiple(std::vector<double>& to, double factor, const std::vector<double>& from) {
  for (std::size_t i = 0; i < to.size(); ++i) to[i] += factor * from[i];
}

}  // namespace

void QuasiNewton::learn(const Sweep& earlier, const Sweep& latest) {
  Sweep difference = latest;
  for (const auto part : {&Sweep::damage, &Sweep::gradient, &Sweep::change})
    add_multiple(difference.*part, -1, earlier.*part);
  std::array sums{local_product(difference.damage, difference.gradient),
                  -local_product(difference.damage, earlier.gradient)};
  sum_over_ranks(sums);
  auto& [curvature, descent] = sums;
  if (descent > 0 && curvature < least_curvature * descent) {
    // The last step took its length from a Hessian that turns it into minus the earlier gradient.
    const double kept = (1 - least_curvature) * descent / (descent - curvature);
    for (const auto part : {&Sweep::gradient, &Sweep::change}) {
      for (double& value : difference.*part) value *= kept;
      add_multiple(difference.*part, kept - 1, earlier.*part);
    }
    curvature = least_curvature * descent;
  }
  const double response = -sum_over_ranks(local_product(difference.gradient, difference.change));
  if (!(curvature > 0)) return;
  secants_.push_back({std::move(difference), curvature, std::clamp(curvature / response, 1.0, largest_scale)});
  if (secants_.size() > depth_) secants_.pop_front();
}

/// Nocedal's two loops. The preconditioner is known on every vector that they need it for.
QuasiNewton::Vector QuasiNewton::step_from(const Sweep& latest) const {
  Vector gradient = latest.gradient;
  Vector step = latest.change;
  Vector weights(secants_.size());
  for (std::size_t k = secants_.size(); k-- > 0;) {
    const Sweep& difference = secants_[k].difference;
    weights[k] = sum_over_ranks(local_product(difference.damage, gradient)) / secants_[k].curvature;
    add_multiple(gradient, -weights[k], difference.gradient);
    add_multiple(step, -weights[k], difference.change);
  }
  const double scale = secants_.empty() ? over_relaxation : secants_.back().scale;
  for (double& value : step) value *= scale;
  for (std::size_t k = 0; k < secants_.size(); ++k) {
    const Sweep& difference = secants_[k].difference;
    const double taken = sum_over_ranks(local_product(difference.gradient, step)) / secants_[k].curvature;
    add_multiple(step, -weights[k] - taken, difference.damage);
  }
  return step;
}

void QuasiNewton::accelerate(std::span<const double> input, std::span<const double> gradient,
                             std::span<double> output) {
  if (depth_ == 0) return;
  Sweep latest{{input.begin(), input.end()}, Vector(input.size()), Vector(input.size())};
  for (std::size_t i = 0; i < input.size(); ++i) {
    const double change = latest.change[i] = output[i] - input[i];
    // A node that has not moved is held by a bound.
    latest.gradient[i] = gradient.empty() || change == 0 ? -change : gradient[i];
  }
  if (last_) learn(*last_, latest);
  Vector more = step_from(latest);
  const bool descends = sum_over_ranks(local_product(more, latest.gradient)) < 0;
  add_multiple(more, -1, latest.change);
  last_ = std::move(latest);
  if (!descends) return secants_.clear();
  double longest = longest_extrapolation;
  for (const double value : more) longest = std::max(longest, std::abs(value));
  const double share = longest_extrapolation / max_over_ranks(longest);
  // Only a solve may break a node. Its neighbours would be unloaded at once.
  for (std::size_t i = 0; i < output.size(); ++i) output[i] += std::min(share * more[i], (1 - output[i]) / 2);
}

void QuasiNewton::over_relax(std::span<const double> input, std::span<double> output) {
  last_.reset();
  secants_.clear();
  for (std::size_t i = 0; i < output.size() && depth_ > 0; ++i)
    output[i] += (over_relaxation - 1) * (output[i] - input[i]);
}

}  // namespace fissura
