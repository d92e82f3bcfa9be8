#include "mesh/quadrature.h"

#include <algorithm>
#include <numeric>

namespace fissura {
namespace {

constexpr int time_axis = 3;
using Coordinates = std::array<double, 4>;

/// A box of reference coordinates and time, each of which runs from 0 to 1 over the whole.
struct SubBox {
  Coordinates low{}, high{1, 1, 1, 1};
  double priority = 0;
  double size = 0;  ///< Its part of the integral of the formula's magnitude.

  double width(int axis) const { return high[axis] - low[axis]; }
  double volume() const { return width(0) * width(1) * width(2) * width(3); }
  double middle(int axis) const { return (low[axis] + high[axis]) / 2; }
  bool operator<(const SubBox& other) const { return priority < other.priority; }
};

/// A formula on an element and a span of time. A simplex is a square or a cube with repeated corners.
class Domain {
 public:
  Domain(const Formula& formula, const Outline& element, TimeSpan span)
      : formula_(formula), element_(element), dim_(dimension_of(element.shape)), span_(span) {
    for (int k = 0; k < dim_ && formula.varies_in_space(); ++k) axes_[active_++] = k;
    if (formula.varies_in_time() && span.to > span.from) axes_[active_++] = time_axis;
  }

  /// Those along which the formula may vary.
  std::span<const int> axes() const { return std::span(axes_).first(active_); }
  int corners() const { return 1 << active_; }
  double time(const Coordinates& at) const { return span_.from + at[time_axis] * (span_.to - span_.from); }

  /// The element's corner that stands at a corner of the square or the cube.
  int element_corner(int bits) const {
    if (dim_ < 2 || !is_simplex(element_.shape)) return corner_bits(bits);
    return bits >= 4 ? 3 : std::min(bits, 2);
  }

  /// By differences, so that a coordinate that is equal at all corners is exact.
  Point position(const Coordinates& at) const {
    std::array<Point, most_corners> x;
    for (int bits = 0; bits < 1 << dim_; ++bits) x[bits] = element_.corner[element_corner(bits)];
    for (int k = dim_ - 1; k >= 0; --k) {
      for (int bits = 0; bits < 1 << k; ++bits) x[bits] = x[bits] + at[k] * (x[bits | 1 << k] - x[bits]);
    }
    return x[0];
  }

  /// The point that lies this share of the way from the box's centre to one of its corners.
  Coordinates towards(const SubBox& box, int corner, double share) const {
    Coordinates at{box.middle(0), box.middle(1), box.middle(2), box.middle(3)};
    for (int i = 0; i < active_; ++i) at[axes_[i]] += ((corner >> i & 1) - 0.5) * share * box.width(axes_[i]);
    return at;
  }

  Extreme sample(const Coordinates& at) const {
    const Point x = position(at);
    return {formula_(x, time(at)), x, time(at)};
  }

  /// A point just inside a corner of the box, so that a jump between two elements or two steps belongs to neither.
  Coordinates corner(const SubBox& box, int number) const { return towards(box, number, 1 - 2e-8); }

  /// A formula that has no bounds gets an empty interval, and so only its samples count.
  Interval bounds(const SubBox& box) const {
    IntervalBox ranges;
    ranges.fill({infinity, -infinity});
    for (int c = 0; c < corners(); ++c) {
      const Coordinates at = corner(box, c);
      const Point x = position(at);
      const Coordinates values{x[0], x[1], x[2], time(at)};
      for (int k = 0; k < 4; ++k) ranges[k] = {std::min(ranges[k].low, values[k]), std::max(ranges[k].high, values[k])};
    }
    return formula_.bounds(ranges).value_or(Interval{infinity, -infinity});
  }

  /// The axis to bisect: the least bisected of those that widen the formula's bounds, or of all if none does. Negative
  /// if the box is as small as rounding allows.
  int best_axis(const SubBox& box) const {
    const double whole = active_ > 1 ? bounds(box).width() : 0;
    int best = -1;
    std::pair best_rating{infinity, 0.0};
    for (const int axis : axes()) {
      if (box.width(axis) < 1e-13) continue;
      SubBox flat = box;
      flat.low[axis] = flat.high[axis] = box.middle(axis);
      const bool matters = active_ > 1 && bounds(flat).width() < (1 - 1e-3) * whole;
      if (const std::pair rating{matters ? 0.0 : 1.0, -box.width(axis)}; rating < best_rating)
        best_rating = rating, best = axis;
    }
    return best;
  }

