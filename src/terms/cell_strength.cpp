// Keeps the strength that each cell has chosen on a strength surface. model/strength.h says how it chooses.
#include "assembly/system.h"

namespace fissura {
namespace {

/// It has no energy of its own, only state.
class CellStrength final : public Term {
 public:
  explicit CellStrength(System& system) {
    // A damaged cell never changes its choice, and an intact one makes it anew, so there is nothing to roll back.
    system.variables.declare({.name = "cell_strength",
                              .location = Location::cell,
                              .components = 2,
                              .get = [&system] { return system.body.cell_strength; },
                              .set = [&system](const Field& values) { system.batches.set_strength(values); },
                              .exists = [] { return true; },
                              .is_trial = true});
  }
};

const RegisterTerm cell_strength_term("cell_strength", [](System& system) -> std::unique_ptr<Term> {
  return system.setup.damage.surface == StrengthSurface::of_split ? nullptr : std::make_unique<CellStrength>(system);
});

}  // namespace
}  // namespace fissura
