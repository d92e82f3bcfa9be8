// A pressure in the cracks, which is given or follows from the volume that has been pumped in.
//
// A pressure p on a crack's faces is a remote tension p on a dry crack, with a hydrostatic compression p added
// everywhere. So the bulk's law is given the effective stress: it sees the strain plus that of the tension, p / 3K, and
// this term adds the compression, -p tr(e), to the energy. The two cancel in intact material, so only the cells at a
// crack need them. The softening law is then exactly the dry one, and the crack's volume,
//
//     V = integral of tr(e) - tr(stress) / 3K,
//
// is the dilatation that the stress does not account for. A plane body takes traces, and K, in its plane.
#include <numeric>

#include "assembly/nodal_integrals.h"
#include "support/parallel.h"
#include "support/text.h"
#include "terms/wet_cells.h"

namespace fissura {
namespace {

class CrackFluid : public Term {
 public:
  explicit CrackFluid(System& system)
      : system_(system), mesh_(system.mesh), wet_(system), openings_(mesh_.owned_cells) {
    system.body.pore_pressure.resize(mesh_.cells.size());
  }

  bool is_loading() const final { return true; }

  void start(const State&, double) override { work_ = {}; }

  double potential(const State& state) const override {
    double sum = 0;
    for (std::size_t k = 0; k < unknowns.size(); ++k) sum -= forces[k] * state.u[unknowns[k]];
    for (const WetCell& wet : wet_.all()) {
      if (wet.cell < mesh_.owned_cells) sum -= square(pressure(wet)) * elastic_volume(wet) / 2;
    }
    return sum;
  }

  void report(std::vector<Column>& columns) const final {
    columns.push_back({"crack_pressure", is_root() ? accepted_pressure_ : 0});
    columns.push_back({"crack_volume", is_root() ? accepted_volume_ : 0});
  }

 protected:
  double pressure(const WetCell& wet) const { return system_.body.pore_pressure[wet.cell]; }
  /// By which a unit tension on all sides swells the intact cell.
  double elastic_volume(const WetCell& wet) const {
    return system_.body.pressed_normals() * wet.compliance * wet.volume;
  }

  /// Returns whether they have changed on any rank.
  bool find_wet_cells(const State& state) {
    if (!wet_.update(state.d)) return false;
    for (const Index cell : wet_.dried()) set_pressure(cell, 0);
    return true;
  }

  void set_pressure(Index cell, double value) {
    if (std::exchange(system_.body.pore_pressure[cell], value) != value) system_.batches.update_eigenstrain(cell);
  }

  /// Along an open crack the effective strain is zero, which is just where a split has its kink, and Newton's method
  /// would crawl. So broken cells get a prestrain that compresses them by about the strain of the pressure. They are
  /// then as those of a dry crack under a tension across it.
  void set_prestrains(const State& state, const std::function<double(const WetCell&)>& pressure) {
    constexpr double broken_stiffness = 1e-2;
    Body& body = system_.body;
    if (system_.setup.explicit_dynamics() || std::holds_alternative<NoSplit>(system_.setup.damage.split)) return;
    body.prestrain.resize(mesh_.cells.size());
    for (const WetCell& wet : wet_.all()) {
      double least = 1;
      for (const Index node : mesh_.cells[wet.cell]) least = std::min(least, state.d_old[node]);
      const bool is_broken = least > 0 && body.law(wet.cell).g(least).value < broken_stiffness;
      const double value = is_broken ? positive(pressure(wet)) * wet.compliance : 0;
      if (std::exchange(body.prestrain[wet.cell], value) != value) system_.batches.update_eigenstrain(wet.cell);
    }
  }

  /// Sets the forces of the compression, where all cells have one pressure.
  void set_forces(double pressure) {
    unknowns = wet_.unknowns();
    forces = wet_.unit_forces();
    for (double& force : forces) force *= pressure;
  }

