#include "mesh/ownership.h"

#include "support/parallel.h"

namespace fissura {

double Ownership::sum(double value) const { return halo_ ? sum_over_ranks(value) : value; }

void Ownership::max(std::span<double> values) const {
  if (halo_) max_over_ranks(values);
}

std::optional<Point> Ownership::first(const std::optional<Point>& point) const {
  if (!halo_ || !any(point.has_value())) return point;
  const Point own = point.value_or(Point{});
  const std::vector<double> x = best_over_ranks(point ? 1 : 0, std::vector(own.begin(), own.end()));
  return Point{x[0], x[1], x[2]};
}

Box Ownership::bounds(const std::vector<Point>& points) const {
  Box box;
  for (const Point& x : points) box.add(x);
  Point negated_low = -1.0 * box.low;
  max(negated_low);
  max(box.high);
  return {-1.0 * negated_low, box.high};
}

void Ownership::update_ghosts(Field& field) const {
  if (halo_) halo_->update(field);
}

void Ownership::together(const std::function<void()>& work) const {
  halo_ ? collectively(work, Exit::bad_input) : work();
}

}  // namespace fissura
