// Central differences with a lumped mass, and one damage solve a step.
#include <numeric>

#include "solve/schemes/stepper.h"
#include "support/timing.h"

namespace fissura {
namespace {

template <int dim>
class Explicit final : public Stepper {
 public:
  explicit Explicit(System& system)
      : Stepper(system), inverse_mass_(system.mass), staggered_v_(system.initial(Condition::Kind::velocity)) {
    for (double& value : inverse_mass_) value = 1 / value;
    system.variables.declare({.name = "velocity",
                              .components = dim,
                              .shown = Shown::vector,
                              .get = [this] { return velocity(); },
                              .set = [this](const Field& values) { staggered_v_ = values; }});
  }

  void advance() override {
    const double time = next_time();
    const double step = time - state.time;

    kick_and_drift(lag_ + step / 2, step);
    lag_ = step / 2;
    impose(time, prescribed_u_);
    system.mesh.update_ghosts(state.u, dim);
    ++state.step;
    system.terms.update(state);
    system.assembly->begin_forces(state, force_);
    if (const SolveError failure = damage_->solve(state, true); !failure.empty()) {
      throw RunError("the run went unstable at " + when(time) + ": " + failure + ". Check the loads, or lower -ts_dt.");
    }
    system.assembly->end_forces(state, force_);
    damage_->accept(state);
    finish_forces();
  }

 private:
  /// At the time of the state, with ghosts.
  Field velocity() const {
    Field now(state.u.size());
    for (Index i = 0; i < system.unknowns(); ++i) now[i] = staggered_v_[i] - lag_ * force_[i] * inverse_mass_[i / dim];
    system.constraints.put(prescribed_v_, now);
    system.mesh.update_ghosts(now, dim);
    return now;
  }

  void resume() override {
    lag_ = 0;
    prescribed_v_ = system.constraints.motion(state.u, state.time, dt).velocities;
    system.assembly->forces(state, force_);
    finish_forces();
  }

  /// Turns the internal forces into the unbalanced ones.
  void finish_forces() {
    system.terms.subtract_forces(force_);
    system.constraints.put(prescribed_v_, staggered_v_);
    const double step = finished() ? dt : next_time() - state.time;
    for (const auto& term : system.terms) term->constrain(state, {staggered_v_, force_, lag_ + step / 2, step});
    commit(force_);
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
  }

  std::pair<double, double> mechanical_energies() override {
    // The elastic energy is homogeneous of degree 2 in the strain that the law sees, so it is half the work of the
    // stress on that strain.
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
    for (const auto& term : system.terms) {
      for (std::size_t k = 0; k < term->forces.size(); ++k) work[0] += term->forces[k] * state.u[term->unknowns[k]];
    }
    for (std::size_t k = 0; k < prescribed_v_.size(); ++k) {
      const Index i = system.constraints.unknowns()[k];
      motion[0] += system.mass[i / dim] * (square(prescribed_v_[k]) - square(speed(i, i / dim)));
    }
    return {(std::reduce(work.begin(), work.end()) - system.batches.eigenstrain_work(state.u, state.d)) / 2,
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