  /// Sets the crack's volume in each owned cell, and returns their sum.
  double measure_openings(const State& state) {
    const Batches& batches = system_.batches;
    for (const Index cell : open_cells_) openings_[cell] = 0;
    open_cells_.clear();
    prestrain_work_ = 0;
    Traces traces{};
    Index measured = -1;
    double sum = 0;
    for (const WetCell& wet : wet_.all()) {
      if (wet.cell >= mesh_.owned_cells || !wet_.has_damage(wet.cell)) continue;
      const Index b = batches.batch_of(wet.cell);
      if (std::exchange(measured, b) != b)
        batches[b].kernels->traces(batches[b], state.u.data(), state.d.data(), traces);
      const int lane = batches.lane_of(wet.cell);
      const double trace = traces.stress[lane] + (system_.body.axisymmetric ? traces.stress_across[lane] : 0);
      sum += openings_[wet.cell] = traces.strain[lane] + unseen_swelling(wet) - wet.compliance * trace;
      open_cells_.push_back(wet.cell);
      if (!system_.body.prestrain.empty()) prestrain_work_ -= system_.body.prestrain[wet.cell] * trace / 2;
    }
    return sum;
  }

  /// The work that the pressure has stored, of which the bulk counts too much.
  double stored_by_cells(const State& state) const {
    double sum = CrackFluid::potential(state) - prestrain_work_;
    for (const Index cell : open_cells_) sum += system_.body.pore_pressure[cell] * openings_[cell];
    return sum;
  }

  System& system_;
  const Mesh& mesh_;
  WetCells wet_;
  Field openings_;  ///< By owned cell.
  std::vector<Index> open_cells_;
  double prestrain_work_ = 0;  ///< It is in the energy of the bulk, but no load has done it.
  WorkIntegral work_;
  double accepted_pressure_ = 0, accepted_volume_ = 0;

 private:
  /// What the law's strain leaves out of a crack's volume: the prestrain, less the swelling that comes from the stress
  /// across the plane where a heated body is held in plane strain.
  double unseen_swelling(const WetCell& wet) const {
    const Body& body = system_.body;
    const double prestrain =
        body.prestrain.empty() ? 0 : body.pressed_normals() * wet.volume * body.prestrain[wet.cell];
    const double expansion = body.expansion(wet.cell);
    if (expansion == 0 || body.pressed_normals() != 2 || body.law(wet.cell).plane_stress) return prestrain;
    return prestrain - expansion * body.law(wet.cell).elasticity.lambda * body.scale(wet.cell) * elastic_volume(wet);
  }
};

class GivenPressure final : public CrackFluid {
 public:
  GivenPressure(System& system, const Condition& given) : CrackFluid(system), given_(given.value) {
    properties.control = Control::force;
    if (given_.varies_in_space()) {
      for (Index cell = 0; cell < mesh_.owned_cells; ++cell) centres_.push_back(mesh_.outline(cell).centre());
    }
    if (on_any_rank(!std::ranges::all_of(prescribed(0), [](double p) { return std::isfinite(p); })))
      throw given.source.error("is not finite at t = 0. Correct the formula.");
  }

  void update(const State& state) override {
    const double time = state.is_loaded ? state.time : -infinity;
    if (!find_wet_cells(state) && time == time_) return;
    const bool is_new_time = std::exchange(time_, time) != time;
    const bool varies = state.is_loaded && given_.varies_in_space();
    const double everywhere = state.is_loaded && !varies ? given_({}, time) : 0;
    for (const WetCell& wet : is_new_time ? wet_.all() : wet_.wetted())
      set_pressure(wet.cell, varies ? given_(wet.centre, time) : everywhere);
    if (is_new_time) set_prestrains(state, [this](const WetCell& wet) { return pressure(wet); });
    set_forces(everywhere);
    if (varies) forces = wet_.forces(system_.body.pore_pressure);
  }

  double stored_energy(const State& state) const override { return stored_by_cells(state); }

