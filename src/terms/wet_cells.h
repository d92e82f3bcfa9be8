// The cells that a crack's fluid reaches: those with damage, and one layer round them.
#pragma once

#include "assembly/system.h"

namespace fissura {

struct WetCell {
  Index cell;
  Point centre;
  double volume = 0, compliance = 0;
};

class WetCells {
 public:
  explicit WetCells(const System& system);

  /// Finds them for a damage field, and returns whether they have changed on any rank. Collective.
  bool update(const Field& d);

  /// In the order of the batches.
  const std::vector<WetCell>& all() const { return wet_; }
  /// Those that the last update has added, and those that it has removed.
  const std::vector<WetCell>& wetted() const { return wetted_; }
  const std::vector<Index>& dried() const { return dried_; }
  bool has_damage(Index cell) const { return damaged_nodes_[cell] > 0; }

  /// The owned components of the displacement at all the cells that have ever been wet. The list only grows.
  const std::vector<Index>& unknowns() const { return unknowns_; }
  /// The forces on those of a unit pressure in every wet cell.
  const Field& unit_forces() const { return unit_forces_; }
  /// Likewise, of a pressure that is given for each cell.
  Field forces(const Field& pressure) const;

 private:
  WetCell describe(Index cell);
  std::vector<Index> update_damaged(const Field& d);
  std::vector<Index> update_near(std::vector<Index> nodes);
  void sum_unit_force(Index node);
  /// By node and axis: a cell's change of volume for a unit displacement.
  const double* swelling(Index cell) const { return &swellings_[first_swelling_[cell]]; }

  const System& system_;
  const Mesh& mesh_;
  Field is_damaged_;                             ///< By node, 0 or 1.
  std::vector<char> is_near_;                    ///< By node: whether one of its cells has damage.
  Field damaged_cells_;                          ///< By node.
  std::vector<int> damaged_nodes_, near_nodes_;  ///< By cell.
  std::vector<char> is_wet_;                     ///< By cell.
  std::vector<WetCell> wet_, wetted_;
  std::vector<Index> dried_, unknowns_;
  Field swellings_, unit_forces_;
  std::vector<std::ptrdiff_t> first_swelling_;  ///< By cell, or -1.
  std::vector<Index> first_place_;              ///< By owned node, in the unknowns, or -1.
};

}  // namespace fissura
