// The leaves of the trees, spread over the ranks. p4est refines, balances, partitions and numbers them.
#pragma once

#include <functional>
#include <memory>

#include "forest/trees.h"

namespace fissura {

/// The nodes of this rank's leaves. They are counted in the order in which the leaves first touch them, which does not
/// depend on the ranks, and belong to the rank of that leaf.
struct LeafNodes {
  std::vector<Index> nodes;  ///< For each leaf, in the order of its corners.
  std::vector<Hanging> hanging;
  std::vector<Index> offsets;  ///< Where each rank's own nodes begin.
};

/// Every call but leaves() is collective.
class Forest {
 public:
  virtual ~Forest() = default;

  /// This rank's leaves, in the order of p4est's space-filling curve.
  virtual std::vector<Leaf> leaves() const = 0;

  /// Coarsens each family of leaves whose first one is marked. No leaf changes its rank.
  virtual void coarsen(const std::vector<char>& marks) = 0;
  /// Refines leaves, and their children, for as long as `wanted` says so. No leaf changes its rank.
  virtual void refine(const std::function<bool(const Leaf&)>& wanted) = 0;
  /// Refines until neighbours differ by at most one level (2:1 balance). No leaf changes its rank.
  virtual void balance() = 0;

  /// Repartitions by these weights, or evenly if there are none, and moves each leaf's `per_leaf` values with it.
  virtual void partition(const std::vector<int>& weights, std::vector<double>& values, std::size_t per_leaf) = 0;

  virtual LeafNodes number() = 0;
};

/// An unrefined forest, or null if this build lacks p4est. A 1D mesh is held as the lower edge of a strip of squares.
std::unique_ptr<Forest> make_quadtree_forest(const MeshData& coarse);
std::unique_ptr<Forest> make_octree_forest(const MeshData& coarse);

}  // namespace fissura
