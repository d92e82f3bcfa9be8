// How a curved cell departs from the straight one that has its corners.
#pragma once

#include "mesh/shape.h"

namespace fissura {

/// A polynomial on the unit square or cube, by its values on an even lattice.
struct CurvedGeometry {
  int dim = 0, degree = 0;
  std::vector<Point> values;  ///< x runs fastest.

  Index size() const;
  /// The coordinates of a point of the lattice.
  Point place(Index i) const;
  Point operator()(const Point& unit) const;
};

/// A curved cell as the file has it. The square or cube is the one round its reference cell.
struct CurvedCell {
  Index cell;
  Outline straight;
  CurvedGeometry bulge;

  static Point reference(Shape shape, const Point& unit) {
    return is_simplex(shape) ? unit : 2 * unit - Point{1, 1, 1};
  }
  /// How far a point of the straight cell moves.
  Point operator()(const Point& x) const;
};

}  // namespace fissura
