// Path following. Each step adds a chosen volume of damage, and the load factor is whatever that takes.
//
// The volume of damage rises along the whole path, snap-backs included, and its constraint is linear and the same for
// displacements and for forces. It says nothing while the body is elastic, so the first step goes to the onset.
// Damage may also come to rest as the load rises, as under a contact that spreads. There the steps are steps of the
// load.
#include <algorithm>
#include <numeric>

#include "solve/schemes/implicit_stepper.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// A point of the curve: the force and the travel along the pattern of the load.
struct CurvePoint {
  double force, travel;
};

/// Sets the monitor of the sweeps for a while.
class WatchedSweeps {
 public:
  WatchedSweeps(ImplicitSolvers& solvers, decltype(ImplicitSolvers::monitor) monitor) : solvers_(solvers) {
    solvers.monitor = std::move(monitor);
  }
  WatchedSweeps(const WatchedSweeps&) = delete;
  WatchedSweeps& operator=(const WatchedSweeps&) = delete;
  ~WatchedSweeps() { solvers_.monitor = nullptr; }

 private:
  ImplicitSolvers& solvers_;
};

class Arclength final : public Implicit {
 public:
  explicit Arclength(System& system)
      : Implicit(system),
        stepping_(system.setup.stepping),
        path_(system, solvers_.equilibrium, solvers_.displacement, true) {
    declare_path();
  }

  bool finished() const override {
    return Stepper::finished() || (peak_ > 0 && point_.force <= stepping_.stop_force * peak_);
  }

  bool climbs_to_peak() const override { return point_.force >= peak_; }

  double progress() const override {
    const double fallen = peak_ > 0 ? (1 - point_.force / peak_) / (1 - stepping_.stop_force) : 0;
    return std::clamp(std::max(Stepper::progress(), fallen), 0.0, 1.0);
  }

  std::map<std::string, long> counts() const override {
    std::map<std::string, long> result = Implicit::counts();
    result["coupled_newton"] += path_.iterations;
    result["coupled_krylov"] += path_.krylov_iterations;
    result["step_cuts"] += cuts_;
    return result;
  }

 private:
  /// What a checkpoint must hold of the path.
  template <class Self>
  static auto numbers(Self& self) {
    return std::array{std::pair("path_onset", &self.onset_), std::pair("path_volume", &self.volume_),
                      std::pair("path_peak", &self.peak_), std::pair("path_reach", &self.reach_),
                      std::pair("path_time_slope", &self.time_slope_)};
  }

  void declare_path() {
    u_slope_.resize(std::size_t{1} * system.mesh.nodes() * system.mesh.dim);
    d_slope_.resize(system.mesh.nodes());
    system.variables.declare("path_displacement_slope", u_slope_, system.mesh.dim);
    system.variables.declare("path_damage_slope", d_slope_, 1);
    system.variables.declare_numbers(
        [this](Numbers& saved) {
          for (const auto& [name, value] : numbers(*this)) saved[name] = *value;
          saved["path_pattern"] = pattern_square_;
          saved["path_load_step"] = load_step_;
        },
        [this](const Numbers& saved) {
          for (const auto& [name, value] : numbers(*this)) *value = saved.at(name);
          pattern_square_ = find_number(saved, "path_pattern").value_or(0);
          load_step_ = find_number(saved, "path_load_step").value_or(0);
        });
  }

  void resume() override {
    Implicit::resume();
    if (onset_ == 0) return;
    const double before = pattern_square_;
    set_pattern();
    // What is prescribed is measured in proportion to the pattern's square, which changes with the mesh.
    if (before > 0) (control_ == Term::Control::force ? peak_ : reach_) *= pattern_square_ / before;
    point_ = measure();
  }

  void find_next_state() override {
    if (onset_ == 0) return go_to_onset();
    if (load_step_ > 0 && raise_load()) return;
    if (volume_ == 0) seed();
    follow();
  }

  void require(const SolveError& failure, double time) {
    if (failure.empty()) return;
    state = last_;
    throw RunError(when(time) + " failed: " + failure + ". Check the loads and the solver options, or try -scheme vi.");
  }

