#include "solve/solvers/stiffness.h"

#include "support/parallel.h"

namespace fissura {

Stiffness::Stiffness(System& system, Equilibrium& equilibrium)
    : rows(std::move(equilibrium.intact)),
      system_(system),
      equilibrium_(equilibrium),
      is_centre_(system.mesh.nodes()),
      changes_(is_centre_.size()),
      nodal_(equilibrium.nodal) {
  complete();
}

bool Stiffness::is_near(const State& state) const {
  constexpr double most_change = 0.1;
  if (damage_.empty() || state.time != time_) return false;
  double change = equilibrium_.nodal.values == nodal_.values ? 0 : infinity;
  for (Index node = 0; node < system_.mesh.owned_nodes; ++node) {
    if (state.d[node] == damage_[node]) continue;
    const Material& law = system_.body.material(system_.mesh.cells_at(node)[0]).law;
    raise_to_magnitude(change, law.g(state.d[node]).value / law.g(damage_[node]).value - 1);
  }
  return max_over_ranks(change) <= most_change;
}

void Stiffness::include_around(Index node) {
  if (std::exchange(is_centre_[node], 1) != 0) return;
  for (const Index cell : system_.mesh.cells_at(node)) {
    for (const Index corner : system_.mesh.cells[cell]) changes_[corner] = 1;
  }
}

/// A row that has once changed stays on the list, as a step that is cut takes its damage back.
std::vector<Index> Stiffness::changing_rows(const State& state) {
  for (Index node = 0; node < count(state.d); ++node) {
    if (state.d[node] != 0) include_around(node);
  }
  damage_ = state.d;
  time_ = state.time;
  std::vector<char> changes = changes_;
  for (const Index node : equilibrium_.nodal.changes_from(nodal_)) changes[node] = 1;
  nodal_ = equilibrium_.nodal;
  std::vector<Index> nodes;
  for (Index node = 0; node < system_.mesh.owned_nodes; ++node) {
    if (changes[node] != 0) nodes.push_back(node);
  }
  return nodes;
}

void Stiffness::complete() {
  equilibrium_.complete(rows);
  rows.eliminate(equilibrium_.prescribed);
}

void Stiffness::assemble(const State& state) {
  rows.select(changing_rows(state));
  system_.assembly->jacobian(state, Linearisation::exact, rows);
  complete();
}

const NodeMatrix& Stiffness::assemble(const State& state, Linearisation kind, const Numbering& damage) {
  if (!coupled_) coupled_.emplace(system_.mesh, Block::coupled);
  for (Index node = 0; node < count(state.d); ++node) {
    if (damage.number[(node + 1) * coupled_->per_node - 1] >= 0) include_around(node);
  }
  rows.select(changing_rows(state));
  coupled_->select(rows.selection());
  system_.assembly->jacobian(state, kind, *coupled_);
  rows.copy_from(*coupled_);
  complete();
  return *coupled_;
}

}  // namespace fissura
