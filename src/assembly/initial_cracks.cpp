#include "assembly/initial_cracks.h"

#include <algorithm>

#include "assembly/nodal_integrals.h"

namespace fissura {

std::vector<CrackPart> find_initial_cracks(const Mesh& mesh, const Case& c) {
  using Kind = Condition::Kind;
  const auto given = std::ranges::find(c.initial, Kind::damage, &Condition::kind);
  if (given == c.initial.end() || given->value.is_zero()) return {};
  Field broken(mesh.nodes());
  for (Index node = 0; node < mesh.nodes(); ++node) broken[node] = given->value(mesh.coordinates[node], 0) >= 1 ? 1 : 0;

  const auto corners_in = [&](Index cell, const Field& set) {
    return std::ranges::count_if(mesh.cells[cell], [&](Index node) { return set[node] != 0; });
  };
  const auto is_within = [&](Index cell, const Field& set) { return corners_in(cell, set) == count(mesh.cells[cell]); };
  Field held(mesh.nodes());
  const auto hold = [&](std::span<const Index> nodes) {
    for (const Index node : nodes) held[node] = 1;
  };

  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (!is_within(cell, broken)) hold(mesh.cells[cell]);
  }
  for (const Condition& condition : c.conditions) {
    if (condition.kind == Kind::displacement || condition.kind == Kind::velocity)
      hold(mesh.nodes_of(groups_under(mesh, condition)));
  }
  mesh.update_ghosts(held);

  // The core shares no node with the rest of the body, or with a support.
  std::vector<CrackPart> parts(mesh.cells.size(), CrackPart::none);
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (corners_in(cell, held) == 0) parts[cell] = CrackPart::core;
  }
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (parts[cell] == CrackPart::core) hold(mesh.cells[cell]);
  }
  mesh.update_ghosts(held);

  // A node that only slipping cells held would be squeezed out of a closed crack.
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (parts[cell] == CrackPart::none && is_within(cell, broken) && is_within(cell, held))
      parts[cell] = CrackPart::face;
  }
  return parts;
}

}  // namespace fissura
