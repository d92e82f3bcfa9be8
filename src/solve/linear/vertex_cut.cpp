#include "solve/linear/vertex_cut.h"

#include <algorithm>

namespace fissura {
namespace {

/// Each vertex v is an entrance 2v and an exit 2v + 1, with room for one path between them.
class Flow {
 public:
  Flow(const Rows& graph, const std::vector<Index>& sinks)
      : graph_(graph), is_sink_(graph.size()), before_(graph.size(), none), root_(std::size_t{2} * graph.size()) {
    for (const Index vertex : sinks) is_sink_[vertex] = 1;
  }

  /// Searches from all sources at once, breadth first, and adds a path for each that reaches a sink.
  bool augment(const std::vector<Index>& sources) {
    parent_.assign(root_.size(), none);
    has_found_.assign(graph_.size(), 0);
    queue_.clear();
    for (const Index vertex : sources) reach(2 * vertex, source, vertex);
    bool has_grown = false;
    // NOLINTNEXTLINE(modernize-loop-convert): the queue grows
    for (std::size_t next = 0; next < queue_.size(); ++next) {
      const Index at = queue_[next];
      const Index vertex = at / 2;
      const Index root = root_[at];
      if (has_found_[root] != 0) continue;
      if (at % 2 == 0) {
        // An entrance that is taken leads back along its path.
        if (before_[vertex] != source) reach(2 * (before_[vertex] == none ? vertex : before_[vertex]) + 1, at, root);
      } else if (is_sink_[vertex] != 0) {
        add_path(at);
        has_found_[root] = 1;
        has_grown = true;
      } else {
        reach(at - 1, at, root);
        for (const Index other : graph_[vertex]) reach(2 * other, at, root);
      }
    }
    return has_grown;
  }

  /// After a search that has found no path.
  Side side(Index vertex) const {
    return parent_[2 * vertex + 1] != none ? Side::below : parent_[2 * vertex] != none ? Side::separator : Side::above;
  }

 private:
  static constexpr Index none = -1, source = -2;

  void reach(Index place, Index parent, Index root) {
    if (parent_[place] != none) return;
    parent_[place] = parent, root_[place] = root;
    queue_.push_back(place);
  }

  void add_path(Index end) {
    for (Index at = end; at != source; at = parent_[at]) {
      const Index parent = parent_[at];
      if (at % 2 == 0) before_[at / 2] = parent == source ? source : parent == at + 1 ? none : parent / 2;
    }
  }

  const Rows& graph_;
  std::vector<char> is_sink_, has_found_;
  std::vector<Index> before_;  ///< By vertex: the one before it on its path.
  std::vector<Index> parent_, root_, queue_;
};

}  // namespace

std::vector<Side> least_vertex_cut(const Rows& graph, const std::vector<Index>& sources,
                                   const std::vector<Index>& sinks) {
  Flow flow(graph, sinks);
  for (bool has_grown = true; has_grown;) has_grown = flow.augment(sources);
  std::vector<Side> sides(graph.size());
  for (Index vertex = 0; vertex < graph.size(); ++vertex) sides[vertex] = flow.side(vertex);
  return sides;
}

}  // namespace fissura
