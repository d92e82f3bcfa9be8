#include "solve/linear/dissection.h"

#include <algorithm>
#include <numeric>

#include "solve/linear/vertex_cut.h"
#include "support/box_tree.h"

namespace fissura {
namespace {

/// Of a cut, from the number of nodes on each Side: low for a short separator between equal halves.
double cost_of(const std::array<double, 3>& sizes) { return sizes[1] / std::sqrt(1 + sizes[0] * sizes[2]); }

class Dissector {
 public:
  Dissector(const Rows& graph, const std::vector<Point>& places, int dim, std::size_t largest_leaf,
            Separators separators)
      : graph_(graph),
        places_(places),
        largest_leaf_(largest_leaf),
        separators_(separators),
        side_(places.size()),
        in_corridor_(places.size(), -1) {
    for (int axis = 0; axis < dim; ++axis) directions_.emplace_back()[axis] = 1;
    if (dim == 2) directions_.insert(directions_.end(), {{1, 1, 0}, {1, -1, 0}});
  }

  /// Adds the subtree of these nodes, and returns its root.
  Index add(std::vector<Index> nodes) {
    std::vector<Index> children;
    for (std::vector<Index>& half : split(nodes, 0.5, 0.3)) {
      if (!half.empty()) children.push_back(add(std::move(half)));
    }
    tree.sets.add(nodes);
    tree.children.add(children);
    return tree.sets.size() - 1;
  }

  /// Gives these nodes to some parts, from the `first` on. Ranks wait for each other, so a cut stays near its plane.
  void share_out(std::vector<Index> nodes, int first, int parts, std::vector<int>& part_of) {
    const int fewer = parts / 2;
    auto [below, above] = parts > 1 ? split(nodes, 1.0 * fewer / parts, 0.08) : Halves();
    const bool is_split = !below.empty() || !above.empty();
    for (const Index node : nodes) part_of[node] = is_split ? -1 : first;
    if (!is_split) return;
    share_out(std::move(below), first, fewer, part_of);
    share_out(std::move(above), first + fewer, parts - fewer, part_of);
  }

  Dissection tree;

 private:
  using Halves = std::array<std::vector<Index>, 2>;

  /// A plane, and the cost of the separator that it gives.
  struct Cut {
    Point direction;
    double level = 0, cost = infinity;
  };

  /// Leaves the separator in `nodes`, or all of them if they cannot be split. About a `share` of them lies below it. It
  /// may move from its plane across a share `freedom` of either side.
  Halves split(std::vector<Index>& nodes, double share, double freedom) {
    constexpr std::size_t fewest_to_shorten = 30;
    Halves halves;
    const Cut cut = best_cut(nodes, share);
    if (cut.cost == infinity) return halves;
    mark(cut, nodes);
    if (separators_ == Separators::shortest && nodes.size() >= fewest_to_shorten) shorten_separator(nodes, freedom);
    for (std::vector<Index>& half : halves) half.reserve(nodes.size() / 2 + 1);
    for (const Index node : std::exchange(nodes, {}))
      (lies(node, Side::above) ? halves[1] : lies(node, Side::below) ? halves[0] : nodes).push_back(node);
    return halves;
  }

  /// Only a large set, whose separator is to be the shortest, is worth a trial in each direction.
  Cut best_cut(const std::vector<Index>& nodes, double share) {
    constexpr std::size_t fewest_to_try = 100;
    Cut best;
    if (nodes.size() <= largest_leaf_) return best;
    if (nodes.size() < fewest_to_try || separators_ == Separators::straight) {
      Box box;
      for (const Index node : nodes) box.add(places_[node]);
      const Point extent = box.high - box.low;
      return plane_cut(directions_[std::ranges::max_element(extent) - extent.begin()], nodes, share);
    }
    for (const Point& direction : directions_) {
      Cut cut = plane_cut(direction, nodes, share);
      if (cut.cost == infinity) continue;
      mark(cut, nodes);
      cut.cost = cost_of(sizes_);
      if (cut.cost < best.cost) best = cut;
    }
    return best;
  }

