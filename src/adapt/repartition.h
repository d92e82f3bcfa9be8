// Who gets which cells, so that each rank has a share of the crack's work as well as of the cells.
//
// The cells lie in an order that keeps neighbours close, and a run of them is a tile. The tiles in which damage moves
// are cut into one slab for each rank. Those near them, which the crack may reach next, go in turn to the few
// ranks that have the slabs beside them. Slabs of the rest fill every rank up to the same number of cells.
#pragma once

#include "mesh/mesh.h"

namespace fissura {

class Repartition {
 public:
  /// `moving` is not zero at the nodes where damage moves. Collective, and the same on all ranks.
  Repartition(const Mesh& mesh, const Field& moving);

  int rank_at(Index place) const;

 private:
  void fill_up(Index cells);

  Index tile_size_ = 1;
  std::vector<Index> tiles_;  ///< Those at or near the crack, in rising order.
  std::vector<int> owners_;   ///< Of those.
  std::vector<Index> rest_;   ///< Where each rank's slab begins, among the cells of the other tiles.
};

/// Tells when the ranks have waited so long for the busiest one that repartitioning would have paid.
/// It goes by counts, not by the clock, so that a run can be repeated.
class ImbalanceMonitor {
 public:
  /// The work is that since the mesh was partitioned, as a DamageSolver counts it. Collective.
  bool is_too_long(const Mesh& mesh, double own_work, double busiest_work);

 private:
  double mean_ = 0, busiest_ = 0;  ///< At the last look.
  double wasted_ = 0;
};

}  // namespace fissura
