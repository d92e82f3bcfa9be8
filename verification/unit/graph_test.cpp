// Separators, against a search of all subsets and against the graphs that they must separate.
#include <bit>
#include <boost/test/unit_test.hpp>

#include "solve/linear/dissection.h"
#include "solve/linear/vertex_cut.h"
#include "support/random.h"

namespace fissura {
namespace {

/// Joins random points in the unit square that are nearer than `reach`.
struct RandomGraph {
  RandomGraph(std::uint64_t seed, Index size, double reach) {
    for (std::uint64_t k = 0; k < static_cast<std::uint64_t>(size); ++k)
      places.push_back({uniform(seed, 2 * k), uniform(seed, 2 * k + 1), 0});
    for (const Point& place : places) {
      for (Index other = 0; other < size; ++other) {
        if (norm(place - places[other]) < reach) graph.items.push_back(other);
      }
      graph.start.push_back(count(graph.items));
    }
  }

  std::vector<Index> between(double left, double right) const {
    std::vector<Index> vertices;
    for (Index k = 0; k < count(places); ++k) {
      if (places[k][0] >= left && places[k][0] <= right) vertices.push_back(k);
    }
    return vertices;
  }

  std::vector<Point> places;
  Rows graph;
};

/// `removed` has a bit for each vertex.
bool separates(unsigned removed, const Rows& graph, std::vector<Index> sources, const std::vector<Index>& sinks) {
  for (unsigned seen = removed; !sources.empty();) {
    const Index vertex = sources.back();
    sources.pop_back();
    if ((seen >> vertex & 1U) != 0) continue;
    if (std::ranges::count(sinks, vertex) > 0) return false;
    seen |= 1U << vertex;
    sources.insert(sources.end(), graph[vertex].begin(), graph[vertex].end());
  }
  return true;
}

/// The number of edges between subtrees that are not nested.
int edges_across(const Dissection& tree, const Rows& graph) {
  std::vector<Index> set_of(graph.size());
  std::vector<Index> first_in_subtree(tree.sets.size());
  for (Index set = 0; set < tree.sets.size(); ++set) {
    for (const Index node : tree.sets[set]) set_of[node] = set;
    first_in_subtree[set] = tree.children[set].empty() ? set : first_in_subtree[tree.children[set][0]];
  }
  int edges = 0;
  for (Index node = 0; node < graph.size(); ++node) {
    for (const Index other : graph[node]) edges += set_of[other] < first_in_subtree[set_of[node]] ? 1 : 0;
  }
  return edges;
}

BOOST_AUTO_TEST_SUITE(graphs)

BOOST_AUTO_TEST_CASE(no_smaller_set_separates) {
  constexpr Index size = 12;
  int largest = 0;
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    const RandomGraph random(seed, size, 0.45);
    const std::vector<Index> sources = random.between(0, 0.35);
    const std::vector<Index> sinks = random.between(seed % 4 == 0 ? 0.3 : 0.65, 1);
    const std::vector<Side> sides = least_vertex_cut(random.graph, sources, sinks);
    unsigned cut = 0;
    for (Index k = 0; k < size; ++k) cut |= sides[k] == Side::separator ? 1U << k : 0;
    BOOST_TEST(separates(cut, random.graph, sources, sinks));
    int least = size;
    for (unsigned removed = 0; removed < 1U << size; ++removed) {
      if (std::popcount(removed) < least && separates(removed, random.graph, sources, sinks))
        least = std::popcount(removed);
    }
    BOOST_TEST(std::popcount(cut) == least);
    largest = std::max(largest, least);
  }
  BOOST_TEST(largest >= 4);
}

BOOST_AUTO_TEST_CASE(a_dissection_has_each_node_once_and_no_edge_between_siblings) {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    const RandomGraph random(seed, 1000, 0.03 + 0.005 * static_cast<double>(seed));
    const std::vector<Index> all = random.between(0, 1);
    std::vector<std::size_t> at_root;
    for (const Separators separators : {Separators::straight, Separators::shortest}) {
      Dissection tree = dissect(random.graph, random.places, 2, all, 8, separators);
      BOOST_TEST(edges_across(tree, random.graph) == 0);
      at_root.push_back(tree.sets[tree.sets.size() - 1].size());
      std::ranges::sort(tree.sets.items);
      BOOST_TEST(tree.sets.items == all);
    }
    BOOST_TEST(at_root[1] < at_root[0]);
  }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace fissura
