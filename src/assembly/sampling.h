// Fields, strain and stress at single points of a cell.
#pragma once

#include "assembly/assembly.h"

namespace fissura {

/// xx, yy, zz, xy, yz, xz. Components that the dimension lacks are zero.
using Voigt = std::array<double, 6>;

struct Sample {
  Point displacement{};
  double damage = 0;
  Voigt strain{}, stress{};
  std::array<Point, 3> displacement_gradient{};  ///< By component of the displacement.

  double elastic_energy = 0;  ///< Per volume.
};

/// At the point of the reference cell that `basis` belongs to.
Sample sample(const Body& body, const State& state, Index cell, const Basis& basis);

/// The mean over the cell's Gauss points; in an undamaged cell, the value at its centre.
Voigt mean_stress(const Body& body, const State& state, Index cell);
/// The first components of that for each owned cell. In damaged cells the Gauss points are weighted by their volume.
Field mean_stresses(const Batches& batches, const State& state, int components);

}  // namespace fissura
