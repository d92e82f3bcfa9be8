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

/// RefinementRegions for a level count it downwards, as they count the halvings that are left.
void wish_for_validity(const Trees& trees, const Leaf& leaf, Hanging hanging, std::vector<RefinementRegion>& regions) {
  Outline outline{trees.coarse.shape(leaf.tree), {}};
  for (int a = 0; a < outline.corners(); ++a) outline.corner[a] = trees.corner(leaf, corner_bits(a));
  if (is_inverted(outline)) {
    // If that has not helped by then, the tree itself folds, and more halvings would only fill the memory.
    const Point centre = trees.position(leaf, {0.5, 0.5, 0.5});
    if (leaf.level < (trees.coarse.dim == 2 ? 6 : 3)) regions.push_back({{centre, centre}, 0, -1.0 - leaf.level});
    return;
  }
  if (!hanging.any()) return;
  Outline held = outline;
  for (int a = 0; a < outline.corners(); ++a) {
    const NodeConstraint blend = hanging.constraint(a);
    if (blend.size == 1) continue;
    held.corner[a] = {};
    for (const int b : blend.corners())
      held.corner[a] = held.corner[a] + (1.0 / blend.size) * trees.corner(leaf.ancestor(), corner_bits(b));
  }
  bool is_sound = true;
  for (int q = 0; q < outline.corners(); ++q) {
    const Basis& basis = gauss_basis(outline.shape, q);
    is_sound &= held.determinant(basis) > 0.1 * outline.determinant(basis);
  }
  for (int a = 0; a < outline.corners() && !is_sound; ++a) {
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
      if (trees.is_thin_curve(leaves[cell].tree)) wish_for_validity(trees, leaves[cell], hanging[cell], own);
    }
    if (!on_any_rank(!own.empty())) return;
    const RefinementRegions regions(own);
    forest.refine([&](const Leaf& leaf) { return regions.asks_to_refine(trees.bounds(leaf), -leaf.level); });
    forest.balance();
  }
}

void check_curved_cells(const LocalMesh& piece, const Trees& trees) {
  collectively([&] {
    for (Index cell = 0; cell < piece.owned_cells; ++cell) {
      if (!trees.is_curved(piece.leaves[cell].tree) || !is_inverted(piece.outline(cell))) continue;
      throw InputError("refinement along a curved boundary has inverted the cell at " +
                       show_point(piece.outline(cell).centre(), piece.dim) + ". Mesh the curve more finely there.");
    }
  });
}

}  // namespace fissura