  /// A row of nodes that lies in the plane, up to rounding, stays together and becomes the separator. The cost is
  /// zero, unless no node lies above.
  Cut plane_cut(const Point& direction, const std::vector<Index>& nodes, double share) {
    heights_.clear();
    for (const Index node : nodes) heights_.push_back(dot(direction, places_[node]));
    const auto [low, high] = std::ranges::minmax(heights_);
    const auto middle = heights_.begin() + static_cast<Index>(share * (count(heights_) - 1));
    std::ranges::nth_element(heights_, middle);
    const double level = *middle + 1e-6 * (high - low);
    return {direction, level, level < high ? 0 : infinity};
  }

  bool lies(Index node, Side side) const { return side_[node] == stamp_ + static_cast<long>(side); }
  void put(Index node, Side side) { side_[node] = stamp_ + static_cast<long>(side); }

  void mark(const Cut& cut, const std::vector<Index>& nodes) {
    stamp_ += 3;
    for (const Index node : nodes) put(node, dot(cut.direction, places_[node]) > cut.level ? Side::above : Side::below);
    sizes_ = {};
    for (const Index node : nodes) {
      if (lies(node, Side::below) &&
          std::ranges::any_of(graph_[node], [&](Index other) { return lies(other, Side::above); }))
        put(node, Side::separator);
      ++sizes_[side_[node] - stamp_];
    }
  }

  /// A plane that lies across the rows of a mesh cuts it in steps. The shortest separator near it follows the rows, and
  /// goes through the coarse cells.
  void shorten_separator(const std::vector<Index>& nodes, double freedom) {
    std::vector<Index> corridor;
    const auto include = [&](Index node) { in_corridor_[node] = count(corridor), corridor.push_back(node); };
    for (const Index node : nodes) {
      if (lies(node, Side::separator)) include(node);
    }
    std::array<double, 3> room{freedom * sizes_[0], 0, freedom * sizes_[2]};
    Rows graph;
    std::array<std::vector<Index>, 3> ends;
    for (Index k = 0; k < count(corridor); ++k) {
      std::array<bool, 3> touches{};
      for (const Index other : graph_[corridor[k]]) {
        const long side = side_[other] - stamp_;
        if (side < 0 || other == corridor[k]) continue;
        if (in_corridor_[other] < 0 && room[side]-- > 0) include(other);
        if (in_corridor_[other] >= 0) graph.items.push_back(in_corridor_[other]);
        touches[side] |= in_corridor_[other] < 0;
      }
      graph.start.push_back(count(graph.items));
      for (const int side : {0, 2}) {
        if (touches[side]) ends[side].push_back(k);
      }
    }
    const std::vector<Side> sides = least_vertex_cut(graph, ends[0], ends[2]);
    std::array<double, 3> sizes = sizes_;
    for (Index k = 0; k < count(corridor); ++k)
      --sizes[side_[corridor[k]] - stamp_], ++sizes[static_cast<std::size_t>(sides[k])];
    const bool is_better = sizes[0] > 0 && sizes[2] > 0 && cost_of(sizes) < cost_of(sizes_);
    for (Index k = 0; k < count(corridor); ++k) {
      if (is_better) put(corridor[k], sides[k]);
      in_corridor_[corridor[k]] = -1;
    }
  }

  const Rows& graph_;
  const std::vector<Point>& places_;
  std::size_t largest_leaf_;
  Separators separators_;
  std::vector<Point> directions_;
  std::vector<double> heights_;
  std::vector<long> side_;  ///< The stamp of the last cut that a node was in, plus its side.
  long stamp_ = 0;
  std::array<double, 3> sizes_{};  ///< Of the sides of the last cut.
  std::vector<Index> in_corridor_;
};

}  // namespace

Dissection dissect(const Rows& graph, const std::vector<Point>& places, int dim, std::vector<Index> nodes,
                   std::size_t largest_leaf, Separators separators) {
  Dissector dissector(graph, places, dim, largest_leaf, separators);
  dissector.add(std::move(nodes));
  return std::move(dissector.tree);
}

std::vector<int> share_out(const Rows& graph, const std::vector<Point>& places, int dim, int parts) {
  std::vector<Index> nodes(graph.size());
  std::iota(nodes.begin(), nodes.end(), 0);
  std::vector<int> part_of(nodes.size());
  Dissector(graph, places, dim, 1, Separators::shortest).share_out(std::move(nodes), 0, parts, part_of);
  return part_of;
}

}  // namespace fissura
