// How the nodes of one level of multigrid lie on the ranks. A rank numbers its own nodes first, and then its ghosts.
#pragma once

#include <memory>
#include <unordered_map>

#include "assembly/node_matrix.h"

namespace fissura {

class Layout {
 public:
  /// Without ghosts as yet. Collective.
  explicit Layout(Index owned);

  Index owned() const { return owned_; }
  Index size() const { return owned_ + count(ghosts_); }
  Index total() const { return firsts_.back(); }
  Index global(Index node) const { return node < owned_ ? first_ + node : ghosts_[node - owned_]; }
  /// The local number of a node. Another rank's node becomes a ghost, if it is not one yet.
  Index local(Index global);

  /// Sets up the communication, once all ghosts are known. This and the functions below are collective.
  void connect();
  /// A layout with the ghosts that this one has so far.
  std::unique_ptr<Layout> connected_copy() const;
  /// Copies the owners' values to the ghosts.
  void update(std::span<double> field, int components) const;
  /// Adds the ghosts' values to the owners'.
  void accumulate(std::span<double> field, int components) const;
  /// Appends the ghosts' rows to a matrix of the owned ones, whose blocks hold `block_size` values.
  void add_ghost_rows(BlockRows& matrix, int block_size, Layout& columns) const;

 private:
  PetscSFNode owner_of(Index global) const;

  Index owned_, first_;
  std::vector<Index> firsts_;  ///< Of each rank, and the total.
  std::vector<Index> ghosts_;
  std::unordered_map<Index, Index> local_of_ghost_;
  OwnedSF sf_;
};

}  // namespace fissura