  /// The mean pressure is weighted by the volume, so that its product with that is the work that it stands for.
  double commit(const State& state, const Field&) override {
    // An explicit step has changed the damage since its update.
    update(state);
    const Conjugates pairs = conjugates(state);
    std::array<double, 3> sums{};
    for (const Index cell : open_cells_) {
      const double p = system_.body.pore_pressure[cell];
      sums = {sums[0] + openings_[cell], sums[1] + p * std::abs(openings_[cell]), sums[2] + std::abs(openings_[cell])};
    }
    sum_over_ranks(sums);
    accepted_volume_ = sums[0];
    accepted_pressure_ = given_.varies_in_space() ? sums[1] / (sums[2] + tiny)
                         : state.is_loaded        ? given_({}, state.time)
                                                  : 0;
    return work_.advance(pairs);
  }

  /// One value on the first rank, or one for each owned cell.
  Field prescribed(double time) const override {
    if (!given_.varies_in_space()) return Field(is_root() ? 1 : 0, given_({}, time));
    Field values;
    for (const Point& x : centres_) values.push_back(given_(x, time));
    return values;
  }

  Conjugates conjugates(const State& state) override {
    const double volume = measure_openings(state);
    if (given_.varies_in_space())
      return {{system_.body.pore_pressure.begin(), system_.body.pore_pressure.begin() + mesh_.owned_cells}, openings_};
    const Field total{sum_over_ranks(volume)};
    return is_root() ? Conjugates{{state.is_loaded ? given_({}, state.time) : 0}, total} : Conjugates();
  }

  void review(const State&) override {
    if (!on_any_rank(!wet_.all().empty()))
      warn(system_.setup.conditions_of("crack_pressure")[0]->source.cite() +
           " has no effect, as there never was a crack. Give one with -initial_damage.");
  }

 private:
  const Formula& given_;
  std::vector<Point> centres_;  ///< Of the owned cells, if the pressure varies in space.
  double time_ = NAN;           ///< Minus infinity while the body is not yet loaded.
};

/// At each displacement the pressure is found that gives the volume, so the solvers need no further unknown.
class GivenVolume final : public CrackFluid {
 public:
  GivenVolume(System& system, const Condition& given, const Condition* inlet) : CrackFluid(system), given_(given) {
    properties.control = Control::motion;
    properties.global_unknown = given.source.cite();
    if (given.value.varies_in_space())
      throw given.source.error("depends on the position, but it is the volume of all cracks together. Use t alone.");
    if (!std::isfinite(given.value({}, 0))) throw given.source.error("is not finite at t = 0. Correct the formula.");
    system.variables.declare_numbers(
        [this](Numbers& numbers) { numbers["crack_pressure"] = accepted_pressure_; },
        [this](const Numbers& numbers) { accepted_pressure_ = find_number(numbers, "crack_pressure").value_or(0); });
    if (inlet) add_inlet(*inlet);
  }

  void start(const State& state, double dt) override {
    CrackFluid::start(state, dt);
    find_wet_cells(state);
    double band = 0;
    for (const WetCell& wet : wet_.all())
      band += wet.cell < mesh_.owned_cells && wet_.has_damage(wet.cell) ? elastic_volume(wet) : 0;
    if (band = sum_over_ranks(band); band == 0)
      throw given_.source.error("has no crack to take it. Give one with -initial_damage or -bc_GROUP_damage.");
    fluid_compliance_ = 1e-3 * band;
    slope_ = band;
    crack_compliance_ = band + sneddon_compliance();
    volume_ = NAN;
    accepted_volume_ = state.is_loaded ? given_.value({}, state.time) : 0;
    pressure_ = accepted_pressure_;
    at_u_.clear();
    is_first_commit_ = true;
  }

  void begin_step(const State&, double, Field&) override { has_corrected_ = false; }

  void update(const State& state) override {
    const double volume = state.is_loaded ? given_.value({}, state.time) : 0;
    if (!on_any_rank(volume != volume_ || state.u != at_u_ || state.d != at_d_)) return;
    find_wet_cells(state);
    // Before the first step, the pressure can only be estimated.
    if (volume != volume_ && !has_corrected_)
      expect_pressure(state, accepted_pressure_ > 0 ? accepted_pressure_ : volume / crack_compliance_);
    volume_ = volume, at_u_ = state.u, at_d_ = state.d;
    find_pressure(state);
    set_forces(pressure_);
    unknowns.insert(unknowns.end(), inlet_unknowns_.begin(), inlet_unknowns_.end());
    for (const double area : inlet_areas_) forces.push_back(pressure_ * area);
  }

