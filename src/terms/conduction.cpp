#include "terms/conduction.h"

#include "solve/linear/direct.h"
#include "support/interruption.h"
#include "support/krylov.h"
#include "support/parallel.h"
#include "support/text.h"
#include "support/timing.h"

namespace fissura {

using Kind = Condition::Kind;

/// A static step may pass over a thermal stress of this share of the strength.
constexpr double unseen_stress = 0.03;

Conduction::Conduction(const System& system)
    : system_(system), mesh_(system.mesh), capacity_(mesh_.nodes()), is_fixed_(mesh_.owned_nodes) {
  assemble();
  for (const Condition& condition : system.setup.conditions) {
    if (condition.kind == Kind::temperature || condition.kind == Kind::flux || condition.kind == Kind::convection)
      add_boundary(condition);
  }
  tolerance_ = min_over_ranks(tolerance_);
  start(0, system.initial(Kind::temperature));
  const double first = 1e-9 * std::min(system.setup.stepping.end, 1.0);
  collectively([&] { exchange({first}); });

  check(MatDuplicate(conductance_, MAT_COPY_VALUES, matrix_.out()));
  check(MatCreateVecs(matrix_, change_.out(), residual_.out()));
  check(VecDuplicate(change_, nodal_.out()));
  check(KSPCreate(PETSC_COMM_WORLD, solver_.out()));
  check(KSPSetOptionsPrefix(solver_, "heat_"));
  check(KSPSetOperators(solver_, matrix_, matrix_));
  check(KSPSetType(solver_, KSPCG));
  check(KSPSetTolerances(solver_, 1e-9, 0, PETSC_DEFAULT, 100000));
  PC preconditioner = nullptr;
  check(KSPGetPC(solver_, &preconditioner));
  substitute_ = [this](Vec x, Vec y) { factors_->solve(ReadView(x), WriteView(y)); };
  factors_ ? use_shell(preconditioner, "multifrontal Cholesky", substitute_) : check(PCSetType(preconditioner, PCSOR));
  // The other norm would take one more substitution.
  if (factors_) check(KSPSetNormType(solver_, KSP_NORM_UNPRECONDITIONED));
  check(KSPSetFromOptions(solver_));
  may_guess_ = factors_ && !has_petsc_option("heat_", {"ksp_type"});
}

void Conduction::assemble() {
  NodeMatrix rows(mesh_, Block::damage);
  for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
    const NamedMaterial& material = system_.body.local(cell);
    if (material.law.breakable() && material.alpha != 0) {
      tolerance_ = std::min(
          tolerance_, unseen_stress * material.strength * (1 - material.nu) / (material.E * std::abs(material.alpha)));
    }
    const Outline outline = mesh_.outline(cell);
    const auto nodes = mesh_.cells[cell];
    std::array<std::array<double, most_corners>, most_corners> matrix{};
    for (int q = 0; q < outline.corners(); ++q) {
      const Basis& reference = gauss_basis(outline.shape, q);
      const Basis basis = mesh_.of_nodes(outline.in_space(reference), nodes, cell);
      const double volume = outline.determinant(reference) * gauss_weight(outline.shape) *
                            system_.body.section(cell, outline.position(reference));
      for (int a = 0; a < count(nodes); ++a) {
        capacity_[nodes[a]] += volume * material.heat_capacity * basis.value[a];
        for (int b = 0; b < count(nodes); ++b)
          matrix[a][b] += volume * material.conductivity * dot(basis.gradient[a], basis.gradient[b]);
      }
    }
    for (int a = 0; a < count(nodes); ++a) {
      for (int b = 0; b < count(nodes) && nodes[a] < mesh_.owned_nodes; ++b)
        rows.at(nodes[a], nodes[b]) += matrix[a][b];
    }
  }
  conductance_ = rows.create();
  rows.insert_into(conductance_);
  finish_assembly(conductance_);
  if (mesh_.dim == 3 || system_.setup.dynamic() || has_petsc_option("heat_", {"pc_"})) return;
  for (Index node = 0; node < mesh_.owned_nodes; ++node) conductances_.push_back(rows.at(node, node));
  const NodeMatrix& kept = rows_.emplace(std::move(rows));
  factors_ = Cholesky::plan(mesh_, kept.blocks(), 1, kept.selection(), Separators::shortest);
}

