#include "forest/trees.h"

#include <map>

#include "forest/tree_order.h"
#include "forest/untangle.h"

namespace fissura {
namespace {

/// A width may exceed its limit by this factor, so that 12.5 / 8 counts as 1.56.
constexpr double width_tolerance = 1.005;

Point unit_corner(int bits) {
  return {static_cast<double>(bits & 1), static_cast<double>(bits >> 1 & 1), static_cast<double>(bits >> 2)};
}

Point in_tree(const Leaf& leaf, const Point& unit) {
  const double width = 1.0 / (1 << leaf.level);
  return {width * (leaf.at[0] + unit[0]), width * (leaf.at[1] + unit[1]), width * (leaf.at[2] + unit[2])};
}

std::vector<char> find_inner(const MeshData& mesh) {
  std::vector<std::pair<std::array<Index, 4>, int>> sides;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    for (int f = 0; f < 2 * mesh.dim; ++f) sides.emplace_back(mesh.facet(cell, f).key(), mesh.entity[cell]);
  }
  std::ranges::sort(sides);
  std::vector<char> on_border(mesh.coordinates.size());
  for (std::size_t i = 0; i < sides.size(); ++i) {
    if (i + 1 < sides.size() && sides[i] == sides[i + 1]) {
      ++i;
      continue;
    }
    for (const Index node : sides[i].first) {
      if (node >= 0) on_border[node] = 1;
    }
  }
  for (const Group& group : mesh.groups) {
    for (const Index node : group.elements.items) on_border[node] = 1;
  }
  std::vector<char> inner(mesh.cells.size());
  for (Index cell = 0; cell < mesh.cells.size(); ++cell)
    inner[cell] = std::ranges::none_of(mesh.cells[cell], [&](Index node) { return on_border[node] != 0; }) ? 1 : 0;
  return inner;
}

}  // namespace

Trees::Trees(MeshData whole, const MeshSource& source, const std::string& option)
    : coarse(std::move(whole)),
      descent(split_into_boxes(coarse, option)),
      order(sort_trees(coarse, descent, source.adapts ? source.tree_order : std::vector<Index>())),
      inner_(find_inner(coarse)) {
  std::map<Index, const CurvedCell*> curved;
  for (const CurvedCell& one : coarse.curved) curved[one.cell] = &one;
  offsets_.resize(curved.empty() ? 0 : size());
  for (Index tree = 0; tree < count(offsets_); ++tree) {
    const auto found = curved.find(descent.cells[tree]);
    if (found == curved.end()) continue;
    CurvedGeometry& offset = offsets_[tree] = {coarse.dim, found->second->geometry.degree, {}};
    for (Index i = 0; i < offset.size(); ++i)
      offset.values.push_back((*found->second)(straight_position(tree, offset.place(i))));
  }
  coarse.curved.clear();
  const double refinements = source.refinements && !source.adapts ? source.refinements->value : -1;
  untangle(coarse, descent, offsets_, static_cast<int>(std::min(refinements, 99.0)) - (descent.was_cut ? 1 : 0));
  for (Index tree = 0; tree < count(offsets_); ++tree) {
    if (!is_curved(tree) || !may_invert(tree)) continue;
    thin_.resize(size());
    thin_[tree] = 1;
  }

  std::vector<double> widths(size());
  for (Index tree = 0; tree < size(); ++tree) {
    const auto id = static_cast<std::int32_t>(tree);
    const Leaf root{id, 0, {}};
    widths[tree] = width(root);
    for (int bits = 0; bits < 1 << coarse.dim && widths[tree] > 0; ++bits) {
      if (std::abs(2 * width(root.child(bits)) / widths[tree] - 1) > 1e-6) widths[tree] = 0;
    }
  }
  widths_ = std::move(widths);
}

