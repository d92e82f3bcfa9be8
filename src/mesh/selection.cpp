#include "mesh/selection.h"

#include <algorithm>

#include "support/text.h"

namespace fissura {
namespace {

std::vector<bool> select_nodes(const MeshData& mesh, const Selection& selection, const Ownership& ownership) {
  std::vector<bool> chosen(mesh.coordinates.size());
  ownership.together([&] {
    for (std::size_t node = 0; node < chosen.size(); ++node) {
      const double value = selection.where(mesh.coordinates[node], 0);
      if (std::isnan(value)) {
        throw selection.source.error("is not a number at " + show_point(mesh.coordinates[node], mesh.dim) +
                                     ". Correct the formula.");
      }
      chosen[node] = value != 0;
    }
  });
  if (ownership.any(std::find(chosen.begin(), chosen.end(), true) != chosen.end())) return chosen;
  const Box box = ownership.bounds(mesh.coordinates);
  throw selection.source.error("is empty: it selects no node of the mesh, which spans " +
                               show_extent({box.low, box.high}, mesh.dim) +
                               ". Correct the formula, and allow for rounding, as in abs(x-40)<1e-6.");
}

/// The entities that these cells make up, after splitting each entity that has only some of its cells among them.
std::vector<int> split_entities(MeshData& mesh, const std::vector<bool>& inside, const Ownership& ownership) {
  std::vector<double> has_inside(mesh.entities);
  std::vector<double> has_outside(mesh.entities);
  for (Index cell = 0; cell < mesh.cells.size(); ++cell)
    (inside[cell] ? has_inside : has_outside)[mesh.entity[cell]] = 1;
  ownership.max(has_inside);
  ownership.max(has_outside);
  std::vector<int> renamed(mesh.entities);
  std::vector<int> filled;
  for (int entity = 0; entity < count(has_inside); ++entity) {
    if (has_inside[entity] == 0) continue;
    const bool is_split = has_outside[entity] != 0;
    filled.push_back(renamed[entity] = is_split ? mesh.entities++ : entity);
    for (Group& group : mesh.groups) {
      if (is_split && std::ranges::count(group.entities, entity) > 0) group.entities.push_back(renamed[entity]);
    }
  }
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (inside[cell]) mesh.entity[cell] = renamed[mesh.entity[cell]];
  }
  return filled;
}

}  // namespace

void add_group_by_position(MeshData& mesh, const BoundaryFacets& boundary, const Selection& selection,
                           const Ownership& ownership) {
  for (const Group& group : mesh.groups) {
    if (lower(group.name) == lower(selection.name) ||
        (group.number > 0 && std::to_string(group.number) == selection.name)) {
      throw selection.source.error("has the same name as the mesh's group " + group.label() + ". Choose another name.");
    }
  }
  const std::vector<bool> chosen = select_nodes(mesh, selection, ownership);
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
    const Facet facet = mesh.facet(cell, f);
    if (!is_selected(facet.nodes())) continue;
    facets.elements.add(facet.nodes());
    facets.adjacent_cells.push_back(cell);
  }
  std::vector<bool> inside(mesh.cells.size());
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) inside[cell] = is_selected(mesh.cells[cell]);
  cells.dim = mesh.dim;
  cells.entities = split_entities(mesh, inside, ownership);
  for (Group* group : {&nodes, &facets, &cells}) {
    if (ownership.any(group->elements.size() > 0 || !group->entities.empty())) mesh.groups.push_back(std::move(*group));
  }
}

}  // namespace fissura
