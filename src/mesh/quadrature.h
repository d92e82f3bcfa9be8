// Integrals and extremes of a formula over an element and a span of time, however narrow its features are.
//
// Both bisect the element and the time wherever the formula's bounds show a jump, or a peak that the samples have
// missed. Every load, boundary condition and graded constant is resolved by these functions, or checked by them.
#pragma once

#include "mesh/shape.h"
#include "support/formula.h"

namespace fissura {

/// From one time to another. The two may be equal.
struct TimeSpan {
  double from = 0, to = from;
};

struct QuadraturePoint {
  Point x;
  Basis basis;    ///< The element's shape functions, without their gradients.
  double weight;  ///< The length, area or volume that the point stands for. A point has 1.
  Point normal;   ///< Of a facet, as long as `weight`. Its sign is arbitrary.
  double value;   ///< The formula's mean over the span of time.
};

struct Quadrature {
  std::vector<QuadraturePoint> points;
  bool is_plain = true;  ///< Whether the element's own Gauss rule was enough.
  double error = 0;      ///< A generous estimate for the integral.

  double integral() const;
};

/// A rule that integrates the formula times the shape functions, on an element of a mesh of dimension `dim`.
Quadrature quadrature(const Formula& formula, const Outline& element, int dim, TimeSpan span = {});

/// Whether that is the element's own Gauss rule.
bool has_plain_quadrature(const Formula& formula, const Outline& element, TimeSpan span);

/// Whether the value at one of the element's nodes is not that just inside it.
bool jumps_at_a_corner(const Formula& formula, const Outline& element, double t);

/// Bounds on the formula inside the element and the span.
std::optional<Interval> bounds_on(const Formula& formula, const Outline& element, TimeSpan span);

/// The integral over time at one point. `to` may come before `from`.
double time_integral(const Formula& formula, const Point& x, double from, double to);

/// A representative value for a span of time around t: that at t if the formula is nearly linear there, else its mean.
double value_over(const Formula& formula, const Point& x, double t, TimeSpan span);

struct Extreme {
  double value;
  Point x;
  double t;
};

/// The least and the greatest value. Values that are not numbers are passed over.
struct Extremes {
  Extreme low{infinity, {}, 0}, high{-infinity, {}, 0};

  double width() const { return high.value - low.value; }
  void add(const Extreme& sample) {
    if (sample.value < low.value) low = sample;
    if (sample.value > high.value) high = sample;
  }
};

/// Values that the formula takes inside the element and the span, within `tolerance` of its true extremes.
Extremes extremes(const Formula& formula, const Outline& element, TimeSpan span, double tolerance);

/// The same for a caller who needs only those that lie outside a `known` range. It may find nothing.
Extremes extremes_beyond(const Formula& formula, const Outline& element, TimeSpan span, Interval known,
                         double tolerance);

/// The element that is one point.
inline Outline point_at(const Point& x) { return {Shape::point, {x}}; }

}  // namespace fissura
