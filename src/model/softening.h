// From a traction-opening law to the degradation function that reproduces it.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "model/degradation.h"

namespace fissura {

struct SofteningPoint {
  double opening, traction;
};

/// A polyline that starts at zero opening and falls to zero traction.
using SofteningCurve = std::vector<SofteningPoint>;

double area_under(const SofteningCurve& curve);

std::vector<std::string> softening_names();
SofteningCurve named_softening(const std::string& name);

/// A smooth curve for a traction that falls from 1 to 0 as the damage rises from 0 to 1.
PiecewiseCubic traction_spline(const std::function<double(double)>& traction);

/// What the cohesive model needs of a law. Only the curve's shape matters; sigma_c and Gc scale it.
struct SofteningLaw {
  explicit SofteningLaw(const SofteningCurve& curve);

  /// The traction over sigma_c, as a function of the band's peak damage.
  PiecewiseCubic traction{};
  /// g is convex at d = 0 for m >= least_m.
  double least_m = 0;
  /// The largest share of its width that the band would give up as it opens. Damage cannot heal, so a law whose
  /// band narrows is not met exactly.
  double narrowing = 0;
};

}  // namespace fissura
