// The coupled Jacobian on the displacement and on the damage of some nodes, known by its action and by that of a
// preconditioner. A vector holds the owned components of u, and then d at those nodes.
//
// Path following adds a full row and column. They stay outside the matrix: bordering eliminates them at the cost of one
// more application of the preconditioner, and one reduction in each iteration.
#pragma once

#include <span>

#include "support/types.h"

namespace fissura {

/// All calls are collective.
class CoupledJacobian {
 public:
  virtual ~CoupledJacobian() = default;

  virtual Index size() const = 0;
  virtual void multiply(std::span<const double> x, std::span<double> y) = 0;
  virtual void precondition(std::span<const double> x, std::span<double> y) = 0;

  /// Adds an unknown with this column, and an equation with this row, which holds damage alone.
  void set_border(const Field& column, Field row);
  double border_row(std::span<const double> x) const;
  /// Completes precondition() so that the border's equation gives `value`, and returns the border's unknown.
  double meet_border(double value, std::span<double> y) const;

 private:
  Field border_row_, border_response_;
  double border_pivot_ = 0;
};

}  // namespace fissura
