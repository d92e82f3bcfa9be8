#include "checks/stress_monitor.h"

#include "assembly/sampling.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// The least and the greatest principal stress.
std::pair<double, double> principal_range(const Voigt& stress) {
  const auto [least, greatest] =
      std::ranges::minmax(spectrum(Tensor<double, 3>::generate([&](int k) { return stress[k]; })).value);
  return {least, greatest};
}

/// The least among a batch's cells. A model without an elastic stage has a strength too.
double energy_at_strength(const Body& body, const Batch& batch) {
  if (batch.onset > 0) return batch.onset;
  double least = infinity;
  for (const Index cell : std::span(batch.cells, batch.used)) {
    const NamedMaterial& m = body.local(cell);
    least = std::min(least, square(m.strength) / (2 * (m.law.elasticity.lambda + 2 * m.law.elasticity.mu)));
  }
  return least;
}

/// Concrete and rock crush at about ten times their tensile strength. Warns if a hundredth of the body is past that.
bool is_crushed(const System& system, const State& state) {
  constexpr double crushing_ratio = 10;
  const Mesh& mesh = system.mesh;
  // The energy bounds the stress, and rules most batches out at little cost.
  std::vector<char> is_low(system.batches.size());
  for (Index b = 0; b < system.batches.size(); ++b) {
    const Batch& batch = system.batches[b];
    const double limit = 0.4 * square(crushing_ratio) * energy_at_strength(system.body, batch);
    const bool cannot_crush = limit == infinity || batch.material->strength_ratio > 0;
    is_low[b] = cannot_crush || batch.kernels->elastic(batch, state.u.data(), limit, 1, nullptr) ? 1 : 0;
  }
  double crushed = 0;
  std::vector<double> worst(5);
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    if (is_low[system.batches.batch_of(cell)] != 0) continue;
    const double pressure =
        -principal_range(sample(system.body, state, cell, centre_basis(mesh.shape(cell))).stress).first;
    const double ratio = pressure / system.body.local(cell).strength;
    if (ratio <= crushing_ratio) continue;
    const Outline outline = mesh.outline(cell);
    const Point x = outline.centre();
    crushed += outline.volume() * system.body.section(cell, x);
    worst = std::max(worst, {ratio, pressure, x[0], x[1], x[2]});
  }
  if (crushed = sum_over_ranks(crushed); crushed == 0 || crushed < 0.01 * system.total_volume()) return false;
  worst = best_over_ranks(worst[0], worst);
  warn("a wide zone is in compression at over ten times sigma_c: it reaches " + show(worst[1], 3) + " at " +
       show_point({worst[2], worst[3], worst[4]}, mesh.dim) + ", t = " + show(state.time) +
       ". The material has no compressive strength, so nothing crushes. Give it one with -material_sigma_comp.");
  return true;
}

bool is_quasi_linear(const NamedMaterial& m) { return std::holds_alternative<QuasiLinear>(m.law.degradation); }

/// The half-width up to which a band starts from a notch at the right load. The default law allows none beyond that.
/// The quasi-linear band must narrow as it opens, which its damage cannot do, and so it needs a far shorter L.
double widest_band(const NamedMaterial& m) { return (is_quasi_linear(m) ? 0.03 : 0.5) * m.process_zone; }

bool has_wide_band(const NamedMaterial& m) { return m.law.breakable() && m.half_width > 1.01 * widest_band(m); }

/// The place of the highest tension, if within a band's half-width of it the tension is on average far lower.
std::optional<Point> narrow_peak(const System& system, const State& state) {
  const Mesh& mesh = system.mesh;
  std::vector<double> levels(mesh.owned_cells);
  std::vector<double> peak(5);
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    const NamedMaterial& m = system.body.local(cell);
    if (!has_wide_band(m)) continue;
    levels[cell] = principal_range(mean_stress(system.body, state, cell)).second / m.strength;
    const Point x = mesh.outline(cell).centre();
    peak = std::max(peak, {levels[cell], x[0], x[1], x[2], m.half_width});
  }
  peak = best_over_ranks(peak[0], peak);
  const Point place{peak[1], peak[2], peak[3]};
  std::array<double, 2> sums{};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    const Outline outline = mesh.outline(cell);
    if (has_wide_band(system.body.local(cell)) && norm(outline.centre() - place) <= peak[4])
      sums = {sums[0] + outline.volume(), sums[1] + outline.volume() * levels[cell]};
  }
  sum_over_ranks(sums);
  return peak[0] > 0 && sums[1] < 0.6 * peak[0] * sums[0] ? std::optional(place) : std::nullopt;
}

void warn_of_blurred_notch(const System& system, const Point& place) {
  const auto m = std::ranges::find_if(system.body.materials, has_wide_band);
  const double L = system.setup.damage.L.value().value;
  warn("the crack starts at a notch near " + show_point(place, system.mesh.dim) + ", and with -damage_L " + show(L) +
       " its band is too wide for the process zone of " + show(m->process_zone, 3) +
       ". The band blurs the peak of the stress, so the load comes out too high. Shorten L to " +
       show(L * widest_band(*m) / m->half_width, 2) + " or less" +
       (is_quasi_linear(*m) ? ", or leave out -damage_degradation quasi_linear." : "."));
}

}  // namespace

void StressMonitor::observe(const Stepper& stepper) {
  const System& system = stepper.system;
  const State& state = stepper.state;
  const auto due = static_cast<long>(20 * stepper.progress());
  if (system.setup.dynamic() && std::exchange(looks_, due) == due) return;
  told_of_crushing_ = told_of_crushing_ || is_crushed(system, state);

  if (told_of_notch_ || system.mesh.dim == 1 || std::ranges::none_of(system.body.materials, has_wide_band)) return;
  const bool grows = on_any_rank(std::ranges::any_of(
      system.zone.owned_nodes(), [&](Index node) { return stepper.damage_increment()[node] > 0.02; }));
  if (!grows && state.is_loaded) notch_ = narrow_peak(system, state);
  if (grows && notch_) warn_of_blurred_notch(system, *notch_);
  told_of_notch_ = grows;
}

}  // namespace fissura
