// The mesh with a material in each cell.
#pragma once

#include "mesh/mesh.h"
#include "problem/material_options.h"

namespace fissura {

struct Body {
  /// Throws InputError if a group or a constant is missing or wrong. Collective.
  Body(const Mesh& mesh, const Case& c);

  const NamedMaterial& material(Index cell) const { return materials[material_of_entity[mesh.entity[cell]]]; }
  double scale(Index cell) const { return modulus_scale.empty() ? 1 : modulus_scale[cell]; }
  bool modulus_varies() const;
  /// The narrowest band of any material, or infinity if nothing can break.
  double half_width() const;

  const Mesh& mesh;
  std::vector<NamedMaterial> materials;
  std::vector<int> material_of_entity;
  /// For each cell, the random factor on Young's modulus; empty if there is none.
  std::vector<double> modulus_scale;
  double variance_share = 0;  ///< That of the random field's modes.
  /// The smallest of the cells that can break, or of all if none can.
  double cell_size = infinity;
  /// Their lower quartile: on a graded mesh, the size of the fine cells.
  double fine_size = 0;
};

}  // namespace fissura
