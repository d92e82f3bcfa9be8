#include "checks/load_checks.h"

#include <algorithm>
#include <numbers>

#include "assembly/nodal_integrals.h"
#include "support/box_tree.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

using Kind = Condition::Kind;

constexpr double fewest_samples = 16384;
constexpr double most_steps_scanned = 2e6;

/// The times that a run visits, and a finer grid that takes them in.
struct Course {
  std::vector<double> steps{0}, samples{0};
};

Course course_of(const Stepper& stepper) {
  const Case& c = stepper.system.setup;
  const bool on_path = c.scheme == Scheme::arclength;
  const double dt = on_path ? c.stepping.end : stepper.dt;
  const double counted = on_path || c.stepping.max_steps < 0 ? infinity : static_cast<double>(c.stepping.max_steps);
  const double end = std::min(c.stepping.end, dt * std::clamp(counted, 1.0, most_steps_scanned));
  const auto steps = static_cast<long>(std::max(std::ceil(end / dt - 1e-6), 1.0));
  const auto between = static_cast<long>(std::max(fewest_samples / static_cast<double>(steps), 2.0));
  Course course;
  for (long step = 1; step <= steps; ++step) {
    const double from = course.steps.back();
    course.steps.push_back(step == steps ? end : static_cast<double>(step) * dt);
    // Off any regular grid, which a periodic load could be in step with.
    for (long i = 0; i < between; ++i) {
      const double offset = std::fmod(static_cast<double>(step * between + i) * std::numbers::phi, 1.0);
      course.samples.push_back(from + (course.steps.back() - from) * (static_cast<double>(i) + offset) /
                                          static_cast<double>(between));
    }
    course.samples.push_back(course.steps.back());
  }
  for (const Condition& condition : c.conditions) {
    std::ranges::copy_if(condition.value.corners(), std::back_inserter(course.samples),
                         [&](double t) { return t > 0 && t < end; });
  }
  std::ranges::sort(course.samples);
  return course;
}

/// Where on this rank a condition is evaluated: one point if that makes no difference.
std::vector<Point> places_of(const Mesh& mesh, const Condition& condition) {
  if (!condition.value.varies_in_space()) return {Point{}};
  const std::vector<const Group*> groups = groups_under(mesh, condition);
  std::vector<Point> places;
  for (Index cell = 0; cell < mesh.owned_cells && !condition.is_load() && groups.empty(); ++cell)
    places.push_back(mesh.outline(cell).centre());
  if (!condition.is_load()) {
    for (const Index node : groups.empty() ? std::vector<Index>() : mesh.nodes_of(groups))
      places.push_back(mesh.coordinates[node]);
    return places;
  }
  each_loaded_element(mesh, condition, groups, [&](std::span<const Index> nodes, int dim, Index cell) {
    const Outline outline = mesh.outline(nodes, dim, cell);
    for (int q = 0; q < outline.corners(); ++q) places.push_back(outline.position(gauss_basis(outline.shape, q)));
  });
  return places;
}

/// Looks for a peak that passes the values at both ends of a step. A jump or a steep ramp loses nothing between them.
class PeakSearch {
 public:
  /// A step takes the formula's mean over a `window` round it, if that differs from its value. Collective.
  PeakSearch(Formula formula, std::vector<Point> places, const std::vector<double>& steps, double window)
      : formula_(std::move(formula)), places_(std::move(places)), steps_(steps), window_(window) {
    std::array<double, 2> reach{-infinity, -infinity};
    const std::size_t stride = 1 + steps.size() / (formula_.varies_in_space() ? 8 : 1000);
    for (std::size_t step = steps.size() - 1; step < steps.size();
         step = step == 0 ? steps.size() : step - std::min(step, stride)) {
      for (const Point& x : places_) {
        if (const double value = applied(x, steps[step]); std::isfinite(value))
          reach = {std::max(reach[0], -value), std::max(reach[1], value)};
      }
    }
    max_over_ranks(reach);
    tolerance_ = std::max({0.11 * (reach[0] + reach[1]), 1e-9 * reach[0], 1e-9 * reach[1], 0.0});
  }

  /// The first that is found on this rank.
  std::optional<Extreme> find() { return places_.empty() ? std::nullopt : find(places_, 0, steps_.size() - 1); }

