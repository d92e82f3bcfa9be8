// A snapshot on its way from one mesh of a forest to the next.
//
// Each leaf takes the values at its corners along. Its children interpolate them, which keeps the fields as they were,
// and a parent takes those of its children's outer corners.
#pragma once

#include "assembly/state_variables.h"
#include "forest/forest.h"
#include "mesh/mesh.h"

namespace fissura {

class SolutionTransfer {
 public:
  /// Collective.
  SolutionTransfer(const Mesh& mesh, const Snapshot& snapshot);

  /// To the leaves that this rank's have become, before any has changed its rank.
  void interpolate_to(const std::vector<Leaf>& leaves);
  /// For each leaf, whether a nodal scalar is above zero at one of its corners.
  std::vector<char> is_positive(const std::string& name) const;
  /// Collective.
  void partition(Forest& forest, const std::vector<int>& weights) { forest.partition(weights, values_, per_leaf_); }

  /// On the mesh of the leaves as they now lie. Collective.
  Snapshot finish(const Mesh& mesh) const;

 private:
  struct Entry {
    std::string name;
    Location location;
    int components;
    /// Of a leaf's values. They lie by component, and then by corner_bits(); a cell has the same at every corner.
    std::size_t first;
  };

  /// The number of values that an entry has at each corner.
  static int per_corner(const Entry& entry) { return entry.location == Location::gauss_point ? 1 : entry.components; }
  void interpolate(const Leaf& ancestor, const double* from, const Leaf& leaf, double* to) const;
  Field on_cells(const Entry& entry, const Mesh& mesh) const;

  int dim_, corners_;
  std::vector<Entry> entries_;
  std::size_t nodal_ = 0, per_leaf_ = 0;  ///< The nodal values come first.
  std::vector<Leaf> leaves_;
  std::vector<double> values_;
  std::map<std::string, double> numbers_;
};

}  // namespace fissura