  /// Solves at a load with the damage frozen, and returns by how much each node's damage is pushed to grow.
  Field overload(double time, const State& base) {
    if (stop_requested()) throw Interrupted{};
    const double factor = state.time != 0 ? time / state.time : 1;
    for (double& u : state.u) u *= factor;
    state.d = base.d;
    state.time = last_.time;
    impose(time, prescribed_u_);
    system.mesh.update_ghosts(state.u, system.mesh.dim);
    require(solvers_.displacement.solve(state), time);
    Field push;
    system.assembly->damage_residual(state, push);
    for (Index node = 0; node < count(push); ++node) {
      const bool free =
          node < system.mesh.owned_nodes && system.constraints.damage_is_fixed()[node] == 0 && state.d[node] < 1;
      push[node] = free ? std::max(-push[node] / (system.volume[node] * system.damage_scale), 0.0) : 0;
    }
    return push;
  }

  static double largest(const Field& field) {
    return max_over_ranks(field.empty() ? 0 : *std::ranges::max_element(field));
  }

  void go_to_onset() {
    // Dead loads and an initial crack settle first.
    require(try_load(last_.time), last_.time);
    const State base = state;
    // A model without an elastic stage has no onset, so it starts from a little damage.
    const bool elastic = std::ranges::all_of(system.body.materials, [](const auto& m) { return m.law.onset() > 0; });
    const double threshold = elastic ? 1e-8 + 2 * largest(overload(last_.time, base)) : 0.02;
    const auto damages = [&](double time) { return largest(overload(time, base)) > threshold; };
    double low = stepping_.end;
    if (damages(low)) {
      double high = low;
      for (low = last_.time; high - low > 1e-8 * high && high > 1e-30 * stepping_.end;) {
        const double middle = (low + high) / 2;
        (damages(middle) ? high : low) = middle;
      }
      low = low > 0 ? low : high;
    }
    overload(low, base);
    require(solvers_.settle(state), low);
    onset_ = low;
    set_pattern();
    record(measure());
  }

  /// The pattern is how the prescribed displacements move up to the onset or, if they do not, what the terms prescribe.
  void set_pattern() {
    using enum Term::Control;
    const Constraints& constraints = system.constraints;
    const std::vector<double> held = constraints.advance(std::vector<double>(constraints.unknowns().size()), 0, 0);
    for (const Term::Control control : {none, motion, force, strain}) {
      const auto at = [&](double time) {
        return control == none ? constraints.advance(held, 0, time) : system.terms.prescribed(control, time);
      };
      control_ = control;
      pattern_ = at(onset_);
      std::ranges::transform(pattern_, at(0), pattern_.begin(), std::minus());
      pattern_square_ = sum_over_ranks(std::inner_product(pattern_.begin(), pattern_.end(), pattern_.begin(), 0.0));
      if (pattern_square_ > 0) return;
    }
  }

  CurvePoint measure() {
    const Constraints& constraints = system.constraints;
    const Field force = solvers_.equilibrium.unbalanced_forces(state);
    const Conjugates pairs = control_ == Term::Control::none
                                 ? Conjugates{constraints.pick(force), constraints.pick(state.u)}
                                 : system.terms.conjugates(control_, state);
    std::array sums{std::inner_product(pattern_.begin(), pattern_.end(), pairs.forces.begin(), 0.0),
                    std::inner_product(pattern_.begin(), pattern_.end(), pairs.travels.begin(), 0.0)};
    sum_over_ranks(sums);
    return {sums[0], sums[1]};
  }

  void record(const CurvePoint& point) {
    point_ = point;
    peak_ = std::max(peak_, point.force);
    reach_ = std::max(reach_, std::abs(point.travel));
  }

  double added_volume() const {
    double added = 0;
    for (Index node = 0; node < system.mesh.owned_nodes; ++node) {
      if (system.constraints.damage_is_fixed()[node] == 0)
        added += system.volume[node] * (state.d[node] - last_.d[node]);
    }
    return sum_over_ranks(added);
  }

