#include "forest/tree_order.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "mesh/partition.h"

namespace fissura {
namespace {

template <class Value>
void permute(std::vector<Value>& values, const std::vector<Index>& order) {
  const std::vector<Value> before = values;
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = before[order[i]];
}

bool is_order_of(std::vector<Index> order, const MeshData& mesh) {
  std::vector<Index> all(mesh.cells.size());
  std::iota(all.begin(), all.end(), 0);
  std::ranges::sort(order);
  return order == all;
}

}  // namespace

std::vector<Index> sort_trees(MeshData& mesh, Ancestry& descent, const std::optional<std::vector<Index>>& given) {
  if (given && given->empty()) return {};
  std::vector<Index> order = given && is_order_of(*given, mesh) ? *given : tile_order(mesh);
  const Rows cells = std::exchange(mesh.cells, {});
  std::vector<Index> place(order.size());
  for (const Index cell : order) {
    place[cell] = mesh.cells.size();
    mesh.cells.add(cells[cell]);
  }
  permute(mesh.entity, order);
  permute(mesh.part, order);
  permute(descent.cells, order);
  for (Group& group : mesh.groups) {
    for (Index& cell : group.adjacent_cells) cell = place[cell];
  }
  return order;
}

}  // namespace fissura