/// Whether a child would lose much of its volume if one of its corners lay where the straight parent has it.
bool Trees::may_invert(Index tree) const {
  const Leaf root{static_cast<std::int32_t>(tree), 0, {}};
  const CurvedGeometry lattice{coarse.dim, 2, {}};
  Outline parent{coarse.shape(tree), {}};
  for (int a = 0; a < parent.corners(); ++a) parent.corner[a] = corner(root, corner_bits(a));
  for (Index i = 0; i < lattice.size(); ++i) {
    const Basis basis = reference_basis(parent.shape, CurvedCell::reference(parent.shape, lattice.place(i)));
    const Point deviation = position(root, lattice.place(i)) - parent.position(basis);
    for (int q = 0; q < parent.corners(); ++q) {
      const auto t = parent.tangents(gauss_basis(parent.shape, q));
      double change = 0;
      for (int k = 0; k < coarse.dim; ++k) change += std::abs(dot(deviation, cross(t[(k + 1) % 3], t[(k + 2) % 3])));
      if (change > 0.25 * dot(t[0], cross(t[1], t[2]))) return true;
    }
  }
  return false;
}

/// By differences, so that a coordinate that is equal at all corners is exact.
Point Trees::straight_position(Index tree, const Point& unit) const {
  std::array<Point, most_corners> x;
  const auto nodes = coarse.cells[tree];
  for (int bits = 0; bits < count(nodes); ++bits) x[bits] = coarse.coordinates[nodes[corner_bits(bits)]];
  for (int k = coarse.dim - 1; k >= 0; --k) {
    for (int bits = 0; bits < 1 << k; ++bits)
      x[bits] = unit[k] == 1 ? x[bits | 1 << k] : x[bits] + unit[k] * (x[bits | 1 << k] - x[bits]);
  }
  return x[0];
}

Point Trees::position(const Leaf& leaf, const Point& unit) const {
  const Point at = in_tree(leaf, unit);
  const Point x = straight_position(leaf.tree, at);
  return is_curved(leaf.tree) ? x + offsets_[leaf.tree](at) : x;
}

Point Trees::corner(const Leaf& leaf, int bits) const { return position(leaf, unit_corner(bits)); }

Outline Trees::straight(const Leaf& leaf) const {
  Outline outline{coarse.shape(leaf.tree), {}};
  for (int a = 0; a < outline.corners(); ++a)
    outline.corner[a] = straight_position(leaf.tree, in_tree(leaf, unit_corner(corner_bits(a))));
  return outline;
}

double Trees::bend(Index tree) const {
  if (!is_curved(tree)) return 0;
  const Leaf root{static_cast<std::int32_t>(tree), 0, {}};
  return norm(std::ranges::max(offsets_[tree].values, {}, norm)) / width(root);
}

Box Trees::bounds(const Leaf& leaf) const {
  Box box;
  for (int bits = 0; bits < 1 << coarse.dim; ++bits) box.add(corner(leaf, bits));
  return box.widened((is_curved(leaf.tree) ? 0.2 / (1 << leaf.level) : 1e-6) * norm(box.high - box.low));
}

double Trees::width(const Leaf& leaf) const {
  if (!widths_.empty() && widths_[leaf.tree] > 0) return widths_[leaf.tree] / (1 << leaf.level);
  const Outline outline = straight(leaf);
  const auto tangents = outline.tangents(centre_basis(outline.shape));
  const double span = coarse.dim == 1 ? 1 : 2;
  double longest = 0;
  for (int k = 0; k < coarse.dim; ++k) longest = std::max(longest, span * norm(tangents[k]));
  if (coarse.dim < 3 || !descent.was_cut) return longest;
  return std::max(span * std::cbrt(dot(tangents[0], cross(tangents[1], tangents[2]))), longest / 2);
}

int Trees::refinements(const Leaf& leaf, double finest) const {
  int times = 0;
  for (double size = width(leaf); size > width_tolerance * finest; size /= 2) ++times;
  return times;
}

}  // namespace fissura
