// Finds the cells that are strongly compressed along a crack as it reaches them. model/toughness.h says why they keep
// their split.
#include <algorithm>

#include "assembly/system.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// From this damage on, the compression in a cell may be that of a locked crack. So its last choice stands.
constexpr double cracked = 0.5;
/// An explicit run looks this often. Its cracks cross a few cells in that time.
constexpr long explicit_steps_between_looks = 16;

/// 1 at the nodes of initial cracks, and at those beside them that may have started with that damage.
Field near_initial_cracks(const Body& body) {
  constexpr int layers = 3;
  const Mesh& mesh = body.mesh;
  Field is_near(mesh.nodes());
  if (!on_any_rank(body.has_initial_cracks())) return is_near;
  for (int layer = 0; layer < layers; ++layer) {
    const Field was_near = is_near;
    for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
      const auto nodes = mesh.cells[cell];
      if (body.crack_part(cell) == CrackPart::none &&
          std::ranges::none_of(nodes, [&](Index node) { return was_near[node] > 0; }))
        continue;
      for (const Index node : nodes) is_near[node] = 1;
    }
    mesh.update_ghosts(is_near);
  }
  return is_near;
}

/// It has no energy of its own, only state.
class ConfinedCells final : public Term {
 public:
  explicit ConfinedCells(System& system) : system_(system), is_near_initial_crack_(near_initial_cracks(system.body)) {
    const Body& body = system.body;
    for (const Batch& batch : system.batches) {
      for (int lane = 0; lane < lanes; ++lane) {
        const Index cell = batch.cells[lane];
        limits_.push_back(confining_energy(body.law(cell), body.local(cell).Gc, body.crack_cell_size(cell)));
      }
    }
    system.variables.declare(system.batches.variable_of(CellFlag::confined, "confined"));
  }

  double commit(const State& state, const Field&) override {
    if (system_.setup.explicit_dynamics() && state.step % explicit_steps_between_looks != 0) return 0;
    for (Index b = 0; b < system_.batches.size(); ++b)
      choose(system_.batches[b], std::span(limits_).subspan(std::size_t{lanes} * b, lanes), state);
    return 0;
  }

  /// Along the grid a crack cannot lock, but the run does not know its direction.
  void review(const State& state) override {
    const Mesh& mesh = system_.mesh;
    std::array<double, 2> volumes{};
    auto& [broken, confined] = volumes;
    for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
      if (!has_cracked(cell, state.d)) continue;
      const double volume = mesh.outline(cell).volume();
      broken += volume, confined += system_.body.is_confined(cell) && !system_.body.is_gaping(cell) ? volume : 0;
    }
    sum_over_ranks(volumes);
    if (confined <= 0.2 * broken) return;
    warn(show_percent(confined / broken) +
         " of the cracks grew under a strong compression along them. Where they cross the cells at an angle, they "
         "may cost up to a third more than Gc. Align the mesh with them if you can.");
  }

 private:
  void choose(const Batch& batch, std::span<const double> limits, const State& state) {
    std::array<double, lanes> energy{};
    if (!batch.kernels->elastic(batch, state.u.data(), std::ranges::min(limits), 0, nullptr))
      batch.kernels->kept_energy(batch, state.u.data(), state.d.data(), energy.data());
    for (int lane = 0; lane < batch.used; ++lane) {
      const Index cell = batch.cells[lane];
      // To change the law of a relieved cell would change its energy.
      if (std::isnan(energy[lane])) continue;
      const bool is_confined = energy[lane] > limits[lane];
      if (is_confined != system_.body.is_confined(cell) && !has_cracked(cell, state.d))
        system_.batches.set(CellFlag::confined, cell, is_confined);
    }
  }

  /// An initial crack slips, and so cannot lock.
  bool has_cracked(Index cell, const Field& d) const {
    const Mesh& mesh = system_.mesh;
    if (std::ranges::any_of(mesh.cells[cell], [&](Index node) { return is_near_initial_crack_[node] > 0; }))
      return false;
    for (int a = 0; a < count(mesh.cells[cell]); ++a) {
      if (mesh.at_corner(d, cell, a, 1, 0) >= cracked) return true;
    }
    return false;
  }

  System& system_;
  Field is_near_initial_crack_;
  Field limits_;  ///< For each lane of each batch.
};

const RegisterTerm confined_cells_term("confined_cells", [](System& system) -> std::unique_ptr<Term> {
  return system.body.frees_open_cracks() ? std::make_unique<ConfinedCells>(system) : nullptr;
});

}  // namespace
}  // namespace fissura
