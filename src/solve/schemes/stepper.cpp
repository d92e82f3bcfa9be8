#include "solve/schemes/stepper.h"

#include <algorithm>

#include "solve/schemes/stable_step.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {

using Kind = Condition::Kind;

Stepper::Stepper(System& system) : system(system), damage_(make_damage_solver(system)) {
  if (system.setup.conducts) {
    conduction_ = std::make_unique<Conduction>(system);
    system.thermal->solve = [this](double time) -> const Field& { return conduction_->at(time); };
    system.thermal->reference = conduction_->at(0);
  }
  const auto& loaded = system.loads.unknowns();
  for (const Index unknown : system.constraints.unknowns()) {
    const auto found = std::ranges::lower_bound(loaded, unknown);
    load_on_support_.push_back(found != loaded.end() && *found == unknown ? static_cast<Index>(found - loaded.begin())
                                                                          : -1);
  }
}

void Stepper::start(const Snapshot* saved) {
  const bool dynamic = system.setup.dynamic();
  const auto number = [&](const char* name) {
    return saved && saved->numbers.contains(name) ? std::optional(saved->numbers.at(name)) : std::nullopt;
  };
  // The same cells on other ranks need no new look at their stable step.
  const std::optional<double> settled = number("settled_dt");
  if (dynamic) dt = settled ? *settled : choose_dynamic_step(system, number("dt"));
  if (dynamic) system.loads.set_step(dt);
  if (saved) {
    state.step = static_cast<long>(saved->numbers.at("step"));
    extra_steps_ = static_cast<long>(number("extra_steps").value_or(0));
    state.time = saved->numbers.at("time");
    state.u = saved->fields.at("displacement");
    state.d = saved->fields.at("damage");
    if (dynamic) velocity_ = saved->fields.at("velocity");
    damage_->increment = saved->fields.at("damage_increment");
    if (system.setup.scheme == Scheme::alm) damage_->multiplier = saved->fields.at("multiplier");
    work_ = is_root() ? saved->numbers.at("external_work") : 0;
    energy_supplied_ = saved->numbers.at("energy_supplied");
    thermal_work_ = is_root() ? number("thermal_work").value_or(0) : 0;
    if (conduction_) {
      conduction_->start(state.time, saved->fields.at("temperature"));
      system.thermal->reference = saved->fields.at("reference_temperature");
      const double stored = sum_over_ranks(conduction_->stored_heat(system.thermal->reference));
      conduction_->heat_supplied = is_root() ? number("heat_supplied").value_or(stored) : 0;
      conduction_->heat_moved = is_root() ? number("heat_moved").value_or(std::abs(stored)) : 0;
      next_heat_halvings_ = static_cast<int>(number("heat_halvings").value_or(0));
    }
    system.heat_to(state.time);
    system.zone.set_history(saved->history);
  } else {
    state.u.assign(std::size_t{1} * system.mesh.nodes() * system.mesh.dim, 0);
    state.d = system.initial(Kind::damage);
    system.constraints.fix_damage(0, state.d);
    relax_initial_damage();
    if (dynamic) {
      state.u = system.initial(Kind::displacement);
      velocity_ = system.initial(Kind::velocity);
      impose(0, system.constraints.pick(state.u));
      system.mesh.update_ghosts(state.u, system.mesh.dim);
    }
  }
  state.d_old = state.d;
  system.zone.cover(state.u, state.d);
  booked_ = false;
  if (system.thermal) system.thermal->open_books();
  resume(saved);
}

/// A crack that is given as a sharp step in d holds more energy than its band will, and would seem to heal.
void Stepper::relax_initial_damage() {
  if (!on_any_rank(std::ranges::any_of(state.d, [](double d) { return d > 0; }))) return;
  state.d_old = state.d;
  system.zone.cover(state.u, state.d);
  system.zone.sweep(state.u, state.d, nullptr);
  if (const SolveError failure = damage_->solve(state, false); !failure.empty()) {
    throw RunError("the band round the initial damage could not be found: " + failure + ". Check the -d_ options.");
  }
  damage_->accept(state);
  std::ranges::fill(damage_->increment, 0.0);
}

Snapshot Stepper::snapshot() {
  Snapshot saved;
  saved.fields = {{"displacement", state.u}, {"damage", state.d}, {"damage_increment", damage_->increment}};
  if (system.setup.dynamic()) saved.fields["velocity"] = velocity();
  if (system.setup.scheme == Scheme::alm) saved.fields["multiplier"] = damage_->multiplier;
  saved.numbers = {{"step", static_cast<double>(state.step)},
                   {"time", state.time},
                   {"external_work", sum_over_ranks(work_)},
                   {"energy_supplied", energy_supplied_}};
  if (system.setup.dynamic() && system.setup.mesh.adapts) saved.numbers["dt"] = dt;
  if (extra_steps_ > 0) saved.numbers["extra_steps"] = static_cast<double>(extra_steps_);
  saved.history = system.zone.history();
  if (system.thermal) saved.numbers["thermal_work"] = sum_over_ranks(thermal_work_);
  if (conduction_) {
    saved.fields["temperature"] = temperature();
    saved.fields["reference_temperature"] = system.thermal->reference;
    saved.numbers["heat_supplied"] = sum_over_ranks(conduction_->heat_supplied);
    saved.numbers["heat_moved"] = sum_over_ranks(conduction_->heat_moved);
    saved.numbers["heat_halvings"] = heat_halvings_;
  }
  save(saved);
  return saved;
}

Field Stepper::temperature() {
  system.heat_to(state.time);
  return system.thermal ? system.thermal->temperature() : Field();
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
  if (conduction_) result["heat_krylov"] = conduction_->iterations;
  return result;
}

