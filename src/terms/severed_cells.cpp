// Severs the cells that still bridge a wide-open crack. model/toughness.h says why.
#include <algorithm>

#include "assembly/system.h"

namespace fissura {
namespace {

/// A cell has outlived its softening law once a corner has this damage.
constexpr double broken = 0.99;
/// An explicit run looks this often. Its cracks open very little in that time.
constexpr long explicit_steps_between_cuts = 16;

/// It has no energy of its own, only state.
class SeveredCells final : public Term {
 public:
  explicit SeveredCells(System& system) : system_(system) {
    system.variables.declare(system.batches.variable_of(CellFlag::severed, "severed"));
    system.variables.declare_sum("severed_energy", lost_energy_);
  }

  double dissipated_energy() const override { return lost_energy_; }

  void prepare_step(const State& last) override {
    if (system_.setup.explicit_dynamics() && last.step % explicit_steps_between_cuts != 0) return;
    for (Index slot = 0; slot < system_.zone.size(); ++slot) sever(system_.zone[slot], last);
  }

 private:
  void sever(const Batch& batch, const State& state) {
    if (!batch.material->breakable()) return;
    const Body& body = system_.body;
    const int corners = batch.kernels->corners;
    std::array<bool, lanes> is_broken{};
    for (int i = 0; i < corners * lanes; ++i) is_broken[i % lanes] |= state.d[batch.nodes[i]] >= broken;
    for (int lane = 0; lane < lanes; ++lane)
      is_broken[lane] &= lane < batch.used && !body.is_severed(batch.cells[lane]);
    if (std::ranges::count(is_broken, true) == 0) return;

    std::array<double, std::size_t{lanes} * most_corners> tension{};
    batch.kernels->driving(batch, state.u.data(), state.d.data(), nullptr, tension.data());
    std::optional<double> before;
    for (int lane = 0; lane < lanes; ++lane) {
      const Index cell = batch.cells[lane];
      double mean = 0;
      for (int q = 0; q < corners; ++q) mean += tension[q * lanes + lane] / corners;
      if (!is_broken[lane] || mean < severing_energy(body.law(cell), body.local(cell).Gc, body.crack_cell_size(cell)))
        continue;
      if (!before) before = elastic_energy(batch, state);
      system_.batches.set(CellFlag::severed, cell, true);
    }
    if (before) lost_energy_ += *before - elastic_energy(batch, state);
  }

  static double elastic_energy(const Batch& batch, const State& state) {
    Energies energies;
    batch.kernels->energies(batch, state.iterate(), energies);
    return energies.elastic;
  }

  System& system_;
  double lost_energy_ = 0;
};

const RegisterTerm severed_cells_term("severed_cells", [](System& system) -> std::unique_ptr<Term> {
  const Case& c = system.setup;
  // Under a history field, a band that no longer drives its damage would heal.
  const bool severs = c.damage.corrects_toughness && c.damage.relieves_open_cracks && c.scheme != Scheme::history;
  return severs && system.mesh.dim > 1 ? std::make_unique<SeveredCells>(system) : nullptr;
});

}  // namespace
}  // namespace fissura
