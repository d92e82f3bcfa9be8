#include "mesh/curved_geometry.h"

namespace fissura {

Index CurvedGeometry::size() const { return (degree + 1) * (dim > 1 ? degree + 1 : 1) * (dim > 2 ? degree + 1 : 1); }

Point CurvedGeometry::place(Index i) const {
  Point unit{};
  for (int k = 0; k < dim; ++k, i /= degree + 1) unit[k] = static_cast<double>(i % (degree + 1)) / degree;
  return unit;
}

Point CurvedGeometry::operator()(const Point& unit) const {
  std::array<std::array<double, highest_degree + 1>, 3> lagrange{{{1}, {1}, {1}}};
  for (int k = 0; k < dim; ++k) {
    for (int i = 0; i <= degree; ++i) {
      double above = 1;
      double below = 1;
      for (int j = 0; j <= degree; ++j) {
        if (j != i) above *= unit[k] * degree - j, below *= i - j;
      }
      lagrange[k].at(i) = above / below;
    }
  }
  Point sum{};
  auto value = values.begin();
  for (int layer = 0; layer <= (dim > 2 ? degree : 0); ++layer) {
    for (int row = 0; row <= degree; ++row) {
      for (int i = 0; i <= degree; ++i) sum = sum + (lagrange[2][layer] * lagrange[1][row] * lagrange[0][i]) * *value++;
    }
  }
  return sum;
}

Point CurvedCell::operator()(const Point& x) const {
  const Point xi = straight.locate(x).first;
  return geometry(is_simplex(straight.shape) ? xi : 0.5 * (xi + Point{1, 1, 1}));
}

}  // namespace fissura
