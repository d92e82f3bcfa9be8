// Which part of the elastic energy a crack releases.
//
// A split gives psi+ with its first two derivatives. The rest, psi- = psi - psi+, is never degraded.
// `thickness_strain` solves sigma_zz = 0 for plane stress, given the trace t of the strain in the plane.
#pragma once

#include <variant>

#include "model/tensor.h"

namespace fissura {

/// Isotropic linear elasticity. A bar has lambda = 0 and mu = E / 2.
template <class Number>
struct ElasticityOf {
  Number lambda, mu;

  Number bulk(int normals = 3) const { return lambda + mu * (2.0 / normals); }

  template <class Real, int dim>
  Tensor<Real, dim> stress(const Tensor<Real, dim>& e) const {
    return shifted(Real(2 * mu) * e, lambda * trace(e));
  }
};

using Elasticity = ElasticityOf<double>;

/// All that a split may depend on.
template <class Real>
struct SplitConstants : ElasticityOf<Real> {
  Real dilatancy;  ///< See NoTension.
};

/// psi+ and its derivative.
template <class Real, int dim>
struct Tension {
  Real energy;
  Tensor<Real, dim> stress;
};

/// The map from a change of a tensor to the change of its positive part.
template <class Real, int dim>
auto slope_of_positive_part(const Spectrum<Real, dim>& s) {
  using T = Tensor<Real, dim>;
  // d(e+) = sum of (p de q + q de p) / 2 over the stretched directions p. Another stretched direction enters q
  // whole, and a squeezed one by a share.
  std::array<T, T::normals> partner;
  FISSURA_UNROLL for (int i = 0; i < T::normals; ++i) {
    partner[i] = T::spherical(Real(0.0));
    FISSURA_UNROLL for (int j = 0; j < T::normals; ++j) {
      const Real share = 2.0 * s.value[i] / (abs(s.value[i] - s.value[j]) + tiny);
      const Real weight = select(s.value[i] > 0.0, select(s.value[j] > 0.0, Real(1.0), share), Real(0.0));
      partner[i] = partner[i] + weight * s.projector[j];
    }
  }
  // Entry (k, l) is the change of component k for a unit change of component l, but for a factor of 2 on a shear l.
  constexpr std::array<std::array<int, 2>, 6> axes{{{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}, {0, 2}}};
  std::array<T, T::size> rows;
  FISSURA_UNROLL for (int k = 0; k < T::size; ++k) {
    FISSURA_UNROLL for (int l = 0; l <= k; ++l) {
      const auto [a, b] = axes[k];
      const auto [c, d] = axes[l];
      Real sum = 0.0;
      FISSURA_UNROLL for (int i = 0; i < T::normals; ++i) {
        if (dim == 2 && (a == T::zz) != (c == T::zz)) continue;
        const T& p = s.projector[i];
        const T& q = partner[i];
        sum += a == b && c == d   ? 4.0 * p(a, c) * q(a, c)
               : a == b || c == d ? 2.0 * (p(a, c) * q(b, d) + q(a, c) * p(b, d))
                                  : p(a, c) * q(b, d) + q(a, c) * p(b, d) + p(a, d) * q(b, c) + q(a, d) * p(b, c);
      }
      rows[k].c[l] = rows[l].c[k] = 0.25 * sum;
    }
  }
  return [rows](const T& de) { return T::generate([&](int k) { return contract(rows[k], de); }); };
}

/// psi+ = (lambda / 2) <tr e>+^2 + mu e+ : e+, where e+ holds the positive principal strains (Miehe).
struct Spectral {
  static constexpr const char* name = "spectral";

  template <class Real, int dim>
  [[gnu::always_inline]] static Tension<Real, dim> tension(const ElasticityOf<Real>& c, const Tensor<Real, dim>& e) {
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
  static auto tangent(const ElasticityOf<Real>& c, const Tensor<Real, dim>& e) {
    using T = Tensor<Real, dim>;
    return [c, stretch = slope_of_positive_part(spectrum(e)), bulk = c.lambda * heaviside(trace(e))](const T& de) {
      return shifted((2 * c.mu) * stretch(de), bulk * trace(de));
    };
  }

  template <class Real>
  static Real thickness_strain(const ElasticityOf<Real>& c, const Real& t, const Real& g) {
    const Real lambda = c.lambda * select(t > 0.0, g, Real(1.0));
    const Real mu = c.mu * select(c.lambda * t < 0.0, g, Real(1.0));
    return -lambda * t / (lambda + 2.0 * mu + tiny);
  }
};

/// psi+ = (K / 2) <tr e>+^2 + mu dev e : dev e (Amor, Marigo and Maurini).
struct VolumetricDeviatoric {
  static constexpr const char* name = "voldev";