double Stepper::next_time() const {
  const double next = (std::floor(state.time / dt + 1e-6) + 1) * dt;
  return next > system.setup.stepping.end - 1e-6 * dt ? system.setup.stepping.end : next;
}

double Stepper::time_that_heat_allows(double goal) {
  constexpr int most_halvings = 40;
  if (!conduction_ || system.setup.dynamic()) return goal;
  for (int halvings = heat_halvings_;;) {
    const double step = std::ldexp(dt, -halvings);
    const double next = (std::floor(state.time / step + 1e-3) + 1) * step;
    const double time = next > goal - 1e-3 * step ? goal : next;
    conduction_->at(time);
    // It falls with the square of the step where the temperature is smooth, and more slowly after a sudden change.
    const double departure = conduction_->departure();
    if (departure <= 1 || halvings >= most_halvings) {
      next_heat_halvings_ = std::max(halvings - (departure < 0.02 ? 2 : departure < 0.4 ? 1 : 0), 0);
      return time;
    }
    halvings += static_cast<int>(std::min(std::ceil(std::log2(departure)), 4.0));
  }
}

double Stepper::heat_imbalance() const {
  if (!conduction_) return 0;
  // In a steady state only rounding errors move.
  const double held = std::abs(conduction_->stored_heat(Field(system.mesh.nodes())));
  const double moved = sum_over_ranks(conduction_->heat_moved + 1e-9 * held);
  const double excess =
      sum_over_ranks(conduction_->stored_heat(system.thermal->reference) - conduction_->heat_supplied);
  return moved > 0 ? excess / moved : 0;
}

void Stepper::impose(double time, const std::vector<double>& prescribed_before) {
  system.heat_to(time);
  system.constraints.put(system.constraints.advance(prescribed_before, state.time, time), state.u);
  for (const Index node : system.constraints.fix_damage(time, state.d)) system.zone.surround(node, state.u, state.d);
  state.rate = time > state.time ? 1 / (time - state.time) : 0;
  state.time = time;
}

/// By central differences of the prescribed motion, as the explicit scheme has them. Also sets the velocities.
std::vector<double> Stepper::prescribed_accelerations() {
  const Constraints& constraints = system.constraints;
  const std::vector<double> now = constraints.pick(state.u);
  const double back = std::min(dt, state.time);
  const std::vector<double> ahead = constraints.advance(now, state.time, state.time + dt);
  const std::vector<double> behind =
      back > 0 ? constraints.advance(now, state.time, state.time - back) : constraints.rates(0, dt);
  std::vector<double> accelerations(now.size());
  prescribed_v_.resize(now.size());
  for (std::size_t k = 0; k < now.size(); ++k) {
    const double before = back > 0 ? (now[k] - behind[k]) / back : behind[k];
    // A formula need not hold past the end of the run.
    const double after = std::isfinite(ahead[k]) ? (ahead[k] - now[k]) / dt : before;
    accelerations[k] = 2 * (after - before) / (back + dt);
    prescribed_v_[k] = before + accelerations[k] * back / 2;
  }
  return accelerations;
}

void Stepper::book(const Field& internal_force) {
  const std::vector<double> loads =
      is_loaded() ? system.loads.at(state.time) : std::vector<double>(system.loads.unknowns().size());
  const auto& supported = system.constraints.unknowns();
  std::vector<double> reactions =
      system.setup.dynamic() ? prescribed_accelerations() : std::vector<double>(supported.size());
  for (std::size_t k = 0; k < supported.size(); ++k) {
    if (system.setup.dynamic()) reactions[k] *= system.mass[supported[k] / system.mesh.dim];
    reactions[k] += internal_force[supported[k]] - (load_on_support_[k] < 0 ? 0 : loads[load_on_support_[k]]);
  }
  const auto accumulate_work = [&](const std::vector<Index>& unknowns, const std::vector<double>& forces,
                                   std::vector<double>& last_forces, std::vector<double>& last_u) {
    last_u.resize(unknowns.size());
    for (std::size_t k = 0; k < unknowns.size(); ++k) {
      if (booked_) work_ += (forces[k] + last_forces[k]) * (state.u[unknowns[k]] - last_u[k]) / 2;
      last_u[k] = state.u[unknowns[k]];
    }
    last_forces = forces;
  };
  accumulate_work(system.loads.unknowns(), loads, loads_, loaded_u_);
  accumulate_work(supported, reactions, reactions_, prescribed_u_);
  booked_ = true;
  if (system.thermal) thermal_work_ += system.thermal->book(state);
  if (conduction_) conduction_->accept(state.time);
  heat_halvings_ = next_heat_halvings_;
}

Balance Stepper::balance() {
  system.heat_to(state.time);
  const auto [elastic, kinetic] = mechanical_energies();
  std::vector<double> sums = system.constraints.reactions(reactions_);
  sums.insert(sums.begin(), {elastic, system.assembly->fracture_energy(state), kinetic, work_, thermal_work_});
  sum_over_ranks(sums);
  double most = 0;
  for (const Index node : system.zone.owned_nodes()) most = std::max(most, state.d[node]);
  Balance b{sums[0], sums[1], sums[2], sums[3], sums[4], max_over_ranks(most), {sums.begin() + 5, sums.end()}};

  // In the first steps of a rising load, the scheme's work lags behind its energy.
  constexpr long settled = 20;
  const double energy = b.elastic + b.kinetic;
  energy_supplied_ =
      std::max({energy_supplied_, std::abs(b.external_work), std::abs(b.thermal_work), state.step == 0 ? energy : 0.0});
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
