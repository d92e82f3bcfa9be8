// How damage d lowers the stiffness: g(0) = 1, g(1) = 0 and g'(0) = -m.
#pragma once

#include <array>
#include <variant>

#include "model/scalar.h"

namespace fissura {

/// g = (1 - d)^2 / ((1 - d)^2 + m d (1 + p d)). Convex for m >= p + 2.
struct QuasiQuadratic {
  double p;

  template <class Real>
  Jet<Real> operator()(const Jet<Real>& d, const Real& m) const {
    const auto intact = square(1 - d);
    return intact / (intact + times(m, d) * (1 + p * d));
  }
};

/// g = (1 - d) / (1 - d + m d). Convex for m >= 1.
struct QuasiLinear {
  template <class Real>
  Jet<Real> operator()(const Jet<Real>& d, const Real& m) const {
    return (1 - d) / ((1 - d) + times(m, d));
  }
};

/// g = (1 - d)^2.
struct Quadratic {
  template <class Real>
  Jet<Real> operator()(const Jet<Real>& d, const Real&) const {
    return square(1 - d);
  }
};

/// A function on [0, 1] that is a cubic on each of `intervals` equal parts.
struct PiecewiseCubic {
  static constexpr int intervals = 128;
  /// Coefficients of the powers of the distance from the interval's start.
  std::array<std::array<double, 4>, intervals> powers;

  template <class Real>
  Jet<Real> operator()(const Real& x) const {
    // The lanes lie in different intervals, so a branch for each would be mispredicted.
    const Real interval = floor(select(x > 0.0, min(Real(x * intervals), Real(intervals - 1.0)), Real(0.0)));
    const auto power = [&](int k) {
      if constexpr (std::is_same_v<Real, double>) {
        return powers[static_cast<int>(interval)][k];
      } else {
        return Real([&](auto lane) { return powers[static_cast<int>(interval[lane])][k]; });
      }
    };
    const Real s = x - interval * (1.0 / intervals);
    const Real a1 = power(1);
    const Real a2 = power(2);
    const Real a3 = power(3);
    return {power(0) + s * (a1 + s * (a2 + s * a3)), a1 + s * (2.0 * a2 + 3.0 * s * a3), 2.0 * a2 + 6.0 * s * a3};
  }
};

/// g = s^2 / (s^2 + m d), where s(d) is the traction, over sigma_c, of a band whose peak damage is d.
struct Tabulated {
  const PiecewiseCubic* traction;

  template <class Real>
  Jet<Real> operator()(const Jet<Real>& d, const Real& m) const {
    const auto intact = square((*traction)(d.value));
    return intact / (intact + times(m, d));
  }
};

/// g = 1, for cells that stay elastic.
struct Unbreakable {
  template <class Real>
  Jet<Real> operator()(const Jet<Real>&, const Real&) const {
    return {Real(1.0), Real(0.0), Real(0.0)};
  }
};

using Degradation = std::variant<QuasiQuadratic, QuasiLinear, Quadratic, Tabulated, Unbreakable>;

}  // namespace fissura
