// A snapshot on its way from one mesh of a forest to the next.
//
// Each leaf takes the values at its corners along. Its children interpolate them, which keeps the fields as they were,
// and a parent takes those of its children's outer corners.
#pragma once

#include "forest/forest.h"
#include "solve/schemes/stepper.h"

namespace fissura {

class SolutionTransfer {
 public:
  /// Collective.
  SolutionTransfer(const Mesh& mesh, const Snapshot& snapshot);

  /// To the leaves that this rank's have become, before any has changed its rank.
  void interpolate_to(const std::vector<Leaf>& leaves);
  /// For each leaf, whether it has damage.
  std::vector<char> damaged() const;
  /// Collective.
  void partition(Forest& forest, const std::vector<int>& weights) { forest.partition(weights, values_, per_leaf_); }

  /// On the mesh of the leaves as they now lie. Collective.
  Snapshot unload(const Mesh& mesh) const;

 private:
  struct Entry {
    std::string name;
    int components;
    std::size_t first;  ///< Of a leaf's values: by component, then by corner_bits().
  };

  void interpolate(const Leaf& ancestor, const double* from, const Leaf& leaf, double* to) const;
  std::vector<double> unload_history(const Mesh& mesh) const;

  int dim_, corners_;
  std::vector<Entry> entries_;
  std::size_t nodal_ = 0, per_leaf_ = 0;  ///< The history field, if there is one, follows the nodal values.
  std::vector<Leaf> leaves_;
  std::vector<double> values_;
  std::map<std::string, double> numbers_;
};

}  // namespace fissura