  double potential(const State& state) const override {
    return CrackFluid::potential(state) + (is_root() ? pressure_ * (volume_ - fluid_compliance_ * pressure_ / 2) : 0);
  }

  double stored_energy(const State& state) const override { return potential(state) - prestrain_work_; }

  bool update_lagged(const State& state, double) override {
    const double now = positive(pressure_);
    if (std::exchange(has_corrected_, true) || (now < 2 * expected_ && expected_ < 2 * now)) return false;
    expect_pressure(state, now);
    at_u_.clear();
    return true;
  }

  std::optional<GlobalCoupling> global_coupling(const State& state, bool with_damage) override {
    update(state);
    const double step = 1e-6 * std::max(std::abs(pressure_), 1e-2 * strength());
    GlobalCoupling z{Field(state.u.size()), Field(with_damage ? state.d.size() : 0), 0};
    // The same sum twice: it is negated in between, and ends at the pressure that the state has.
    for (const double p : {pressure_ + step, pressure_}) {
      for (Field* part : {&z.force, &z.damage}) std::ranges::transform(*part, part->begin(), std::negate());
      z.compliance = excess(state, p) - z.compliance;
      add_residuals(state, z);
    }
    for (Field* part : {&z.force, &z.damage})
      std::ranges::transform(*part, part->begin(), [&](double value) { return -value / step; });
    for (std::size_t k = 0; k < inlet_unknowns_.size(); ++k) z.force[inlet_unknowns_[k]] -= inlet_areas_[k];
    for (std::size_t k = 0; k < wet_.unknowns().size(); ++k) z.force[wet_.unknowns()[k]] -= wet_.unit_forces()[k];
    slope_ = z.compliance = std::max(-z.compliance / step, fluid_compliance_);
    return z;
  }

  double commit(const State& state, const Field&) override {
    // A new mesh has a slightly other volume, which the stiff fluid would turn into a false pressure.
    if (!std::exchange(is_first_commit_, false) || system_.setup.dynamic()) accepted_pressure_ = pressure_;
    accepted_volume_ = volume_;
    return work_.advance(conjugates(state));
  }

  Field prescribed(double time) const override { return Field(is_root() ? 1 : 0, given_.value({}, time)); }

  Conjugates conjugates(const State& state) override {
    const bool is_accepted = !is_first_commit_ && state.d == state.d_old && volume_ == accepted_volume_;
    return is_root() ? Conjugates{{is_accepted ? accepted_pressure_ : pressure_}, {volume_}} : Conjugates();
  }

 private:
  /// About the volume that a unit pressure opens, if the damage is one line crack or one penny in a large body.
  double sneddon_compliance() const {
    const Body& body = system_.body;
    const NamedMaterial material = std::ranges::max(body.materials, {}, &NamedMaterial::strength);
    double area = 0;
    for (const WetCell& wet : wet_.all())
      area += wet.cell < mesh_.owned_cells && wet_.has_damage(wet.cell) ? wet.volume / (2 * body.half_width()) : 0;
    area = sum_over_ranks(area);
    return (body.pressed_normals() == 3 ? std::pow(area, 1.5) : 1.5 * square(area) / material.law.section) / material.E;
  }

  void expect_pressure(const State& state, double pressure) {
    expected_ = pressure;
    set_prestrains(state, [&](const WetCell&) { return pressure; });
  }

  void add_inlet(Condition wall) {
    if (system_.setup.dynamic())
      throw wall.source.error("needs -analysis static: in dynamics, give the wall a -bc_GROUP_pressure.");
    wall.kind = Condition::Kind::pressure;
    const NodalIntegrals integrals(system_.body, wall, wall.value);
    inlet_unknowns_ = integrals.entries();
    inlet_areas_ = integrals.at(0, {});
  }

