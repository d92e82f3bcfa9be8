#include "model/toughness.h"

#include "model/softening.h"

namespace fissura {
namespace {

/// The traction, over the strength, of a band that is nearly broken. The higher it is, the more abruptly the law ends,
/// and the more the cells hinder a crack that crosses them at an angle.
double late_traction(const Material& law) {
  constexpr double damage = 0.8;
  const double g = law.g(damage).value;
  return std::sqrt(law.m * damage * g / (1 - g));
}

/// The width of broken cells that a crack pays for, in cell sizes. It is about 1 along the grid and more at an angle
/// to it. This is a fit to steady growth in a plane, near the middle of the range over the angles.
double broken_cells(const Material& law, int dim, bool is_dynamic) {
  // A little dilatancy frees a crack's cells as well as the relief does.
  const bool locks =
      (dim == 3 || !has_free_cracks(law)) && law.dilatancy < 0.02 && !std::holds_alternative<NoSplit>(law.split);
  const double traction = late_traction(law);
  const double in_statics = std::max({0.9, 0.78 + 2.45 * traction, 0.65 + 3.05 * traction});
  // Under the most abrupt laws a static crack jumps from cell to cell, and loses energy that a dynamic one keeps.
  return (is_dynamic ? std::min(in_statics, 1.15 + traction) : in_statics) + (locks ? 0.2 : 0);
}

/// A fit to steady growth too. Up to the limit, the gradient term is convex in a cell of any shape in a plane.
double anisotropy(const Material& law, double cost) {
  constexpr double gentle_traction = 0.16, limit = 0.07;
  return std::clamp(2.5 * (late_traction(law) - gentle_traction) * (cost - 1), 0.0, limit);
}

}  // namespace

double crack_cost(const Material& law, double Gc, double cell_size, int dim, bool is_dynamic) {
  return 1 + (dim == 1 ? 1 : broken_cells(law, dim, is_dynamic)) * cell_size * law.crack.local(1.0).value / Gc;
}

Degradation correctable(const Degradation& degradation) {
  // (1 - d)^2 has the traction (1 - d) / sqrt(1 - d/2). The last factor is within 3 % of 1 up to d = 0.5.
  static const PiecewiseCubic traction =
      traction_spline([](double d) { return (1 - d) / std::sqrt((1 - d / 2) * (1 + 15 * std::pow(d, 8))); });
  return std::holds_alternative<Quadratic>(degradation) ? Tabulated{&traction} : degradation;
}

Material with_free_cracks(Material law, int dim, bool axisymmetric, bool may_gape) {
  // A band that slips under compression swells too, and must keep its friction.
  if (dim == 1 || law.dilatancy != 0) return law;
  // A freed band of no_tension has no stiffness at all, and Newton's method fails on the ring crack round a punch.
  if (axisymmetric && std::holds_alternative<NoTension>(law.split)) return law;
  // That of a cell of L/5 which has opened by about Gc / sigma_c: m times the strain at the strength is about
  // 1.5 Gc / (sigma_c L).
  const double swelling =
      3 * std::sqrt(2 * law.m * law.crack.scale() / (law.elasticity.lambda + 2 * law.elasticity.mu));
  if (may_gape) law.gaping_swelling = swelling;
  // In a solid the relief would make a run twice as slow.
  if (!may_gape && dim == 2) law.open_swelling = swelling;
  return law;
}

bool has_free_cracks(const Material& law) { return std::min(law.open_swelling, law.gaping_swelling) < HUGE_VAL; }

double confining_energy(const Material& law, double Gc, double cell_size) {
  // The first is more than a crack meets in pure shear. The second would lower the toughness by a few per cent.
  return has_free_cracks(law) ? std::max(1.5 * law.strength_energy, 0.06 * Gc / cell_size) : HUGE_VAL;
}

double severing_energy(const Material& law, double Gc, double cell_size) {
  // Over Gc / sigma_c. A fit: with less, a crack at 45 degrees costs too little, and with more, the others too much.
  constexpr double opening = 4;
  return square(opening * Gc / cell_size) / (4 * law.strength_energy);
}

bool takes_rounding(const Material& law, int dim) {
  if (dim != 2 || !has_free_cracks(law) || std::holds_alternative<NoSplit>(law.split)) return false;
  // In plane stress, the other splits have their thickness strain in closed form only without it.
  return !law.plane_stress || std::holds_alternative<NoTension>(law.split);
}

Material in_initial_crack(Material law, CrackPart part) {
  // The other splits keep no shear.
  const bool locks = std::holds_alternative<Spectral>(law.split) || std::holds_alternative<NoTension>(law.split);
  if (part == CrackPart::none || !law.breakable() || !locks) return law;
  law.open_swelling = HUGE_VAL;
  law.split = NoTension{law.plane_stress};
  // An angle of friction of 6 degrees, unless a compressive strength gives one.
  if (law.dilatancy == 0) law.dilatancy = 0.8;
  if (part == CrackPart::core) law.degradation = Unbreakable{};
  return law;
}

/// Where w grows as d^n, a band's energy up to a peak damage grows as that to the power 1 + n/2. The lag makes up for
/// most of the factor there, and m keeps the traction at that peak.
Material with_lower_cost(Material law, double factor) {
  // A fit to a bar. The cells raise the early traction a little, and the whole lag would leave a deeper dip after it.
  constexpr double lagging_share = 0.8;
  const double power = law.crack.linear > 0 ? 1 : 2;
  law.crack = {law.crack.linear / factor, law.crack.quadratic / factor, law.crack.gradient / factor,
               anisotropy(law, factor)};
  law.early_rate = std::pow(factor, -lagging_share / (1 + power / 2));
  law.m /= factor * std::pow(law.early_rate, power);
  law.is_corrected = true;
  return law;
}

}  // namespace fissura