void Conduction::add_boundary(const Condition& condition) {
  Boundary& boundary = boundaries_.emplace_back(Boundary{&condition, {}, {}});
  const std::vector<const Group*> groups = groups_under(mesh_, condition);
  if (condition.kind == Kind::temperature) {
    boundary.nodes = mesh_.nodes_of(groups);
    std::erase_if(boundary.nodes, [&](Index node) { return node >= mesh_.owned_nodes; });
    for (const Index node : boundary.nodes) is_fixed_[node] = 1;
    return;
  }
  boundary.nodes = boundary.integrals.emplace(system_.body, condition, condition.value).entries();
  if (condition.kind == Kind::flux) return;
  for (const Condition& other : system_.setup.conditions) {
    if (other.kind == Kind::ambient && groups_under(mesh_, other) == groups) boundary.ambient = &other;
  }
  if (!boundary.ambient) {
    throw condition.source.error("needs -bc_" + condition.group +
                                 "_ambient, the temperature beyond the film. Give both.");
  }
  const Formula& ambient = boundary.ambient->value;
  if (ambient.varies_in_space() || ambient.varies_in_time())
    boundary.ambient_integrals.emplace(system_.body, condition, condition.value * ambient);
}

void Conduction::start(double time, Field temperature) {
  accepted_time_ = latest_time_ = time;
  latest_ = accepted_ = std::move(temperature);
  supplied_ = 0;
}

void Conduction::accept(double time) {
  at(time);
  heat_supplied += supplied_;
  for (Index node = 0; node < mesh_.owned_nodes; ++node)
    heat_moved += capacity_[node] * std::abs(latest_[node] - accepted_[node]);
  start(time, latest_);
}

double Conduction::stored_heat(const Field& reference) const {
  double heat = 0;
  for (Index node = 0; node < mesh_.owned_nodes; ++node) heat += capacity_[node] * (accepted_[node] - reference[node]);
  return heat;
}

double Conduction::checked_value(const Condition& condition, Index node, double time) const {
  const Point& x = mesh_.coordinates[node];
  const double value = condition.value(x, time);
  if (std::isfinite(value) && (value >= 0 || condition.kind != Kind::convection)) return value;
  throw condition.source.error("is " + show(value) + " at " + show_point(x, mesh_.dim) +
                               (condition.value.varies_in_time() ? ", t = " + show(time) : "") +
                               (value < 0 ? ". A film coefficient cannot be negative." : ". Correct the formula."));
}

void Conduction::add_flux(const Boundary& boundary, TimeSpan span, Exchange& e) const {
  const NodalIntegrals& flux = boundary.integrals.value();
  const double middle = (span.from + span.to) / 2;
  const std::vector<double> mean = flux.mean(span);
  const std::vector<double> midway = boundary.condition->value.varies_in_time() ? flux.mean({middle}) : mean;
  for (std::size_t i = 0; i < mean.size(); ++i) {
    const Index node = boundary.nodes[i];
    checked_value(*boundary.condition, node, middle);
    e.inflow[node] += mean[i];
    if (std::abs(mean[i] - midway[i]) > 0.01 * std::abs(mean[i])) e.abrupt_inflow[node] += mean[i] - midway[i];
    if (mean[i] != 0) e.admit(mean[i] * infinity);
  }
}

/// For each node, whether its own ambient temperature cannot stand for that of the facets round it.
std::vector<char> Conduction::rough_ambient(const Boundary& boundary, TimeSpan span) const {
  const Condition& ambient = *boundary.ambient;
  if (!ambient.value.varies_in_space())
    return std::vector<char>(mesh_.nodes(),
                             value_over(ambient.value, {}, span.to, span) != ambient.value({}, span.to) ? 1 : 0);
  std::vector<char> rough(mesh_.nodes());
  each_loaded_element(
      mesh_, ambient, groups_under(mesh_, ambient), [&](std::span<const Index> nodes, int dim, Index cell) {
        const Outline facet = mesh_.outline(nodes, dim, cell);
        if (has_plain_quadrature(ambient.value, facet, span) && !jumps_at_a_corner(ambient.value, facet, span.to))
          return;
        for (const Index node : nodes) rough[node] = 1;
      });
  return rough;
}

