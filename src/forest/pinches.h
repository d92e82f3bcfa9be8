// Pinches: non-manifold corners and edges, which trees share without being connected through faces there.
//
// p4est's numbering of nodes fails there on several ranks. So it is told that such trees are apart, and the nodes
// that they share are merged afterwards.
#pragma once

#include "forest/forest.h"

namespace fissura {

/// A corner or an edge of a tree, between two corners that are numbered by corner_bits().
struct Pinch {
  Index tree;
  int from, to;
  Index number;  ///< Equal for all trees that meet there, in which it also runs the same way.
};

/// Gives the nodes that lie in one place of a pinch the least of their numbers, and closes the gaps. The pinches are
/// sorted by tree. Collective.
void merge_nodes(const std::vector<Pinch>& pinches, const std::vector<Leaf>& leaves, int dim, LeafNodes& numbered);

}  // namespace fissura