 private:
  double applied(const Point& x, double t) const {
    return value_over(formula_, x, t, {std::max(t - window_ / 2, 0.0), t + window_ / 2});
  }

  std::optional<Extreme> find(std::span<Point> places, std::size_t first, std::size_t last) {
    if (--budget_ < 0) return std::nullopt;
    Box box;
    for (const Point& x : places) box.add(x);
    const auto width = [&](const Box& b, std::size_t to) {
      const IntervalBox ranges{
          {{b.low[0], b.high[0]}, {b.low[1], b.high[1]}, {b.low[2], b.high[2]}, {steps_[first], steps_[to]}}};
      return formula_.bounds(ranges).value_or(Interval{}).width();
    };
    const double whole = width(box, last);
    if (whole <= tolerance_) return std::nullopt;
    if (places.size() == 1 && last == first + 1) return within_step(places[0], {steps_[first], steps_[last]});
    // Whichever of the time and the places accounts for more of the change is halved.
    if (places.size() == 1 || (last > first + 1 && width(box, first) < whole / 2)) {
      const auto earlier = find(places, first, (first + last) / 2);
      return earlier ? earlier : find(places, (first + last) / 2, last);
    }
    const Point extent = box.high - box.low;
    const auto axis = std::ranges::max_element(extent) - extent.begin();
    std::ranges::nth_element(places, places.begin() + count(places) / 2, {}, [&](const Point& x) { return x[axis]; });
    const auto in_half = find(places.first(places.size() / 2), first, last);
    return in_half ? in_half : find(places.subspan(places.size() / 2), first, last);
  }

  std::optional<Extreme> within_step(const Point& x, TimeSpan step) {
    budget_ -= 10;
    const auto [low, high] = std::minmax({applied(x, step.from), applied(x, step.to)});
    if (!std::isfinite(low + high)) return std::nullopt;
    // The mean over a window smears a jump, which is no loss.
    const double smeared = window_ > 0 ? std::max(-low, high) + 2 * (high - low) : 0;
    const Interval known{low - tolerance_ - smeared, high + tolerance_ + smeared};
    const Extremes found = extremes_beyond(formula_, point_at(x), step, known, tolerance_ / 10);
    if (found.high.value > known.high) return found.high;
    return found.low.value < known.low ? std::optional(found.low) : std::nullopt;
  }

  Formula formula_;
  std::vector<Point> places_;
  const std::vector<double>& steps_;
  double window_, tolerance_;
  long budget_ = 10000000;
};

double least_strength(const Body& body) {
  double strength = infinity;
  for (const NamedMaterial& m : body.materials)
    strength = m.law.breakable() ? std::min(strength, m.strength) : strength;
  return strength;
}

void check_steps(const Stepper& stepper, const Condition& condition, const Course& course) {
  const Case& c = stepper.system.setup;
  // These are integrated over time, and the steps follow the heat. So is a load in dynamics, which keeps its impulse.
  const bool is_stress = condition.kind == Kind::traction || condition.kind == Kind::pressure;
  const bool keeps_impulse = c.dynamic() && condition.is_load();
  if (condition.kind > Kind::temperature || (keeps_impulse && !is_stress)) return;
  const auto factors = keeps_impulse ? std::nullopt : condition.value.separated();
  const std::optional<Extreme> peak =
      PeakSearch(factors ? (*factors)[1] : condition.value,
                 factors ? std::vector<Point>(1) : places_of(stepper.system.mesh, condition), course.steps,
                 keeps_impulse ? stepper.dt : 0)
          .find();
  const bool matters = peak && (!keeps_impulse || std::abs(peak->value) > 1.05 * least_strength(stepper.system.body));
  const double when = min_over_ranks(matters ? peak->t : infinity);
  if (when == infinity) return;
  if (c.scheme == Scheme::arclength) {
    return warn(condition.source.cite() + " turns back near t = " + show(when, 3) +
                ", and -scheme arclength may step over that. Use -scheme vi with a -ts_dt that resolves the load.");
  }
  warn(condition.source.cite() + " varies faster than the steps of " + show(stepper.dt) +
       ", which pass over a peak near t = " + show(when, 3) +
       (keeps_impulse ? ". Its impulse acts in full, but its stress, which is above the strength, does not" : "") +
       ". Set -ts_dt to a twentieth of its shortest period, or less.");
}

