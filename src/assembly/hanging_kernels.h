// The kernels for cells with hanging corners. They spread the listed nodes' values to the corners, call the ordinary
// kernels on that private copy, and condense the result onto the nodes.
#pragma once

#include <vector>

#include "assembly/kernels.h"
#include "mesh/hanging.h"

namespace fissura {

/// The hanging corners of one batch, as places in an array over it.
struct HangingConstraints {
  HangingConstraints(const Kernels* plain, const std::array<Hanging, lanes>& cells);

  const Kernels* plain;
  /// Each lists the corner, and then the others that it is a mean of.
  std::vector<std::array<std::uint8_t, 2>> in_edges;
  std::vector<std::array<std::uint8_t, 4>> in_faces;
};

/// For a batch with hanging corners, of quadrilaterals or hexahedra.
const Kernels* hanging_kernels(int dim);

/// The nodes of a private copy: 0, 1, 2 and so on.
const Index* private_nodes();

}  // namespace fissura