  /// Makes the state's distance from the last one the direction of the next guess.
  void set_direction() {
    volume_ = added_volume();
    for (std::size_t i = 0; i < state.u.size(); ++i) u_slope_[i] = (state.u[i] - last_.u[i]) / volume_;
    for (std::size_t i = 0; i < state.d.size(); ++i) d_slope_[i] = (state.d[i] - last_.d[i]) / volume_;
    time_slope_ = (state.time - last_.time) / volume_;
  }

  /// The first direction: damage where a slightly higher load pushes it, narrowed to one band if that is unstable.
  void seed() {
    Field push;
    double most = 0;
    for (double excess = 1e-3; most == 0 && excess < 10; excess *= 4)
      most = largest(push = overload(last_.time * (1 + excess), last_));
    if (most == 0) require("no damage starts at the onset, as the load does not rise there", last_.time);
    double slope = 1;
    for (const NamedMaterial& material : system.body.materials) slope = std::max(slope, -material.law.g(0.0).slope);
    const double first_damage = std::min(0.002, 0.05 / slope);
    state = last_;
    for (Index node = 0; node < system.mesh.owned_nodes; ++node)
      state.d[node] += 1e-6 * (1 - state.d[node]) * push[node] / most;
    system.mesh.update_ghosts(state.d);
    if (const auto mode = solvers_.stability.enabled() ? solvers_.stability.unstable_mode(state, true) : std::nullopt) {
      solvers_.stability.narrow(state, mode->shape, 0);
      ++solvers_.branches_left;
    }
    Field growth = state.d;
    std::ranges::transform(growth, last_.d, growth.begin(), std::minus());
    const double factor = first_damage / largest(growth);
    State guess = last_;
    for (std::size_t node = 0; node < growth.size(); ++node) guess.d[node] += factor * growth[node];
    // Just below the onset, so that rounding does not decide which of the other nodes are free.
    overload(last_.time * (1 - 1e-5), guess);
    set_direction();
  }

  SolveError correct() {
    if (stop_requested()) throw Interrupted{};
    return path_.solve(state, {volume_, last_.time, prescribed_u_});
  }

  /// Solves for the damage, with the displacement and the load scaled so that it adds the step's volume. `slope` is
  /// that volume's relative change with the scale, as far as it is known.
  SolveError damage_at_volume(double& slope) {
    const Field balanced = state.u;
    const double balanced_time = state.time;
    double scale = 1;
    double miss = 0;
    for (int trial = 0; trial < 20 && (trial == 0 || std::abs(miss) > 1e-4); ++trial) {
      const double step = std::clamp(-miss / slope, -0.05, 0.05);
      scale += step;
      std::ranges::transform(balanced, state.u.begin(), [&](double u) { return scale * u; });
      state.time = scale * balanced_time;
      if (SolveError failure = solvers_.solve_damage(state); !failure.empty()) return failure;
      const double change = added_volume() / volume_ - 1 - miss;
      miss += change;
      if (step != 0) slope = std::max(change / step, slope / 4);
    }
    const double time = std::exchange(state.time, last_.time);
    impose(time, prescribed_u_);
    system.mesh.update_ghosts(state.u, system.mesh.dim);
    return {};
  }

  /// Moves along the last direction.
  void predict() {
    begin_attempt(last_.time + volume_ * time_slope_, u_slope_, volume_);
    for (std::size_t i = 0; i < state.d.size(); ++i)
      state.d[i] += std::min(volume_ * d_slope_[i], 0.8 * (1 - state.d[i]));
    impose(last_.time + volume_ * time_slope_, prescribed_u_);
  }

  /// The length of the step to a point, as a share of the length wanted.
  double length_to(const CurvePoint& point) const {
    const double change = point.force - point_.force;
    const double chord = std::hypot(change / std::max(peak_, point.force), (point.travel - point_.travel) / reach_);
    // The rising branch is nearly straight. Near the end, steps shrink so as not to overshoot the stop.
    const double floor = std::max(point_.force, std::max(stepping_.stop_force, 1e-4) * peak_);
    const double rise = change > 0 ? change / (point.force * chord) : 0;
    return std::max(chord / stepping_.resolution * std::max(1 - rise, 0.3), -change / (0.35 * floor));
  }

