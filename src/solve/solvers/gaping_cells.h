// Finds the broken cells of cracks that gape, which then keep no compression. See model/toughness.h.
//
// It is done only with the toughness correction, by `vi` in statics. A confined cell gapes only if its compression
// turns out to cross the crack.
#pragma once

#include "assembly/system.h"

namespace fissura {

class GapingCells {
 public:
  explicit GapingCells(System& system);

  /// Before a solve: takes in the cells whose crack has opened, and lets go of those whose crack has closed.
  /// Collective, as is the next.
  void choose(const State& state) { update(state, true); }
  /// After a solve: only lets go. Returns whether it did, so that the solve must be repeated.
  bool release(const State& state) { return update(state, false); }

  void begin_step();
  /// An attempt at the step has been given up, and its higher load must leave no cell gaping.
  void roll_back();

 private:
  bool update(const State& state, bool may_take_in);
  std::vector<Index> broken_cells(const Field& d) const;
  /// For each of these cells, the swelling of those around it, over that at which a crack gapes.
  Field openings(const std::vector<Index>& cells, const Field& u) const;
  /// For each of them, a number that is positive if the compression around it acts across the crack, and not along it.
  Field compressions_across(const std::vector<Index>& cells, const State& state) const;

  System& system_;
  bool is_enabled_;
  double time_ = 0;  ///< Of the last call.
  /// The opening at which each cell last began to gape, or 0 if its crack has since closed under the split. The split
  /// wedges open a crack that slides in contact, so such a crack would gape and close by turns. It is tried again only
  /// at twice that opening.
  Field tried_opening_;
  Field is_new_;  ///< By cell: 1 if it began to gape in the step at hand.
};

}  // namespace fissura
