#include "model/softening.h"

#include <numbers>
#include <stdexcept>

namespace fissura {
namespace {

using std::numbers::pi;

SofteningCurve sample(double end, const std::function<double(double)>& traction) {
  constexpr int points = 600;
  SofteningCurve curve;
  for (int i = 0; i < points; ++i) {
    const double opening = end * square(static_cast<double>(i) / points);
    curve.push_back({opening, traction(opening)});
  }
  curve.push_back({end, 0});
  return curve;
}

/// Cornelissen, Hordijk and Reinhardt's curve for concrete, with c1 = 3 and c2 = 6.93.
double hordijk(double x) { return (1 + 27 * x * x * x) * std::exp(-6.93 * x) - 28 * x * std::exp(-6.93); }

struct NamedLaw {
  const char* name;
  SofteningCurve (*curve)();
};

constexpr std::array<NamedLaw, 4> named_laws{{
    {"exponential", [] { return sample(14, [](double w) { return std::exp(-w); }); }},
    {"hordijk", [] { return sample(1, hordijk); }},
    {"linear",
     [] {
       return SofteningCurve{{0, 1}, {2, 0}};
     }},
    {"bilinear",
     [] {
       return SofteningCurve{{0, 1}, {0.8, 1.0 / 3}, {3.6, 0}};
     }},  // Petersson's
}};

/// The peak damage of a band that carries the traction s, for a curve of unit strength and area. The Abel inversion
/// reduces to d^(3/2) = (2 / pi) int_s^1 w(r) (s / sqrt(r^2 - s^2) + acos(s / r)) dr, exact on each straight piece.
double peak_damage(const SofteningCurve& curve, double s) {
  const auto constant = [s](double r) { return r * std::acos(s / r); };
  const auto linear = [&](double r) { return (r * constant(r) + s * std::sqrt(r * r - s * s)) / 2; };
  double sum = 0;
  for (std::size_t i = 1; i < curve.size() && curve[i - 1].traction > s; ++i) {
    const auto [w0, high] = curve[i - 1];
    const auto [w1, end] = curve[i];
    if (high - end < 1e-12) continue;
    const double low = max(end, s);
    const double slope = (w1 - w0) / (end - high);
    sum += (w0 - slope * high) * (constant(high) - constant(low)) + slope * (linear(high) - linear(low));
  }
  return std::cbrt(square(2 / pi * sum));
}

double traction_at(const SofteningCurve& curve, double damage) {
  double low = 0;
  double high = 1;
  for (int i = 0; i < 40; ++i) (peak_damage(curve, (low + high) / 2) > damage ? low : high) = (low + high) / 2;
  return (low + high) / 2;
}

/// Half-width over L: (1/2) int_0^peak dd / sqrt(d (1 - s(peak)^2 / s(d)^2)), with d = peak sin^2(angle).
double half_width(const PiecewiseCubic& traction, double peak) {
  constexpr int points = 64;
  double sum = 0;
  for (int i = 0; i < points; ++i) {
    const double angle = (i + 0.5) * pi / (2 * points);
    const double ratio = traction(peak).value / traction(peak * square(std::sin(angle))).value;
    sum += std::cos(angle) * std::sqrt(peak / max(1 - square(ratio), 1e-12));
  }
  return sum * pi / (2 * points);
}

}  // namespace

/// The cubic B-spline with equally spaced control values. It falls wherever they do, and rounds off the corners of a
/// table, which Newton's method needs.
PiecewiseCubic traction_spline(const std::function<double(double)>& traction) {
  constexpr double n = PiecewiseCubic::intervals;
  std::vector<double> v{0, 1};
  for (int i = 1; i < PiecewiseCubic::intervals; ++i) v.push_back(traction(i / n));
  v[0] = 2 - v[2];
  v.insert(v.end(), {0, -v.back()});
  PiecewiseCubic result{};
  for (int i = 0; i < PiecewiseCubic::intervals; ++i) {
    result.powers[i] = {(v[i] + 4 * v[i + 1] + v[i + 2]) / 6, n * (v[i + 2] - v[i]) / 2,
                        n * n * (v[i] - 2 * v[i + 1] + v[i + 2]) / 2,
                        n * n * n * (v[i + 3] - 3 * v[i + 2] + 3 * v[i + 1] - v[i]) / 6};
  }
  return result;
}

double area_under(const SofteningCurve& curve) {
  double area = 0;
  for (std::size_t i = 1; i < curve.size(); ++i) {
    area += (curve[i].opening - curve[i - 1].opening) * (curve[i].traction + curve[i - 1].traction) / 2;
  }
  return area;
}

std::vector<std::string> softening_names() {
  std::vector<std::string> names;
  names.reserve(named_laws.size());
  for (const NamedLaw& law : named_laws) names.emplace_back(law.name);
  return names;
}

SofteningCurve named_softening(const std::string& name) {
  for (const NamedLaw& law : named_laws) {
    if (name == law.name) return law.curve();
  }
  throw std::invalid_argument("no softening law is named " + name);
}

SofteningLaw::SofteningLaw(const SofteningCurve& curve) {
  const double strength = curve.front().traction;
  const double length = area_under(curve) / strength;
  SofteningCurve unit;
  for (const SofteningPoint& point : curve) unit.push_back({point.opening / length, point.traction / strength});

  traction = traction_spline([&](double damage) { return traction_at(unit, damage); });
  least_m = max(1.0, -2 * traction(0.0).slope);

  double widest = 0;
  for (int i = 1; i < 50; ++i) {
    const double width = half_width(traction, i / 50.0);
    widest = max(widest, width);
    narrowing = max(narrowing, 1 - width / widest);
  }
}

}  // namespace fissura
