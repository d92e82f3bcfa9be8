// Moves a distributed mesh to a new partition. No rank holds more than its old and its new local mesh.
#pragma once

#include <functional>

#include "mesh/mesh.h"

namespace fissura {

/// Its functions are collective.
class Migration {
 public:
  /// `rank_at` gives a cell's new rank from its place. No corner of the mesh may hang.
  Migration(const Mesh& from, const std::function<int(Index)>& rank_at);

  /// Moves a nodal field to the new local mesh, including its ghost nodes.
  Field at_nodes(std::span<const double> field, int components) const;
  /// Moves cell data to the new local mesh, including its ghost cells.
  std::vector<double> at_cells(std::span<const double> values, int components) const;

  LocalMesh local;  ///< The new local mesh.

 private:
  void add_node_data(const Mesh& from);

  OwnedSF nodes_, cells_;  ///< From the old owners to the new local mesh.
};

}  // namespace fissura