void Conduction::add_film(const Boundary& boundary, TimeSpan span, Exchange& e) const {
  const NodalIntegrals& integrals = boundary.integrals.value();
  const std::vector<double> film = integrals.at(span.to, span);
  const std::vector<double> last = boundary.condition->value.varies_in_time() ? integrals.mean({span.to}) : film;
  const std::vector<char> rough = rough_ambient(boundary, span);
  // At a rough node the ambient temperature is a mean, weighted by the film.
  std::map<Index, double> weighted;
  std::vector<double> weights;
  if (boundary.ambient_integrals && std::ranges::count(rough, 1) > 0) {
    weights = integrals.mean(span);
    const std::vector<double> values = boundary.ambient_integrals->mean(span);
    for (std::size_t i = 0; i < values.size(); ++i) weighted[boundary.ambient_integrals->entries()[i]] = values[i];
  }
  for (std::size_t i = 0; i < film.size(); ++i) {
    const Index node = boundary.nodes[i];
    checked_value(*boundary.condition, node, span.to);
    if (!(film[i] >= 0)) {
      throw boundary.condition->source.error("is negative or not finite near " +
                                             show_point(mesh_.coordinates[node], mesh_.dim) + ". Correct the formula.");
    }
    const double own = checked_value(*boundary.ambient, node, span.to);
    const double beyond = rough[node] != 0 && !weights.empty() && weights[i] > 0 ? weighted[node] / weights[i] : own;
    const double inflow = film[i] * (beyond - latest_[node]);
    e.film[node] += film[i];
    e.inflow[node] += inflow;
    const bool changes = value_over(boundary.ambient->value, mesh_.coordinates[node], span.to, span) != own;
    e.abrupt_inflow[node] += inflow - last[i] * ((changes ? own : beyond) - latest_[node]);
    e.admit(beyond);
  }
}

Conduction::Exchange Conduction::exchange(TimeSpan span) const {
  const Field zeros(mesh_.owned_nodes);
  Exchange e{zeros, zeros, zeros, {}, {-infinity, -infinity}};
  for (const double temperature : latest_) e.admit(temperature);
  std::map<Index, int> sharers;
  for (const Boundary& boundary : boundaries_) {
    if (boundary.integrals) {
      boundary.ambient ? add_film(boundary, span, e) : add_flux(boundary, span, e);
      continue;
    }
    for (const Index node : boundary.nodes) {
      // Where faces of different temperatures meet, the edge takes their mean.
      const double value = checked_value(*boundary.condition, node, span.to);
      e.fixed[node] += (value - e.fixed[node]) / ++sharers[node];
      e.admit(value);
    }
  }
  return e;
}

void Conduction::set_diagonal(const Field& diagonal, const Exchange& e) {
  diagonal_ = diagonal;
  std::ranges::copy(diagonal, WriteView(nodal_).begin());
  check(MatCopy(conductance_, matrix_, SAME_NONZERO_PATTERN));
  check(MatDiagonalSet(matrix_, nodal_, ADD_VALUES));
  std::vector<Index> rows;
  const Index first = sum_before(mesh_.owned_nodes);
  for (const auto& entry : e.fixed) rows.push_back(first + entry.first);
  check(MatZeroRowsColumns(matrix_, count(rows), rows.data(), 1, nullptr, nullptr));
  if (!factors_) return;
  NodeMatrix& matrix = rows_.value();
  Field fixed(is_fixed_.begin(), is_fixed_.end());
  fixed.resize(mesh_.nodes());
  mesh_.update_ghosts(fixed);
  matrix.eliminate({fixed.begin(), fixed.end()});
  for (Index node = 0; node < mesh_.owned_nodes; ++node)
    matrix.at(node, node) = is_fixed_[node] != 0 ? 1 : conductances_[node] + diagonal[node];
  factors_->touch(matrix.selection());
  factors_->factorise();
}

/// One part's change is nearly the next one's, which saves the second iteration that single precision would need. But
/// once the body has settled, it would be too far off for the tolerance.
void Conduction::choose_guess() {
  double norm = 0;
  check(VecNorm(residual_, NORM_2, &norm));
  check(KSPSetInitialGuessNonzero(solver_, norm > 0.5 * std::exchange(last_norm_, norm) ? PETSC_TRUE : PETSC_FALSE));
}

