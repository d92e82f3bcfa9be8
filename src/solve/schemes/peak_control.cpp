#include "solve/schemes/peak_control.h"

#include <numeric>

#include "support/parallel.h"

namespace fissura {
namespace {

/// The share of the force by which a peak may be missed.
constexpr double tolerance = 0.004;
/// The most that is allowed on top of that, where the force rises on and has been bending away from its lines.
constexpr double most_gradual_fall = 0.02;
/// A step may miss this much damage at each node that stops, or this share of the damage that was growing. Where two
/// cracks compete, that moves the peak by up to 0.3 %.
constexpr double most_missed_damage = 0.006, most_missed_share = 0.06;
/// A step that could rise this far above the highest force, by loading elastically, must end this near to its line.
constexpr double least_rise = 0.04, most_straying = 0.02;

}  // namespace

std::vector<double> PeakControl::with_terms(std::vector<double> of_supports, double time, bool is_loaded) const {
  for (const double value : system_.terms.prescribed(Term::Control::motion, time))
    of_supports.push_back(is_loaded ? value : 0);
  return of_supports;
}

std::vector<double> PeakControl::all_reactions(const State& state, std::vector<double> of_supports) const {
  std::ranges::copy(system_.terms.conjugates(Term::Control::motion, state).forces, std::back_inserter(of_supports));
  return of_supports;
}

void PeakControl::note_reactions(const State& state, const std::vector<double>& of_supports) {
  reactions_ = all_reactions(state, of_supports);
}

void PeakControl::begin(const State& last, const State& next, bool may_cut) {
  last_ = &last;
  const Constraints& constraints = system_.constraints;
  const std::vector<double> held = constraints.pick(last.u);
  const auto at = [&](double time) { return with_terms(constraints.advance(held, last.time, time), time); };
  const std::vector<double> before = with_terms(held, last.time, last.is_loaded);
  const std::vector<double> earlier = at(last_time_);
  const std::vector<double> midway = at((last.time + next.time) / 2);
  direction_ = with_terms(constraints.pick(next.u), next.time);
  // The products of this step's motion with itself, with its first half and with the last step's; and their squares.
  std::array<double, 5> products{};
  travel_ = 0;
  is_past_peak_ = false;
  for (std::size_t k = 0; k < before.size(); ++k) {
    const double motion = direction_[k] -= before[k];
    const double half = midway[k] - before[k];
    const double past = before[k] - earlier[k];
    raise_to_magnitude(travel_, motion);
    products = {products[0] + motion * motion, products[1] + motion * half, products[2] + motion * past,
                products[3] + half * half, products[4] + past * past};
  }
  sum_over_ranks(products);
  travel_ = max_over_ranks(travel_);
  const auto is_parallel = [&](double product, double other) {
    return product > (1 - 1e-6) * std::sqrt(products[0] * other);
  };
  // A load that moves over the body has no one force.
  if (last.step > 0 && !is_parallel(products[1], products[3]) && products[3] > 0) travel_ = 0;
  // No shorter step divides a load that comes all at once.
  if (products[1] > 0.99 * products[0] || !may_cut) travel_ = 0;
  if (travel_ == 0) return;
  for (double& motion : direction_) motion /= travel_;
  goes_straight_on_ = is_parallel(products[2], products[4]);
  // On a new mesh the last state is out of balance, and its reactions can be off by several per cent.
  start_ = goes_straight_on_ && !std::isnan(last_force_) ? last_force_ : along_motion(reactions_);
  mean_travel_ = travel_ * (1 + std::sqrt(products[4] / products[0])) / 2;
  // A slope that has been rising, as a crack dies down, is taken to go on rising.
  const double gain = std::min(-curvature_ * mean_travel_, steepest_ - slope_);
  line_ = goes_straight_on_ ? start_ + (slope_ + (slope_ > 0 && gain > 0 ? gain : 0)) * travel_ : NAN;
}

double PeakControl::along_motion(const std::vector<double>& reactions) const {
  return sum_over_ranks(std::inner_product(direction_.begin(), direction_.end(), reactions.begin(), 0.0));
}

double PeakControl::force(const State& state) {
  return along_motion(all_reactions(state, system_.constraints.pick(equilibrium_.unbalanced_forces(state))));
}

void PeakControl::continue_from(double share_of_line) {
  // A step that was allowed to fall so far must not be cut once its crack has run.
  is_past_peak_ = share_of_line != 0 && share_of_line < 1 - 2 * allowed_fall();
  expected_share_ = is_past_peak_ ? NAN : share_of_line;
}

void PeakControl::note_other_branch(const State& state) {
  curvature_ = 0;
  // A trial may fall further than the branch that it leads to. Any fall that cuts the step will do.
  if (is_near_peak()) share_of_line_ = std::max(force(state) / line_, 1 - 1.5 * tolerance);
}

bool PeakControl::is_near_peak() const {
  // The last traces of force in a broken body have peaks too, which matter to no one.
  return travel_ > 0 && !is_past_peak_ && line_ > tolerance * equilibrium_.largest_force &&
         line_ - std::max(start_, goes_straight_on_ ? peak_ : 0) > tolerance * line_;
}

bool PeakControl::may_rise_again() const {
  return travel_ > 0 && !is_past_peak_ && goes_straight_on_ && peak_ > 0 &&
         start_ + steepest_ * travel_ > (1 + least_rise) * peak_;
}

double PeakControl::allowed_fall() const {
  if (!is_near_peak() && may_leave_line() && line_ > 0) return most_straying * peak_ / line_;
  const double slope_lost = 2 * std::max(curvature_, 0.0) * mean_travel_;
  const bool rises_on = goes_straight_on_ && slope_ > 3 * slope_lost;
  return tolerance + (rises_on ? std::min(slope_lost * travel_ / line_, most_gradual_fall) : 0);
}

double PeakControl::departure(const State& state) {
  const double expected = std::exchange(expected_share_, NAN);
  if (travel_ == 0) return 0;
  const double now = force(state);
  if (std::isnan(line_)) {
    line_ = now / (expected > 0 ? expected : 1);
  } else if (expected > 0 && now > 0 && line_ > 0) {
    const double softer = now / (expected * line_);
    for (double* value : {&line_, &start_, &last_force_, &slope_, &peak_, &steepest_}) *value *= softer;
  }
  share_of_line_ = is_past_peak_ ? 0.5 : now / line_;
  const bool is_watched = (is_near_peak() || may_leave_line()) && has_new_damage(state);
  return is_watched && line_ > 0 ? (1 - share_of_line_) / allowed_fall() : 0;
}

/// Without new damage the force can leave its line only where a crack opens or closes.
bool PeakControl::has_new_damage(const State& state) const { return on_any_rank(state.d != last_->d); }

double PeakControl::excess(const State& state) {
  // Contact may stiffen a body at any time.
  if (!may_leave_line() || !system_.terms.properties().scales_with_load || !has_new_damage(state)) return 0;
  return (force(state) - line_) / (most_straying * std::max(peak_, line_));
}

double PeakControl::missed_damage(const State& state, const Field& last_increment) const {
  // Above the first, a band slows down by itself. Below the second share of its last rate, a node has stopped.
  constexpr double young_damage = 0.5, stopped_share = 0.25;
  if (!is_near_peak() || !goes_straight_on_) return 0;
  const double ratio = (state.time - last_->time) / (last_->time - last_time_);
  double most = 0;
  std::array<double, 3> volumes{};
  auto& [missed, added, growing] = volumes;
  for (const Index node : system_.zone.owned_nodes()) {
    const double volume = system_.volume[node];
    const double expected = ratio * last_increment[node];
    const double growth = state.d[node] - last_->d[node];
    added += volume * growth;
    if (expected <= 0) continue;
    growing += volume * last_->d[node];
    if (last_->d[node] < young_damage && growth < stopped_share * expected)
      missed += volume * expected, most = std::max(most, expected);
  }
  sum_over_ranks(volumes);
  most = max_over_ranks(most);
  // It matters only to a crack that goes on.
  return most > 0 ? std::min(most / most_missed_damage, std::min(missed, added) / (most_missed_share * growing)) : 0;
}

void PeakControl::accept(const State& state) {
  const double end = travel_ > 0 ? force(state) : 0;
  peak_ = travel_ > 0 && goes_straight_on_ ? std::max(peak_, end) : end;
  // After a steep fall the crack may have stopped, and then the body is loaded again as an elastic one.
  const double before = std::exchange(slope_, (end - start_) / travel_);
  steepest_ = travel_ == 0 ? 0 : std::max(goes_straight_on_ ? steepest_ : 0, slope_);
  curvature_ = travel_ > 0 && goes_straight_on_ && !std::isnan(before) ? (before - slope_) / mean_travel_ : 0;
  if (travel_ == 0 || slope_ * travel_ < -0.05 * start_) slope_ = NAN;
  // A new direction starts from the last state's reactions, which a new mesh may have spoilt.
  if (!goes_straight_on_ && start_ != 0) slope_ = NAN;
  // Contact can stiffen a body. Until its damage has shown that it softens, each step's first solve gives the line.
  if (!system_.terms.properties().scales_with_load &&
      (end > (1 + tolerance) * line_ || !on_any_rank(state.d != state.d_old)))
    slope_ = NAN;
  last_time_ = state.time - 1 / state.rate;
  last_force_ = travel_ > 0 ? end : NAN;
}

void PeakControl::save(Numbers& numbers) const {
  numbers["peak_force"] = peak_;
  numbers["previous_time"] = last_time_;
  numbers["force_curvature"] = curvature_;
  numbers["steepest_force_slope"] = steepest_;
  for (const auto& [name, value] : {std::pair{"force_slope", slope_}, {"last_force", last_force_}}) {
    numbers.erase(name);
    if (!std::isnan(value)) numbers[name] = value;
  }
}

void PeakControl::restore(const Numbers& numbers) {
  if (!numbers.contains("peak_force")) return;
  peak_ = numbers.at("peak_force");
  last_time_ = numbers.at("previous_time");
  last_force_ = find_number(numbers, "last_force").value_or(NAN);
  curvature_ = find_number(numbers, "force_curvature").value_or(0);
  steepest_ = find_number(numbers, "steepest_force_slope").value_or(0);
  slope_ = find_number(numbers, "force_slope").value_or(NAN);
}

}  // namespace fissura
