// Symmetric tensors, and their principal values and projectors.
#pragma once

#include <array>

#include "model/scalar.h"

/// Loops over components must unroll, or the components leave the registers.
#define FISSURA_UNROLL _Pragma("GCC unroll 24")

namespace fissura {

template <class Real, std::size_t dim>
Real dot(const std::array<Real, dim>& a, const std::array<Real, dim>& b) {
  Real sum = a[0] * b[0];
  FISSURA_UNROLL for (std::size_t j = 1; j < dim; ++j) sum += a[j] * b[j];
  return sum;
}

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
    const auto sum = [&](int first, int end) {
      Real part = a.c[first] * b.c[first];
      FISSURA_UNROLL for (int k = first + 1; k < end; ++k) part += a.c[k] * b.c[k];
      return part;
    };
    if constexpr (dim == 1)
      return sum(0, 1);
    else
      return sum(0, normals) + 2.0 * sum(normals, size);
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
  const Real radius2 = 0.5 * contract(shear, shear);
  const Real radius = sqrt(radius2);
  const Tensor<Real, dim> direction = (radius * (0.5 / (radius2 + tiny * tiny))) * shear;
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
  // From differences, so that rounding leaves no trace in the deviator of a nearly spherical tensor.
  const T dev = T::generate([&](int k) {
    return k < 3 ? Real(((a.c[k] - a.c[(k + 1) % 3]) + (a.c[k] - a.c[(k + 2) % 3])) * (1.0 / 3)) : a.c[k];
  });
  const T dev2 = product(dev, dev);
  const Real scale2 = trace(dev2) * (1.0 / 6);
  const Real scale = sqrt(scale2);
  const Real over_scale2 = 1.0 / (scale2 + tiny * tiny);
  // The values of dev / scale solve x^3 - 3 x = det, and |det| <= 2. Halley's method polishes a fitted start.
  const Real det = (contract(dev2, dev) * (1.0 / 3) * over_scale2) * (scale * over_scale2);
  const Real size = abs(det);
  const Real size2 = size * size;
  Real x = (1.7320597 + 0.166429 * size) + size2 * ((-0.0230026 + 0.0044106 * size) - 0.0005124 * size2);
  const Real miss = (x * x - 3.0) * x - size;
  const Real slope = 3.0 * x * x - 3.0;
  x -= miss * slope / (slope * slope - 3.0 * x * miss);
  const Real value = select(det < 0.0, -scale, scale) * x;
  const T apart = (over_scale2 / (3.0 * x * x - 3.0)) * shifted(dev2 + value * dev, (x * x - 3.0) * scale2);
  const Real mean = trace(a) * (1.0 / 3);
  Spectrum<Real, 3> s;
  resolve_plane(s, T::spherical(Real(1.0)) - apart, mean - 0.5 * value,
                shifted(dev, 0.5 * value) - (1.5 * value) * apart);
  s.value[2] = mean + value;
  s.projector[2] = apart;
  return s;
}

}  // namespace fissura
