#include "mesh/components.h"

#include <map>
#include <set>

#include "support/parallel.h"
#include "support/union_find.h"

namespace fissura {
namespace {

/// Few components cross the ranks' borders, so every rank merges them all.
void merge_across_ranks(const Mesh& mesh, const std::vector<Index>& members, Field& label) {
  const Field mine(label.begin() + mesh.owned_nodes, label.end());
  mesh.update_ghosts(label);
  std::set<std::pair<double, double>> links;
  for (Index g = 0; g < count(mine); ++g) {
    const double theirs = label[mesh.owned_nodes + g];
    if (mine[g] >= 0 && theirs >= 0 && mine[g] != theirs) links.emplace(mine[g], theirs);
  }
  std::vector<double> ends;
  for (const auto& [a, b] : links) ends.insert(ends.end(), {a, b});
  ends = gather_all(ends);
  std::map<double, double> parent;
  for (const double end : ends) parent[end] = end;
  for (std::size_t i = 0; i < ends.size(); i += 2) unite(parent, ends[i], ends[i + 1]);
  std::pair<double, double> last{-1, -1};
  for (const Index node : members) {
    if (label[node] != last.first)
      last = {label[node], parent.contains(label[node]) ? root_of(parent, label[node]) : label[node]};
    label[node] = last.second;
  }
  mesh.update_ghosts(label);
}

}  // namespace

Field label_components(const Mesh& mesh, const std::vector<Index>& cells) {
  std::vector<Index> parent(mesh.nodes(), -1);
  std::vector<Index> members;
  for (const Index cell : cells) {
    Index root = -1;
    for (const Index node : mesh.cells[cell]) {
      if (parent[node] < 0) {
        parent[node] = node;
        members.push_back(node);
      }
      Index other = root_of(parent, node);
      if (root < 0 || mesh.node_id[other] < mesh.node_id[root]) std::swap(root, other);
      if (other >= 0) parent[other] = root;
    }
  }
  Field label(mesh.nodes(), -1);
  for (const Index node : members) label[node] = static_cast<double>(mesh.node_id[root_of(parent, node)]);
  if (ranks() > 1) merge_across_ranks(mesh, members, label);
  return label;
}

}  // namespace fissura
