#include "forest/leaf_mesh.h"

#include <numeric>

#include "mesh/halo.h"
#include "support/parallel.h"

namespace fissura {
namespace {

/// A cell on its way to a rank that owns one of its nodes.
struct Visitor {
  Leaf leaf;
  Hanging hanging;
  Index id;
  std::array<Index, most_corners> nodes;
};

void add_visitors(LocalMesh& piece, const std::vector<Index>& offsets) {
  const Index first = offsets[rank()];
  std::vector<std::vector<Visitor>> outgoing(ranks());
  for (Index cell = 0; cell < piece.owned_cells && ranks() > 1; ++cell) {
    for (const Index node : piece.cells[cell]) {
      if (node >= first && node < first + piece.owned_nodes) continue;
      std::vector<Visitor>& list = outgoing[rank_with(offsets, node)];
      if (!list.empty() && list.back().id == piece.cell_id[cell]) continue;
      list.push_back({piece.leaves[cell], piece.hanging[cell], piece.cell_id[cell], {}});
      std::ranges::copy(piece.cells[cell], list.back().nodes.begin());
    }
  }
  for (const auto& list : exchange(outgoing)) {
    for (const Visitor& visitor : list) {
      piece.leaves.push_back(visitor.leaf);
      piece.hanging.push_back(visitor.hanging);
      piece.cell_id.push_back(visitor.id);
      piece.cells.add(std::span(visitor.nodes).first(1 << piece.dim));
    }
  }
}

void localise_nodes(LocalMesh& piece, const std::vector<Index>& offsets) {
  const Index first = offsets[rank()];
  const auto is_ghost = [&](Index node) { return node < first || node >= first + piece.owned_nodes; };
  std::vector<Index> ghosts;
  std::ranges::copy_if(piece.cells.items, std::back_inserter(ghosts), is_ghost);
  std::ranges::sort(ghosts);
  ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
  for (Index& node : piece.cells.items) {
    node = is_ghost(node)
               ? piece.owned_nodes + static_cast<Index>(std::ranges::lower_bound(ghosts, node) - ghosts.begin())
               : node - first;
  }
  piece.node_id.resize(piece.owned_nodes);
  std::iota(piece.node_id.begin(), piece.node_id.end(), first);
  for (const Index node : ghosts) {
    piece.node_id.push_back(node);
    piece.ghost_rank.push_back(rank_with(offsets, node));
    piece.ghost_index.push_back(node - offsets[piece.ghost_rank.back()]);
  }
}

/// Calls visit(node, leaf, bits) for each owned node, with the first leaf that has it as a true corner.
template <class Visit>
void each_own_node(const LocalMesh& piece, const Visit& visit) {
  for (Index cell = 0, next = 0; cell < piece.owned_cells; ++cell) {
    for (int a = 0; a < 1 << piece.dim && next < piece.owned_nodes; ++a) {
      if (piece.cells[cell][a] == next && (piece.hanging[cell].corners >> corner_bits(a) & 1) == 0)
        visit(next++, piece.leaves[cell], corner_bits(a));
    }
  }
}

/// A corner, an edge or a face of a tree: the axes along which it is fixed, and at which of their ends.
struct Side {
  int fixed, ends;

  static Side of(std::span<const Index> element, std::span<const Index> tree) {
    int all = count(tree) - 1;
    int any = 0;
    for (const Index node : element) {
      const int bits = corner_bits(static_cast<int>(std::ranges::find(tree, node) - tree.begin()));
      all &= bits;
      any |= bits;
    }
    return {static_cast<int>(tree.size() - 1) & ~(all ^ any), all};
  }

  bool touches(const Leaf& leaf) const {
    for (int k = 0; k < 3; ++k) {
      if ((fixed >> k & 1) != 0 && leaf.at[k] != (ends >> k & 1) * ((1 << leaf.level) - 1)) return false;
    }
    return true;
  }

