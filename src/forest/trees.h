// The coarse mesh of a forest, which every rank holds whole, and the shape of the cells that come from it.
#pragma once

#include "forest/boxes.h"
#include "mesh/local_mesh.h"
#include "support/box_tree.h"

namespace fissura {

/// p4est's deepest level in 3D.
inline constexpr int deepest_level = 18;

class Trees {
 public:
  /// Throws InputError, beginning with `option`, if the mesh cannot be cut into boxes.
  Trees(MeshData whole, const MeshSource& source, const std::string& option);

  Index size() const { return coarse.cells.size(); }

  /// The position of a point whose coordinates in the leaf run from 0 to 1. It follows a curved boundary.
  Point position(const Leaf& leaf, const Point& unit) const;
  Point corner(const Leaf& leaf, int bits) const;
  Box bounds(const Leaf& leaf) const;
  /// The longest of a cell's mean edges. For the slender hexahedra of a split tetrahedron, the edge of a cube of equal
  /// volume, but at least half of the longest.
  double width(const Leaf& leaf) const;
  bool is_curved(Index tree) const { return !offsets_.empty() && !offsets_[tree].values.empty(); }
  /// Whether a tree's curved edges deviate from their chords by a large share of its thickness.
  bool is_thin_curve(Index tree) const { return !thin_.empty() && thin_[tree] != 0; }
  bool has_thin_curves() const { return !thin_.empty(); }
  /// How far a tree's faces are from flat, over its width.
  double bend(Index tree) const;

  /// Whether a tree touches no boundary, no other entity and no group of points or lines, so that no notch is in it.
  bool is_inner(Index tree) const { return inner_[tree] != 0; }

  /// How many refinements make a leaf no wider than `finest`.
  int refinements(const Leaf& leaf, double finest) const;

  MeshData coarse;
  Ancestry descent;
  const std::vector<Index> order;  ///< See MeshSource::tree_order.

 private:
  Outline straight(const Leaf& leaf) const;
  Point straight_position(Index tree, const Point& unit) const;
  bool may_invert(Index tree) const;

  std::vector<char> inner_;
  std::vector<char> thin_;               ///< By tree, if any is a thin curve.
  std::vector<CurvedGeometry> offsets_;  ///< By tree, if any is curved.
  std::vector<double> widths_;           ///< Of each tree whose leaves are all alike; else 0.
};

}  // namespace fissura
