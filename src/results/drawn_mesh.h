// The mesh as a frame shows it. A viewer knows nothing of hanging corners, so each is a point of its own, after the
// nodes.
#pragma once

#include "results/stored_order.h"

namespace fissura {

class DrawnMesh {
 public:
  /// Collective.
  explicit DrawnMesh(const StoredMesh& stored);

  Index points() const { return order().total; }
  /// For this rank's cells, the stored positions of their corners, filled up with -1.
  std::vector<double> corners() const;
  /// Writes a nodal field. A hanging corner gets the mean of its nodes, or of labels the first. Collective.
  void write(SharedHdf5File& file, const std::string& name, std::span<const double> field, int components,
             bool is_label = false) const;

  const StoredMesh& stored;

 private:
  const StoredOrder& order() const { return with_hanging_ ? *with_hanging_ : stored.nodes; }

  Rows means_;                       ///< The nodes of each hanging corner of the owned cells.
  std::vector<std::size_t> places_;  ///< Where each is in corners().
  std::vector<Index> ids_;           ///< Of the owned nodes, and then of those corners.
  std::optional<StoredOrder> with_hanging_;
};

}  // namespace fissura
