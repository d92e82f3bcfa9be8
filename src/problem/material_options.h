// From the material and damage options to the law at a point.
#pragma once

#include "problem/case.h"

namespace fissura {

/// Fills in the case's constants, regions, random modulus and damage model.
void read_material_options(Options& options, Case& c);

/// A material, with the figures that the header and the checks report.
struct NamedMaterial {
  Material law;
  std::string name;  ///< Its groups, or empty for the rest of the body.
  double E = 0, nu = 0, Gc = 0;
  double strength = 0;    ///< In a bar.
  double half_width = 0;  ///< Of a broken band; 0 if it cannot break.

  double wave_speed() const;
  double rayleigh_speed() const;
};

/// The material of cells that lie in just these regions. Throws InputError where a constant is missing, two regions
/// disagree, or L is past its limit.
NamedMaterial make_material(const Case& c, const std::vector<const Region*>& regions, int dim);

}  // namespace fissura
