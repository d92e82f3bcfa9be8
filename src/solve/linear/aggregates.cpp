#include "solve/linear/aggregates.h"

#include <algorithm>

namespace fissura {

Rows aggregate(const Rows& strong) {
  std::vector<Index> core(strong.size(), -1);
  const auto is_taken = [&](Index node) { return core[node] >= 0; };
  Index aggregates = 0;
  for (Index node = 0; node < strong.size(); ++node) {
    if (strong[node].empty() || is_taken(node) || std::ranges::any_of(strong[node], is_taken)) continue;
    for (const Index other : strong[node]) core[other] = aggregates;
    core[node] = aggregates++;
  }
  // Every other node has a neighbour in an aggregate, and joins that of the strongest such neighbour.
  Rows membership;
  for (Index node = 0; node < strong.size(); ++node) {
    if (!strong[node].empty())
      membership.items.push_back(core[is_taken(node) ? node : *std::ranges::find_if(strong[node], is_taken)]);
    membership.start.push_back(count(membership.items));
  }
  return membership.transposed(aggregates);
}

}  // namespace fissura
