// The cells that a crack's fluid reaches: those with damage, and one layer round them.
#pragma once

#include "assembly/system.h"

namespace fissura {

struct WetCell {
  Index cell;
  Point centre;
  double volume = 0, compliance = 0;
  /// By node and axis: the cell's change of volume for a unit displacement, and that unknown's place in unknowns(), or
  /// -1.
  std::array<double, std::size_t{3} * most_corners> swelling{};
  std::array<Index, std::size_t{3} * most_corners> place{};
};

class WetCells {
 public:
  explicit WetCells(const System& system);

  /// Finds them for a damage field, and returns whether they have changed on any rank. Collective.
  bool update(const Field& d);

  /// In the order of the batches.
  const std::vector<const WetCell*>& all() const { return wet_; }
  /// Those that were wet before the last update, and are no longer.
  const std::vector<Index>& dried() const { return dried_; }
  bool has_damage(Index cell) const { return damaged_nodes_[cell] > 0; }
  /// The owned components of the displacement at all the cells that have ever been wet. The list only grows.
  const std::vector<Index>& unknowns() const { return unknowns_; }

 private:
  const WetCell& describe(Index cell);

  const System& system_;
  const Mesh& mesh_;
  std::vector<char> is_damaged_, is_near_;       ///< By node. A node is near if one of its cells has damage.
  std::vector<int> damaged_cells_;               ///< By node.
  std::vector<int> damaged_nodes_, near_nodes_;  ///< By cell.
  std::deque<WetCell> described_;
  std::vector<const WetCell*> description_;  ///< By cell, or null.
  std::vector<const WetCell*> wet_;
  std::vector<Index> dried_, unknowns_;
  std::vector<Index> first_place_;  ///< By owned node, or -1.
};

}  // namespace fissura
