// Strength surfaces: the stresses at which damage starts.
//
// While d = 0, g = 1 whatever m is, so an intact cell may change its m at no cost in energy. It takes the one with
// which damage starts where its present direction of stress meets the surface, and keeps that once it is damaged. The
// model is then that of a strength which varies in space, so a crack still costs Gc, and the surface is met at any L.
#pragma once

#include "model/tensor.h"

namespace fissura {

/// With `of_split`, damage starts where psi+ reaches one value.
enum class StrengthSurface { of_split, rankine, mohr_coulomb, drucker_prager };

/// The uniaxial tension that is as near to the surface as this stress. `ratio` is the tensile strength over the
/// compressive one.
template <class Real, int dim>
Real equivalent_stress(StrengthSurface surface, const Real& ratio, const Tensor<Real, dim>& stress) {
  if (surface == StrengthSurface::drucker_prager) {
    const Real first = trace(stress);
    const Real von_mises = sqrt(positive(Real(1.5 * contract(stress, stress) - 0.5 * square(first))));
    return positive(Real(0.5 * ((1.0 + ratio) * von_mises + (1.0 - ratio) * first)));
  }
  const auto principal = spectrum(stress).value;
  Real greatest = dim == 1 ? positive(principal[0]) : principal[0];
  Real compression = 0.0;
  FISSURA_UNROLL for (const Real& value : principal) {
    greatest = max(greatest, value);
    compression = max(compression, -value);
  }
  return positive(surface == StrengthSurface::rankine ? greatest : Real(greatest + ratio * compression));
}

/// What a cell has chosen: a factor on psi_c, and the dilatancy of its split.
template <class Real>
struct CellStrength {
  Real factor, dilatancy;
};

/// The dilatancy with which the whole energy is degraded.
inline constexpr double crushing = 2;

/// The choice of an intact cell. The arguments are the largest values at its Gauss points: the square of the equivalent
/// stress over the strength, and psi+ and the whole energy over the psi_c of an opening crack.
template <class Real>
CellStrength<Real> strength_for(const Real& nearness, const Real& tension, const Real& energy, const Real& dilatancy) {
  // A bar, or a plate that is squeezed from two sides, fails across its thickness, which its split cannot see.
  const auto crushes = dilatancy > 0.0 && tension < 0.25 * nearness;
  const Real driving = select(crushes, energy, tension);
  // Far from the surface, the factor need only keep the cell intact. A moderate one leaves its g convex, should a band
  // spread into it.
  const Real enough = max(Real(2.0 * driving), select(nearness > 0.0, Real(4.0), Real(1.0)));
  const Real exact = select(driving > 0.0, Real(driving / (nearness + tiny)), Real(1.0));
  return {min(exact, enough), select(crushes, Real(crushing), dilatancy)};
}

}  // namespace fissura
