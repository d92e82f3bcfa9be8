// Gradients at the Gauss points of a cell, and the transposed operation, for a scalar or a SIMD type.
//
// Nodal values are first turned into modes: differences to the first corner on a simplex, and the coefficients of
// 1, x, y, xy, ... on a square or a cube. A gradient then takes a few operations, with constants that the compiler
// folds.
#pragma once

#include <numbers>

#include "mesh/shape.h"
#include "model/tensor.h"

namespace fissura {

/// A `ring` is a 2D cell turned about the y axis. Its third normal strain is u_x / x.
template <class Real, Shape shape, bool ring = false>
struct Element {
  static constexpr int dim = dimension_of(shape);
  static constexpr int corners = corners_of(shape);
  static constexpr bool simplex = is_simplex(shape);
  /// The points at which the strain differs.
  static constexpr int points = simplex && !ring ? 1 : corners;

  using Nodal = std::array<Real, corners>;
  using Vector = std::array<Real, dim>;

  static constexpr auto basis = [] {
    std::array<Basis, corners> table{};
    for (int q = 0; q < corners; ++q) table[q] = reference_basis(shape, gauss_point(shape, q));
    return table;
  }();

  /// The mode that is linear along axis k.
  static constexpr int linear_mode(int k) { return simplex ? k + 1 : 1 << k; }

  /// slope[q][m][k]: the derivative of mode m along axis k at point q.
  static constexpr auto slope = [] {
    std::array<std::array<Point, corners>, points> table{};
    for (int q = 0; q < points; ++q) {
      for (int m = 0; m < corners; ++m) {
        for (int k = 0; k < dim; ++k) {
          double value = (simplex ? m == k + 1 : (m >> k & 1) != 0) ? 1 : 0;
          for (int j = 0; j < dim && !simplex; ++j) value *= j != k && (m >> j & 1) != 0 ? gauss_point(shape, q)[j] : 1;
          table[q][m][k] = value;
        }
      }
    }
    return table;
  }();

  /// The modes of a square or a cube are left too large by this factor. It cancels in a gradient.
  static constexpr double excess = simplex ? 1 : corners;

  /// What mode m adds to the value at point q.
  static constexpr auto height = [] {
    std::array<std::array<double, corners>, corners> table{};
    for (int q = 0; q < corners; ++q) {
      for (int m = 0; m < corners; ++m) {
        table[q][m] = 1 / excess;
        for (int k = 0; k < dim; ++k)
          table[q][m] *= (simplex ? m == k + 1 : (m >> k & 1) != 0) ? gauss_point(shape, q)[k] : 1;
      }
    }
    return table;
  }();

  static Real value_at(const Nodal& modes, int q) {
    Real sum = height[q][0] * modes[0];
    FISSURA_UNROLL for (int m = 1; m < corners; ++m) sum += height[q][m] * modes[m];
    return sum;
  }

  static Nodal to_modes(const Nodal& values) {
    Nodal c;
    FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
      c[a] = !simplex ? values[corner_bits(a)] : a == 0 ? values[0] : values[a] - values[0];
    }
    FISSURA_UNROLL for (int k = 0; k < (simplex ? 0 : dim); ++k) {
      FISSURA_UNROLL for (int m = 0; m < corners; ++m) {
        if ((m >> k & 1) != 0) continue;
        const Real low = c[m];
        c[m] = c[m | 1 << k] + low;
        c[m | 1 << k] -= low;
      }
    }
    return c;
  }

  /// The transpose of to_modes.
  static Nodal from_modes(Nodal c) {
    FISSURA_UNROLL for (int k = 0; k < (simplex ? 0 : dim); ++k) {
      FISSURA_UNROLL for (int m = 0; m < corners; ++m) {
        if ((m >> k & 1) != 0) continue;
        const Real low = c[m];
        c[m] = low - c[m | 1 << k];
        c[m | 1 << k] += low;
      }
    }
    Nodal values;
    FISSURA_UNROLL for (int a = 0; a < corners; ++a) values[a] = c[simplex ? a : corner_bits(a)];
    FISSURA_UNROLL for (int a = 1; a < (simplex ? corners : 0); ++a) values[0] -= c[a];
    return values;
  }