  /// Those of a cell that touches it, in the order of a square's corners.
  std::vector<Index> nodes(std::span<const Index> cell) const {
    std::vector<Index> found;
    for (int bits = 0; bits < count(cell); ++bits) {
      if ((bits & fixed) == ends) found.push_back(cell[corner_bits(bits)]);
    }
    if (found.size() == 4) std::swap(found[2], found[3]);
    return found;
  }
};

void add_groups(LocalMesh& piece, const MeshData& coarse) {
  std::vector<std::vector<std::pair<std::size_t, Side>>> sides(coarse.cells.size());
  for (std::size_t g = 0; g < coarse.groups.size(); ++g) {
    const Group& group = coarse.groups[g];
    for (Index e = 0; e < group.elements.size(); ++e)
      sides[group.borders[e]].emplace_back(g, Side::of(group.elements[e], coarse.cells[group.borders[e]]));
  }
  for (Index cell = 0; cell < piece.cells.size(); ++cell) {
    for (const auto& [g, side] : sides[piece.leaves[cell].tree]) {
      if (!side.touches(piece.leaves[cell])) continue;
      piece.groups[g].elements.add(side.nodes(piece.cells[cell]));
      piece.groups[g].borders.push_back(cell);
    }
  }
  // The groups that complete others come last, and leave only their nodes.
  for (std::size_t g = 0; g < coarse.groups.size(); ++g) {
    const int whole = coarse.groups[g].completes;
    std::vector<Index>& nodes = whole < 0 ? piece.group_nodes.emplace_back() : piece.group_nodes[whole];
    nodes.insert(nodes.end(), piece.groups[g].elements.items.begin(), piece.groups[g].elements.items.end());
  }
  piece.groups.resize(piece.group_nodes.size());
}

/// A new node joins a group by position if it lies among the group's old nodes, and meets its formula. So the group
/// covers the same part of the body on every mesh.
void add_selected_nodes(const LocalMesh& piece, const Trees& trees, const Group& group, const Formula& where,
                        std::vector<Index>& nodes) {
  std::vector<bool> chosen(trees.coarse.coordinates.size());
  for (const Index node : group.elements.items) chosen[node] = true;
  for (Index node = 0; node < count(chosen); ++node)
    chosen[node] = std::ranges::all_of(trees.descent.nodes[node], [&](Index old) { return chosen[old]; });
  each_own_node(piece, [&](Index node, const Leaf& leaf, int bits) {
    for (int corner = 0; corner < 1 << piece.dim; ++corner) {
      bool counts = true;
      for (int k = 0; k < piece.dim; ++k)
        counts &= leaf.at[k] + (bits >> k & 1) != (1 - (corner >> k & 1)) << leaf.level;
      if (counts && !chosen[trees.coarse.cells[leaf.tree][corner_bits(corner)]]) return;
    }
    if (where(piece.coordinates[node], 0) != 0) nodes.push_back(node);
  });
}

}  // namespace

LocalMesh local_mesh_of(const Trees& trees, Forest& forest, const std::vector<Selection>& selections) {
  const MeshData& coarse = trees.coarse;
  LeafNodes numbered = forest.number();
  LocalMesh piece = empty_local_mesh(coarse);
  piece.leaves = forest.leaves();
  piece.hanging = std::move(numbered.hanging);
  piece.cells.items = std::move(numbered.nodes);
  piece.owned_cells = count(piece.leaves);
  for (Index cell = 1; cell <= piece.owned_cells; ++cell) piece.cells.start.push_back(cell << piece.dim);
  const std::vector<Index> cell_offsets = offsets_of(piece.owned_cells);
  piece.cell_id.resize(piece.owned_cells);
  std::iota(piece.cell_id.begin(), piece.cell_id.end(), cell_offsets[rank()]);
  piece.total_cells = cell_offsets.back();
  piece.owned_nodes = numbered.offsets[rank() + 1] - numbered.offsets[rank()];
  piece.total_nodes = numbered.offsets.back();
  add_visitors(piece, numbered.offsets);
  localise_nodes(piece, numbered.offsets);

  piece.coordinates.resize(piece.node_id.size());
  each_own_node(piece,
                [&](Index node, const Leaf& leaf, int bits) { piece.coordinates[node] = trees.corner(leaf, bits); });
  Halo(piece).update({reinterpret_cast<double*>(piece.coordinates.data()), 3 * piece.coordinates.size()}, 3);

  for (const Leaf& leaf : piece.leaves) {
    piece.entity.push_back(coarse.entity[leaf.tree]);
    if (!coarse.part.empty()) piece.part.push_back(coarse.part[leaf.tree]);
  }
  add_groups(piece, coarse);
  for (std::size_t g = 0; g < coarse.groups.size(); ++g) {
    if (!coarse.groups[g].all_nodes) continue;
    const Selection& selection = *std::ranges::find(selections, coarse.groups[g].name, &Selection::name);
    add_selected_nodes(piece, trees, coarse.groups[g], selection.where, piece.group_nodes[g]);
  }
  return piece;
}

}  // namespace fissura
