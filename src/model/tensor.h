// Symmetric tensors, and their principal values and projectors.
#pragma once

#include <array>

#include "model/scalar.h"

/// Loops over components must unroll, or the components leave the registers.
#define FISSURA_UNROLL _Pragma("GCC unroll 24")

namespace fissura {

/// Components xx in 1D; xx, yy, zz, xy in 2D; xx, yy, zz, xy, yz, xz in 3D.
constexpr int tensor_size(int dim) { return dim == 1 ? 1 : dim == 2 ? 4 : 6; }

template <class Real, int dim>
struct Tensor {
  static constexpr int size = tensor_size(dim);
  static constexpr int normals = dim == 1 ? 1 : 3;
  static constexpr int zz = 2;
  std::array<Real, size> c;

  static constexpr int index(int i, int j) { return i == j ? i : i + j == 1 ? 3 : i + j == 3 ? 4 : 5; }
  Real& operator()(int i, int j) { return c[index(i, j)]; }
  const Real& operator()(int i, int j) const { return c[index(i, j)]; }

  template <class Component>
  static Tensor generate(Component component) {
    Tensor t;
    FISSURA_UNROLL for (int k = 0; k < size; ++k) t.c[k] = component(k);
    return t;
  }

  /// s times the identity.
  static Tensor spherical(const Real& s) {
    return generate([&](int k) { return k < normals ? s : Real(0.0); });
  }

  friend Tensor operator+(const Tensor& a, const Tensor& b) {
    return generate([&](int k) { return a.c[k] + b.c[k]; });
  }
  friend Tensor operator-(const Tensor& a, const Tensor& b) {
    return generate([&](int k) { return a.c[k] - b.c[k]; });
  }
  friend Tensor operator*(const Real& s, const Tensor& a) {
    return generate([&](int k) { return s * a.c[k]; });
  }
  /// a + s I.
  friend Tensor shifted(const Tensor& a, const Real& s) {
    return generate([&](int k) { return k < normals ? a.c[k] + s : a.c[k]; });
  }
  friend Real trace(const Tensor& a) {
    Real sum = a.c[0];
    FISSURA_UNROLL for (int k = 1; k < normals; ++k) sum += a.c[k];
    return sum;
  }
  friend Tensor deviator(const Tensor& a) { return shifted(a, trace(a) * (-1.0 / normals)); }

  /// a : b.
  friend Real contract(const Tensor& a, const Tensor& b) {
    Real sum = a.c[0] * b.c[0];
    FISSURA_UNROLL for (int k = 1; k < size; ++k) sum += (k < normals ? a.c[k] : a.c[k] + a.c[k]) * b.c[k];
    return sum;
  }

  /// (a b + b a) / 2.
  friend Tensor product(const Tensor& a, const Tensor& b) {
    Tensor t = spherical(Real(0.0));
    if constexpr (dim == 2) t.c[zz] = a.c[zz] * b.c[zz];
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) {
      FISSURA_UNROLL for (int j = i; j < dim; ++j) {
        FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
          t(i, j) += i == j ? a(i, k) * b(k, j) : 0.5 * (a(i, k) * b(k, j) + b(i, k) * a(k, j));
        }
      }
    }
    return t;
  }
};

/// a = sum of value[i] projector[i]. The projectors always sum to the identity. Where values coincide, their
/// projectors share the common eigenspace in some way, which no function of the tensor can tell.
template <class Real, int dim>
struct Spectrum {
  static constexpr int size = Tensor<Real, dim>::normals;
  std::array<Real, size> value;
  std::array<Tensor<Real, dim>, size> projector;
};

/// Fills in the first two principal pairs, which lie in the plane with projector `plane`, as on Mohr's circle.
template <class Real, int dim>
[[gnu::always_inline]] inline void resolve_plane(Spectrum<Real, dim>& s, const Tensor<Real, dim>& plane,
                                                 const Real& centre, const Tensor<Real, dim>& shear) {
  const Real radius = sqrt(0.5 * contract(shear, shear));
  const Tensor<Real, dim> direction = (0.5 / (radius + tiny)) * shear;
  s.value[0] = centre + radius;
  s.value[1] = centre - radius;
  s.projector[0] = Real(0.5) * plane + direction;
  s.projector[1] = Real(0.5) * plane - direction;
}

template <class Real>
Spectrum<Real, 1> spectrum(const Tensor<Real, 1>& a) {
  return {{a.c[0]}, {Tensor<Real, 1>::spherical(Real(1.0))}};
}

template <class Real>
[[gnu::always_inline]] inline Spectrum<Real, 2> spectrum(const Tensor<Real, 2>& a) {
  const Real zero(0.0);
  const Real one(1.0);
  const Real half_difference = 0.5 * (a(0, 0) - a(1, 1));
  Spectrum<Real, 2> s;
  resolve_plane<Real, 2>(s, {{one, one, zero, zero}}, 0.5 * (a(0, 0) + a(1, 1)),
                         {{half_difference, -half_difference, zero, a(0, 1)}});
  s.value[2] = a(2, 2);
  s.projector[2] = {{zero, zero, one, zero}};
  return s;
}

/// The value farthest from the mean is always well apart from the others, so it and its projector are well
/// conditioned. The other two follow on the plane that is left. There is no branch and no trigonometry.
template <class Real>
Spectrum<Real, 3> spectrum(const Tensor<Real, 3>& a) {
  using T = Tensor<Real, 3>;
  // The second pass removes the trace that rounding leaves in the deviator of a nearly spherical tensor.
  const T dev = deviator(deviator(a));
  const Real scale = sqrt(contract(dev, dev) * (1.0 / 6));
  const T b = (1.0 / (scale + tiny)) * dev;
  const T b2 = product(b, b);
  // The values of b solve x^3 - 3 x = det b, and |det b| <= 2. Newton's method polishes a fitted start.
  const Real det = contract(b2, b) * (1.0 / 3);
  const Real size = abs(det);
  Real x = 1.73205 + size * (0.1655 + size * (-0.0216 + size * 0.00292));
  FISSURA_UNROLL for (int i = 0; i < 2; ++i) x = (2.0 * x * x * x + size) / (3.0 * x * x - 3.0);
  x = select(det < 0.0, -x, x);
  const T apart = (1.0 / (3.0 * x * x - 3.0)) * shifted(b2 + x * b, x * x - 3.0);
  const T plane = T::spherical(Real(1.0)) - apart;
  const Real mean = trace(a) * (1.0 / 3);
  Spectrum<Real, 3> s;
  resolve_plane(s, plane, mean - 0.5 * scale * x, scale * (b - x * apart + (0.5 * x) * plane));
  s.value[2] = mean + scale * x;
  s.projector[2] = apart;
  return s;
}

}  // namespace fissura
