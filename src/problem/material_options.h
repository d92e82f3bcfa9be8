// From the material and damage options to the law at a point.
#pragma once

#include "problem/case.h"

namespace fissura {

/// Fills in the case's constants, regions, random modulus and damage model.
void read_material_options(Options& options, Case& c);

/// Every value of a constant: the body's and the groups'.
std::vector<const Given*> values_of(const Case& c, const std::string& name);

/// A material, with the figures that the header and the checks report.
struct NamedMaterial {
  Material law;
  std::string name;  ///< Its groups, or empty for the rest of the body.
  double E = 0, nu = 0, Gc = 0;
  double strength = 0;    ///< In a bar.
  double half_width = 0;  ///< Of a broken band; 0 if it cannot break.
  double longest_L = infinity;
  double process_zone = infinity;  ///< E Gc / sigma_c^2, if the strength is given and does not follow from L.
  double alpha = 0, conductivity = 0, heat_capacity = 0;  ///< The last is per volume.
  bool is_graded = false;  ///< If so, each cell has its own figures, and these are of one place.

  double wave_speed() const;
  double rayleigh_speed() const;
};

/// The constants of the cells that lie in just some regions.
class MaterialDefinition {
 public:
  /// Throws InputError where a constant is missing, or two regions disagree.
  MaterialDefinition(const Case& c, const std::vector<const Region*>& regions, int dim);

  /// Throws InputError where a formula is out of its range.
  NamedMaterial at(const Point& x) const;
  /// Throws InputError if L is past its limit there.
  void check_length(const Point& x) const;

  bool is_graded() const;

 private:
  void add_fracture(NamedMaterial& material, double strength) const;

  const Case& case_;
  int dim_;
  std::string name_;
  bool excluded_;
  std::vector<std::optional<Given>> given_;  ///< By property; those that this case needs.
};

}  // namespace fissura