  template <class Real, int dim>
  static Tension<Real, dim> tension(const ElasticityOf<Real>& c, const Tensor<Real, dim>& e) {
    const Real bulk = c.bulk(e.normals);
    const Real swelling = positive(trace(e));
    const auto dev = deviator(e);
    return {0.5 * bulk * square(swelling) + c.mu * contract(dev, dev), shifted(Real(2 * c.mu) * dev, bulk * swelling)};
  }

  template <class Real, int dim>
  static auto tangent(const ElasticityOf<Real>& c, const Tensor<Real, dim>& e) {
    return [c, swells = heaviside(trace(e))](const Tensor<Real, dim>& de) {
      return shifted(Real(2 * c.mu) * deviator(de), c.bulk(de.normals) * swells * trace(de));
    };
  }

  template <class Real>
  static Real thickness_strain(const ElasticityOf<Real>& c, const Real& t, const Real& g) {
    const Real mu = c.mu * select(t > 0.0, Real(1.0), g);
    return -t * (c.bulk() - (2.0 / 3) * mu) / (c.bulk() + (4.0 / 3) * mu);
  }
};

/// psi+ = psi: compression breaks the material too.
struct NoSplit {
  static constexpr const char* name = "none";

  template <class Real, int dim>
  static Tension<Real, dim> tension(const ElasticityOf<Real>& c, const Tensor<Real, dim>& e) {
    const auto stress = c.stress(e);
    return {0.5 * contract(stress, e), stress};
  }

  template <class Real, int dim>
  static auto tangent(const ElasticityOf<Real>& c, const Tensor<Real, dim>&) {
    return [c](const Tensor<Real, dim>& de) { return c.stress(de); };
  }

  template <class Real>
  static Real thickness_strain(const ElasticityOf<Real>& c, const Real& t, const Real&) {
    return t * (-c.lambda / (c.lambda + 2 * c.mu));
  }
};

/// What is left of a broken point carries no tension (Freddi and Royer-Carfagni): psi+ = (1/2) e+ : C : e+, where e+
/// is the strain in a cone of free strains that is nearest to e in energy.
///
/// The cone is spanned by the permutations of the principal strains (1, 0, -r). With a dilatancy r of 0 it holds the
/// strains without a negative principal value. With r > 0 it holds slip too, and e+ is the plastic strain of a return
/// to the Mohr-Coulomb surface without cohesion. With r > 1 it holds every strain.
struct NoTension {
  static constexpr const char* name = "no_tension";
  bool in_plane = false;  ///< In plane stress e+ lies in the plane, and C is that of the plane.

  /// The return cuts the principal strains off at a `top` and a `bottom`, and e+ is what lies beyond them.
  template <class Real, int dim>
  struct Return {
    Spectrum<Real, dim> principal;
    ElasticityOf<Real> law;
    Real top, bottom;
    decltype(top < bottom) is_free;  ///< Whether e lies in the cone.
  };

  /// The top loses a total of `slip`, and the bottom gains r times that, until s1 = r s3. One or two principal strains
  /// may share in either, and the case that needs the most slip is the true one.
  template <class Real, int dim>
  [[gnu::always_inline]] Return<Real, dim> project(const SplitConstants<Real>& c, const Tensor<Real, dim>& e) const {
    Return<Real, dim> to{spectrum(e), c, Real(0.0), Real(0.0), c.dilatancy > 1.0};
    auto& v = to.principal.value;
    if constexpr (dim == 1) {
      to.bottom = min(v[0], Real(0.0));
    } else {
      const bool flat = dim == 2 && in_plane;
      if (flat) to.law.lambda = c.lambda * c.mu / (0.5 * c.lambda + c.mu);
      const Real& r = c.dilatancy;
      const Real high = flat ? v[0] : max(v[0], v[2]);
      const Real low = flat ? v[1] : min(v[1], v[2]);
      const Real swelling = flat ? Real(v[0] + v[1]) : trace(e);
      const Real upper_pair = 0.5 * (swelling - low);
      const Real lower_pair = 0.5 * (swelling - high);
      const Real shear = 2.0 * c.mu;
      const Real pressure = to.law.lambda * (1.0 - r) * swelling;
      const Real on_face = shear * (1.0 + r * r) + to.law.lambda * square(Real(1.0 - r));
      const Real on_upper_edge = on_face - c.mu;
      const Real on_lower_edge = on_face - c.mu * r * r;
      Real slip = (shear * (high - r * low) + pressure) * on_upper_edge * on_lower_edge;
      if (!flat) {
        slip = max(slip, Real(on_face * max(Real((shear * (upper_pair - r * low) + pressure) * on_lower_edge),
                                            Real((shear * (high - r * lower_pair) + pressure) * on_upper_edge))));
      }
      slip = positive(slip) * (1.0 / (on_face * on_upper_edge * on_lower_edge));
      to.top = high - slip;
      to.bottom = low + r * slip;
      if (!flat) {
        to.top = max(to.top, Real(upper_pair - 0.5 * slip));
        to.bottom = min(to.bottom, Real(lower_pair + 0.5 * r * slip));
      }
      to.is_free = to.is_free || (slip > 0.0 && to.top < to.bottom);
    }
    to.top = select(to.is_free, Real(0.0), to.top);
    to.bottom = select(to.is_free, Real(0.0), to.bottom);
    if constexpr (dim == 2) v[2] = in_plane ? to.top : v[2];
    return to;
  }

