#include <algorithm>

#include "assembly/assembly.h"
#include "support/timing.h"

namespace fissura {
namespace {

class Batched final : public Assembly {
 public:
  explicit Batched(Zone& zone) : zone_(zone), batches_(zone.batches) {}

  void forces(const State& state, Field& force) override {
    static const Event event("Forces");
    const Timed timed(event);
    zone_.cover(state.u, state.d);
    force.assign(state.u.size(), 0);
    for (Index b = 0; b < batches_.size(); ++b) {
      const Batch& batch = batches_[b];
      if (zone_.slot_of(b) < 0) {
        batch.kernels->elastic(batch, state.u.data(), infinity, 1, force.data());
      } else {
        batch.kernels->forces(batch, state.u.data(), state.d.data(), force.data());
      }
    }
  }

  void begin_forces(const State& state, Field& force) override {
    zone_.begin_forces(state.u, state.d, state.d_old, force.data());
  }
  void end_forces(const State& state, Field& force) override {
    zone_.end_forces(state.u, state.d, state.d_old, force.data());
  }

  void damage_residual(const State& state, Field& residual) override {
    static const Event event("DamageResidual");
    const Timed timed(event);
    residual.assign(state.d.size(), 0);
    std::array<double, std::size_t{lanes} * most_corners> driving{};
    for (Index b = 0; b < batches_.size(); ++b) {
      const Batch& batch = batches_[b];
      decltype(driving) share{};
      zone_.choose_strength(b, state.u, state.d);
      batch.kernels->driving(batch, state.u.data(), state.d.data(), zone_.memory_of_batch(b), driving.data());
      batch.kernels->damage_residual(batch, state.iterate(), driving.data(), share.data(), residual.data());
    }
  }

  void jacobian(const State& state, Linearisation kind, NodeMatrix& matrix) override {
    static const Event event("Jacobian");
    const Timed timed(event);
    std::vector<double> cells(lanes * square(static_cast<std::size_t>(batches_.most_corners) * matrix.per_node));
    matrix.clear();
    for (Index b = 0; b < batches_.size(); ++b) {
      const Batch& batch = batches_[b];
      if (!matrix.wants(batch)) continue;
      batch.kernels->jacobian(batch, state.iterate(), zone_.memory_of_batch(b), matrix.block, kind, cells.data());
      matrix.add(batch, cells.data());
    }
  }

  Energies energies(const State& state) override {
    static const Event event("Energies");
    const Timed timed(event);
    Energies total;
    for (const Batch& batch : batches_) batch.kernels->energies(batch, state.iterate(), total);
    return total;
  }

  double fracture_energy(const State& state) override {
    Energies total;
    for (Index slot = 0; slot < zone_.size(); ++slot) {
      zone_[slot].kernels->energies(zone_[slot], {nullptr, state.d.data(), nullptr, 0}, total);
    }
    return total.fracture;
  }

 private:
  Zone& zone_;
  const Batches& batches_;
};

}  // namespace

std::unique_ptr<Assembly> batched_assembly(Zone& zone) { return std::make_unique<Batched>(zone); }

}  // namespace fissura
