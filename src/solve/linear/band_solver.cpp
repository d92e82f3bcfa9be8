#include "solve/linear/band_solver.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {

BandSolver::BandSolver(const Mesh& mesh, BlockRows matrix, const std::vector<Index>& nodes, double width)
    : mesh_(mesh),
      matrix_(std::move(matrix)),
      nodes_(nodes),
      factors_(mesh.dim < 3 ? Cholesky::plan(mesh, matrix_, 1, nodes, Separators::straight) : nullptr),
      steps_(static_cast<int>(std::clamp(std::ceil(width), 3.0, 30.0))) {
  if (factors_) {
    factors_->factorise();
    return;
  }
  for (const Index node : nodes_) {
    double sum = 0;
    for (Index k = matrix_.pattern.start[node]; k < matrix_.pattern.start[node + 1]; ++k)
      sum += std::abs(matrix_.values[k]);
    inverse_diagonal_.push_back(1 / matrix_.values[matrix_.diagonal_place(node)]);
    largest_ = std::max(largest_, sum * inverse_diagonal_.back());
  }
  largest_ = max_over_ranks(largest_);
  step_.resize(mesh.nodes());
}

void BandSolver::solve(std::span<const double> b, std::span<double> x) {
  factors_ ? factors_->solve(b, x) : iterate(b, x);
}

/// A band is a few cells thick, so a few steps carry information across it.
void BandSolver::iterate(std::span<const double> b, std::span<double> x) {
  const double least = largest_ / square(static_cast<double>(steps_));
  const double centre = (largest_ + least) / 2;
  const double radius = (largest_ - least) / 2;
  residual_.assign(b.begin(), b.end());
  for (std::size_t i = 0; i < nodes_.size(); ++i) x[i] = step_[nodes_[i]] = inverse_diagonal_[i] * b[i] / centre;
  double ratio = radius / centre;
  for (int k = 1; k < steps_; ++k) {
    mesh_.update_ghosts(step_);
    for (std::size_t i = 0; i < nodes_.size(); ++i) residual_[i] -= matrix_.row_times(nodes_[i], step_);
    const double last = std::exchange(ratio, 1 / (2 * centre / radius - ratio));
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      double& step = step_[nodes_[i]];
      step = ratio * (last * step + 2 / radius * inverse_diagonal_[i] * residual_[i]);
      x[i] += step;
    }
  }
}

}  // namespace fissura
