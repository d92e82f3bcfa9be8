#include "mesh/selection.h"

#include <algorithm>

#include "support/text.h"

namespace fissura {
namespace {

std::vector<bool> select_nodes(const MeshData& mesh, const Selection& selection) {
  std::vector<bool> chosen(mesh.coordinates.size());
  for (std::size_t node = 0; node < chosen.size(); ++node) {
    const double value = selection.where(mesh.coordinates[node], 0);
    if (std::isnan(value)) {
      throw selection.source.error("is not a number at " + show_point(mesh.coordinates[node], mesh.dim) +
                                   ". Correct the formula.");
    }
    chosen[node] = value != 0;
  }
  if (std::find(chosen.begin(), chosen.end(), true) != chosen.end()) return chosen;
  throw selection.source.error("is empty: it selects no node of the mesh, which spans " +
                               show_extent(mesh.coordinates, mesh.dim) +
                               ". Correct the formula, and allow for rounding, as in abs(x-40)<1e-6.");
}

/// The entities that these cells make up, after splitting each entity that has only some of its cells among them.
std::vector<int> split_entities(MeshData& mesh, const std::vector<bool>& inside) {
  std::vector<std::array<bool, 2>> has(mesh.entities);
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) has[mesh.entity[cell]][inside[cell] ? 1 : 0] = true;
  std::vector<int> renamed(mesh.entities);
  std::vector<int> filled;
  for (int entity = 0; entity < count(has); ++entity) {
    if (!has[entity][1]) continue;
    filled.push_back(renamed[entity] = has[entity][0] ? mesh.entities++ : entity);
    for (Group& group : mesh.groups) {
      if (has[entity][0] && std::ranges::count(group.entities, entity) > 0) group.entities.push_back(renamed[entity]);
    }
  }
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (inside[cell]) mesh.entity[cell] = renamed[mesh.entity[cell]];
  }
  return filled;
}

}  // namespace

void add_group_by_position(MeshData& mesh, const BoundaryFacets& boundary, const Selection& selection) {
  for (const Group& group : mesh.groups) {
    if (lower(group.name) == lower(selection.name) ||
        (group.number > 0 && std::to_string(group.number) == selection.name)) {
      throw selection.source.error("has the same name as the mesh's group " + group.label() + ". Choose another name.");
    }
  }
  const std::vector<bool> chosen = select_nodes(mesh, selection);
  const auto is_selected = [&](std::span<const Index> nodes) {
    return std::ranges::all_of(nodes, [&](Index node) { return chosen[node]; });
  };
  Group nodes;
  nodes.name = selection.name;
  Group facets = nodes;
  Group cells = nodes;
  nodes.all_nodes = true;
  for (Index node = 0; node < count(chosen); ++node) {
    if (chosen[node]) nodes.elements.add({&node, 1});
  }
  facets.dim = mesh.dim - 1;
  for (const auto& [cell, f] : boundary) {
    if (const Facet facet = mesh.facet(cell, f); is_selected(facet.nodes())) facets.elements.add(facet.nodes());
  }
  std::vector<bool> inside(mesh.cells.size());
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) inside[cell] = is_selected(mesh.cells[cell]);
  cells.dim = mesh.dim;
  cells.entities = split_entities(mesh, inside);
  for (Group* group : {&nodes, &facets, &cells}) {
    if (group->elements.size() > 0 || !group->entities.empty()) mesh.groups.push_back(std::move(*group));
  }
}

}  // namespace fissura
