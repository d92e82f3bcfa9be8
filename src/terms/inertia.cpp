// Inertia in an implicit step, by Newmark's average acceleration with the lumped mass. The step then minimises
// (2 m / dt^2) |u - target|^2 with the other energies, where the target is where the nodes would get to by themselves.
#include <numeric>

#include "assembly/system.h"

namespace fissura {
namespace {

class Inertia final : public Term {
 public:
  explicit Inertia(System& system)
      : system_(system), dim_(system.mesh.dim), velocity_(system.initial(Condition::Kind::velocity)) {
    const std::vector<char> is_prescribed = system.constraints.mask();
    for (Index i = 0; i < system.unknowns(); ++i) {
      if (is_prescribed[i] == 0) unknowns.push_back(i);
    }
    forces.resize(unknowns.size());
    system.variables.declare("velocity", velocity_, dim_, Shown::vector);
  }

  void start(const State& state, double dt) override {
    dt_ = dt;
    factor_ = 0;
    target_ = last_u_ = state.u;
  }

  void begin_step(const State& last, double time, Field& u) override {
    step_ = time - last.time;
    factor_ = 4 / square(step_);
    for (const Index i : unknowns)
      u[i] = target_[i] = last.u[i] + step_ * velocity_[i] + square(step_) / 4 * acceleration_[i];
  }

  void update(const State& state) override {
    for (std::size_t k = 0; k < unknowns.size(); ++k)
      forces[k] = -stiffness(unknowns[k]) * (state.u[unknowns[k]] - target_[unknowns[k]]);
  }

  double potential(const State& state) const override {
    double sum = 0;
    for (const Index i : unknowns) sum += stiffness(i) * square(state.u[i] - target_[i]) / 2;
    return sum;
  }

  double kinetic_energy() const override {
    double sum = 0;
    for (Index i = 0; i < system_.unknowns(); ++i) sum += system_.mass[i / dim_] * square(velocity_[i]) / 2;
    return sum;
  }

  void add_stiffness(const State&, NodalStiffness& sum) override {
    for (const Index i : unknowns)
      sum.add(i / dim_, static_cast<int>(i % dim_), static_cast<int>(i % dim_), stiffness(i));
  }

  double commit(const State& state, const Field& residual) override {
    acceleration_.assign(state.u.size(), 0);
    for (std::size_t k = 0; k < unknowns.size(); ++k) {
      const Index i = unknowns[k];
      if (factor_ > 0) velocity_[i] = 2 * (state.u[i] - last_u_[i]) / step_ - velocity_[i];
      acceleration_[i] = -(residual[i] + forces[k]) / system_.mass[i / dim_];
    }
    for (const auto& term : system_.terms) term->constrain_rates(state, velocity_, acceleration_);
    system_.constraints.put(system_.constraints.motion(state.u, state.time, dt_).velocities, velocity_);
    system_.mesh.update_ghosts(velocity_, dim_);
    last_u_ = state.u;
    return 0;
  }

 private:
  double stiffness(Index unknown) const { return factor_ * system_.mass[unknown / dim_]; }

  const System& system_;
  int dim_;
  Field velocity_, acceleration_, last_u_, target_;
  double dt_ = 0, step_ = 0;
  double factor_ = 0;  ///< 4 / step^2, or 0 before the first step.
};

const RegisterTerm inertia_term("inertia", [](System& system) -> std::unique_ptr<Term> {
  return system.setup.dynamic() && !system.setup.explicit_dynamics() ? std::make_unique<Inertia>(system) : nullptr;
});

}  // namespace
}  // namespace fissura
