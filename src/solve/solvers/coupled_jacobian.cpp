#include "solve/solvers/coupled_jacobian.h"

#include <numeric>

#include "support/parallel.h"

namespace fissura {

void CoupledJacobian::set_border(const Field& column, Field row) {
  border_row_ = std::move(row);
  border_response_.resize(size());
  precondition(column, border_response_);
  border_pivot_ = border_row(border_response_);
}

double CoupledJacobian::border_row(std::span<const double> x) const {
  const auto damage = x.subspan(size() - count(border_row_));
  return sum_over_ranks(std::transform_reduce(border_row_.begin(), border_row_.end(), damage.begin(), 0.0));
}

double CoupledJacobian::meet_border(double value, std::span<double> y) const {
  const double unknown = (border_row(y) - value) / border_pivot_;
  for (Index i = 0; i < count(border_response_); ++i) y[i] -= unknown * border_response_[i];
  return unknown;
}

}  // namespace fissura
