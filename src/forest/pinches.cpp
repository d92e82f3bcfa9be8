#include "forest/pinches.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {
namespace {

/// The number of a pinch, a distance along it, and the node there.
using PinchNode = std::array<double, 3>;

/// How far a corner of a leaf lies along a pinch of its tree, from 0 to 1; or -1 if it is not on it.
double distance_along(const Pinch& pinch, const Leaf& leaf, int bits, int dim) {
  double distance = 0;
  for (int k = 0; k < dim; ++k) {
    const double from_start = std::abs(std::ldexp(leaf.at[k] + (bits >> k & 1), -leaf.level) - (pinch.from >> k & 1));
    if (((pinch.from ^ pinch.to) >> k & 1) == 0 && from_start > 0) return -1;
    distance += from_start;
  }
  return distance;
}

void sort_unique(std::vector<PinchNode>& nodes) {
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
}

}  // namespace

void merge_nodes(const std::vector<Pinch>& pinches, const std::vector<Leaf>& leaves, int dim, LeafNodes& numbered) {
  if (pinches.empty()) return;
  std::vector<PinchNode> seen;
  for (std::size_t cell = 0; cell < leaves.size(); ++cell) {
    const Index tree = leaves[cell].tree;
    for (const Pinch& pinch : std::span(std::ranges::lower_bound(pinches, tree, {}, &Pinch::tree),
                                        std::ranges::upper_bound(pinches, tree, {}, &Pinch::tree))) {
      for (int bits = 0; bits < 1 << dim; ++bits) {
        const double distance = distance_along(pinch, leaves[cell], bits, dim);
        // The ends of an edge are corners, which have pinches of their own.
        const bool counts = pinch.from == pinch.to ? distance == 0 : distance > 0 && distance < 1;
        if (!counts || (numbered.hanging[cell].corners >> bits & 1) != 0) continue;
        const Index node = numbered.nodes[(cell << dim) + corner_bits(bits)];
        seen.push_back({static_cast<double>(pinch.number), distance, static_cast<double>(node)});
      }
    }
  }
  sort_unique(seen);
  const std::vector<double> all = gather_all({reinterpret_cast<const double*>(seen.data()), 3 * seen.size()});
  seen.resize(all.size() / 3);
  std::ranges::copy(all, reinterpret_cast<double*>(seen.data()));
  sort_unique(seen);

  // Each node that is removed, and the one that replaces it.
  std::vector<std::pair<Index, Index>> merged;
  for (std::size_t i = 1, first = 0; i < seen.size(); ++i) {
    if (seen[i][0] != seen[first][0] || seen[i][1] != seen[first][1]) first = i;
    if (first != i) merged.emplace_back(static_cast<Index>(seen[i][2]), static_cast<Index>(seen[first][2]));
  }
  std::ranges::sort(merged);
  const auto from = [&](Index node) { return std::ranges::lower_bound(merged, std::pair(node, Index{0})); };
  const auto closed_up = [&](Index node) { return node - static_cast<Index>(from(node) - merged.begin()); };
  for (Index& node : numbered.nodes) {
    const auto entry = from(node);
    node = closed_up(entry != merged.end() && entry->first == node ? entry->second : node);
  }
  for (Index& offset : numbered.offsets) offset = closed_up(offset);
}

}  // namespace fissura
