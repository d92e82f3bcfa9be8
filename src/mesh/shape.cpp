#include "mesh/shape.h"

#include <algorithm>

namespace fissura {
namespace {

constexpr auto gauss_bases = [] {
  std::array<std::array<Basis, most_corners>, 6> table{};
  for (int s = 0; s < 6; ++s) {
    const auto shape = static_cast<Shape>(s);
    for (int q = 0; q < corners_of(shape); ++q) table[s][q] = reference_basis(shape, gauss_point(shape, q));
  }
  return table;
}();

/// The gradients of the reference coordinates.
std::array<Point, 3> dual(const std::array<Point, 3>& t) {
  const double inverse = 1 / dot(t[0], cross(t[1], t[2]));
  return {inverse * cross(t[1], t[2]), inverse * cross(t[2], t[0]), inverse * cross(t[0], t[1])};
}

}  // namespace

const Basis& gauss_basis(Shape shape, int q) { return gauss_bases[static_cast<int>(shape)][q]; }

Point Outline::position(const Basis& basis) const {
  Point x{};
  for (int a = 0; a < corners(); ++a) x = x + basis.value[a] * corner[a];
  return x;
}

Point Outline::centre() const {
  Point sum{};
  for (int a = 0; a < corners(); ++a) sum = sum + corner[a];
  return (1.0 / corners()) * sum;
}

std::array<Point, 3> Outline::tangents(const Basis& basis) const {
  std::array<Point, 3> t{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  const int n = corners();
  for (int k = dimension_of(shape) - 1; k >= 0; --k) {
    Point sum{};
    for (int a = 1; a < n; ++a) sum = sum + basis.gradient[a][k] * (corner[a] - corner[0]);
    t[k] = sum;
  }
  return t;
}

double Outline::determinant(const Basis& basis) const {
  const auto t = tangents(basis);
  return dot(t[0], cross(t[1], t[2]));
}

Basis Outline::in_space(const Basis& basis) const {
  const auto d = dual(tangents(basis));
  Basis result = basis;
  for (int a = 0; a < corners(); ++a) {
    const Point& g = basis.gradient[a];
    result.gradient[a] = g[0] * d[0] + g[1] * d[1] + g[2] * d[2];
  }
  return result;
}

Point Outline::area_vector(const Basis& basis) const {
  const auto t = tangents(basis);
  if (shape == Shape::point) return t[0];
  return cross(t[0], shape == Shape::segment ? t[2] : t[1]);
}

double Outline::volume() const {
  double sum = 0;
  for (int q = 0; q < corners(); ++q) sum += determinant(gauss_basis(shape, q));
  return sum * gauss_weight(shape);
}

double Outline::size() const {
  double sum = 0;
  double shortest = infinity;
  const int n = corners();
  if (is_simplex(shape)) {
    for (int a = 0; a < n; ++a) {
      for (int b = 0; b < a; ++b) sum += norm(corner[a] - corner[b]);
    }
    return 2 * sum / (n * (n - 1));
  }
  for (int bits = 0; bits < n; ++bits) {
    for (int axis = 1; axis < n; axis *= 2) {
      const Point edge = corner[corner_bits(bits)] - corner[corner_bits(bits | axis)];
      if ((bits & axis) == 0) shortest = std::min(shortest, dot(edge, edge));
    }
  }
  return std::sqrt(shortest);
}

std::pair<Point, double> Outline::locate(const Point& x) const {
  const int dim = dimension_of(shape);
  Point xi{};
  double change = infinity;
  for (int iteration = 0; iteration < 30 && change > 1e-12; ++iteration) {
    const Basis basis = reference_basis(shape, xi);
    const auto d = dual(tangents(basis));
    const Point miss = x - position(basis);
    change = 0;
    for (int k = 0; k < dim; ++k) {
      xi[k] += dot(d[k], miss);
      raise_to_magnitude(change, dot(d[k], miss));
    }
  }
  if (change > 1e-6) return {xi, infinity};
  double outside = is_simplex(shape) ? xi[0] + xi[1] + xi[2] - 1 : -1;
  for (int k = 0; k < dim; ++k) outside = std::max(outside, is_simplex(shape) ? -xi[k] : (std::abs(xi[k]) - 1) / 2);
  return {xi, std::max(outside, 0.0)};
}

}  // namespace fissura
