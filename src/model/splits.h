// Which part of the elastic energy a crack releases.
//
// A split gives psi+ with its first two derivatives. The rest, psi- = psi - psi+, is never degraded.
// `thickness_strain` solves sigma_zz = 0 for plane stress, given the trace t of the strain in the plane.
#pragma once

#include <variant>

#include "model/tensor.h"

namespace fissura {

/// Isotropic linear elasticity. A bar has lambda = 0 and mu = E / 2.
struct Elasticity {
  double lambda, mu;

  double bulk(int normals = 3) const { return lambda + 2 * mu / normals; }

  template <class Real, int dim>
  Tensor<Real, dim> stress(const Tensor<Real, dim>& e) const {
    return shifted(Real(2 * mu) * e, lambda * trace(e));
  }
};

/// psi+ and its derivative.
template <class Real, int dim>
struct Tension {
  Real energy;
  Tensor<Real, dim> stress;
};

/// psi+ = (lambda / 2) <tr e>+^2 + mu e+ : e+, where e+ holds the positive principal strains (Miehe).
struct Spectral {
  static constexpr const char* name = "spectral";

  template <class Real, int dim>
  static Tension<Real, dim> tension(const Elasticity& c, const Tensor<Real, dim>& e) {
    const auto s = spectrum(e);
    const Real swelling = positive(trace(e));
    Tension<Real, dim> t{0.5 * c.lambda * square(swelling), Tensor<Real, dim>::spherical(c.lambda * swelling)};
    FISSURA_UNROLL for (int i = 0; i < s.size; ++i) {
      const Real stretch = positive(s.value[i]);
      t.energy += c.mu * square(stretch);
      t.stress = t.stress + (2 * c.mu * stretch) * s.projector[i];
    }
    return t;
  }

  /// The map from a change of strain to the change of the tensile stress.
  template <class Real, int dim>
  static auto tangent(const Elasticity& c, const Tensor<Real, dim>& e) {
    using T = Tensor<Real, dim>;
    const auto s = spectrum(e);
    // d(e+) = sum of (p de q + q de p) / 2 over the stretched directions p. Another stretched direction enters q
    // whole, and a squeezed one by a share.
    std::array<T, T::normals> partner;
    for (int i = 0; i < T::normals; ++i) {
      partner[i] = T::spherical(Real(0.0));
      for (int j = 0; j < T::normals; ++j) {
        const Real share = 2.0 * s.value[i] / (abs(s.value[i] - s.value[j]) + tiny);
        const Real weight = select(s.value[i] > 0.0, select(s.value[j] > 0.0, Real(1.0), share), Real(0.0));
        partner[i] = partner[i] + (2 * c.mu * weight) * s.projector[j];
      }
    }
    return [p = s.projector, q = partner, bulk = c.lambda * heaviside(trace(e))](const T& de) {
      T ds = T::spherical(bulk * trace(de));
      for (int i = 0; i < T::normals; ++i) {
        ds =
            ds + product(p[i], product(de, q[i])) + product(q[i], product(de, p[i])) - product(de, product(p[i], q[i]));
      }
      return ds;
    };
  }

  template <class Real>
  static Real thickness_strain(const Elasticity& c, const Real& t, const Real& g) {
    const Real lambda = c.lambda * select(t > 0.0, g, Real(1.0));
    const Real mu = c.mu * select(c.lambda * t < 0.0, g, Real(1.0));
    return -lambda * t / (lambda + 2.0 * mu + tiny);
  }
};

/// psi+ = (K / 2) <tr e>+^2 + mu dev e : dev e (Amor, Marigo and Maurini).
struct VolumetricDeviatoric {
  static constexpr const char* name = "voldev";

  template <class Real, int dim>
  static Tension<Real, dim> tension(const Elasticity& c, const Tensor<Real, dim>& e) {
    const double bulk = c.bulk(e.normals);
    const Real swelling = positive(trace(e));
    const auto dev = deviator(e);
    return {0.5 * bulk * square(swelling) + c.mu * contract(dev, dev), shifted(Real(2 * c.mu) * dev, bulk * swelling)};
  }

  template <class Real, int dim>
  static auto tangent(const Elasticity& c, const Tensor<Real, dim>& e) {
    return [c, swells = heaviside(trace(e))](const Tensor<Real, dim>& de) {
      return shifted(Real(2 * c.mu) * deviator(de), c.bulk(de.normals) * swells * trace(de));
    };
  }

  template <class Real>
  static Real thickness_strain(const Elasticity& c, const Real& t, const Real& g) {
    const Real mu = c.mu * select(t > 0.0, Real(1.0), g);
    return -t * (c.bulk() - (2.0 / 3) * mu) / (c.bulk() + (4.0 / 3) * mu);
  }
};

/// psi+ = psi: compression breaks the material too.
struct NoSplit {
  static constexpr const char* name = "none";

  template <class Real, int dim>
  static Tension<Real, dim> tension(const Elasticity& c, const Tensor<Real, dim>& e) {
    const auto stress = c.stress(e);
    return {0.5 * contract(stress, e), stress};
  }

  template <class Real, int dim>
  static auto tangent(const Elasticity& c, const Tensor<Real, dim>&) {
    return [c](const Tensor<Real, dim>& de) { return c.stress(de); };
  }

  template <class Real>
  static Real thickness_strain(const Elasticity& c, const Real& t, const Real&) {
    return t * (-c.lambda / (c.lambda + 2 * c.mu));
  }
};

/// The table of splits. The first is the default.
using Split = std::variant<Spectral, VolumetricDeviatoric, NoSplit>;

}  // namespace fissura
