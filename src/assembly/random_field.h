// A Gaussian random field by a truncated Karhunen-Loeve expansion.
//
// The modes belong to a grid on the body's bounding box, not to the mesh. So one seed gives one field on every mesh
// of a body and on any number of ranks, and the cost is one small eigenproblem and one interpolation a cell.
#pragma once

#include "mesh/mesh.h"

namespace fissura {

struct RandomField {
  /// For each cell. Over the body its mean is 1 and its deviation is the one asked for.
  std::vector<double> factor;
  /// The share of the kernel's variance that the modes hold.
  double variance_share;
};

RandomField random_field(const Mesh& mesh, const RandomModulus& wanted);

}  // namespace fissura
