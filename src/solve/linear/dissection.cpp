#include "solve/linear/dissection.h"

#include <algorithm>

#include "support/box_tree.h"

namespace fissura {
namespace {

class Dissector {
 public:
  Dissector(const Rows& graph, const std::vector<Point>& places, int dim, std::size_t largest_leaf)
      : graph_(graph), places_(places), largest_leaf_(largest_leaf), side_(places.size()) {
    for (int axis = 0; axis < dim; ++axis) directions_.emplace_back()[axis] = 1;
    if (dim == 2) directions_.insert(directions_.end(), {{1, 1, 0}, {1, -1, 0}});
  }

  /// Adds the subtree of these nodes, and returns its root.
  Index add(std::vector<Index> nodes) {
    std::vector<Index> children;
    if (const Cut cut = best_cut(nodes); cut.cost < infinity) {
      mark_above(cut, nodes);
      std::array<std::vector<Index>, 2> halves;
      for (std::vector<Index>& half : halves) half.reserve(nodes.size() / 2 + 1);
      for (const Index node : std::exchange(nodes, {}))
        (side_[node] == stamp_ ? halves[1] : separates(node) ? nodes : halves[0]).push_back(node);
      for (std::vector<Index>& half : halves) {
        if (!half.empty()) children.push_back(add(std::move(half)));
      }
    }
    tree.sets.add(nodes);
    tree.children.add(children);
    return tree.sets.size() - 1;
  }

  Dissection tree;

 private:
  /// A plane, and the cost of the separator that it gives.
  struct Cut {
    Point direction;
    double level = 0, cost = infinity;
  };

  /// Only a large set is worth a trial in each direction.
  Cut best_cut(const std::vector<Index>& nodes) {
    constexpr std::size_t fewest_to_try = 100;
    Cut best;
    if (nodes.size() <= largest_leaf_) return best;
    if (nodes.size() < fewest_to_try) {
      Box box;
      for (const Index node : nodes) box.add(places_[node]);
      const Point extent = box.high - box.low;
      return median_cut(directions_[std::ranges::max_element(extent) - extent.begin()], nodes);
    }
    for (const Point& direction : directions_) {
      Cut cut = median_cut(direction, nodes);
      if (cut.cost == infinity) continue;
      const double above = mark_above(cut, nodes);
      const auto separator = static_cast<double>(std::ranges::count_if(nodes, [&](Index n) { return separates(n); }));
      cut.cost = separator / std::sqrt(1 + above * (count(nodes) - above - separator));
      if (cut.cost < best.cost) best = cut;
    }
    return best;
  }

  /// A row of nodes that lies at the median, up to rounding, stays together and becomes the separator. The cost is
  /// zero, unless no node lies above.
  Cut median_cut(const Point& direction, const std::vector<Index>& nodes) {
    heights_.clear();
    for (const Index node : nodes) heights_.push_back(dot(direction, places_[node]));
    const auto [low, high] = std::ranges::minmax(heights_);
    const auto middle = heights_.begin() + (count(heights_) - 1) / 2;
    std::ranges::nth_element(heights_, middle);
    const double level = *middle + 1e-6 * (high - low);
    return {direction, level, level < high ? 0 : infinity};
  }

  /// Returns how many.
  Index mark_above(const Cut& cut, const std::vector<Index>& nodes) {
    ++stamp_;
    Index above = 0;
    for (const Index node : nodes) {
      const bool is_above = dot(cut.direction, places_[node]) > cut.level;
      side_[node] = is_above ? stamp_ : 0;
      above += is_above ? 1 : 0;
    }
    return above;
  }

  bool separates(Index node) const {
    return side_[node] != stamp_ &&
           std::ranges::any_of(graph_[node], [&](Index other) { return side_[other] == stamp_; });
  }

  const Rows& graph_;
  const std::vector<Point>& places_;
  std::size_t largest_leaf_;
  std::vector<Point> directions_;
  std::vector<double> heights_;
  std::vector<long> side_;  ///< The stamp of the last cut that a node lay above.
  long stamp_ = 0;
};

}  // namespace

Dissection dissect(const Rows& graph, const std::vector<Point>& places, int dim, std::vector<Index> nodes,
                   std::size_t largest_leaf) {
  Dissector dissector(graph, places, dim, largest_leaf);
  dissector.add(std::move(nodes));
  return std::move(dissector.tree);
}

}  // namespace fissura
