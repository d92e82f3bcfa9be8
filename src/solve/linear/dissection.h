// An order of elimination that keeps the factors sparse: George's nested dissection (1973).
#pragma once

#include <cstdint>

#include "mesh/mesh_data.h"

namespace fissura {

/// A tree of sets of nodes. A set separates the subtrees of its children, and comes after them.
struct Dissection {
  Rows sets, children;
};

/// A separator is the nodes beside a plane, or the `shortest` one near that plane. Those take several times as long to
/// find, and save up to two thirds of a factorisation on a graded mesh: they pay if the order is used many times.
enum class Separators : std::uint8_t { straight, shortest };

/// Of some nodes of a graph. The tree has a root even if there are none.
Dissection dissect(const Rows& graph, const std::vector<Point>& places, int dim, std::vector<Index> nodes,
                   std::size_t largest_leaf, Separators separators);

/// Cuts a whole graph into about equal parts. Returns each node's part, or -1 for a node of the separators.
std::vector<int> share_out(const Rows& graph, const std::vector<Point>& places, int dim, int parts);

}  // namespace fissura
