// The offset of a curved cell from the straight-sided cell that has the same corners.
#pragma once

#include "mesh/shape.h"

namespace fissura {

/// A polynomial offset on the unit square or cube, given by its values at equally spaced Lagrange points.
struct CurvedGeometry {
  static constexpr int highest_degree = 10;
  int dim = 0, degree = 0;
  std::vector<Point> values;  ///< x runs fastest.

  Index size() const;
  /// The unit coordinates of Lagrange point i.
  Point place(Index i) const;
  Point operator()(const Point& unit) const;
};

/// A curved cell of the mesh file. The offset is defined on the square or cube that encloses its reference cell.
struct CurvedCell {
  Index cell;
  Outline straight;
  CurvedGeometry geometry;

  static Point reference(Shape shape, const Point& unit) {
    return is_simplex(shape) ? unit : 2 * unit - Point{1, 1, 1};
  }
  /// The offset from a point of the straight-sided cell to its place in the curved one.
  Point operator()(const Point& x) const;
};

}  // namespace fissura
