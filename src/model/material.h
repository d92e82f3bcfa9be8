// The energy density at one point, and its derivatives:
//
//     g(d) psi+(e) + psi-(e) + w(d) + kappa |grad d|^2
#pragma once

#include <cstddef>
#include <numbers>
#include <variant>

#include "model/degradation.h"
#include "model/splits.h"
#include "model/strength.h"

namespace fissura {

/// std::visit as a chain of comparisons, which the compiler can inline into a vector loop.
template <std::size_t first = 0, class Visitor, class... Types>
auto visit_inline(const std::variant<Types...>& choice, const Visitor& visitor) {
  if constexpr (first + 1 < sizeof...(Types)) {
    if (choice.index() != first) return visit_inline<first + 1>(choice, visitor);
  }
  return visitor(*std::get_if<first>(&choice));
}

/// The energy of the crack itself, per volume: linear d + quadratic d^2 + gradient |grad d|^2.
template <class Real>
struct CrackDensityOf {
  Real linear, quadratic, gradient;
  Real anisotropy = 0;  ///< The epsilon of gradient_energy.h.

  Jet<Real> local(const Real& d) const {
    return {d * (linear + quadratic * d), linear + 2 * quadratic * d, Real(2 * quadratic)};
  }

  /// The size of the terms of the damage equation.
  Real scale() const { return max(linear, quadratic); }
};
using CrackDensity = CrackDensityOf<double>;

template <class Real, int dim>
struct Response {
  Tensor<Real, dim> stress;
  Real energy;
};

/// A strain, with the part of its energy that damage degrades.
template <class Real, int dim>
struct Loading {
  Tensor<Real, dim> strain;
  Tension<Real, dim> tension;
};

/// Moves share^2 of psi- into psi+. What is left is convex in the strain, and has no stiffness at zero strain.
template <class Real, int dim>
struct Rounding {
  Response<Real, dim> kept;  ///< psi- and its stress, before.
  Real size;
  Real share;  ///< size / (psi- + size)

  /// Of the energy that is moved, by psi-.
  Real slope() const { return square(share) * (2.0 * share - 1.0); }

  Tension<Real, dim> applied_to(const Tension<Real, dim>& tension) const {
    return {tension.energy + square(share) * kept.energy, tension.stress + slope() * kept.stress};
  }

  /// What the stress of psi+ gains by a change of strain that changes the stress of psi- by `kept_change`.
  Tensor<Real, dim> gain(const Tensor<Real, dim>& change, const Tensor<Real, dim>& kept_change) const {
    const Real curvature = 2.0 * share * square(share) * (1.0 - 3.0 * share) / size;
    return slope() * kept_change + (curvature * contract(kept.stress, change)) * kept.stress;
  }
};

/// The size of that rounding, over the psi+ at the strength.
inline constexpr double rounded_share = 4e-3;

/// What an open crack adds to each principal strain in psi-, per unit of further swelling. A wide-open crack
/// then carries nothing while its faces part within 60 degrees of its normal.
inline constexpr double open_relief = 0.5;

/// How many times weaker a damaged cell is once it is severed.
inline constexpr double severed_weakening = 1e9;

/// The constants are of the same type as the fields, so that each lane of a vector may have its own.
template <class Real>
struct MaterialOf {
  ElasticityOf<Real> elasticity{};
  Split split{};
  Degradation degradation = Unbreakable{};
  Real m = 0;  ///< -g'(0), unless the toughness is corrected.
  /// With that correction, g is taken at d (r + (1 - r) d^2), and this is r. See toughness.h.
  Real early_rate = 1;
  /// The swelling beyond which that correction takes a crack to be open. See toughness.h.
  Real open_swelling = HUGE_VAL;
  double gaping_swelling = HUGE_VAL;  ///< That beyond which it takes a crack to gape.
  /// 1 in a cell of a wide-open crack, whose whole energy is degraded, and else 0. See toughness.h.
  Real gaping = 0;
  bool has_gaping = false;
  Real weakening = 1;  ///< A factor on m, which is huge in a cell that this correction has severed.
  bool is_corrected = false;
  bool is_rounded = false;  ///< Whether that correction rounds psi- off at zero strain. See toughness.h.
  CrackDensityOf<Real> crack{};
  Real dilatancy = 0;  ///< Of the split no_tension.
  StrengthSurface surface = StrengthSurface::of_split;
  Real strength_energy = HUGE_VAL;                ///< psi_c: the psi+ at the strength, before a cell's own factor.
  Real tensile_strength = 0, strength_ratio = 0;  ///< Of a surface. The ratio is to the compressive strength.
  bool plane_stress = false;
  Real floor = 0;        ///< The least driving force: psi_c with `threshold`, else 0.
  double viscosity = 0;  ///< beta
  double density = 0;
  double section = 1;  ///< The thickness in 2D, the area in 1D.

