#include "results/derived_fields.h"

#include "assembly/sampling.h"
#include "results/fragments.h"

namespace fissura {

std::vector<Variable> derived_fields(const System& system, const State& state) {
  const Body& body = system.body;
  const int components = tensor_size(body.mesh.dim);
  const auto stress = [&, components] { return mean_stresses(system.batches, state, components); };
  const auto fragments = [&] {
    Field numbers = find_fragments(system, state.d, system.setup.output.fragment_damage).number;
    body.mesh.update_ghosts(numbers);
    return numbers;
  };
  const auto modulus = [&] {
    Field values(body.mesh.owned_cells);
    for (Index cell = 0; cell < body.mesh.owned_cells; ++cell) values[cell] = body.local(cell).E * body.scale(cell);
    return values;
  };
  std::vector<Variable> fields{{"stress", Location::cell, components, Shown::tensor, stress}};
  if (system.setup.dynamic()) fields.push_back({"fragment", Location::node, 1, Shown::label, fragments});
  if (body.modulus_varies()) fields.push_back({"youngs_modulus", Location::cell, 1, Shown::constant, modulus});
  return fields;
}

}  // namespace fissura
