#include "model/toughness.h"

namespace fissura {
namespace {

/// The width of broken cells that a crack pays for, in cell sizes. It is 1 along the grid and more at an angle to it.
/// These are fits to steady growth in a plane, each near the middle of the range over the angles.
double broken_cells(const Material& law) {
  if (law.open_swelling == HUGE_VAL) return std::holds_alternative<NoSplit>(law.split) ? 1.15 : 1.35;
  // With the correction, AT1 and AT2 have their g = (1 - d)^2 in this form.
  const auto* form = std::get_if<QuasiQuadratic>(&law.degradation);
  return form && form->p == -0.5 && law.m == 2 ? 1.45 : 1.15;
}

}  // namespace

double crack_cost(const Material& law, double Gc, double cell_size, int dim) {
  return 1 + (dim == 1 ? 1 : broken_cells(law)) * cell_size * law.crack.local(1.0).value / Gc;
}

/// m times the strain at the strength is about 1.5 Gc / (sigma_c L).
double swelling_of_open_crack(const Material& law) {
  return 3 * std::sqrt(2 * law.m * law.crack.scale() / (law.elasticity.lambda + 2 * law.elasticity.mu));
}

/// Where w grows as d^n, a band's energy up to a peak damage grows as that to the power 1 + n/2. The lag makes up for
/// the factor there, and m keeps the traction at that peak.
Material with_lower_cost(Material law, double factor) {
  const double power = law.crack.linear > 0 ? 1 : 2;
  law.crack = {law.crack.linear / factor, law.crack.quadratic / factor, law.crack.gradient / factor};
  law.early_rate = std::pow(factor, -1 / (1 + power / 2));
  law.m /= factor * std::pow(law.early_rate, power);
  law.is_corrected = true;
  return law;
}

}  // namespace fissura
