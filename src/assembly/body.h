// The mesh with a material in each cell.
#pragma once

#include "assembly/random_field.h"
#include "mesh/mesh.h"
#include "model/toughness.h"
#include "problem/material_options.h"

namespace fissura {

/// With the two parts of Body::eigenstrain().
template <int dim>
Tensor<double, dim> less_eigenstrain(const Tensor<double, dim>& strain, const std::array<double, 2>& eigenstrain) {
  auto result = shifted(strain, -eigenstrain[0]);
  if constexpr (dim == 2) result(2, 2) = strain(2, 2) - eigenstrain[1];
  return result;
}

/// What the toughness correction may decide of a cell in a crack. See toughness.h.
enum class CellFlag : std::uint8_t { gaping, confined, severed };

struct Body {
  /// Throws InputError if a group or a constant is missing or wrong. A `random` field takes the place of
  /// this mesh's own. Collective.
  Body(const Mesh& mesh, const Case& c, const RandomField* random = nullptr);

  /// That of the cell's groups. If it is graded, its figures are those of its weakest cell.
  const NamedMaterial& material(Index cell) const { return materials[material_of_entity[mesh.entity[cell]]]; }
  /// The cell's own figures.
  const NamedMaterial& local(Index cell) const { return material(cell).is_graded ? graded_[cell] : material(cell); }
  const Material& law(Index cell) const { return local(cell).law; }
  bool has_initial_cracks() const { return !crack_parts_.empty(); }
  /// Where the cell lies in an initial crack, if the toughness is corrected.
  CrackPart crack_part(Index cell) const { return crack_parts_.empty() ? CrackPart::none : crack_parts_[cell]; }
  /// What the cell's law shares with those of its material: the split, the degradation function and the like.
  const Material& kind_of_law(Index cell) const;
  /// The cell's law with the correction of its toughness, which matters only where there is damage.
  Material corrected_law(Index cell) const;
  /// Rounds the laws that take it at zero strain. See toughness.h.
  void round_laws();
  bool has(CellFlag flag, Index cell) const {
    return !flags.empty() && (flags[cell] >> static_cast<int>(flag) & 1) != 0;
  }
  bool is_gaping(Index cell) const { return has(CellFlag::gaping, cell); }
  bool is_confined(Index cell) const { return has(CellFlag::confined, cell); }
  bool is_severed(Index cell) const { return has(CellFlag::severed, cell); }
  /// Whether the correction relieves the open cracks of some material, or lets them gape. Collective.
  bool frees_open_cracks() const;
  /// The corrected law, with the cell's choice of strength, and its flags.
  Material current_law(Index cell) const;
  /// What turns an integral over the mesh into one over the body, at a point of a cell.
  double section(Index cell, const Point& x) const {
    return axisymmetric ? 2 * std::numbers::pi * x[0] : law(cell).section;
  }
  double expansion(Index cell) const { return thermal_strain.empty() ? 0 : thermal_strain[cell]; }
  double pressure(Index cell) const { return pore_pressure.empty() ? 0 : pore_pressure[cell]; }
  /// The normal strains that a pressure acts on: those in the plane of a plane body, and else all.
  int pressed_normals() const { return axisymmetric ? 3 : mesh.dim; }
  /// Each of them under a unit tension on all.
  double compliance(Index cell) const;
  /// The integral over a cell of what its pressure takes off the trace of the stress.
  double pore_force(Index cell) const;
  /// The strain that the bulk's law does not see: along each of the mesh's axes, and across the plane of a 2D body.
  std::array<double, 2> eigenstrain(Index cell) const;
  double scale(Index cell) const { return modulus_scale.empty() ? 1 : modulus_scale[cell]; }
  bool modulus_varies() const;
  /// The edge of a cube of a cell's volume, once it has been refined for a crack.
  double crack_cell_size(Index cell) const;
  /// The narrowest band of any material, or infinity if nothing can break.
  double half_width() const;

  const Mesh& mesh;
  const bool axisymmetric;
  /// For each cell, or empty. Terms set these, and then call Batches::update_eigenstrain(). Under a pore pressure the
  /// bulk's law gives the effective stress, which is the stress plus that pressure.
  Field thermal_strain, pore_pressure;
  Field prestrain;      ///< Likewise: a further expansion, in the directions in which the pressure acts.
  Field cell_strength;  ///< With a strength surface, the CellStrength of each cell.
  /// For each cell a bit for each CellFlag, or empty. Batches sets them.
  std::vector<std::uint8_t> flags;
  std::vector<MaterialDefinition> definitions;  ///< One for each material.
  std::vector<NamedMaterial> materials;
  std::vector<int> material_of_entity;
  /// For each cell, the random factor on Young's modulus; empty if there is none.
  std::vector<double> modulus_scale;
  /// For each cell, the cost of a crack over Gc, which the correction takes out; empty without that.
  std::vector<float> crack_costs;
  double variance_share = 0;  ///< That of the random field's modes.
  /// The smallest of the cells that can break, or of all if none can. In an adaptive run, once they are refined.
  double cell_size = infinity;
  /// Their lower quartile: on a graded mesh, the size of the fine cells.
  double fine_size = 0;

 private:
  void correct_toughness(bool is_dynamic);
  void find_crack_laws();
  NamedMaterial grade(const MaterialDefinition& definition, int number);

  std::vector<CrackPart> crack_parts_;  ///< For each cell, or empty.
  /// For each material, the kinds of law at the faces and in the core of an initial crack.
  std::vector<std::array<Material, 2>> crack_laws_;
  std::vector<NamedMaterial> graded_;  ///< For each cell, if some material is graded.
};

}  // namespace fissura
