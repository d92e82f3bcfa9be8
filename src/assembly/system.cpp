#include "assembly/system.h"

#include <algorithm>
#include <numeric>

#include "assembly/nodal_integrals.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {

System::System(const Case& c, const Mesh& mesh, const RandomField* random)
    : setup(c),
      mesh(mesh),
      body(mesh, c, random),
      batches(body, c.solver.simd),
      zone(batches, c.scheme == Scheme::history),
      assembly(c.solver.assembly == AssemblyPath::batched ? batched_assembly(zone) : petscfe_assembly(zone)),

      constraints(body, c),

      volume(batches.lump()),
      has_mass(std::ranges::all_of(body.materials, [](const auto& m) { return m.law.density > 0; })),
      mass(has_mass ? batches.lump(true) : Field()) {
  damage_scale = infinity;
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    if (body.law(cell).breakable()) damage_scale = std::min(damage_scale, body.law(cell).crack.scale());
  }
  damage_scale = min_over_ranks(damage_scale);
  if (damage_scale == infinity) damage_scale = 1;
  for (const Condition& condition : c.initial) check_axis(condition, mesh.dim);
  terms.create(*this);
}

double System::total_volume() const {
  return sum_over_ranks(std::reduce(volume.begin(), volume.begin() + mesh.owned_nodes));
}

Field System::initial(Condition::Kind kind) const {
  const bool is_damage = kind == Condition::Kind::damage;
  const int components = is_damage || kind == Condition::Kind::temperature ? 1 : mesh.dim;
  Field field(std::size_t{1} * mesh.nodes() * components);
  collectively([&] {
    for (const Condition& condition : setup.initial) {
      for (Index node = 0; node < mesh.nodes() && condition.kind == kind; ++node) {
        double value = condition.value(mesh.coordinates[node], 0);
        if (!std::isfinite(value)) throw condition.source.error("is not finite at every node. Correct the formula.");
        if (is_damage && (value < -1e-12 || value > 1 + 1e-12)) {
          throw condition.source.error("reaches " + show(value) + ". Keep damage between 0 and 1.");
        }
        if (is_damage) value = constraints.damage_is_fixed()[node] != 0 ? 0 : std::clamp(value, 0.0, 1.0);
        field[node * components + condition.axis] = value;
      }
    }
  });
  return field;
}

}  // namespace fissura
