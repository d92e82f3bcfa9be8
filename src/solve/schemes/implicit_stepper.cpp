#include "solve/schemes/implicit_stepper.h"

#include "support/parallel.h"
#include "support/text.h"

namespace fissura {

namespace {

/// A dead load comes all at once, and no step is short enough to keep it from doing damage. So if the first step must
/// be cut, the dead load gets this share of it to itself.
constexpr double dead_load_step = 1.0 / 128;

/// A step that adds this much damage shows that the stress has reached the strength.
constexpr double cracking_growth = 0.01;

/// A step is cut once one of the peak control's measures has passed this.
constexpr double most_departure = 1.2;

const SolveError passes_peak = "the step passes over the peak of the force";

}  // namespace

Implicit::Implicit(System& system) : Stepper(system), solvers_(system, *damage_, stop_requested) {
  const Stepping& stepping = system.setup.stepping;
  declare_state();
  dt = stepping.dt ? stepping.dt->value : stepping.end / 100;
  if (solvers_.patch) solvers_.patch->outgrows_mesh = [this] { return outgrows_mesh(); };
  const Case& c = system.setup;
  if (c.dynamic() || c.scheme != Scheme::vi || c.damage.viscosity > 0) return;
  peak_.emplace(system, solvers_.equilibrium);
  Field dead_load = system.terms.prescribed(Term::Control::force, 0);
  has_dead_load_ = on_any_rank(std::ranges::any_of(dead_load, [](double force) { return force != 0; }));
  if (on_any_rank(!dead_load.empty())) limit_.emplace(system, std::move(dead_load));
  solvers_.monitor = [this](const State& balanced) { return watch_sweep(balanced); };
}

void Implicit::declare_state() {
  StateVariables& variables = system.variables;
  u_rate_.resize(std::size_t{1} * system.mesh.nodes() * system.mesh.dim);
  variables.declare("displacement_rate", u_rate_, system.mesh.dim);
  for (const auto member : {&State::u, &State::d}) {
    variables.declare({.name = member == &State::u ? "guessed_displacement" : "guessed_damage",
                       .components = member == &State::u ? system.mesh.dim : 1,
                       .get = [this, member] { return guess_.value().state.*member; },
                       .set = [this, member](const Field& values) { guess_.value().state.*member = values; },
                       .exists = [this] { return guess_.has_value(); },
                       .is_trial = true});
  }
  variables.declare_numbers(
      [this](Numbers& numbers) {
        numbers["largest_force"] = solvers_.equilibrium.largest_force;
        if (guess_) guess_->save(numbers);
        if (peak_) peak_->save(numbers);
        if (step_ < infinity) numbers["cut_step"] = step_;
        if (is_cracking_) numbers["is_cracking"] = 1;
      },
      [this](const Numbers& numbers) {
        solvers_.equilibrium.largest_force = find_number(numbers, "largest_force").value_or(0);
        step_ = find_number(numbers, "cut_step").value_or(step_);
        if (numbers.contains("is_cracking")) begin_cracking();
        if (peak_) peak_->restore(numbers);
        if (!numbers.contains("guessed_time")) return;
        guess_ = {{},
                  find_number(numbers, "guessed_load_share").value_or(1),
                  find_number(numbers, "guessed_share_of_line").value_or(0),
                  find_number(numbers, "guessed_jump").value_or(0) != 0,
                  find_number(numbers, "guessed_first_work").value_or(0)};
        guess_->state.time = numbers.at("guessed_time");
      });
}

void Implicit::resume() {
  last_ = state;
  commit_state();
}

void Implicit::Guess::save(Numbers& numbers) const {
  numbers["guessed_time"] = state.time;
  numbers["guessed_load_share"] = load_share;
  numbers["guessed_share_of_line"] = std::isfinite(share_of_line) ? share_of_line : 0;
  numbers["guessed_jump"] = has_jumped ? 1 : 0;
  numbers["guessed_first_work"] = first_work;
}

Implicit::Guess Implicit::guess_from(const State& reached) const {
  return {reached, load_share(), peak_ ? peak_->share_of_line() : 0, solvers_.growth.has_jumped(),
          limit_ ? limit_->first_work() : 0};
}

void Implicit::add_guess(Snapshot& earlier) {
  if (peak_ && !solvers_.monitor) peak_->note_other_branch(state), peak_->save(peak_before_);
  guess_ = guess_from(state);
  guess_->save(earlier.numbers);
  system.variables.save_trial(earlier);
  for (const auto& [name, value] : peak_before_) earlier.numbers[name] = value;
}

bool Implicit::adopt_interrupted_state() {
  double growth = 0;
  for (std::size_t node = 0; guess_ && node < state.d.size(); ++node)
    growth = std::max(growth, guess_->state.d[node] - state.d[node]);
  if (!peak_ || max_over_ranks(growth) < running_growth) return false;
  const State reached = guess_.value().state;
  state.u = reached.u, state.d = reached.d, state.time = reached.time;
  const bool is_overloaded = has_collapsed_ || (limit_ && limit_->is_rising());
  if (is_overloaded) {
    for (double& u : state.u) u *= guess_.value().load_share;
  }
  ++state.step;
  state.is_loaded = true;
  system.zone.cover(state.u, state.d);
  commit_state();
  return !is_overloaded;
}

bool Implicit::climbs_to_peak() const {
  return load_share() == 1 && ((peak_ && peak_->is_at_highest()) || (limit_ && limit_->is_rising()));
}

std::pair<double, double> Implicit::mechanical_energies() { return {system.assembly->energies(state).elastic, 0}; }

/// Whether the loads change in this step nearly as they did before it.
bool Implicit::loads_go_on(double step) const {
  constexpr double most_bend = 0.2;
  std::array<double, 6> largest{};
  const auto compare = [](const auto& before, const auto& now, const auto& next, double& change, double& bend) {
    for (std::size_t k = 0; k < now.size(); ++k) {
      raise_to_magnitude(change, next[k] - now[k]);
      raise_to_magnitude(bend, next[k] - 2 * now[k] + before[k]);
    }
  };
  const Constraints& constraints = system.constraints;
  compare(constraints.advance(prescribed_u_, last_.time, last_.time - step), prescribed_u_, constraints.pick(state.u),
          largest[0], largest[1]);
  for (const Term::Control control : {Term::Control::force, Term::Control::motion}) {
    const auto at = [&](double time) { return system.terms.prescribed(control, time); };
    double* pair = &largest[control == Term::Control::force ? 2 : 4];
    compare(at(last_.time - step), at(last_.time), at(state.time), pair[0], pair[1]);
  }
  max_over_ranks(largest);
  return largest[1] <= most_bend * largest[0] && largest[3] <= most_bend * largest[2] &&
         largest[5] <= most_bend * largest[4];
}

void Implicit::begin_attempt(double time, const Field& rate, double distance) {
  state = last_;
  for (std::size_t i = 0; i < state.u.size(); ++i) state.u[i] += distance * rate[i];
  for (const auto& term : system.terms) term->begin_step(last_, time, state.u);
}

/// Whether the last step added more than this at any node.
bool Implicit::has_grown_by(double damage) const {
  return on_any_rank(
      std::ranges::any_of(system.zone.owned_nodes(), [&](Index node) { return damage_->increment[node] > damage; }));
}

void Implicit::begin_cracking() {
  is_cracking_ = true;
  system.body.round_laws();
}

/// Takes the last displacement, in proportion to the load, in place of the extrapolated one if it has less energy.
void Implicit::try_proportional_guess() {
  if (!peak_ || last_.time <= 0 || !system.terms.properties().scales_with_load) return;
  const Field prescribed = system.constraints.pick(state.u);
  std::array<double, 2> sums{};
  auto& [now, before] = sums;
  for (std::size_t k = 0; k < prescribed.size(); ++k)
    now += prescribed_u_[k] * prescribed[k], before += square(prescribed_u_[k]);
  sum_over_ranks(sums);
  const double factor = before > 0 ? now / before : state.time / last_.time;
  State scaled = state;
  std::ranges::transform(last_.u, scaled.u.begin(), [&](double u) { return u * factor; });
  system.constraints.put(prescribed, scaled.u);
  system.mesh.update_ghosts(scaled.u, system.mesh.dim);
  if (solvers_.equilibrium.potential(scaled) < solvers_.equilibrium.potential(state)) state.u = scaled.u;
}

SolveError Implicit::try_load(double time) {
  const double step = time - last_.time;
  begin_attempt(time, u_rate_, step);
  if (guess_ && guess_->state.time != time) guess_.reset();
  const bool is_guessed = guess_.has_value();
  if (guess_) state.u = guess_->state.u, state.d = guess_->state.d, system.zone.cover(state.u, state.d);
  if (guess_ && peak_) {
    solvers_.growth.begin(true, guess_->load_share, guess_->has_jumped);
  } else {
    solvers_.growth.begin(peak_.has_value());
  }
  if (solvers_.growth.has_jumped()) {
    for (std::size_t node = 0; node < state.d.size(); ++node)
      state.d[node] = state.d_old[node] = std::max(state.d[node], state.d_old[node]);
  }
  impose(time, prescribed_u_);
  system.mesh.update_ghosts(state.u, system.mesh.dim);
  // The last step is a poor guide to this one if a crack ran in it, or if the loads change their course.
  const bool has_guide = !is_guessed && !system.setup.dynamic() && last_.step > 0;
  const bool is_poor_guide = has_guide && (has_grown_by(running_growth) || !loads_go_on(step));
  if (is_poor_guide) try_proportional_guess();
  const double shortest = (is_dead_load_step() ? 1.1 * dead_load_step : 1e-6) * std::min(dt, system.setup.stepping.end);
  if (peak_) peak_->begin(last_, state, step > shortest);
  if (limit_) limit_->begin(last_.time, time, step > shortest, guess_ ? guess_->first_work : 0);
  if (peak_ && guess_) peak_->continue_from(guess_->share_of_line);
  solvers_.needs_exact_start = peak_ && peak_->awaits_line();
  const bool needs_elastic_trial =
      peak_ && solvers_.needs_exact_start && (!system.terms.properties().scales_with_load || peak_->may_rise_again());
  if (has_guide && !is_poor_guide && !needs_elastic_trial && last_.step > 1 && has_grown_by(0)) {
    // The extrapolated displacement holds the band's next opening, which a solve at the old damage would undo.
    if (SolveError failure = solvers_.solve_damage(state); !failure.empty()) return failure;
  }
  return solvers_.settle(state);
}

SolveError Implicit::watch_sweep(const State& balanced) {
  departure_ = peak_.value().departure(balanced);
  peak_.value().save(peak_before_);
  if (limit_) {
    limit_->observe(balanced, load_share(), most_work());
    departure_ = std::max(departure_, limit_->departure());
  }
  if (departure_ > most_departure || (peak_.value().is_near_peak() && load_share() < 0.9)) return passes_peak;
  guess_ = guess_from(balanced);
  has_collapsed_ = limit_ && limit_->has_collapsed();
  if (has_collapsed_) report_collapse(balanced.time);
  return {};
}

void Implicit::report_collapse(double time) {
  state = last_;
  const std::string cause = when(time) + " failed: the body cannot carry that load, and a crack has run through it. ";
  if (limit_.value().is_rising()) {
    throw RunError(cause + "The last load that it carried was that of t = " + show(last_.time, 6) +
                   ". To follow the force past its peak, prescribe a displacement, or use -scheme arclength.");
  }
  throw RunError(
      cause +
      (last_.is_loaded
           ? "No force rises within that step. If a piece has lost its support, hold it with a soft spring, or end the "
             "run sooner."
           : "The forces act in full from the start. To find how much of them it can carry, multiply them by t."));
}

SolveError Implicit::try_step(double time) {
  solvers_.is_short_step = peak_ && step_ < dt && time < system.setup.stepping.end;
  if (SolveError failure = try_load(time); !failure.empty()) return failure;
  // A trial on the way to another branch may fall far, and come back.
  const auto monitor = std::exchange(solvers_.monitor, nullptr);
  const long left_before = solvers_.branches_left;
  solvers_.leave_unstable_branch(
      state, [&] { return solvers_.settle(state); }, nullptr, peak_ && peak_->is_near_peak());
  solvers_.monitor = monitor;
  if (peak_ && solvers_.branches_left > left_before) peak_->note_other_branch(state);
  if (solvers_.growth.has_jumped()) state.d_old = last_.d_old;
  if (!peak_) return {};
  if (SolveError failure = watch_sweep(state); !failure.empty()) return failure;
  departure_ = std::max(departure_, peak_->excess(state));
  // What a jump has added is no rate.
  if (!has_grown_by(running_growth)) departure_ = std::max(departure_, peak_->missed_damage(state, damage_->increment));
  return departure_ > most_departure ? passes_peak : SolveError();
}

void Implicit::find_next_state() {
  const double regular = next_time();
  double goal = regular;
  for (const auto& term : system.terms) goal = system.setup.dynamic() ? goal : term->limit_step(state, goal, dt);
  if (guess_ && guess_->state.time > last_.time && guess_->state.time < goal) step_ = guess_->state.time - last_.time;
  for (bool was_cut = false;; ++cuts_, was_cut = true) {
    double time = last_.time + step_ > goal - 1e-6 * std::min(step_, dt) ? goal : last_.time + step_;
    if (guess_ && guess_->state.time > last_.time && guess_->state.time <= goal) time = guess_->state.time;
    const SolveError failure = try_step(time);
    guess_.reset();
    if (failure.empty()) {
      const bool is_near_peak = (peak_ && peak_->is_near_peak()) || (limit_ && limit_->is_long());
      if (peak_) peak_->accept(state);
      if (!is_near_peak || (departure_ < 0.3 && !was_cut))
        step_ *= is_dead_load_step() ? 1 / dead_load_step : peak_ && peak_->keeps_falling() ? 8 : 2;
      if (step_ >= dt) step_ = infinity;
      extra_steps_ += time < regular ? 1 : 0;
      return;
    }
    state = last_;
    solvers_.displacement.gaping.roll_back();
    step_ = (time - last_.time) * (is_dead_load_step() && failure == passes_peak ? dead_load_step : 0.5);
    if (failure == passes_peak) continue;
    if (step_ >=
        std::ldexp(std::min(dt, system.setup.stepping.end), -static_cast<int>(system.setup.stepping.max_cuts)) * 0.999)
      continue;
    const bool by_force =
        !system.setup.dynamic() && on_any_rank(!system.terms.prescribed(Term::Control::force, time).empty());
    throw RunError(
        when(time) + " failed, even when cut to " + show(2 * step_) + ": " + failure + ". " +
        (by_force ? "The load may be more than the body can carry; -scheme arclength follows the path past the peak."
                  : "Check the loads and the solver options, or try another -scheme."));
  }
}

void Implicit::advance() {
  // With a guess, the step is being taken again on another mesh.
  if (!guess_) solvers_.displacement.gaping.begin_step();
  try {
    const InterruptionScope scope(must_stop);
    find_next_state();
  } catch (const Interrupted&) {
    if (!peak_ && state.time > last_.time && system.setup.scheme != Scheme::arclength) guess_ = {state};
    state = last_;
    throw;
  } catch (...) {
    state = last_;
    throw;
  }
  const double step = state.time - last_.time;
  for (Index i = 0; i < system.unknowns(); ++i)
    u_rate_[i] = step == 0 || is_dead_load_step() ? 0 : (state.u[i] - last_.u[i]) / step;
  ++state.step;
  solvers_.equilibrium.accept();
  system.zone.cover(state.u, state.d);

  damage_->accept(state);
  last_ = state;
  commit_state();
  // The first step also spreads any initial damage into a band.
  if (peak_ && !is_cracking_ && state.step > 1 && has_grown_by(cracking_growth)) begin_cracking();
}

void Implicit::commit_state() {
  commit(solvers_.equilibrium.unbalanced_forces(state));
  if (peak_) peak_->note_reactions(state, reactions_);
}

std::map<std::string, long> Implicit::counts() const {
  std::map<std::string, long> result = Stepper::counts();
  solvers_.add_counts(result);
  result["step_cuts"] = cuts_;
  return result;
}

std::unique_ptr<Stepper> implicit_stepper(System& system) { return std::make_unique<Implicit>(system); }

}  // namespace fissura