  static Nodal zeros() {
    Nodal values;
    FISSURA_UNROLL for (int a = 0; a < corners; ++a) values[a] = 0.0;
    return values;
  }

  /// Values at the Gauss points. The map is symmetric, so it is also its own transpose.
  static Nodal interpolate(const Nodal& values) {
    Nodal result = zeros();
    FISSURA_UNROLL for (int q = 0; q < corners; ++q) {
      FISSURA_UNROLL for (int a = 0; a < corners; ++a) result[q] += basis[q].value[a] * values[a];
    }
    return result;
  }

  static Vector reference_gradient(const Nodal& modes, int q) {
    Vector gradient;
    FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
      gradient[k] = modes[linear_mode(k)];
      FISSURA_UNROLL for (int m = linear_mode(k) + 1; m < corners; ++m) {
        if (slope[q][m][k] != 0) gradient[k] += slope[q][m][k] * modes[m];
      }
    }
    return gradient;
  }

  /// In a parallelogram or a parallelepiped, a gradient is a polynomial in the reference coordinates. A monomial is the
  /// product of those whose bits it has. The monomials are orthogonal, so a quadratic energy is a sum over them, which
  /// is cheaper than one over the Gauss points.
  struct Monomial {
    int bits;

    constexpr bool has(int k) const { return (bits >> k & 1) != 0; }
    /// Its magnitude at any Gauss point.
    constexpr double size() const {
      double product = 1;
      for (int k = 0; k < dim; ++k) product *= has(k) ? std::numbers::inv_sqrt3 : 1;
      return product;
    }
  };
  static constexpr int monomials = corners - 1;

  /// An entry of an affine cell's diffusion matrix, from Frame::metric().
  static Real diffusion(const std::array<Vector, dim>& metric, int a, int b) {
    Real sum = 0.0;
    FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
      FISSURA_UNROLL for (int l = 0; l <= k; ++l) {
        double weight = 0;
        FISSURA_UNROLL for (const Basis& at : basis) weight +=
            at.gradient[a][k] * at.gradient[b][l] + (l < k ? at.gradient[a][l] * at.gradient[b][k] : 0);
        sum += (weight * excess * excess) * metric[k][l];
      }
    }
    return sum;
  }

  /// The map to the reference cell at one point.
  struct Frame {
    std::array<Vector, dim> inverse;  ///< inverse[k][j] = d xi_k / d x_j
    Real volume;                      ///< That of one Gauss point.
    struct Nothing {};
    [[no_unique_address]] std::conditional_t<ring, Real, Nothing> over_radius;

    /// From jacobian[j][k] = d x_j / d xi_k.
    static Frame of(const std::array<Vector, dim>& jacobian) {
      const auto& J = jacobian;
      Frame f;
      if constexpr (dim == 1) {
        f.inverse[0][0] = 1.0;
      } else if constexpr (dim == 2) {
        f.inverse = {{{J[1][1], -J[0][1]}, {-J[1][0], J[0][0]}}};
      } else {
        FISSURA_UNROLL for (int k = 0; k < 3; ++k) {
          FISSURA_UNROLL for (int j = 0; j < 3; ++j) {
            f.inverse[k][j] = J[(j + 1) % 3][(k + 1) % 3] * J[(j + 2) % 3][(k + 2) % 3] -
                              J[(j + 1) % 3][(k + 2) % 3] * J[(j + 2) % 3][(k + 1) % 3];
          }
        }
      }
      Real determinant = 0.0;
      FISSURA_UNROLL for (int j = 0; j < dim; ++j) determinant += f.inverse[0][j] * J[j][0];
      const Real reciprocal = 1.0 / determinant;
      FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
        FISSURA_UNROLL for (int j = 0; j < dim; ++j) f.inverse[k][j] *= reciprocal;
      }
      f.volume = determinant * (gauss_weight(shape) / (excess * (dim > 1 ? excess : 1) * (dim > 2 ? excess : 1)));
      return f;
    }

    template <class Reference>
    Vector to_space(const Reference& reference) const {
      Vector gradient;
      FISSURA_UNROLL for (int j = 0; j < dim; ++j) {
        gradient[j] = reference[0] * inverse[0][j];
        FISSURA_UNROLL for (int k = 1; k < dim; ++k) gradient[j] += reference[k] * inverse[k][j];
      }
      return gradient;
    }

    Vector gradient(const Nodal& modes, int q) const { return to_space(reference_gradient(modes, q)); }

    /// The transpose of gradient().
    void add_flux(Nodal& modes, int q, const Vector& flux) const {
      FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
        Real along = flux[0] * inverse[k][0];
        FISSURA_UNROLL for (int j = 1; j < dim; ++j) along += flux[j] * inverse[k][j];
        FISSURA_UNROLL for (int m = linear_mode(k); m < corners; ++m) {
          if (slope[q][m][k] != 0) modes[m] += slope[q][m][k] * along;
        }
      }
    }

    /// A monomial's coefficient in the gradient.
    Vector gradient(const Nodal& modes, Monomial n) const {
      Vector gradient;
      FISSURA_UNROLL for (int j = 0; j < dim; ++j) {
        gradient[j] = 0.0;
        FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
          if (!n.has(k)) gradient[j] += modes[n.bits | 1 << k] * inverse[k][j];
        }
      }
      return gradient;
    }

    void add_flux(Nodal& modes, Monomial n, const Vector& flux) const {
      FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
        FISSURA_UNROLL for (int j = 0; j < dim; ++j) {
          if (!n.has(k)) modes[n.bits | 1 << k] += flux[j] * inverse[k][j];
        }
      }
    }

    /// The gradients of the shape functions.
    std::array<Vector, corners> shape_gradients(int q) const {
      std::array<Vector, corners> gradients;
      FISSURA_UNROLL for (int a = 0; a < corners; ++a) gradients[a] = to_space(excess * basis[q].gradient[a]);
      return gradients;
    }

    /// A symmetric conductivity in the reference coordinates, times the volume.
    std::array<Vector, dim> metric(const std::array<Vector, dim>& conductivity) const {
      std::array<Vector, dim> result{};
      FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
        FISSURA_UNROLL for (int i = 0; i < dim; ++i) {
          Real flux = 0.0;
          FISSURA_UNROLL for (int j = 0; j < dim; ++j) flux += conductivity[i][j] * inverse[k][j];
          FISSURA_UNROLL for (int l = 0; l < dim; ++l) result[k][l] += volume * flux * inverse[l][i];
        }
      }
      return result;
    }

    /// At a Gauss point, or the coefficient of a monomial.
    template <class Where>
    Tensor<Real, dim> strain(const std::array<Nodal, dim>& modes, Where q) const {
      std::array<Vector, dim> g;
      FISSURA_UNROLL for (int i = 0; i < dim; ++i) g[i] = gradient(modes[i], q);
      auto e = Tensor<Real, dim>::spherical(Real(0.0));
      FISSURA_UNROLL for (int i = 0; i < dim; ++i) {
        FISSURA_UNROLL for (int j = i; j < dim; ++j) e(i, j) = i == j ? g[i][i] : 0.5 * (g[i][j] + g[j][i]);
      }
      if constexpr (ring) e(2, 2) = value_at(modes[0], q) * over_radius;
      return e;
    }

    /// The transpose of strain().
    template <class Where>
    void add_stress(std::array<Nodal, dim>& modes, Where q, const Tensor<Real, dim>& stress) const {
      FISSURA_UNROLL for (int i = 0; i < dim; ++i) {
        Vector row;
        FISSURA_UNROLL for (int j = 0; j < dim; ++j) row[j] = stress(i, j);
        add_flux(modes[i], q, row);
      }
      if constexpr (ring) {
        FISSURA_UNROLL for (int m = 0; m < corners; ++m) modes[0][m] += height[q][m] * (stress(2, 2) * over_radius);
      }
    }
  };
};

}  // namespace fissura
