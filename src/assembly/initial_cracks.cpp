#include "assembly/initial_cracks.h"

#include <algorithm>

#include "assembly/nodal_integrals.h"

namespace fissura {

std::vector<CrackPart> find_initial_cracks(const Mesh& mesh, const Case& c) {
  using Kind = Condition::Kind;
  const auto given = std::ranges::find(c.initial, Kind::damage, &Condition::kind);
  if (given == c.initial.end() || given->value.is_zero()) return {};
  std::vector<bool> broken(mesh.nodes());
  for (Index node = 0; node < mesh.nodes(); ++node) broken[node] = given->value(mesh.coordinates[node], 0) >= 1;

  // The core must share no node with the rest of the body, or with a support.
  std::vector<CrackPart> parts(mesh.cells.size(), CrackPart::core);
  Field is_held(mesh.nodes());
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (std::ranges::all_of(mesh.cells[cell], [&](Index node) { return broken[node]; })) continue;
    parts[cell] = CrackPart::none;
    for (const Index node : mesh.cells[cell]) is_held[node] = 1;
  }
  for (const Condition& condition : c.conditions) {
    if (condition.kind != Kind::displacement && condition.kind != Kind::velocity) continue;
    for (const Index node : mesh.nodes_of(groups_under(mesh, condition))) is_held[node] = 1;
  }
  mesh.update_ghosts(is_held);

  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    const bool touches = std::ranges::any_of(mesh.cells[cell], [&](Index node) { return is_held[node] != 0; });
    if (parts[cell] == CrackPart::core && touches) parts[cell] = CrackPart::face;
  }
  return parts;
}

}  // namespace fissura
