#include "forest/valid_leaves.h"

#include "forest/refinement_regions.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

bool is_inverted(const Outline& outline) {
  for (int q = 0; q < outline.corners(); ++q) {
    if (!(outline.determinant(gauss_basis(outline.shape, q)) > 0)) return true;
  }
  return false;
}

/// A region bounds the levels that are left, so these ask for level n by giving -n.
void add_regions_for_validity(const Trees& trees, const Leaf& leaf, Hanging hanging,
                              std::vector<RefinementRegion>& regions) {
  Outline outline{trees.coarse.shape(leaf.tree), {}};
  for (int a = 0; a < outline.corners(); ++a) outline.corner[a] = trees.corner(leaf, corner_bits(a));
  if (is_inverted(outline)) {
    // If this level has not helped, the tree itself is inverted, and more refinement would only fill the memory.
    const Point centre = trees.position(leaf, {0.5, 0.5, 0.5});
    if (leaf.level < (trees.coarse.dim == 2 ? 6 : 3)) regions.push_back({{centre, centre}, 0, -1.0 - leaf.level});
    return;
  }
  if (!hanging.any()) return;
  Outline constrained = outline;
  for (int a = 0; a < outline.corners(); ++a) {
    const NodeConstraint constraint = hanging.constraint(a);
    if (constraint.size == 1) continue;
    constrained.corner[a] = {};
    for (const int b : constraint.corners())
      constrained.corner[a] =
          constrained.corner[a] + (1.0 / constraint.size) * trees.corner(leaf.ancestor(), corner_bits(b));
  }
  bool is_valid = true;
  for (int q = 0; q < outline.corners(); ++q) {
    const Basis& basis = gauss_basis(outline.shape, q);
    is_valid &= constrained.determinant(basis) > 0.1 * outline.determinant(basis);
  }
  for (int a = 0; a < outline.corners() && !is_valid; ++a) {
    if (hanging.constraint(a).size > 1)
      regions.push_back({{outline.corner[a], outline.corner[a]}, 0, -1.0 * leaf.level});
  }
}

}  // namespace

void keep_leaves_valid(const Trees& trees, Forest& forest) {
  constexpr int most_passes = 30;
  for (int pass = 0; pass < most_passes && trees.has_thin_curves(); ++pass) {
    const std::vector<Leaf> leaves = forest.leaves();
    const std::vector<Hanging> hanging = forest.number().hanging;
    std::vector<RefinementRegion> own;
    for (std::size_t cell = 0; cell < leaves.size(); ++cell) {
      if (trees.is_thin_curve(leaves[cell].tree)) add_regions_for_validity(trees, leaves[cell], hanging[cell], own);
    }
    if (!on_any_rank(!own.empty())) return;
    const RefinementRegions regions(own, trees, leaves);
    forest.refine([&](const Leaf& leaf) { return regions.asks_to_refine(trees.bounds(leaf), -leaf.level); });
    forest.balance();
  }
}

void check_curved_cells(const LocalMesh& local, const Trees& trees) {
  collectively([&] {
    for (Index cell = 0; cell < local.owned_cells; ++cell) {
      if (!trees.is_curved(local.leaves[cell].tree) || !is_inverted(local.outline(cell))) continue;
      throw InputError("refinement along a curved boundary has inverted the cell at " +
                       show_point(local.outline(cell).centre(), local.dim) + ". Mesh the curve more finely there.");
    }
  });
}

}  // namespace fissura
