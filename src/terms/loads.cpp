// External forces: tractions, pressures, forces on points and body forces.
#include <algorithm>
#include <numeric>

#include "assembly/nodal_integrals.h"
#include "assembly/system.h"
#include "support/parallel.h"

namespace fissura {
namespace {

class Loads final : public Term {
 public:
  explicit Loads(const System& system) : system_(system) {
    properties.control = Control::force;
    for (const Condition& condition : system.setup.conditions) {
      if (!condition.is_load()) continue;
      check_axis(condition, system.mesh.dim);
      const Load& load = loads_.emplace_back(Load{&condition, {system.body, condition, condition.value}, {}});
      if (on_any_rank(!std::ranges::all_of(load.forces.at(0, {}), [](double force) { return std::isfinite(force); })))
        throw condition.source.error("is not finite at t = 0. Correct the formula.");
      std::ranges::copy(load.forces.entries(), std::back_inserter(unknowns));
    }
    std::ranges::sort(unknowns);
    unknowns.erase(std::unique(unknowns.begin(), unknowns.end()), unknowns.end());
    for (Load& load : loads_) {
      for (const Index unknown : load.forces.entries()) load.positions.push_back(position_of(unknown));
    }
  }

  void start(const State&, double dt) override {
    step_ = system_.setup.dynamic() ? dt : 0;
    time_ = NAN;
    work_ = {};
    first_work_ = 0;
  }

  void update(const State& state) override {
    const double time = state.is_loaded ? state.time : -infinity;
    if (std::exchange(time_, time) != time) forces = state.is_loaded ? prescribed(time) : Field(unknowns.size());
  }

  double potential(const State& state) const override {
    double sum = 0;
    for (std::size_t k = 0; k < forces.size(); ++k) sum -= forces[k] * state.u[unknowns[k]];
    return sum;
  }

  /// A load that is gone after the first half step has moved the body only half as far as the trapezoidal rule has it.
  void constrain(const State& state, const ExplicitStep& step) override {
    if (state.step > 0) return;
    Field next = prescribed(step.drift);
    for (const Index i : system_.constraints.unknowns()) {
      if (std::ranges::binary_search(unknowns, i)) next[position_of(i)] = forces[position_of(i)];
    }
    for (std::size_t k = 0; k < next.size(); ++k) {
      const double moved =
          -step.residual[unknowns[k]] / system_.mass[unknowns[k] / system_.mesh.dim] * square(step.drift) / 2;
      first_work_ += (next[k] - forces[k]) * moved / 4;
    }
  }

  double commit(const State& state, const Field&) override {
    accepted_time_ = time_;
    return work_.advance(conjugates(state)) + (state.step > 0 ? std::exchange(first_work_, 0) : 0);
  }

  Field prescribed(double time) const override {
    Field sums(unknowns.size());
    for (const Load& load : loads_) {
      const Field own = load.forces.at(time, span_round(time));
      for (std::size_t i = 0; i < own.size(); ++i) sums[load.positions[i]] += own[i];
    }
    return sums;
  }

  Conjugates conjugates(const State& state) override {
    Conjugates pairs{forces, Field(unknowns.size())};
    for (std::size_t k = 0; k < unknowns.size(); ++k) pairs.travels[k] = state.u[unknowns[k]];
    return pairs;
  }

  void report(std::vector<Column>& columns) const override {
    for (const Load& load : loads_) {
      const Condition& condition = *load.condition;
      if (condition.kind != Condition::Kind::traction && condition.kind != Condition::Kind::force) continue;
      const Field own =
          accepted_time_ > -infinity ? load.forces.at(accepted_time_, span_round(accepted_time_)) : Field();
      columns.push_back(
          {"load_" + condition.group + "_" + axis_names[condition.axis], std::reduce(own.begin(), own.end())});
    }
  }

 private:
  struct Load {
    const Condition* condition;
    NodalIntegrals forces;
    std::vector<Index> positions;  ///< Of its entries among the unknowns.
  };

  Index position_of(Index unknown) const {
    return static_cast<Index>(std::ranges::lower_bound(unknowns, unknown) - unknowns.begin());
  }

  /// In dynamics, a load that changes abruptly within a step acts by its mean, so that its impulse is whole.
  TimeSpan span_round(double time) const {
    return {std::min(std::max(time - step_ / 2, 0.0), time),
            std::max(std::min(time + step_ / 2, system_.setup.stepping.end), time)};
  }

  const System& system_;
  std::vector<Load> loads_;
  double step_ = 0;
  double time_ = NAN, accepted_time_ = -infinity;  ///< Minus infinity while the body is not yet loaded.
  WorkIntegral work_;
  double first_work_ = 0;
};

const RegisterTerm loads_term("loads", [](System& system) -> std::unique_ptr<Term> {
  return std::ranges::any_of(system.setup.conditions, &Condition::is_load) ? std::make_unique<Loads>(system) : nullptr;
});

}  // namespace
}  // namespace fissura
