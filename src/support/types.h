// Names that every layer shares.
#pragma once

#include <petscsys.h>

#include <array>
#include <cmath>
#include <limits>
#include <vector>

namespace fissura {

using Index = PetscInt;
using Point = std::array<double, 3>;

/// Values at this rank's nodes, owned ones first, with the components of a node side by side.
using Field = std::vector<double>;

inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr std::array<char, 3> axis_names{'x', 'y', 'z'};

template <class Container>
Index count(const Container& container) {
  return static_cast<Index>(container.size());
}

inline Point operator-(const Point& a, const Point& b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Point operator+(const Point& a, const Point& b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Point operator*(double s, const Point& a) { return {s * a[0], s * a[1], s * a[2]}; }
inline double dot(const Point& a, const Point& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }
inline double norm(const Point& a) { return std::sqrt(dot(a, a)); }
inline Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// Raises `largest` to |value|. Anything that is not a number counts as infinite, so that it survives a maximum.
inline void raise_to_magnitude(double& largest, double value) {
  if (!(std::abs(value) <= largest)) largest = std::isnan(value) ? infinity : std::abs(value);
}

}  // namespace fissura
