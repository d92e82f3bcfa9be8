// The thermal strain alpha (T - T0), and the work that it does. It is uniform in a cell, as the strain of a linear cell
// cannot follow a temperature that varies within it.
#include <numeric>

#include "support/parallel.h"
#include "support/text.h"
#include "terms/conduction.h"

namespace fissura {
namespace {

/// What does not depend on where the temperature comes from.
class ThermalStrain : public Term {
 public:
  explicit ThermalStrain(System& system) : system_(system), mesh_(system.mesh) {
    system.variables.declare_sum("thermal_work", work_done_);
    system.variables.declare({.name = "temperature_rise", .get = [this] { return nodal_rise(); }});
  }

  void start(const State&, double) override {
    time_ = NAN;
    work_ = {};
  }

  void update(const State& state) final {
    if (std::exchange(time_, state.time) == state.time) return;
    system_.body.thermal_strain = strains(time_);
    for (Index cell = 0; cell < mesh_.cells.size(); ++cell) system_.batches.update_eigenstrain(cell);
    force_scale_.reset();
  }

  /// A body that expands freely has no force but those that would hold it still.
  double force_scale() const final {
    if (!force_scale_) {
      const Field none(std::size_t{1} * mesh_.nodes() * mesh_.dim);
      Field held = none;
      for (const Batch& batch : system_.batches) batch.kernels->elastic(batch, none.data(), infinity, 1, held.data());
      force_scale_ = std::inner_product(held.begin(), held.begin() + system_.unknowns(), held.begin(), 0.0);
    }
    return *force_scale_;
  }

  Conjugates conjugates(const State& state) final {
    const Body& body = system_.body;
    Conjugates pairs{Field(mesh_.owned_cells),
                     {body.thermal_strain.begin(), body.thermal_strain.begin() + mesh_.owned_cells}};
    for (const Batch& batch : system_.batches) {
      Traces traces{};
      batch.kernels->traces(batch, state.u.data(), state.d.data(), traces);
      for (int lane = 0; lane < batch.owned; ++lane) {
        const Index cell = batch.cells[lane];
        pairs.forces[cell] = body.pore_force(cell) - traces.stress[lane] - traces.stress_across[lane];
      }
    }
    return pairs;
  }

  double commit(const State& state, const Field&) override {
    work_done_ += work_.advance(conjugates(state));
    return 0;
  }

  void report(std::vector<Column>& columns) const final { columns.push_back({"thermal_work", work_done_}); }

 protected:
  /// For each cell.
  virtual Field strains(double time) = 0;
  /// T - T0 at the time of the last update().
  virtual Field nodal_rise() = 0;

  System& system_;
  const Mesh& mesh_;
  double time_ = 0;

 private:
  WorkIntegral work_;
  double work_done_ = 0;
  mutable std::optional<double> force_scale_;
};

class GivenTemperature final : public ThermalStrain {
 public:
  GivenTemperature(System& system, const Condition& given)
      : ThermalStrain(system), given_(given.value), stress_free_(system.setup.stress_free_temperature) {
    properties.control = Control::strain;
    collectively([&] {
      for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
        const Point& x = centres_.emplace_back(mesh_.outline(cell).centre());
        if (std::isfinite(reference_.emplace_back(stress_free_(x, 0)))) continue;
        throw given.source.error("is not finite at t = 0, at " + show_point(x, mesh_.dim) + ". Correct the formula.");
      }
    });
    system.variables.declare({.name = "temperature", .shown = Shown::scalar, .get = [this] { return temperature(); }});
  }

  Field prescribed(double time) const override { return strains_of(mesh_.owned_cells, time); }

 private:
  Field strains(double time) override { return strains_of(mesh_.cells.size(), time); }

  Field strains_of(Index cells, double time) const {
    const double everywhere = given_.varies_in_space() ? 0 : given_({}, time);
    Field values(cells);
    for (Index cell = 0; cell < cells; ++cell) {
      const double here = given_.varies_in_space() ? given_(centres_[cell], time) : everywhere;
      values[cell] = system_.body.local(cell).alpha * (here - reference_[cell]);
    }
    return values;
  }

  const Field& temperature() {
    if (std::exchange(nodal_time_, time_) == time_) return nodal_;
    nodal_.clear();
    for (const Point& x : mesh_.coordinates) {
      // A formula such as erfc(x / sqrt(t)) has only a limit at the face.
      const double value = given_(x, time_);
      nodal_.push_back(std::isfinite(value) || time_ != 0 ? value : given_(x, 1e-200));
    }
    return nodal_;
  }

  Field nodal_rise() override {
    Field rise = temperature();
    for (Index node = 0; node < count(rise); ++node) rise[node] -= stress_free_(mesh_.coordinates[node], 0);
    return rise;
  }