  bool breakable() const { return !std::holds_alternative<Unbreakable>(degradation); }

  /// Calls `use` with g, as a function of d. A loop within it does not choose the law again at each point, and computes
  /// only the derivatives that it uses.
  template <class Use>
  auto with_g(const Use& use) const {
    return visit_inline(degradation, [&](const auto& law) {
      return use([&](const Real& d) -> Jet<Real> {
        if (!is_corrected) return law(Jet<Real>::variable(d), m * weakening);
        const Real late = (1.0 - early_rate) * d;
        const Jet<Real> plain = law(Jet<Real>::variable(d + late * (d * d - 1.0)), m * weakening);
        const Real rate = early_rate + 3.0 * late * d;
        return {plain.value, plain.slope * rate, plain.curvature * square(rate) + 6.0 * late * plain.slope};
      });
    });
  }

  Jet<Real> g(const Real& d) const {
    return with_g([&](const auto& g) { return g(d); });
  }

  /// The psi+ at which damage starts.
  double onset() const { return breakable() ? crack.linear / -g(0.0).slope : HUGE_VAL; }

  SplitConstants<Real> split_constants() const { return {elasticity, dilatancy}; }

  /// Takes over a cell's choice of strength.
  void adopt(const CellStrength<Real>& chosen) {
    m /= chosen.factor;
    floor *= chosen.factor;
    dilatancy = chosen.dilatancy;
  }

  /// The law of undamaged material for strains in the plane, in which the thickness strain is already eliminated.
  Elasticity in_plane() const {
    const auto [lambda, mu] = elasticity;
    return {plane_stress ? 2 * lambda * mu / (lambda + 2 * mu) : lambda, mu};
  }

  /// The direction in which an open crack shifts the strain of psi-: all round, but in 2D within the plane.
  /// In plane stress no_tension leaves the thickness elastic, so there the shift must keep it free of stress.
  template <int dim>
  Tensor<Real, dim> relief() const {
    auto direction = Tensor<Real, dim>::spherical(Real(open_relief));
    if constexpr (dim == 2) {
      direction(2, 2) = plane_stress && std::holds_alternative<NoTension>(split)
                            ? NoSplit::thickness_strain(elasticity, Real(2 * open_relief), Real(1.0))
                            : Real(0.0);
    }
    return direction;
  }

  /// How far the swelling, in 2D that of the plane, is beyond that of an open crack. A bar has no shear to relieve.
  template <int dim>
  Real opening(const Tensor<Real, dim>& strain) const {
    if constexpr (dim == 1) return 0.0;
    Real excess = -open_swelling;
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) excess += strain(i, i);
    return positive(excess);
  }

  template <int dim>
  Tensor<Real, dim> where_gaping(const Tensor<Real, dim>& there, const Tensor<Real, dim>& elsewhere) const {
    return Tensor<Real, dim>::generate([&](int k) { return select(gaping > 0.0, there.c[k], elsewhere.c[k]); });
  }

  /// Splits a strain. In plane stress it is first completed by the thickness strain that makes sigma_zz vanish at
  /// this stiffness; the elastic one would leave a broken band with an undegraded psi-.
  template <int dim>
  Loading<Real, dim> load(const Tensor<Real, dim>& strain, const Real& stiffness) const {
    return with_load([&](const auto& load) { return load(strain, stiffness); });
  }

  /// Calls `use` with load(), as with_g() does with g.
  template <class Use>
  auto with_load(const Use& use) const {
    return visit_inline(split, [&](const auto& kind) {
      return use([&](const auto& strain, const Real& stiffness) {
        auto at = load_unrounded(kind, strain, stiffness);
        if (is_rounded) at.tension = rounding(at).applied_to(at.tension);
        return at;
      });
    });
  }

  template <int dim>
  Rounding<Real, dim> rounding(const Loading<Real, dim>& unrounded) const {
    const Response<Real, dim> kept = respond(unrounded, Real(0.0));
    const Real size = rounded_share * strength_energy;
    return {kept, size, size / (positive(kept.energy) + size)};
  }

