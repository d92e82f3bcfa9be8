#include "solve/schemes/stepper.h"

#include <algorithm>

#include "solve/schemes/stable_step.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {

using Kind = Condition::Kind;

Stepper::Stepper(System& system) : system(system), damage_(make_damage_solver(system)) { declare_state(); }

void Stepper::declare_state() {
  StateVariables& variables = system.variables;
  variables.declare("displacement", state.u, system.mesh.dim, Shown::vector);
  variables.declare("damage", state.d, 1, Shown::exact_scalar);
  variables.declare_sum("external_work", work_);
  variables.declare_numbers(
      [this](Numbers& numbers) {
        numbers.insert(
            {{"step", static_cast<double>(state.step)}, {"time", state.time}, {"energy_supplied", energy_supplied_}});
        if (system.setup.dynamic() && system.setup.mesh.adapts) numbers["dt"] = dt;
        if (extra_steps_ > 0) numbers["extra_steps"] = static_cast<double>(extra_steps_);
      },
      [this](const Numbers& numbers) {
        state.step = static_cast<long>(numbers.at("step"));
        state.time = numbers.at("time");
        energy_supplied_ = numbers.at("energy_supplied");
        extra_steps_ = static_cast<long>(find_number(numbers, "extra_steps").value_or(0));
      });
}

void Stepper::start(const Snapshot* saved) {
  const bool dynamic = system.setup.dynamic();
  const auto number = [&](const char* name) { return saved ? find_number(saved->numbers, name) : std::nullopt; };
  // The same cells on other ranks need no new look at their stable step.
  const std::optional<double> settled = number("settled_dt");
  if (dynamic) dt = settled ? *settled : choose_dynamic_step(system, number("dt"));
  if (saved) {
    system.variables.restore(*saved);
  } else {
    state.u.assign(std::size_t{1} * system.mesh.nodes() * system.mesh.dim, 0);
    state.d = system.initial(Kind::damage);
    system.constraints.fix_damage(0, state.d);
    relax_initial_damage();
    if (dynamic) {
      state.u = system.initial(Kind::displacement);
      impose(0, system.constraints.pick(state.u));
      system.mesh.update_ghosts(state.u, system.mesh.dim);
    }
  }
  state.is_loaded = dynamic || state.step > 0;
  state.d_old = state.d;
  system.zone.cover(state.u, state.d);
  for (const auto& term : system.terms) term->start(state, dt);
  system.terms.update(state);
  support_work_ = {};
  resume();
}

/// A crack that is given as a sharp step in d holds more energy than its band will, and would seem to heal.
void Stepper::relax_initial_damage() {
  if (!on_any_rank(std::ranges::any_of(state.d, [](double d) { return d > 0; }))) return;
  state.d_old = state.d;
  system.zone.cover(state.u, state.d);
  system.zone.sweep(state.u, state.d);
  if (const SolveError failure = damage_->solve(state, false); !failure.empty()) {
    throw RunError("the band round the initial damage could not be found: " + failure + ". Check the -d_ options.");
  }
  damage_->accept(state);
  std::ranges::fill(damage_->increment, 0.0);
}

bool Stepper::finished() const {
  const Stepping& stepping = system.setup.stepping;
  return state.time >= stepping.end * (1 - 1e-13) || (stepping.max_steps >= 0 && regular_steps() >= stepping.max_steps);
}

double Stepper::progress() const {
  const Stepping& stepping = system.setup.stepping;
  const double counted =
      stepping.max_steps > 0 ? static_cast<double>(regular_steps()) / static_cast<double>(stepping.max_steps) : 0;
  return std::clamp(std::max(state.time / stepping.end, counted), 0.0, 1.0);
}

std::map<std::string, long> Stepper::counts() const {
  std::map<std::string, long> result{{"damage_newton", damage_->newton_iterations},
                                     {"damage_krylov", damage_->linear_iterations}};
  for (const auto& term : system.terms) term->add_counts(result);
  return result;
}

