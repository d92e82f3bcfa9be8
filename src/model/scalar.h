// What a law needs of its scalar type. `Real` is double, or a SIMD pack of doubles.
#pragma once

#include <algorithm>
#include <cmath>
#include <type_traits>

namespace fissura {

using std::abs;
using std::floor;
using std::max;
using std::min;
using std::sqrt;

template <class Real>
Real square(const Real& x) {
  return x * x;
}

/// `condition ? a : b`, lane by lane.
template <class Mask, class Real>
Real select(const Mask& condition, const Real& a, Real b) {
  if constexpr (std::is_same_v<Mask, bool>) {
    return condition ? a : b;
  } else {
    where(condition, b) = a;
    return b;
  }
}

/// Whether the condition holds in some lane.
template <class Mask>
bool anywhere(const Mask& condition) {
  if constexpr (std::is_same_v<Mask, bool>) {
    return condition;
  } else {
    return any_of(condition);
  }
}

/// The Macaulay bracket <x>+.
template <class Real>
[[gnu::always_inline]] inline Real positive(const Real& x) {
  return max(x, Real(0.0));
}

/// The slope of <x>+. Zero strain counts as compression, so that a crack at rest is stiff.
template <class Real>
Real heaviside(const Real& x) {
  return select(x > 0.0, Real(1.0), Real(0.0));
}

/// Added to a divisor that may vanish with its dividend.
inline constexpr double tiny = 1e-140;

/// A value with its first and second derivatives, so that a law is written once and differentiated exactly.
template <class Real>
struct Jet {
  Real value, slope, curvature;

  static Jet variable(const Real& x) { return {x, Real(1.0), Real(0.0)}; }

  friend Jet operator+(const Jet& a, const Jet& b) {
    return {a.value + b.value, a.slope + b.slope, a.curvature + b.curvature};
  }
  friend Jet operator+(double a, const Jet& b) { return {a + b.value, b.slope, b.curvature}; }
  friend Jet operator-(double a, const Jet& b) { return {a - b.value, -b.slope, -b.curvature}; }
  friend Jet operator*(double a, const Jet& b) { return {a * b.value, a * b.slope, a * b.curvature}; }
  /// The product with a constant that may differ from lane to lane.
  friend Jet times(const Real& a, const Jet& b) { return {a * b.value, a * b.slope, a * b.curvature}; }
  friend Jet operator*(const Jet& a, const Jet& b) {
    return {a.value * b.value, a.slope * b.value + a.value * b.slope,
            a.curvature * b.value + 2.0 * a.slope * b.slope + a.value * b.curvature};
  }
  friend Jet operator/(const Jet& a, const Jet& b) {
    const Real inverse = 1.0 / b.value;
    const Real value = a.value * inverse;
    const Real slope = (a.slope - value * b.slope) * inverse;
    return {value, slope, (a.curvature - 2.0 * slope * b.slope - value * b.curvature) * inverse};
  }
};

}  // namespace fissura
