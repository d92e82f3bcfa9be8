// A function of position and time, as the user typed it.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <string>

#include "support/interval.h"

namespace fissura {

class Formula {
 public:
  using Function = std::function<double(const Point&, double)>;
  static constexpr std::size_t longest = 10000;

  /// Zero.
  Formula() = default;

  /// Throws InputError, whose message is meant to follow the option's name and value.
  explicit Formula(const std::string& text);

  explicit Formula(Function function, bool varies_in_time = true)
      : function_(std::move(function)), in_space_(true), in_time_(varies_in_time) {}

  /// Straight lines through pairs of time and value, held beyond the ends. The times must not fall.
  static Formula through(std::vector<std::array<double, 2>> points);

  double operator()(const Point& x, double t) const { return function_ ? function_(x, t) : constant_; }

  /// Bounds on the values in a box. Nothing for a function that has no text.
  std::optional<Interval> bounds(const IntervalBox& box) const;

  /// A factor that does not depend on time and one that does not depend on position, if the formula is their product.
  std::optional<std::array<Formula, 2>> separated() const;

  /// 1 where this is not zero, and else 0.
  Formula indicator() const;

  friend Formula operator*(const Formula& a, const Formula& b);

  bool is_table() const { return table_ != nullptr; }
  /// The integral of a table over time.
  double table_integral(double from, double to) const;
  /// The times of a table's rows.
  std::vector<double> corners() const;

  bool varies_in_space() const { return in_space_; }
  bool varies_in_time() const { return in_time_; }
  bool is_zero() const { return !function_ && constant_ == 0; }

 private:
  Function function_;
  std::function<Interval(const IntervalBox&)> bounds_;
  std::shared_ptr<const std::array<Formula, 2>> factors_;  ///< Of a product that varies in both space and time.
  std::shared_ptr<const std::vector<std::array<double, 2>>> table_;
  double constant_ = 0;
  bool in_space_ = false;
  bool in_time_ = false;
};

bool is_formula(const std::string& text);

/// Whether a formula has the variable T in capitals, which is read as the time.
bool has_capital_t(const std::string& text);

}  // namespace fissura