void check_effect(const Mesh& mesh, const Condition& condition, double end) {
  bool acts = false;
  each_loaded_element(mesh, condition, groups_under(mesh, condition),
                      [&](std::span<const Index> nodes, int dim, Index cell) {
                        const Outline element = mesh.outline(nodes, dim, cell);
                        const Extremes found = acts ? Extremes{} : extremes(condition.value, element, {0, end}, 0);
                        acts = acts || found.low.value < 0 || found.high.value > 0;
                      });
  if (!on_any_rank(acts)) {
    warn(condition.source.cite() +
         " has no effect: it is zero wherever it acts, at every step. Check where its formula puts it.");
  }
}

void check_table(const Condition& condition, double end) {
  const std::vector<double> times = condition.value.corners();
  if (times.front() < end && times.back() > 0) return;
  warn(condition.source.cite() + " stays at " + show(condition.value({}, 0)) + ": its times run from " +
       show(times.front()) + " to " + show(times.back()) + ", and the run's from 0 to " + show(end) +
       ". Let the table start at 0, or raise -ts_max_time.");
}

/// Mixed units can make heat cross the body at once, which leaves no gradient and so no stress.
void check_heat_units(const Stepper& stepper) {
  const Mesh& mesh = stepper.system.mesh;
  double diffusivity = infinity;
  for (const NamedMaterial& m : stepper.system.body.materials)
    diffusivity = std::min(diffusivity, m.conductivity / m.heat_capacity);
  const double step = std::min(stepper.dt, stepper.system.setup.stepping.end);
  const Point extent = mesh.high - mesh.low;
  const double thinnest = *std::min_element(extent.begin(), extent.begin() + mesh.dim);
  if (step * diffusivity < 100 * square(mesh.diameter())) return;
  warn("the step of " + show(step) + " is " + show(step * diffusivity / square(thinnest), 2) +
       " times the time that heat takes to cross the body, whose diffusivity is " + show(diffusivity, 3) +
       ". Unless a steady state is meant, the units are probably mixed: with mm, N and s, -material_specific_heat is "
       "1e6 times its value in J/(kg K), and a density is in tonne/mm^3.");
}

}  // namespace

void check_loads(const Stepper& stepper) {
  const System& system = stepper.system;
  const Course course = course_of(stepper);
  system.constraints.check_course(course.samples);
  for (const Condition& condition : system.setup.conditions) {
    if (condition.value.is_table())
      check_table(condition, system.setup.stepping.end < infinity ? system.setup.stepping.end : course.steps.back());
    if (condition.value.varies_in_time()) check_steps(stepper, condition, course);
    if (condition.value.varies_in_space() &&
        (condition.is_load() || condition.kind == Kind::flux || condition.kind == Kind::convection))
      check_effect(system.mesh, condition, course.steps.back());
  }
  if (system.setup.conducts) check_heat_units(stepper);
}

std::string find_non_finite_load(const System& system, double from, double to) {
  constexpr int samples = 64;
  double first = infinity;
  std::string message;
  for (const Condition& condition : system.setup.conditions) {
    if (!condition.value.varies_in_time()) continue;
    const std::vector<Point> places = places_of(system.mesh, condition);
    const auto offender = [&](double t) {
      return std::ranges::find_if(places, [&](const Point& x) { return !std::isfinite(condition.value(x, t)); });
    };
    const auto time = [&](int i) { return i == samples ? to : from + (to - from) * i / samples; };
    int i = 0;
    while (i <= samples && offender(time(i)) == places.end()) ++i;
    if (i > samples) continue;
    double bad = time(i);
    for (double good = time(std::max(i - 1, 0)); bad - good > 1e-9 * (to - from);) {
      (offender((good + bad) / 2) == places.end() ? good : bad) = (good + bad) / 2;
    }
    if (bad >= first) continue;
    first = bad;
    message = condition.source.cite() + " is not finite from t = " + show(std::abs(bad) < 1e-8 * to ? 0 : bad, 6) +
              (condition.value.varies_in_space() ? ", at " + show_point(*offender(bad), system.mesh.dim) : "") +
              ". Correct the formula, or end the run before then.";
  }
  return best_over_ranks(-first, message);
}

}  // namespace fissura
