#include "forest/lattice.h"

namespace fissura {
namespace {

/// The value and the slope of Lagrange's polynomial for node i of an even lattice on [0, 1].
std::pair<double, double> lagrange(int degree, int i, double x) {
  double value = 1;
  double slope = 0;
  for (int j = 0; j <= degree; ++j) {
    if (j == i) continue;
    slope = (slope * (degree * x - j) + value * degree) / (i - j);
    value *= (degree * x - j) / (i - j);
  }
  return {value, slope};
}

}  // namespace

Lattice::Lattice(int dim, int degree, const Samples& samples) : dim_(dim), nodes_(degree + 1) {
  // Where two sides of a cell lie on one smooth boundary, its Jacobian is zero at the corner itself.
  constexpr double inset = 1.0 / 256;
  if (samples.points > 0) grids_.emplace_back();
  for (int q = 0; q < samples.points; ++q) {
    const double x = 0.5 - (0.5 - inset) * std::cos(std::numbers::pi * q / (samples.points - 1));
    for (int i = 0; i < nodes_; ++i) {
      const auto [value, slope] = lagrange(degree, i, x);
      grids_.back().value.push_back(value);
      grids_.back().slope.push_back(slope);
    }
  }
  for (const int level : samples.levels) {
    Grid& grid = grids_.emplace_back();
    const double width = 1.0 / (1 << level);
    for (int q = 0; q < 2 << level; ++q) {
      const int leaf = q / 2;
      for (int i = 0; i < nodes_; ++i) {
        const double start = lagrange(degree, i, leaf * width).first;
        const double rise = lagrange(degree, i, (leaf + 1) * width).first - start;
        grid.value.push_back(start + rise * (q % 2 == 0 ? samples.inset : 1 - samples.inset));
        grid.slope.push_back(rise / width);
      }
    }
  }
  for (const Grid& grid : grids_) points_ += size(grid);
}

/// Treats the fastest axis of the values, and makes it the slowest. Returns the end of the result.
Point* Lattice::apply(const std::vector<double>& matrix, std::span<const Point> values, Point* result) const {
  const auto multiply = [&](auto nodes) {
    for (const double* row = matrix.data(); row != matrix.data() + matrix.size(); row += nodes) {
      for (const Point* line = values.data(); line != values.data() + values.size(); line += nodes) {
        Point sum = row[0] * line[0];
        for (int b = 1; b < nodes; ++b) sum = sum + row[b] * line[b];
        *result++ = sum;
      }
    }
  };
  // The untangler evaluates quadratics many times over.
  nodes_ == 3 ? multiply(std::integral_constant<int, 3>()) : multiply(nodes_);
  return result;
}

void Lattice::tangents(const std::vector<Point>& values, Tangents& result) const {
  std::array<std::vector<Point>, 2> work;
  for (std::vector<Point>& tangent : result) tangent.resize(points_, {0, 0, 1});
  for (int k = 0; k < dim_; ++k) {
    Point* end = result[k].data();
    for (const Grid& grid : grids_) {
      std::span<const Point> part = values;
      for (int axis = 0; axis + 1 < dim_; ++axis) {
        work[axis].resize(part.size() / nodes_ * side(grid));
        apply(axis == k ? grid.slope : grid.value, part, work[axis].data());
        part = work[axis];
      }
      end = apply(k + 1 == dim_ ? grid.slope : grid.value, part, end);
    }
  }
}

Tangents Lattice::tangents(const std::vector<Point>& values) const {
  Tangents result;
  tangents(values, result);
  return result;
}

std::vector<Point> Lattice::gather(const std::vector<Weight>& weights) const {
  const int layers = dim_ == 3 ? nodes_ : 1;
  std::vector<Point> sum(std::size_t{1} * nodes_ * nodes_ * layers);
  for (const auto& [point, by] : weights) {
    std::size_t q = point;
    auto grid = grids_.begin();
    for (; q >= size(*grid); ++grid) q -= size(*grid);
    std::array<const double*, 3> value{};
    std::array<const double*, 3> slope{};
    for (int axis = 0; axis < 3; ++axis, q /= side(*grid))
      value[axis] = &grid->value[q % side(*grid) * nodes_], slope[axis] = &grid->slope[q % side(*grid) * nodes_];
    Point* next = sum.data();
    for (int k = 0; k < layers; ++k) {
      const double depth = dim_ == 3 ? value[2][k] : 1;
      const Point across = (dim_ == 3 ? slope[2][k] : 0) * by[2];
      for (int j = 0; j < nodes_; ++j) {
        const Point of_slope = depth * value[1][j] * by[0];
        const Point of_value = depth * slope[1][j] * by[1] + value[1][j] * across;
        for (int i = 0; i < nodes_; ++i, ++next) *next = *next + slope[0][i] * of_slope + value[0][i] * of_value;
      }
    }
  }
  return sum;
}

}  // namespace fissura