 private:
  const Formula& formula_;
  const Outline& element_;
  int dim_;
  TimeSpan span_;
  std::array<int, 4> axes_{};
  int active_ = 0;
};

/// Replaces the box of the highest priority in a heap with its halves, which `rate` gives their priorities.
template <class Rate>
void bisect_first(std::vector<SubBox>& heap, const Domain& domain, const Rate& rate) {
  std::pop_heap(heap.begin(), heap.end());
  const int axis = domain.best_axis(heap.back());
  if (axis < 0) {
    heap.back().priority = 0;
    return std::push_heap(heap.begin(), heap.end());
  }
  std::array halves{heap.back(), heap.back()};
  heap.pop_back();
  halves[0].high[axis] = halves[1].low[axis] = halves[0].middle(axis);
  for (SubBox& half : halves) {
    rate(half);
    heap.push_back(half);
    std::push_heap(heap.begin(), heap.end());
  }
}

/// Sets the box's size, and its priority to the error of its Gauss rule.
void estimate_error(const Domain& domain, SubBox& box) {
  const Extreme centre = domain.sample(domain.towards(box, 0, 0));
  Extremes seen{centre, centre};
  double gauss = 0;
  double simpson = 2 * centre.value / 3;
  box.size = 0;
  for (int c = 0; c < domain.corners(); ++c) {
    const Extreme inner = domain.sample(domain.towards(box, c, std::numbers::inv_sqrt3));
    const Extreme outer = domain.sample(domain.corner(box, c));
    seen.add(inner), seen.add(outer);
    gauss += inner.value / domain.corners();
    simpson += outer.value / (3 * domain.corners());
    box.size += std::abs(inner.value) * box.volume() / domain.corners();
  }
  const double magnitude = std::max(-seen.low.value, seen.high.value);
  const Interval bounds = domain.bounds(box);
  const double unseen = std::max(bounds.high - seen.high.value, seen.low.value - bounds.low);
  // Interval bounds overestimate by a multiple of the change across the box. Only a larger excess suggests a peak.
  const bool is_rough = bounds.may_jump || unseen > 2 * seen.width() + 0.05 * magnitude;
  double error = is_rough ? bounds.width() : std::abs(gauss - simpson);
  if (error == infinity) error = std::max(10 * magnitude, 1e-200);
  // The caller reports a value that is not finite.
  box.priority = std::isfinite(gauss + error) ? error * box.volume() : 0;
}

bool is_plain(const SubBox& whole) { return whole.priority <= 1e-4 * whole.size; }

/// The boxes on which the Gauss rule is accurate.
std::vector<SubBox> subdivide(const Domain& domain) {
  std::vector<SubBox> heap(1);
  if (domain.axes().empty()) return heap;
  const auto rate = [&](SubBox& box) { estimate_error(domain, box); };
  rate(heap[0]);
  if (is_plain(heap[0])) return heap;
  // Along a curved edge the errors of the boxes cancel, and the sum of their estimates is far too high.
  const int enough = domain.axes().size() > 2 ? 64 : 192;
  for (int splits = 0; splits < 4096 && heap[0].priority > 0; ++splits) {
    bisect_first(heap, domain, rate);
    if (splits % (1 + splits / 16) != 0) continue;
    double error = 0;
    double size = 0;
    for (const SubBox& box : heap) error += box.priority, size += box.size;
    if (error <= (splits < enough ? 1e-7 : domain.axes().size() > 1 ? 0.2 : 1e-3) * size) break;
  }
  return heap;
}

/// The mean over the box's span of time.
double mean_at(const Domain& domain, const SubBox& box, Coordinates at) {
  at[time_axis] = box.middle(time_axis);
  if (domain.axes().empty() || domain.axes().back() != time_axis) return domain.sample(at).value;
  double mean = 0;
  for (const double side : {-0.5, 0.5}) {
    at[time_axis] = box.middle(time_axis) + side * std::numbers::inv_sqrt3 * box.width(time_axis);
    mean += domain.sample(at).value / 2;
  }
  return mean;
}

QuadraturePoint weighted_point(const Outline& element, const Basis& basis, double weight, int dim) {
  const bool is_cell = dimension_of(element.shape) == dim;
  const Point normal = is_cell ? Point{} : weight * element.area_vector(basis);
  return {element.position(basis), {}, is_cell ? weight * element.determinant(basis) : norm(normal), normal, 0};
}

void add_gauss_points(const Domain& domain, const SubBox& box, const Outline& element, int dim, Quadrature& rule) {
  const int own_dim = dimension_of(element.shape);
  Outline cube{shape_with(own_dim, std::size_t{1} << own_dim), {}};
  for (int a = 0; a < cube.corners(); ++a) cube.corner[a] = element.corner[domain.element_corner(corner_bits(a))];
  for (int q = 0; q < cube.corners(); ++q) {
    Coordinates at{};
    Point xi{};
    for (int k = 0; k < own_dim; ++k) {
      at[k] = box.middle(k) + ((q >> k & 1) - 0.5) * std::numbers::inv_sqrt3 * box.width(k);
      xi[k] = own_dim == 1 ? at[k] : 2 * at[k] - 1;
    }
    const Basis basis = reference_basis(cube.shape, xi);
    QuadraturePoint& point =
        rule.points.emplace_back(weighted_point(cube, basis, gauss_weight(cube.shape) * box.volume(), dim));
    for (int a = 0; a < cube.corners(); ++a) point.basis.value[domain.element_corner(corner_bits(a))] += basis.value[a];
    point.value = mean_at(domain, box, at);
    rule.error += box.priority / box.volume() * point.weight;
  }
}

}  // namespace

double Quadrature::integral() const {
  double sum = 0;
  for (const QuadraturePoint& point : points) sum += point.weight * point.value;
  return sum;
}

Quadrature quadrature(const Formula& formula, const Outline& element, int dim, TimeSpan span) {
  const Domain domain(formula, element, span);
  const std::vector<SubBox> boxes = subdivide(domain);
  Quadrature rule{{}, boxes.size() == 1};
  if (!rule.is_plain) {
    for (const SubBox& box : boxes) add_gauss_points(domain, box, element, dim, rule);
    return rule;
  }
  for (int q = 0; q < element.corners(); ++q) {
    const Basis& basis = gauss_basis(element.shape, q);
    QuadraturePoint& point = rule.points.emplace_back(weighted_point(element, basis, gauss_weight(element.shape), dim));
    point.basis.value = basis.value;
    const Outline here = point_at(point.x);
    point.value = mean_at(Domain(formula, here, span), {}, {});
  }
  return rule;
}

bool has_plain_quadrature(const Formula& formula, const Outline& element, TimeSpan span) {
  SubBox whole;
  estimate_error(Domain(formula, element, span), whole);
  return is_plain(whole);
}

std::optional<Interval> bounds_on(const Formula& formula, const Outline& element, TimeSpan span) {
  const Interval bounds = Domain(formula, element, span).bounds({});
  return bounds.low <= bounds.high ? std::optional(bounds) : std::nullopt;
}

double time_integral(const Formula& formula, const Point& x, double from, double to) {
  if (to < from) return -time_integral(formula, x, to, from);
  if (formula.is_table()) return formula.table_integral(from, to);
  const Outline here = point_at(x);
  const Domain domain(formula, here, {from, to});
  double mean = 0;
  for (const SubBox& box : subdivide(domain)) mean += box.volume() * mean_at(domain, box, {});
  return mean * (to - from);
}

double value_over(const Formula& formula, const Point& x, double t, TimeSpan span) {
  if (!formula.varies_in_time() || span.to <= span.from) return formula(x, t);
  const double mean = time_integral(formula, x, span.from, span.to) / (span.to - span.from);
  const auto at = [&](double share) { return formula(x, span.from + share * (span.to - span.from)); };
  const double value = formula(x, t);
  const double straight = at(0.5) + 2 * (at(0.75) - at(0.25)) * ((t - span.from) / (span.to - span.from) - 0.5);
  const double size = std::max({std::abs(mean), std::abs(at(0.25)), std::abs(at(0.75))});
  return std::abs(mean - at(0.5)) > 0.002 * size || std::abs(value - straight) > 0.1 * size ? mean : value;
}

bool jumps_at_a_corner(const Formula& formula, const Outline& element, double t) {
  const Point centre = element.centre();
  return std::ranges::any_of(std::span(element.corner).first(element.corners()), [&](const Point& x) {
    const double inside = formula(x + 2e-8 * (centre - x), t);
    const double change = std::abs(formula(x, t) - inside);
    return change > 1e-3 * std::abs(formula(centre, t) - inside) && change > 1e-6 * std::abs(inside);
  });
}

Extremes extremes(const Formula& formula, const Outline& element, TimeSpan span, double tolerance) {
  return extremes_beyond(formula, element, span, {infinity, -infinity}, tolerance);
}

Extremes extremes_beyond(const Formula& formula, const Outline& element, TimeSpan span, Interval known,
                         double tolerance) {
  const Domain domain(formula, element, span);
  Extremes found;
  const auto gain = [&](const SubBox& box) {
    const Interval bounds = domain.bounds(box);
    return std::max(bounds.high - std::max(found.high.value, known.high),
                    std::min(found.low.value, known.low) - bounds.low);
  };
  // Among boxes with equal bounds the smallest comes first, as one place of the extreme is enough.
  const auto rate = [&](SubBox& box) {
    found.add(domain.sample(domain.towards(box, 0, 0)));
    for (int c = 0; c < domain.corners(); ++c) found.add(domain.sample(domain.corner(box, c)));
    box.priority = std::clamp(gain(box), 0.0, 1e200) * (1 - 1e-12 * std::log2(box.volume()));
  };
  std::vector<SubBox> heap(1);
  if (known.low <= known.high && gain(heap[0]) <= 0) return found;
  rate(heap[0]);
  for (int splits = 0; splits < 2048 && !heap.empty() && heap[0].priority > tolerance;) {
    if (gain(heap[0]) > tolerance) {
      bisect_first(heap, domain, rate), ++splits;
    } else {
      std::pop_heap(heap.begin(), heap.end());
      heap.pop_back();
    }
  }
  return found;
}

}  // namespace fissura
