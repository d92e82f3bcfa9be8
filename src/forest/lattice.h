// The Jacobian of a curved tree, and those of its leaves, at grids of points, by sum factorisation.
#pragma once

#include "mesh/curved_geometry.h"

namespace fissura {

/// For each axis, a vector at each point.
using Tangents = std::array<std::vector<Point>, 3>;

/// The points at which the Jacobians are sampled.
struct Samples {
  int points;               ///< Along each axis of the curved tree. They crowd towards the ends, and nearly reach them.
  std::vector<int> levels;  ///< Of the leaves, whose edges are straight.
  double inset = 0.5 - 0.5 * std::numbers::inv_sqrt3;  ///< From each corner of such a leaf, over its width.
};

class Lattice {
 public:
  /// For a map that is given as a CurvedGeometry's values are.
  Lattice(int dim, int degree, const Samples& samples);

  Tangents tangents(const std::vector<Point>& values) const;
  void tangents(const std::vector<Point>& values, Tangents& result) const;

  /// For the tangents at one point.
  struct Weight {
    std::size_t point;
    std::array<Point, 3> by_axis;
  };
  /// The transpose of tangents(), for weights that are zero at all other points.
  std::vector<Point> gather(const std::vector<Weight>& weights) const;

 private:
  /// The value and the derivative of each 1D shape function at each sample point of one axis.
  struct Grid {
    std::vector<double> value, slope;
  };

  std::size_t side(const Grid& grid) const { return grid.value.size() / nodes_; }
  std::size_t size(const Grid& grid) const { return side(grid) * side(grid) * (dim_ == 3 ? side(grid) : 1); }
  Point* apply(const std::vector<double>& matrix, std::span<const Point> values, Point* result) const;

  int dim_, nodes_;
  std::vector<Grid> grids_;
  std::size_t points_ = 0;
};

}  // namespace fissura