void Conduction::step(double from, double to) {
  Exchange e;
  try {
    collectively([&] { e = exchange({from, to}); });
  } catch (const Failure& failure) {
    throw RunError(failure.what());
  }
  max_over_ranks(e.reach);
  for (const auto& [node, value] : e.fixed)
    supplied_ += capacity_[node] * (value - std::exchange(latest_[node], value));

  // The unknown is the change, which is zero at the fixed nodes.
  Field diagonal = e.film;
  for (Index node = 0; node < mesh_.owned_nodes; ++node) diagonal[node] += capacity_[node] / (to - from);
  if (on_any_rank(
          !std::ranges::equal(diagonal, diagonal_, [](double a, double b) { return std::abs(a - b) <= 1e-9 * a; })))
    set_diagonal(diagonal, e);
  std::copy_n(latest_.begin(), mesh_.owned_nodes, WriteView(nodal_).begin());
  check(MatMult(conductance_, nodal_, residual_));
  {
    const WriteView residual(residual_);
    for (Index node = 0; node < mesh_.owned_nodes; ++node) residual[node] = e.inflow[node] - residual[node];
    for (const auto& entry : e.fixed) residual[entry.first] = 0;
  }
  if (may_guess_) choose_guess();
  const auto [reason, used] = solve_with(solver_, residual_, change_);
  iterations += used;
  if (reason < 0) {
    throw RunError("heat conduction did not converge at t = " + show(to, 6) + " (" + KSPConvergedReasons[reason] +
                   "). Try -heat_pc_type gamg.");
  }
  const ReadView change(change_);
  for (Index node = 0; node < mesh_.owned_nodes; ++node) {
    supplied_ += capacity_[node] * change[node];
    // A pulse may heat the surface for less time than this step resolves.
    if (is_fixed_[node] == 0) raise_to_magnitude(departure_, e.abrupt_inflow[node] * (to - from) / capacity_[node]);
  }
  add_within({change.begin(), change.begin() + mesh_.owned_nodes}, -e.reach[1], e.reach[0]);
}

/// Cutting off an undershoot makes heat, so the nodes that warm do so that much less; and likewise for an overshoot.
void Conduction::add_within(Field change, double lowest, double highest) {
  std::array<double, 3> sums{};
  auto& [made, gained, lost] = sums;
  for (Index node = 0; node < mesh_.owned_nodes; ++node) {
    const double allowed = std::clamp(change[node], lowest - latest_[node], highest - latest_[node]);
    made += capacity_[node] * (allowed - std::exchange(change[node], allowed));
    (allowed > 0 ? gained : lost) += capacity_[node] * allowed;
  }
  sum_over_ranks(sums);
  const double alike = made > 0 ? gained : lost;
  const double kept = alike == 0 ? 1 : std::max(1 - made / alike, 0.0);
  for (Index node = 0; node < mesh_.owned_nodes; ++node) {
    const double share = (change[node] > 0) == (made > 0) ? kept : 1;
    latest_[node] = std::clamp(latest_[node] + share * change[node], lowest, highest);
  }
  mesh_.update_ghosts(latest_);
}

double Conduction::departure() const { return max_over_ranks(departure_) / tolerance_; }

const Field& Conduction::at(double time) {
  if (time == latest_time_) return latest_;
  static const Event event("Conduction");
  const Timed timed(event);
  latest_ = accepted_;
  // After a sudden change, the error of backward Euler is about a seventh of its step over the time since then.
  const double span = time - accepted_time_;
  const int parts = span == 0                 ? 0
                    : system_.setup.dynamic() ? 1
                    : span > 0.22 * time      ? 128
                    : span > 0.06 * time      ? 32
                                              : 8;
  latest_time_ = NAN;
  supplied_ = departure_ = 0;
  last_norm_ = infinity;
  // A straight line would pass through the temperature midway, and stay between those at its ends.
  Field lowest;
  Field highest;
  Field midway;
  if (parts > 1) lowest = highest = accepted_;
  for (int part = 0; part < parts; ++part) {
    step(accepted_time_ + span * part / parts, part + 1 == parts ? time : accepted_time_ + span * (part + 1) / parts);
    if (parts == 1) break;
    if (2 * (part + 1) == parts) midway = latest_;
    for (Index node = 0; node < mesh_.owned_nodes; ++node)
      lowest[node] = std::min(lowest[node], latest_[node]), highest[node] = std::max(highest[node], latest_[node]);
    check_interruption();
  }
  for (Index node = 0; node < mesh_.owned_nodes && parts > 1; ++node) {
    if (is_fixed_[node] != 0) continue;
    const auto [low, high] = std::minmax(accepted_[node], latest_[node]);
    departure_ =
        std::max({departure_, low - lowest[node], highest[node] - high, std::abs(midway[node] - (low + high) / 2)});
  }
  latest_time_ = time;
  return latest_;
}

}  // namespace fissura
