// How much damage the cells of an adaptive mesh may hold before they are the finest.
//
// A band's profile is smooth until its core breaks, so a little damage needs no finest cells. That is what lets AT2
// adapt, which damages every cell, and it saves most of the cells in a solid with a long process zone.
#pragma once

#include "assembly/body.h"

namespace fissura {

struct CoarseDamage {
  CoarseDamage(const Body& body, const Case& c) : is_everywhere(std::holds_alternative<AT2>(c.damage.model)) {
    const bool resolves_band = !c.mesh.finest || c.mesh.finest->value < body.half_width() / 4.5;
    // A uniform AT2 bar peaks at d = 1/4.
    if (is_everywhere) {
      refinements = std::numeric_limits<int>::max(), limit = 0.3;
    } else if (body.mesh.dim == 3 && !c.dynamic() && resolves_band) {
      refinements = 1, limit = 0.15;
    }
  }

  /// Whether a cell's nodes are held at d = 0.
  bool holds_intact(const Mesh& mesh, Index cell) const {
    return mesh.is_coarse(cell) && mesh.levels_left[cell] > refinements;
  }

  bool is_everywhere;
  int refinements = 0;  ///< The most that a cell with damage may have left.
  double limit = 0;     ///< Of the damage in such a cell.
};

}  // namespace fissura
