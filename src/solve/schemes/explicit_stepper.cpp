// Central differences with a lumped mass, and one damage solve a step.
#include <numeric>

#include "solve/schemes/stepper.h"
#include "support/timing.h"

namespace fissura {
namespace {

template <int dim>
class Explicit final : public Stepper {
 public:
  explicit Explicit(System& system) : Stepper(system), inverse_mass_(system.mass) {
    for (double& value : inverse_mass_) value = 1 / value;
  }

  void advance() override {
    const double time = next_time();
    const double step = time - state.time;
    if (state.step == 0) correct_first_work(step);
    kick_and_drift(lag_ + step / 2, step);
    lag_ = step / 2;
    impose(time, prescribed_u_);
    system.mesh.update_ghosts(state.u, dim);
    ++state.step;
    system.assembly->begin_forces(state, force_);
    if (const SolveError failure = damage_->solve(state, true); !failure.empty()) {
      throw RunError("the run went unstable at " + when(time) + ": " + failure + ". Check the loads, or lower -ts_dt.");
    }
    damage_->accept(state);
    system.assembly->end_forces(state, force_);
    finish_forces();
  }

  const Field& velocity() override {
    velocity_.resize(state.u.size());
    for (Index i = 0; i < system.unknowns(); ++i)
      velocity_[i] = staggered_v_[i] - lag_ * force_[i] * inverse_mass_[i / dim];
    system.constraints.put(prescribed_v_, velocity_);
    system.mesh.update_ghosts(velocity_, dim);
    return velocity_;
  }

 private:
  void resume(const Snapshot*) override {
    staggered_v_ = std::move(velocity_);
    system.assembly->forces(state, force_);
    finish_forces();
  }

  /// Turns the internal forces into the unbalanced ones.
  void finish_forces() {
    book(force_);
    for (std::size_t k = 0; k < loads_.size(); ++k) force_[system.loads.unknowns()[k]] -= loads_[k];
  }

  /// A load that is gone after the first half step has moved the body only half as far as the trapezoidal rule has it.
  void correct_first_work(double step) {
    const std::vector<double> next = system.loads.at(step);
    Field moved(force_.size());
    for (const Index i : system.loads.unknowns()) moved[i] = -force_[i] * inverse_mass_[i / dim] * square(step) / 2;
    system.constraints.put(std::vector<double>(prescribed_u_.size()), moved);
    for (std::size_t k = 0; k < next.size(); ++k)
      add_work((next[k] - loads_[k]) * moved[system.loads.unknowns()[k]] / 4);
  }

  /// Also clears the forces, while they are in the cache.
  void kick_and_drift(double kick, double drift) {
    static const Event event("KickDrift");
    const Timed timed(event);
    double* __restrict u = state.u.data();
    double* __restrict v = staggered_v_.data();
    double* __restrict f = force_.data();
    const double* __restrict inverse_mass = inverse_mass_.data();
    const std::size_t nodes = system.mesh.owned_nodes;
    for (std::size_t node = 0; node < nodes; ++node) {
      const double factor = kick * inverse_mass[node];
      FISSURA_UNROLL for (std::size_t i = node * dim, k = 0; k < dim; ++k) {
        v[i + k] -= factor * f[i + k];
        u[i + k] += drift * v[i + k];
        f[i + k] = 0;
      }
    }
    std::fill(force_.begin() + system.unknowns(), force_.end(), 0.0);
    for (const Index i : system.constraints.unknowns()) v[i] = 0;
  }

  std::pair<double, double> mechanical_energies() override {
    // Without a thermal strain the elastic energy is homogeneous of degree 2 in the displacement, so it is half the
    // internal forces' work.
    std::array<double, dim> work{};
    std::array<double, dim> motion{};
    const auto speed = [&](std::size_t i, std::size_t node) {
      return staggered_v_[i] - lag_ * force_[i] * inverse_mass_[node];
    };
    for (std::size_t node = 0, nodes = system.mesh.owned_nodes; node < nodes; ++node) {
      FISSURA_UNROLL for (std::size_t k = 0; k < dim; ++k) {
        work[k] += state.u[node * dim + k] * force_[node * dim + k];
        motion[k] += system.mass[node] * square(speed(node * dim + k, node));
      }
    }
    for (std::size_t k = 0; k < loads_.size(); ++k) work[0] += loads_[k] * loaded_u_[k];
    for (std::size_t k = 0; k < prescribed_v_.size(); ++k) {
      const Index i = system.constraints.unknowns()[k];
      motion[0] += system.mass[i / dim] * (square(prescribed_v_[k]) - square(speed(i, i / dim)));
    }
    return {system.thermal ? system.assembly->energies(state).elastic : std::reduce(work.begin(), work.end()) / 2,
            std::reduce(motion.begin(), motion.end()) / 2};
  }

  Field inverse_mass_;
  Field force_;        ///< Internal less external.
  Field staggered_v_;  ///< The velocity at state.time - lag_.
  double lag_ = 0;
};

}  // namespace

std::unique_ptr<Stepper> explicit_stepper(System& system) {
  if (system.mesh.dim == 1) return std::make_unique<Explicit<1>>(system);
  if (system.mesh.dim == 2) return std::make_unique<Explicit<2>>(system);
  return std::make_unique<Explicit<3>>(system);
}

}  // namespace fissura