  template <class Real, int dim>
  Tensor<Real, dim> within(Tensor<Real, dim> t) const {
    if constexpr (dim == 2) t(2, 2) = in_plane ? Real(0.0) : t(2, 2);
    return t;
  }

  template <class Real, int dim>
  [[gnu::always_inline]] Tension<Real, dim> tension(const SplitConstants<Real>& c, const Tensor<Real, dim>& e) const {
    const Return<Real, dim> to = project(c, e);
    Real swelling = 0.0;
    Tension<Real, dim> t{Real(0.0), Tensor<Real, dim>::spherical(Real(0.0))};
    FISSURA_UNROLL for (int i = 0; i < to.principal.size; ++i) {
      const Real& value = to.principal.value[i];
      const Real stretch = value - min(max(value, to.bottom), to.top);
      swelling += stretch;
      t.energy += c.mu * square(stretch);
      t.stress = t.stress + (2 * c.mu * stretch) * to.principal.projector[i];
    }
    return {t.energy + 0.5 * to.law.lambda * square(swelling), within(shifted(t.stress, to.law.lambda * swelling))};
  }

  template <class Real, int dim>
  auto tangent(const SplitConstants<Real>& c, const Tensor<Real, dim>& e) const {
    using T = Tensor<Real, dim>;
    const Return<Real, dim> to = project(c, e);
    const Real& r = c.dilatancy;
    // For the top and the bottom: what lies beyond it, the mean projector of that, and one over its directions.
    std::array<Spectrum<Real, dim>, 2> beyond{to.principal, to.principal};
    std::array<T, 2> mean{T::spherical(Real(0.0)), T::spherical(Real(0.0))};
    std::array<Real, 2> share{Real(0.0), Real(0.0)};
    FISSURA_UNROLL for (int side = 0; side < 2; ++side) {
      FISSURA_UNROLL for (int i = 0; i < T::normals; ++i) {
        Real& value = beyond[side].value[i];
        value = side == 0 ? Real(value - to.top) : Real(to.bottom - value);
        share[side] += heaviside(value);
        mean[side] = mean[side] + heaviside(value) * to.principal.projector[i];
      }
      share[side] = 1.0 / max(share[side], Real(1.0));
      mean[side] = share[side] * mean[side];
    }
    const Real bulk = to.law.lambda * (1.0 - r) / (2.0 * c.mu);
    const T slip =
        (1.0 / (share[0] + r * r * share[1] + bulk * (1.0 - r))) * within(shifted(mean[0] - r * mean[1], bulk));
    const bool slips = anywhere(r > 0.0);
    const auto opened = slope_of_positive_part(beyond[0]);
    return [*this, law = to.law, is_free = to.is_free, slips, opened,
            squeezed = slips ? slope_of_positive_part(beyond[1]) : opened,
            top = dim == 1 ? T::spherical(Real(0.0)) : mean[0] - share[0] * slip,
            bottom = mean[1] + (r * share[1]) * slip](const T& de) {
      T change = opened(shifted(de, -contract(top, de)));
      if (slips) change = change + squeezed(shifted(de, -contract(bottom, de)));
      return within(law.stress(within(T::generate([&](int k) { return select(is_free, de.c[k], change.c[k]); }))));
    };
  }

  template <class Real>
  static Real thickness_strain(const ElasticityOf<Real>& c, const Real& t, const Real& g) {
    return NoSplit::thickness_strain(c, t, g);
  }
};

/// The table of splits. The first is the default.
using Split = std::variant<Spectral, VolumetricDeviatoric, NoSplit, NoTension>;

}  // namespace fissura
