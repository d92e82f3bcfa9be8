#include "results/group_columns.h"

#include <algorithm>

#include "assembly/nodal_integrals.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {

GroupColumns::GroupColumns(const System& system, const std::vector<std::string>& earlier) {
  using enum Condition::Kind;
  const Mesh& mesh = system.mesh;
  for (const Condition& condition : system.setup.conditions) {
    const bool pushes = condition.kind == traction || condition.kind == force;
    if (!pushes && condition.kind != displacement && condition.kind != velocity) continue;
    const std::string label = condition.group + "_" + axis_names[condition.axis];
    if (condition.value.is_zero() && meanings((pushes ? "load_" : "displacement_") + label, earlier).empty()) continue;
    auto column = std::ranges::find(columns_, label, &Direction::label);
    if (column == columns_.end()) {
      column = columns_.insert(column, {label, {}});
      // On a mesh that changes, each node counts by its area, or the mean would move as the nodes do.
      const std::vector<const Group*> groups = groups_under(mesh, condition);
      std::map<Index, double> weights;
      if (system.setup.mesh.adapts) weights = facet_areas(system.body, groups);
      if (!on_any_rank(!weights.empty())) {
        for (const Index node : mesh.nodes_of(groups)) weights[node] = 1;
      }
      double total = 0;
      for (const auto& [node, weight] : weights) {
        if (node < mesh.owned_nodes)
          total += column->shares.emplace_back(node * mesh.dim + condition.axis, weight).second;
      }
      total = sum_over_ranks(total);
      for (auto& share : column->shares) share.second /= total;
    }
    column->is_loaded |= pushes;
  }
}

std::vector<std::string> GroupColumns::names() const {
  std::vector<std::string> result;
  for (const Direction& column : columns_) {
    result.push_back("displacement_" + column.label);
    if (column.is_loaded) result.push_back("load_" + column.label);
  }
  return result;
}

std::vector<double> GroupColumns::read(const State& state, const std::vector<Column>& of_terms) const {
  std::vector<double> values;
  for (const Direction& column : columns_) {
    values.push_back(0);
    for (const auto& [i, share] : column.shares) values.back() += share * state.u[i];
    if (!column.is_loaded) continue;
    values.push_back(0);
    for (const auto& [name, value] : of_terms) values.back() += is_root() && name == "load_" + column.label ? value : 0;
  }
  sum_over_ranks(values);
  return values;
}

}  // namespace fissura
