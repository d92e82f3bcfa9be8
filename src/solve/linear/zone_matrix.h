// The damage equation's matrix on the nodes of the zone. Its pattern grows with the zone, so it costs nothing
// elsewhere.
//
// It is symmetric, so the entry of two nodes is in only one of their rows: the owned node's, if the other is a ghost.
#pragma once

#include "assembly/zone.h"

namespace fissura {

class ZoneMatrix {
 public:
  explicit ZoneMatrix(const Zone& zone);

  /// Clears at least the rows of the zone's working nodes.
  void clear();
  /// Adds the cell matrices of a slot, made convex.
  void add(Index slot, const Iterate& at);

  // These take a node of a slot that has been added. A row starts with its diagonal.
  std::span<const Index> columns(Index node) const {
    return {&columns_[rows_[node].first], static_cast<std::size_t>(rows_[node].end - rows_[node].first)};
  }
  const double* values(Index node) const { return &values_[rows_[node].first]; }

 private:
  /// Where a row lies among the entries.
  struct Extent {
    Index first = 0, end = 0;
  };

  bool holds_entry(Index node, Index other) const;
  void add_row(Index node);
  void find_places(Index slot);

  const Zone& zone_;
  const Mesh& mesh_;
  std::vector<Extent> rows_;  ///< By node.
  std::vector<Index> columns_;
  Field values_;
  /// By slot: the place of each entry of the lower triangles of its cell matrices.
  std::vector<std::vector<Index>> places_;
};

}  // namespace fissura