  /// Takes a step of the load, and returns whether the path led there without a jump.
  bool raise_load(double most_growth = 0.1) {
    const auto watch = [&](const State&) {
      Field growth = state.d;
      std::ranges::transform(growth, last_.d, growth.begin(), std::minus());
      return SolveError(largest(growth) > most_growth || length_to(measure()) > 2 ? "the body jumps" : "");
    };
    for (int attempt = 0; attempt < 3; ++attempt, ++cuts_, load_step_ /= 4) {
      SolveError failure;
      {
        const WatchedSweeps scope(solvers_, watch);
        failure = try_load(std::min(last_.time + load_step_, stepping_.end));
      }
      if (!failure.empty()) continue;
      solvers_.leave_unstable_branch(state, [&] { return solvers_.settle(state); });
      const CurvePoint point = measure();
      const double length = length_to(point);
      if (length > 2) continue;
      record(point);
      if (added_volume() > 0) set_direction();
      load_step_ *= std::clamp(1 / length, 0.4, attempt > 0 ? 1.0 : 2.0);
      return true;
    }
    load_step_ = 0;
    state = last_;
    return false;
  }

  void follow() {
    SolveError failure;
    const double first_volume = volume_;
    long failures = 0;
    for (int rejections = 0;; ++cuts_) {
      const long iterations_before = path_.iterations;
      predict();
      failure = correct();
      const auto solve = [&] {
        const SolveError balanced = solvers_.displacement.solve(state);
        return balanced.empty() ? correct() : balanced;
      };
      double slope = 100;
      if (failure.empty()) solvers_.leave_unstable_branch(state, solve, [&] { return damage_at_volume(slope); });
      if (failure.empty() && state.time > stepping_.end) {
        failure = try_load(stepping_.end);
        if (failure.empty()) return record(measure());
      }
      if (!failure.empty()) {
        if (++failures > 2 * stepping_.max_cuts) break;
        const double usual_rise = stepping_.resolution * last_.time;
        if (failures == (first_volume * time_slope_ < 0.1 * usual_rise ? 1 : 3) && time_slope_ > 0) {
          load_step_ = usual_rise;
          if (raise_load()) return;
        }
        // Where shorter steps do not help, a longer one may clear a corner of the path.
        volume_ =
            failures <= stepping_.max_cuts ? volume_ / 2 : first_volume * std::pow(1.6, failures - stepping_.max_cuts);
        continue;
      }
      const CurvePoint point = measure();
      const double length = length_to(point);
      if (length > 2 && failures == 0 && ++rejections <= 4) {
        volume_ /= std::min(length, 8.0);
        continue;
      }
      record(point);
      set_direction();
      const double most_growth = failures > 0 || path_.iterations - iterations_before > 20 ? 1 : 2;
      volume_ *= std::clamp(1 / length, 0.4, most_growth);
      return;
    }
    state = last_;
    volume_ = first_volume;
    // A few cells may snap without the force showing it, and the path then goes on beyond them.
    load_step_ = stepping_.resolution * last_.time;
    if (raise_load(1)) return;
    throw RunError("step " + std::to_string(state.step + 1) + ", from load factor t = " + show(state.time, 6) +
                   ", failed at every size: " + failure + ". Try -scheme vi, which jumps where the path is lost.");
  }

  const Stepping& stepping_;
  CoupledSolver path_;
  double onset_ = 0;      ///< 0 until it is found.
  double volume_ = 0;     ///< Of the next step; 0 until there is a direction.
  double load_step_ = 0;  ///< Of the next step, while steps are of the load.
  Field u_slope_, d_slope_;
  double time_slope_ = 0;  ///< These three are per volume.
  std::vector<double> pattern_;
  double pattern_square_ = 0;
  Term::Control control_ = Term::Control::none;  ///< That of the pattern; none for the supports.
  CurvePoint point_{};
  double peak_ = 0, reach_ = 0;
  long cuts_ = 0;
};

}  // namespace

std::unique_ptr<Stepper> arclength_stepper(System& system) { return std::make_unique<Arclength>(system); }

}  // namespace fissura
