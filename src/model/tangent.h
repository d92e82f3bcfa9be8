// Second derivatives of the energy at one point.
#pragma once

#include "model/material.h"

namespace fissura {

template <class Real, int dim>
struct Tangent {
  using T = Tensor<Real, dim>;

  /// The change of stress for a unit change of component k of the strain.
  std::array<T, T::size> column;
  /// psi+, and its derivatives by the strain and by g. The first is also the derivative of the stress by g; the
  /// second is zero except in plane stress.
  Real tension;
  T tension_by_strain;
  Real tension_by_stiffness;
};

/// The least g in a Jacobian. It keeps a broken body's matrix regular, and no residual sees it.
inline constexpr double least_stiffness = 1e-12;

/// The least g in the Jacobian of a displacement solve: that of the default law at d = 0.999. Nodes inside a crack that
/// is several cells wide would have no stiffness at all, and Newton's steps would throw them about.
template <class Real>
Real least_linearised_stiffness(const MaterialOf<Real>& material) {
  return 5e-7 / max(material.m, Real(1.0));
}

template <class Real, int dim>
Tangent<Real, dim> tangent(const MaterialOf<Real>& material, const Tensor<Real, dim>& strain, const Real& stiffness) {
  using T = Tensor<Real, dim>;
  const auto unit = [](int k) { return T::generate([k](int i) { return Real(i == k ? 1.0 : 0.0); }); };
  const Real g = max(stiffness, Real(least_stiffness));
  auto at = visit_inline(material.split, [&](const auto& kind) { return material.load_unrounded(kind, strain, g); });
  Rounding<Real, dim> rounding{};
  if (material.is_rounded) at.tension = (rounding = material.rounding(at)).applied_to(at.tension);
  Tangent<Real, dim> t{{}, at.tension.energy, at.tension.stress, Real(0.0)};
  FISSURA_UNROLL for (int k = 0; k < T::size; ++k) t.column[k] = material.elasticity.stress(unit(k));
  if (anywhere(g != 1.0)) {
    const Real opening = material.opening(strain);
    const bool is_open = anywhere(opening > 0.0);
    const T relief = heaviside(opening) * material.template relief<dim>();
    visit_inline(material.split, [&](const auto& kind) {
      const auto tensile = kind.tangent(material.split_constants(), at.strain + opening * relief);
      FISSURA_UNROLL for (int k = 0; k < T::size; ++k) {
        const T change = k < dim ? unit(k) + relief : unit(k);
        T lost = tensile(change);
        if (is_open) {
          const T kept = material.elasticity.stress(change) - lost;
          lost = t.column[k] - kept;
          FISSURA_UNROLL for (int i = 0; i < dim; ++i) lost(i, i) -= contract(kept, relief);
        }
        if (material.is_rounded) lost = lost + rounding.gain(unit(k), t.column[k] - lost);
        if (dim > 1 && material.has_gaping) lost = material.where_gaping(t.column[k], lost);
        t.column[k] = t.column[k] - (1.0 - g) * lost;
      }
    });
  }
  if constexpr (dim == 2) {
    if (material.plane_stress) {
      // The thickness strain follows both the strain in the plane and g, to keep sigma_zz at zero.
      const Real compliance = 1.0 / t.column[T::zz].c[T::zz];
      const T follow = compliance * t.column[T::zz];
      const Real pull = at.tension.stress.c[T::zz];
      t.tension_by_stiffness = -square(pull) * compliance;
      t.tension_by_strain = at.tension.stress - pull * follow;
      FISSURA_UNROLL for (T& column : t.column) column = column - column.c[T::zz] * follow;
    }
  }
  return t;
}

enum class Linearisation {
  exact,
  /// The coupling is dropped both ways where D is not psi+, which makes the matrix symmetric.
  symmetric,
};

/// The local coefficients of the coupled Jacobian.
template <class Real, int dim>
struct Coupling {
  Tensor<Real, dim> stress_by_damage, damage_by_strain;
  Real damage_by_damage;
};

/// `scale` multiplies Young's modulus, `least` is the least driving force here, and `viscous_factor` is beta / dt.
template <class Real, int dim>
Coupling<Real, dim> coupling(const MaterialOf<Real>& material, const Tangent<Real, dim>& t, const Real& d,
                             const Real& scale, const Real& least, double viscous_factor, Linearisation kind) {
  const Real slope = material.g(d).slope;
  const Real follows = select(scale * t.tension >= least, scale, Real(0.0));
  return {((kind == Linearisation::exact ? scale : follows) * slope) * t.tension_by_strain,
          (follows * slope) * t.tension_by_strain,
          material.damage_terms(d, max(scale * t.tension, least), Real(0.0), viscous_factor).curvature +
              follows * square(slope) * t.tension_by_stiffness};
}

}  // namespace fissura
