// Hanging-node constraints, for the corners of a fine cell that lie inside an edge or a face of a coarser neighbour.
//
// Such a corner has no node of its own. In its place the cell lists the far corner of that edge or face, and the value
// at the corner is a mean of the cell's listed nodes. So fields and matrices hold only nodes that are free to move.
#pragma once

#include <cstdint>

#include "mesh/shape.h"

namespace fissura {

/// The value at a corner, as the mean of the nodes that the cell lists at one, two or four of its corners. The
/// constrained corner comes first.
struct NodeConstraint {
  std::array<int, 4> corner;
  int size;

  std::span<const int> corners() const { return {corner.data(), static_cast<std::size_t>(size)}; }
};

/// Which corners of a cell are hanging nodes. Corners are numbered by corner_bits() here.
struct Hanging {
  std::uint8_t anchor = 0;   ///< The corner that the cell shares with its parent.
  std::uint8_t corners = 0;  ///< A bit for each that hangs.

  bool any() const { return corners != 0; }

  NodeConstraint constraint(int corner) const {
    const int bits = corner_bits(corner);
    if ((corners >> bits & 1) == 0) return {{corner}, 1};
    NodeConstraint result{{}, 0};
    const int apart = bits ^ anchor;
    for (int step = apart; result.size == 0 || step != apart; step = (step - 1) & apart) {
      result.corner[result.size++] = corner_bits(anchor ^ step);
    }
    return result;
  }
};

}  // namespace fissura