  double inlet_volume(const State& state) const {
    double sum = 0;
    for (std::size_t k = 0; k < inlet_unknowns_.size(); ++k) sum += inlet_areas_[k] * state.u[inlet_unknowns_[k]];
    return sum;
  }

  double strength() const { return std::ranges::max(system_.body.materials, {}, &NamedMaterial::strength).strength; }

  /// Sets a pressure, and returns by how much the volume then passes the given one.
  double excess(const State& state, double p) {
    for (const WetCell& wet : wet_.all()) set_pressure(wet.cell, p);
    return sum_over_ranks(measure_openings(state) + inlet_volume(state)) + fluid_compliance_ * p - volume_;
  }

  /// The volume rises with the pressure, nearly in proportion. Secants find it, within a bracket once there is one.
  void find_pressure(const State& state) {
    double low = -infinity;
    double high = infinity;
    double miss = excess(state, pressure_);
    for (int iteration = 0; iteration < 100 && std::isfinite(miss); ++iteration) {
      (miss > 0 ? high : low) = pressure_;
      double next = pressure_ - miss / slope_;
      if (next < low || next > high) next = (low + high) / 2;
      const double change = next - std::exchange(pressure_, next);
      if (std::abs(change) <= 1e-8 * std::abs(next) + 1e-14 * strength()) break;
      const double before = std::exchange(miss, excess(state, next));
      slope_ = std::max((miss - before) / change, fluid_compliance_);
    }
    for (const WetCell& wet : wet_.all()) set_pressure(wet.cell, pressure_);
  }

  /// Of the bulk in the wet batches, at the pressure that they have.
  void add_residuals(const State& state, GlobalCoupling& z) const {
    Index last = -1;
    for (const WetCell& wet : wet_.all()) {
      const Index b = system_.batches.batch_of(wet.cell);
      if (std::exchange(last, b) == b) continue;
      const Batch& batch = system_.batches[b];
      batch.kernels->forces(batch, state.u.data(), state.d.data(), z.force.data());
      if (z.damage.empty()) continue;
      std::array<double, std::size_t{lanes} * most_corners> driving{};
      auto share = driving;
      batch.kernels->driving(batch, state.u.data(), state.d.data(), system_.zone.memory_of_batch(b), driving.data());
      batch.kernels->damage_residual(batch, state.iterate(), driving.data(), share.data(), z.damage.data());
    }
  }

  const Condition& given_;
  std::vector<Index> inlet_unknowns_;
  Field inlet_areas_;  ///< The force of a unit pressure on each of those.
  /// The fluid's own volume per pressure. It is next to nothing, but gives a closed crack a pressure too.
  double fluid_compliance_ = 0;
  double crack_compliance_ = 0;  ///< An estimate of the volume per pressure, once the body has given way.
  double slope_ = 0;             ///< Of the volume by the pressure, at a fixed displacement.
  double pressure_ = 0, volume_ = 0;
  double expected_ = 0;         ///< The pressure that the prestrains are for.
  bool has_corrected_ = false;  ///< Whether a solve of this step has checked it.
  Field at_u_, at_d_;
  bool is_first_commit_ = true;
};

const RegisterTerm crack_pressure_term("crack_pressure", [](System& system) -> std::unique_ptr<Term> {
  std::map<std::string, const Condition*> given;
  for (const Condition* condition : system.setup.conditions_of("crack_pressure")) given[condition->option] = condition;
  const Condition* pressure = given["crack_pressure"];
  const Condition* volume = given["crack_volume"];
  const Condition* inlet = given["crack_inlet"];
  if (pressure && volume)
    throw volume->source.error("contradicts " + pressure->source.cite() + ": each follows from the other. Keep one.");
  if (inlet && !volume)
    throw inlet->source.error("needs -crack_volume. For a given pressure on the wall, use -bc_" + inlet->group +
                              "_pressure.");
  if (volume) return std::make_unique<GivenVolume>(system, *volume, inlet);
  return pressure ? std::make_unique<GivenPressure>(system, *pressure) : nullptr;
});

}  // namespace
}  // namespace fissura
