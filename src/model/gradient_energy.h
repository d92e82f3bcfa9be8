// The gradient term of the crack density: kappa |grad d|^2, and what the toughness correction adds to it.
//
// That is kappa epsilon s (4 sum c_k^2 - 3), where s is the sum of the squared slopes of d along the cell's edges and
// c_k is the share of edge k. In a square it is kappa epsilon |grad d|^2 cos(4 theta). See toughness.h.
#pragma once

#include "model/tensor.h"

namespace fissura {

template <class Real, int dim>
struct GradientEnergy {
  using Vector = std::array<Real, dim>;
  using Matrix = std::array<Vector, dim>;

  Real kappa;
  bool is_anisotropic;  ///< If not, the next two are not used.
  Real epsilon;
  Matrix edges;  ///< Unit vectors.

  static Vector times(const Matrix& matrix, const Vector& vector) {
    Vector product;
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) product[i] = dot(matrix[i], vector);
    return product;
  }

  Real energy(const Vector& gradient) const {
    if (!is_anisotropic) return kappa * dot(gradient, gradient);
    const Slopes at(edges, gradient);
    return kappa * (dot(gradient, gradient) + epsilon * at.sum * (4.0 * at.purity - 3.0));
  }

  /// The derivative of the energy by the gradient.
  Vector flux(const Vector& gradient) const {
    Vector result;
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) result[i] = 2.0 * kappa * gradient[i];
    if (!is_anisotropic) return result;
    const Slopes at(edges, gradient);
    FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
      const Real along = kappa * epsilon * at.slope[k] * (16.0 * at.share[k] - 8.0 * at.purity - 6.0);
      FISSURA_UNROLL for (int i = 0; i < dim; ++i) result[i] += along * edges[k][i];
    }
    return result;
  }

  /// The derivative of the flux. Where the gradient has no direction, it is that of the isotropic term.
  Matrix tangent(const Vector& gradient) const {
    Matrix result;
    FISSURA_UNROLL for (int e = 0; e < dim * dim; ++e) result[e / dim][e % dim] =
        e / dim == e % dim ? 2.0 * kappa : 0.0;
    if (!is_anisotropic) return result;
    const Slopes at(edges, gradient);
    const Real weight = select(at.sum > tiny, Real(kappa * epsilon), Real(0.0));
    FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
      Vector row;
      FISSURA_UNROLL for (int j = 0; j < dim; ++j) row[j] = (48.0 * at.share[k] - 8.0 * at.purity - 6.0) * edges[k][j];
      FISSURA_UNROLL for (int l = 0; l < dim; ++l) {
        const Real entry = 32.0 * at.slope[k] * at.slope[l] * at.over_sum * (at.purity - at.share[k] - at.share[l]);
        FISSURA_UNROLL for (int j = 0; j < dim; ++j) row[j] += entry * edges[l][j];
      }
      FISSURA_UNROLL for (int e = 0; e < dim * dim; ++e) result[e / dim][e % dim] +=
          weight * edges[k][e / dim] * row[e % dim];
    }
    return result;
  }

 private:
  struct Slopes {
    Slopes(const Matrix& edges, const Vector& gradient)
        : slope(times(edges, gradient)), sum(dot(slope, slope)), over_sum(1.0 / (sum + tiny)) {
      FISSURA_UNROLL for (int k = 0; k < dim; ++k) share[k] = square(slope[k]) * over_sum;
      purity = dot(share, share);
    }

    Vector slope;
    Real sum, over_sum;
    Vector share{};
    Real purity{};  ///< The sum of the squared shares: 1 along an edge, and 1 / dim along a diagonal.
  };
};

}  // namespace fissura
