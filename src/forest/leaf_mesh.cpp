#include "forest/leaf_mesh.h"

#include <numeric>

#include "mesh/halo.h"
#include "support/parallel.h"

namespace fissura {
namespace {

/// A cell that is sent to another rank because that rank owns one of its nodes.
struct GhostCell {
  Leaf leaf;
  Hanging hanging;
  Index id;
  std::array<Index, most_corners> nodes;
};

void add_ghost_cells(LocalMesh& local, const std::vector<Index>& offsets) {
  const Index first = offsets[rank()];
  std::vector<std::vector<GhostCell>> outgoing(ranks());
  for (Index cell = 0; cell < local.owned_cells && ranks() > 1; ++cell) {
    for (const Index node : local.cells[cell]) {
      if (node >= first && node < first + local.owned_nodes) continue;
      std::vector<GhostCell>& list = outgoing[rank_with(offsets, node)];
      if (!list.empty() && list.back().id == local.cell_id[cell]) continue;
      list.push_back({local.leaves[cell], local.hanging[cell], local.cell_id[cell], {}});
      std::ranges::copy(local.cells[cell], list.back().nodes.begin());
    }
  }
  for (const auto& list : exchange(outgoing)) {
    for (const GhostCell& ghost : list) {
      local.leaves.push_back(ghost.leaf);
      local.hanging.push_back(ghost.hanging);
      local.cell_id.push_back(ghost.id);
      local.cells.add(std::span(ghost.nodes).first(1 << local.dim));
    }
  }
}

void localise_nodes(LocalMesh& local, const std::vector<Index>& offsets) {
  const Index first = offsets[rank()];
  const auto is_ghost = [&](Index node) { return node < first || node >= first + local.owned_nodes; };
  std::vector<Index> ghosts;
  std::ranges::copy_if(local.cells.items, std::back_inserter(ghosts), is_ghost);
  std::ranges::sort(ghosts);
  ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
  for (Index& node : local.cells.items) {
    node = is_ghost(node)
               ? local.owned_nodes + static_cast<Index>(std::ranges::lower_bound(ghosts, node) - ghosts.begin())
               : node - first;
  }
  local.node_id.resize(local.owned_nodes);
  std::iota(local.node_id.begin(), local.node_id.end(), first);
  for (const Index node : ghosts) {
    local.node_id.push_back(node);
    local.ghost_rank.push_back(rank_with(offsets, node));
    local.ghost_index.push_back(node - offsets[local.ghost_rank.back()]);
  }
}

/// Calls visit(node, leaf, bits) for each owned node, with the first leaf that has it as a true corner.
template <class Visit>
void each_own_node(const LocalMesh& local, const Visit& visit) {
  for (Index cell = 0, next = 0; cell < local.owned_cells; ++cell) {
    for (int a = 0; a < 1 << local.dim && next < local.owned_nodes; ++a) {
      if (local.cells[cell][a] == next && (local.hanging[cell].corners >> corner_bits(a) & 1) == 0)
        visit(next++, local.leaves[cell], corner_bits(a));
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

  /// The nodes that a cell which touches this side has on it, in the order of a square's corners.
  std::vector<Index> nodes(std::span<const Index> cell) const {
    std::vector<Index> found;
    for (int bits = 0; bits < count(cell); ++bits) {
      if ((bits & fixed) == ends) found.push_back(cell[corner_bits(bits)]);
    }
    if (found.size() == 4) std::swap(found[2], found[3]);
    return found;
  }
};

void add_groups(LocalMesh& local, const MeshData& coarse) {
  std::vector<std::vector<std::pair<std::size_t, Side>>> sides(coarse.cells.size());
  for (std::size_t g = 0; g < coarse.groups.size(); ++g) {
    const Group& group = coarse.groups[g];
    for (Index e = 0; e < group.elements.size(); ++e)
      sides[group.adjacent_cells[e]].emplace_back(g,
                                                  Side::of(group.elements[e], coarse.cells[group.adjacent_cells[e]]));
  }
  for (Index cell = 0; cell < local.cells.size(); ++cell) {
    for (const auto& [g, side] : sides[local.leaves[cell].tree]) {
      if (!side.touches(local.leaves[cell])) continue;
      local.groups[g].elements.add(side.nodes(local.cells[cell]));
      local.groups[g].adjacent_cells.push_back(cell);
    }
  }
  // The groups that complete a node set come last. Their nodes are added to that set, and the groups are dropped.
  for (std::size_t g = 0; g < coarse.groups.size(); ++g) {
    const int whole = coarse.groups[g].completes;
    std::vector<Index>& nodes = whole < 0 ? local.group_nodes.emplace_back() : local.group_nodes[whole];
    nodes.insert(nodes.end(), local.groups[g].elements.items.begin(), local.groups[g].elements.items.end());
  }
  local.groups.resize(local.group_nodes.size());
}

/// A new node joins a group by position if it lies among the group's old nodes, and meets its formula. So the group
/// covers the same part of the body on every mesh.
void add_selected_nodes(const LocalMesh& local, const Trees& trees, const Group& group, const Formula& where,
                        std::vector<Index>& nodes) {
  std::vector<bool> chosen(trees.coarse.coordinates.size());
  for (const Index node : group.elements.items) chosen[node] = true;
  for (Index node = 0; node < count(chosen); ++node)
    chosen[node] = std::ranges::all_of(trees.descent.nodes[node], [&](Index old) { return chosen[old]; });
  each_own_node(local, [&](Index node, const Leaf& leaf, int bits) {
    for (int corner = 0; corner < 1 << local.dim; ++corner) {
      bool counts = true;
      for (int k = 0; k < local.dim; ++k)
        counts &= leaf.at[k] + (bits >> k & 1) != (1 - (corner >> k & 1)) << leaf.level;
      if (counts && !chosen[trees.coarse.cells[leaf.tree][corner_bits(corner)]]) return;
    }
    if (where(local.coordinates[node], 0) != 0) nodes.push_back(node);
  });
}

}  // namespace

LocalMesh local_mesh_of(const Trees& trees, Forest& forest, const std::vector<Selection>& selections) {
  const MeshData& coarse = trees.coarse;
  LeafNodes numbered = forest.number();
  LocalMesh local = empty_local_mesh(coarse);
  local.leaves = forest.leaves();
  local.hanging = std::move(numbered.hanging);
  local.cells.items = std::move(numbered.nodes);
  local.owned_cells = count(local.leaves);
  for (Index cell = 1; cell <= local.owned_cells; ++cell) local.cells.start.push_back(cell << local.dim);
  const std::vector<Index> cell_offsets = offsets_of(local.owned_cells);
  local.cell_id.resize(local.owned_cells);
  std::iota(local.cell_id.begin(), local.cell_id.end(), cell_offsets[rank()]);
  local.total_cells = cell_offsets.back();
  local.owned_nodes = numbered.offsets[rank() + 1] - numbered.offsets[rank()];
  local.total_nodes = numbered.offsets.back();
  add_ghost_cells(local, numbered.offsets);
  localise_nodes(local, numbered.offsets);

  local.coordinates.resize(local.node_id.size());
  each_own_node(local,
                [&](Index node, const Leaf& leaf, int bits) { local.coordinates[node] = trees.corner(leaf, bits); });
  Halo(local).update({reinterpret_cast<double*>(local.coordinates.data()), 3 * local.coordinates.size()}, 3);

  for (const Leaf& leaf : local.leaves) {
    local.entity.push_back(coarse.entity[leaf.tree]);
    if (!coarse.part.empty()) local.part.push_back(coarse.part[leaf.tree]);
  }
  add_groups(local, coarse);
  for (std::size_t g = 0; g < coarse.groups.size(); ++g) {
    if (!coarse.groups[g].all_nodes) continue;
    const Selection& selection = *std::ranges::find(selections, coarse.groups[g].name, &Selection::name);
    add_selected_nodes(local, trees, coarse.groups[g], selection.where, local.group_nodes[g]);
  }
  return local;
}

}  // namespace fissura
