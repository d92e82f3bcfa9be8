// The paper's study of Gamma-convergence: the regularised surface of an edge crack of 0.5 in the unit square.
#pragma once

#include "studies/simulation.h"

namespace fissura {

struct CrackStudy {
  /// If not, the crack is held at d = 1.
  bool driven;
  double L;
  Index cells;  ///< Along a side.
  double m;
  double force;  ///< On a driven crack, in units of psi_c.
  std::vector<std::string> options;
};

/// The fracture energy over Gc. A crack that falls between two rows of nodes takes in both if it is held, and the
/// Gauss points of the cells between them if it is driven; one that falls on a row, the Gauss points next to it.
double crack_surface(const CrackStudy& study);

}  // namespace fissura