  template <class Kind, int dim>
  Loading<Real, dim> load_unrounded(const Kind& kind, Tensor<Real, dim> strain, const Real& stiffness) const {
    using T = Tensor<Real, dim>;
    const Real opening = this->opening(strain);
    const bool is_open = anywhere(opening > 0.0);
    if constexpr (dim == 2) {
      const Real swelling = strain(0, 0) + strain(1, 1);
      if (plane_stress) strain(2, 2) = kind.thickness_strain(elasticity, swelling, stiffness);
      if (plane_stress && has_gaping)
        strain(2, 2) = select(gaping > 0.0, NoSplit::thickness_strain(elasticity, swelling, stiffness), strain(2, 2));
    }
    T relieved = strain;
    if (is_open) relieved = strain + opening * relief<dim>();
    Tension<Real, dim> tension = kind.tension(split_constants(), relieved);
    if (is_open) {
      // psi+ is the whole energy at the strain, less psi- at the relieved one.
      const T whole = elasticity.stress(strain);
      const T at_relief = elasticity.stress(relieved);
      const T kept = at_relief - tension.stress;
      tension = {tension.energy + 0.5 * (contract(whole, strain) - contract(at_relief, relieved)), whole - kept};
      const Real push = heaviside(opening) * contract(kept, relief<dim>());
      FISSURA_UNROLL for (int i = 0; i < dim; ++i) tension.stress(i, i) -= push;
    }
    if (dim > 1 && has_gaping) {
      const Tension<Real, dim> whole = NoSplit::tension(elasticity, strain);
      tension = {select(gaping > 0.0, whole.energy, tension.energy), where_gaping(whole.stress, tension.stress)};
    }
    return {strain, tension};
  }

  /// Stress and elastic energy where g(d) = stiffness.
  template <int dim>
  Response<Real, dim> respond(const Loading<Real, dim>& at, const Real& stiffness) const {
    const auto whole = elasticity.stress(at.strain);
    const Real lost = 1.0 - stiffness;
    return {whole - lost * at.tension.stress, 0.5 * contract(whole, at.strain) - lost * at.tension.energy};
  }

  /// How near a point is to its strength: the square of the undamaged stress over the strength in its direction.
  template <int dim>
  Real nearness(Tensor<Real, dim> strain, const Real& stiffness) const {
    if (surface == StrengthSurface::of_split) return load(strain, stiffness).tension.energy / strength_energy;
    if constexpr (dim == 2) {
      if (plane_stress) strain(2, 2) = NoSplit::thickness_strain(elasticity, strain(0, 0) + strain(1, 1), stiffness);
    }
    return square(Real(equivalent_stress(surface, strength_ratio, elasticity.stress(strain)) / tensile_strength));
  }

  /// No direction of strain starts damage with less of the whole elastic energy than this.
  double least_onset() const {
    if (surface == StrengthSurface::of_split) return onset();
    // An equivalent stress is a : s for some a, and (a : s)^2 is at most twice the energy times a : C : a.
    const auto [lambda, mu] = elasticity;
    const double r = strength_ratio;
    const double modulus = surface == StrengthSurface::drucker_prager
                               ? 0.75 * square(1 + r) * mu + 2.25 * square(1 - r) * elasticity.bulk()
                               : lambda + 2 * mu * (1 + r * r);
    return square(tensile_strength) / (2 * modulus);
  }

  /// The local terms of the damage equation under the driving force D: their potential, value and derivative.
  /// `increment` is d - d_old, and `viscous_factor` is beta / dt.
  Jet<Real> damage_terms(const Real& d, const Real& driving, const Real& increment, double viscous_factor) const {
    return damage_terms(g(d), d, driving, increment, viscous_factor);
  }
  /// The same, with g(d) at hand.
  Jet<Real> damage_terms(const Jet<Real>& stiffness, const Real& d, const Real& driving, const Real& increment,
                         double viscous_factor) const {
    const Jet<Real> w = crack.local(d);
    return {w.value + stiffness.value * driving + 0.5 * viscous_factor * square(increment),
            w.slope + stiffness.slope * driving + viscous_factor * increment,
            w.curvature + stiffness.curvature * driving + viscous_factor};
  }

  /// The half-width of a band in a bar when it first forms, or infinity where onset does not localise.
  double onset_half_width() const {
    const Jet<double> at = g(0.0);
    const double softening = onset() * (2 * square(at.slope) - at.curvature) - 2 * crack.quadratic;
    return breakable() && softening > 0 ? std::numbers::pi * sqrt(2 * crack.gradient / softening) : HUGE_VAL;
  }
};
using Material = MaterialOf<double>;

}  // namespace fissura