double Stepper::next_time() const {
  const double next = (std::floor(state.time / dt + 1e-6) + 1) * dt;
  return next > system.setup.stepping.end - 1e-6 * dt ? system.setup.stepping.end : next;
}

void Stepper::impose(double time, const std::vector<double>& prescribed_before) {
  system.constraints.put(system.constraints.advance(prescribed_before, state.time, time), state.u);
  for (const Index node : system.constraints.fix_damage(time, state.d)) system.zone.surround(node, state.u, state.d);
  state.rate = time > state.time ? 1 / (time - state.time) : 0;
  state.time = time;
  state.is_loaded = true;
}

void Stepper::commit(const Field& residual) {
  const Constraints& constraints = system.constraints;
  reactions_ = constraints.pick(residual);
  prescribed_u_ = constraints.pick(state.u);
  if (system.setup.dynamic()) {
    const Constraints::Motion motion = constraints.motion(state.u, state.time, dt);
    for (std::size_t k = 0; k < reactions_.size(); ++k)
      reactions_[k] += system.mass[constraints.unknowns()[k] / system.mesh.dim] * motion.accelerations[k];
    prescribed_v_ = motion.velocities;
  }
  work_ += support_work_.advance({reactions_, prescribed_u_});
  for (const auto& term : system.terms) work_ += term->commit(state, residual);
}

Balance Stepper::balance() {
  system.terms.update(state);
  auto [elastic, kinetic] = mechanical_energies();
  double fracture = system.assembly->fracture_energy(state);
  for (const auto& term : system.terms)
    elastic += term->stored_energy(state), kinetic += term->kinetic_energy(), fracture += term->dissipated_energy();
  std::vector<Column> of_terms = system.terms.columns();
  std::vector<double> sums{elastic, fracture, kinetic, work_};
  for (const Column& column : of_terms) sums.push_back(column.value);
  const auto reactions = static_cast<long>(sums.size());
  std::ranges::copy(system.constraints.reactions(reactions_), std::back_inserter(sums));
  sum_over_ranks(sums);
  double most_work = std::abs(sums[3]);
  for (std::size_t i = 0; i < of_terms.size(); ++i) {
    of_terms[i].value = sums[4 + i];
    if (of_terms[i].name.ends_with("_work")) most_work = std::max(most_work, std::abs(of_terms[i].value));
  }
  double most = 0;
  for (const Index node : system.zone.owned_nodes()) most = std::max(most, state.d[node]);
  Balance b{sums[0], sums[1], sums[2], sums[3], max_over_ranks(most), {sums.begin() + reactions, sums.end()}, of_terms};

  // In the first steps of a rising load, the scheme's work lags behind its energy.
  constexpr long settled = 20;
  const double energy = b.elastic + b.kinetic;
  energy_supplied_ = std::max({energy_supplied_, most_work, state.step == 0 ? energy : 0.0});
  if (!std::ranges::all_of(sums, [](double sum) { return std::isfinite(sum); })) {
    throw RunError("the run went unstable by " + when(state.time) +
                   ": the forces are no longer finite. Check the formulas of the loads, or lower -ts_dt.");
  }
  if (system.setup.dynamic() && state.step > settled && energy_supplied_ > 0 && energy > 100 * energy_supplied_) {
    throw RunError("the run went unstable by " + when(state.time) + ": it holds " + show(energy / energy_supplied_, 2) +
                   " times the energy that was put in. Lower -ts_dt.");
  }
  return b;
}

std::string Stepper::when(double time) const {
  return "step " + std::to_string(state.step + (time == state.time ? 0 : 1)) +
         (system.setup.dynamic() ? " (t = " : " (load factor t = ") + show(time, 6) + ")";
}

std::unique_ptr<Stepper> make_stepper(System& system) {
  if (system.setup.scheme == Scheme::arclength) return arclength_stepper(system);
  return system.setup.explicit_dynamics() ? explicit_stepper(system) : implicit_stepper(system);
}

}  // namespace fissura
