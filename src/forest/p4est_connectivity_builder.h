// Builds the p4est connectivity of the coarse mesh. p4est's own p8est_connectivity_complete takes 16 s for 100,000
// trees.
//
// Like p4est's own source, this is compiled for squares, and for cubes after p4est_to_p8est.h.
#pragma once

#ifdef P4_TO_P8
#include <p8est_connectivity.h>
#else
#include <p4est_connectivity.h>
#endif

#include <numeric>

#include "forest/pinches.h"
#include "support/union_find.h"

namespace fissura {
namespace {

using Corners = std::array<Index, P4EST_CHILDREN>;

/// A corner, an edge or a face of a tree.
struct Link {
  std::array<Index, P4EST_HALF> nodes;  ///< Sorted.
  p4est_topidx_t tree;
  std::int8_t number;

  auto operator<=>(const Link&) const = default;  // NOLINT(modernize-use-nullptr)
};

/// For each corner, edge or face that trees share, their links. `corner(number, k)` lists the corners of each kind.
template <class Corner>
std::vector<std::vector<Link>> shared(const std::vector<Corners>& trees, int kinds, int corners, const Corner& corner) {
  std::vector<Link> links;
  for (p4est_topidx_t tree = 0; tree < count(trees); ++tree) {
    for (int number = 0; number < kinds; ++number) {
      Link& link = links.emplace_back(Link{{}, tree, static_cast<std::int8_t>(number)});
      for (int k = 0; k < P4EST_HALF; ++k) link.nodes[k] = k < corners ? trees[tree][corner(number, k)] : -1;
      std::ranges::sort(link.nodes);
    }
  }
  std::ranges::sort(links);
  std::vector<std::vector<Link>> sets;
  for (auto first = links.begin(), end = first; first != links.end(); first = end) {
    end = std::find_if(first, links.end(), [&](const Link& link) { return link.nodes != first->nodes; });
    if (end - first > 1) sets.emplace_back(first, end);
  }
  return sets;
}

/// For each face of each tree, the tree beyond it, or -1.
std::vector<p4est_topidx_t> neighbours_of(const std::vector<std::vector<Link>>& faces, std::size_t trees) {
  std::vector<p4est_topidx_t> beyond(trees * P4EST_FACES, -1);
  for (const auto& pair : faces) {
    for (int side = 0; side < 2; ++side)
      beyond[pair[side].tree * P4EST_FACES + pair[side].number] = pair[1 - side].tree;
  }
  return beyond;
}

/// Splits the trees at each shared corner or edge into fans that are connected through faces. Where there is more than
/// one fan, that is a pinch, and is listed. `ends(link)` gives the two corners of a link.
template <class Ends>
std::vector<std::vector<Link>> split_at_pinches(const std::vector<std::vector<Link>>& sets,
                                                const std::vector<p4est_topidx_t>& beyond, const Ends& ends,
                                                std::vector<Pinch>& pinches) {
  std::vector<std::vector<Link>> result;
  for (const auto& set : sets) {
    std::vector<Index> parent(set.size());
    std::iota(parent.begin(), parent.end(), 0);
    for (Index i = 0; i < count(set); ++i) {
      const auto [from, to] = ends(set[i]);
      for (int k = 0; k < P4EST_DIM; ++k) {
        if (((from ^ to) >> k & 1) != 0) continue;
        const p4est_topidx_t tree = beyond[set[i].tree * P4EST_FACES + 2 * k + (from >> k & 1)];
        if (tree >= 0) unite(parent, i, static_cast<Index>(std::ranges::find(set, tree, &Link::tree) - set.begin()));
      }
    }
    std::vector<std::vector<Link>> fans(set.size());
    for (Index i = 0; i < count(set); ++i) fans[root_of(parent, i)].push_back(set[i]);
    const Index number = count(pinches);
    for (std::size_t i = 0; i < set.size() && fans[0].size() < set.size(); ++i)
      pinches.push_back({set[i].tree, ends(set[i]).first, ends(set[i]).second, number});
    std::ranges::copy_if(fans, std::back_inserter(result), [](const auto& fan) { return fan.size() > 1; });
  }
  return result;
}

p4est_topidx_t count_links(const std::vector<std::vector<Link>>& sets) {
  std::size_t total = 0;
  for (const auto& set : sets) total += set.size();
  return static_cast<p4est_topidx_t>(total);
}

/// Fills in the four tables that p4est has for corners, and again for edges.
template <class Code>
void fill(const std::vector<std::vector<Link>>& sets, std::size_t trees, int kinds, p4est_topidx_t* of_tree,
          p4est_topidx_t* offsets, p4est_topidx_t* to_tree, std::int8_t* to_number, const Code& code) {
  if (sets.empty()) return;
  std::fill_n(of_tree, trees * kinds, -1);
  offsets[0] = 0;
  for (p4est_topidx_t set = 0, next = 0; set < count(sets); offsets[++set] = next) {
    for (const Link& link : sets[set]) {
      of_tree[link.tree * kinds + link.number] = set;
      to_tree[next] = link.tree;
      to_number[next++] = static_cast<std::int8_t>(code(link));
    }
  }
}

void connect_faces(const std::vector<Corners>& trees, std::vector<std::vector<Link>> faces,
                   p4est_connectivity_t& connectivity) {
  for (p4est_topidx_t i = 0; i < count(trees) * P4EST_FACES; ++i) {
    connectivity.tree_to_tree[i] = i / P4EST_FACES;
    connectivity.tree_to_face[i] = static_cast<std::int8_t>(i % P4EST_FACES);
  }
  for (auto& pair : faces) {
    // The orientation is where the first corner of the face of lower number lies on the other.
    if (pair[0].number > pair[1].number) std::swap(pair[0], pair[1]);
    const auto node = [&](int side, int k) { return trees[pair[side].tree][p4est_face_corners[pair[side].number][k]]; };
    int orientation = 0;
    while (node(1, orientation) != node(0, 0)) ++orientation;
    for (int side = 0; side < 2; ++side) {
      connectivity.tree_to_tree[pair[side].tree * P4EST_FACES + pair[side].number] = pair[1 - side].tree;
      connectivity.tree_to_face[pair[side].tree * P4EST_FACES + pair[side].number] =
          static_cast<std::int8_t>(pair[1 - side].number + P4EST_FACES * orientation);
    }
  }
}

p4est_connectivity_t* make_connectivity(const MeshData& coarse, std::vector<Pinch>& pinches) {
  std::vector<Corners> trees(coarse.cells.size());
  for (Index tree = 0; tree < count(trees); ++tree) {
    for (int bits = 0; bits < P4EST_CHILDREN; ++bits) {
      trees[tree][bits] = coarse.dim > 1 ? coarse.cells[tree][corner_bits(bits)]
                                         : coarse.cells[tree][bits & 1] + bits / 2 * count(coarse.coordinates);
    }
  }
  const auto number = static_cast<p4est_topidx_t>(trees.size());
  auto faces = shared(trees, P4EST_FACES, P4EST_HALF, [](int face, int k) { return p4est_face_corners[face][k]; });
  const std::vector<p4est_topidx_t> beyond = neighbours_of(faces, trees.size());
  const auto corners = split_at_pinches(
      shared(trees, P4EST_CHILDREN, 1, [](int corner, int) { return corner; }), beyond,
      [](const Link& link) { return std::pair<int, int>(link.number, link.number); }, pinches);
#ifdef P4_TO_P8
  const auto is_backwards = [&](const Link& link) {
    return trees[link.tree][p8est_edge_corners[link.number][0]] == link.nodes.back();
  };
  const auto ends = [&](const Link& link) {
    const int first = is_backwards(link) ? 1 : 0;
    return std::pair(p8est_edge_corners[link.number][first], p8est_edge_corners[link.number][1 - first]);
  };
  const auto edges =
      split_at_pinches(shared(trees, P8EST_EDGES, 2, [](int edge, int k) { return p8est_edge_corners[edge][k]; }),
                       beyond, ends, pinches);
  p4est_connectivity_t* connectivity =
      p8est_connectivity_new(0, number, static_cast<p4est_topidx_t>(edges.size()), count_links(edges),
                             static_cast<p4est_topidx_t>(corners.size()), count_links(corners));
  fill(edges, trees.size(), P8EST_EDGES, connectivity->tree_to_edge, connectivity->ett_offset,
       connectivity->edge_to_tree, connectivity->edge_to_edge,
       [&](const Link& link) { return link.number + (is_backwards(link) ? P8EST_EDGES : 0); });
#else
  p4est_connectivity_t* connectivity =
      p4est_connectivity_new(0, number, static_cast<p4est_topidx_t>(corners.size()), count_links(corners));
#endif
  fill(corners, trees.size(), P4EST_CHILDREN, connectivity->tree_to_corner, connectivity->ctt_offset,
       connectivity->corner_to_tree, connectivity->corner_to_corner, [](const Link& link) { return link.number; });
  connect_faces(trees, std::move(faces), *connectivity);
  std::ranges::stable_sort(pinches, {}, &Pinch::tree);
  return connectivity;
}

}  // namespace
}  // namespace fissura