  const Formula &given_, stress_free_;
  std::vector<Point> centres_;
  Field reference_;  ///< For each cell.
  Field nodal_;
  double nodal_time_ = NAN;
};

class ConductedTemperature final : public ThermalStrain {
 public:
  explicit ConductedTemperature(System& system)
      : ThermalStrain(system), conduction_(system), reference_(conduction_.at(0)), first_(reference_) {
    StateVariables& variables = system.variables;
    variables.declare({.name = "temperature",
                       .shown = Shown::scalar,
                       .get = [this] { return conduction_.at(time_); },
                       .set = [this](const Field& values) { first_ = values; }});
    variables.declare("reference_temperature", reference_, 1);
    variables.declare_sum("heat_supplied", conduction_.heat_supplied);
    variables.declare_sum("heat_moved", conduction_.heat_moved);
    variables.declare_numbers([this](Numbers& numbers) { numbers["heat_halvings"] = halvings_; },
                              [this](const Numbers& numbers) {
                                next_halvings_ = static_cast<int>(find_number(numbers, "heat_halvings").value_or(0));
                                lacks_heat_balance_ = !numbers.contains("heat_supplied");
                              });
  }

  void start(const State& state, double dt) override {
    ThermalStrain::start(state, dt);
    conduction_.start(state.time, first_);
    if (!lacks_heat_balance_) return;
    const double stored = sum_over_ranks(conduction_.stored_heat(reference_));
    conduction_.heat_supplied = is_root() ? stored : 0;
    conduction_.heat_moved = std::abs(conduction_.heat_supplied);
  }

  /// No step may pass over a peak of the thermal stress.
  double limit_step(const State& state, double goal, double dt) override {
    constexpr int most_halvings = 40;
    for (int halvings = halvings_;;) {
      const double step = std::ldexp(dt, -halvings);
      const double next = (std::floor(state.time / step + 1e-3) + 1) * step;
      const double time = next > goal - 1e-3 * step ? goal : next;
      conduction_.at(time);
      // It falls with the square of the step where the temperature is smooth, and more slowly after a sudden change.
      const double departure = conduction_.departure();
      if (departure <= 1 || halvings >= most_halvings) {
        next_halvings_ = std::max(halvings - (departure < 0.02 ? 2 : departure < 0.4 ? 1 : 0), 0);
        return time;
      }
      halvings += static_cast<int>(std::min(std::ceil(std::log2(departure)), 4.0));
    }
  }

  double commit(const State& state, const Field& residual) override {
    conduction_.accept(state.time);
    halvings_ = next_halvings_;
    return ThermalStrain::commit(state, residual);
  }

  void add_counts(std::map<std::string, long>& counts) const override {
    counts["heat_krylov"] = conduction_.iterations;
  }

  void review(const State&) override {
    // In a steady state only rounding errors move.
    const double held = std::abs(conduction_.stored_heat(Field(mesh_.nodes())));
    const double moved = sum_over_ranks(conduction_.heat_moved + 1e-9 * held);
    const double excess = sum_over_ranks(conduction_.stored_heat(reference_) - conduction_.heat_supplied);
    if (moved == 0 || std::abs(excess) <= 0.05 * moved) return;
    warn("the heat is " + show_percent(std::abs(excess) / moved) + " out of balance: the body ends too " +
         (excess > 0 ? "warm" : "cold") +
         ". Its cells are probably too long or too obtuse for the gradient of the temperature. Use finer and better "
         "shaped cells where heat enters.");
  }

 private:
  Field nodal_rise() override {
    Field rise = conduction_.at(time_);
    for (std::size_t node = 0; node < rise.size(); ++node) rise[node] -= reference_[node];
    return rise;
  }

  Field strains(double) override {
    const Field rise = nodal_rise();
    Field values(mesh_.cells.size());
    for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
      const auto corners = mesh_.cells[cell];
      double sum = 0;
      for (int a = 0; a < count(corners); ++a) sum += is_repeated(corners, a) ? 0 : mesh_.at_corner(rise, cell, a);
      values[cell] = system_.body.local(cell).alpha * (sum / different_corners(corners));
    }
    return values;
  }

  Conduction conduction_;
  Field reference_, first_;               ///< The temperatures that are free of stress, and at which this mesh starts.
  int halvings_ = 0, next_halvings_ = 0;  ///< Of dt, for the next static step.
  bool lacks_heat_balance_ = false;       ///< As the oldest checkpoints do.
};

const RegisterTerm heat_term("heat", [](System& system) -> std::unique_ptr<Term> {
  if (system.setup.conducts) return std::make_unique<ConductedTemperature>(system);
  const Condition* given = system.setup.given_temperature();
  return given ? std::make_unique<GivenTemperature>(system, *given) : nullptr;
});

}  // namespace
}  // namespace fissura
