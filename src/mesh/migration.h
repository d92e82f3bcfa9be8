// A distributed mesh on its way to other ranks. No rank sees more than what it has or gets.
#pragma once

#include <functional>

#include "mesh/mesh.h"

namespace fissura {

/// Its functions are collective.
class Migration {
 public:
  /// `rank_at` gives a cell's new rank from its place. No corner of the mesh may hang.
  Migration(const Mesh& from, const std::function<int(Index)>& rank_at);

  /// For the new piece's nodes, ghosts too.
  Field at_nodes(std::span<const double> field, int components) const;
  /// For the new piece's cells, those of other ranks too.
  std::vector<double> at_cells(std::span<const double> values, int components) const;

  LocalMesh piece;

 private:
  void add_node_data(const Mesh& from);

  OwnedSF nodes_, cells_;  ///< From where each was owned.
};

}  // namespace fissura
