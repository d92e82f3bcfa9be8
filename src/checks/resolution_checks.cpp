#include "checks/resolution_checks.h"

#include "checks/formula_uses.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

using enum FormulaUse::Sampling;

/// An edge that cuts more elements than this belongs to a patch that the mesh resolves.
constexpr double most_cut_elements = 500;

class ResolutionCheck {
 public:
  ResolutionCheck(const System& system, const FormulaUse& use) : setup_(system.setup), mesh_(system.mesh), use_(use) {}

  void run() {
    if (use_.sampling == integrated) return check_quadrature();
    const FormulaScale scale = scale_of(use_, mesh_);
    tolerance_ = 0.1 * scale.range + (use_.condition ? 1e-3 : 0.02) * scale.magnitude;
    const bool is_damage = use_.condition && use_.condition->kind == Condition::Kind::damage;
    for (const double t : use_.times) {
      if (misses_a_peak(t) || (!is_damage && misses_the_total(t))) return;
    }
  }

 private:
  /// The least, the greatest and the mean of the values that the solvers take from an element.
  std::array<double, 3> samples(const Outline& element, double t) const {
    std::array<double, 3> result{infinity, -infinity, 0};
    const int points = use_.sampling == at_centres ? 1 : element.corners();
    for (int a = 0; a < points; ++a) {
      const double value = use_.formula(use_.sampling == at_centres ? element.centre() : element.corner[a], t);
      result = {std::min(result[0], value), std::max(result[1], value), result[2] + value / points};
    }
    return result;
  }

  void complain(const std::string& finding, double t) const {
    warn("the mesh does not resolve " + use_.source->cite() + ": " +
         (use_.formula.varies_in_time() && t > 0 ? "at t = " + show(t, 3) + " " : "") + finding +
         (setup_.mesh.adapts ? ". Widen that feature, or lower -mesh_adapt_size."
                             : ". Refine the mesh there, or use -mesh_adapt."));
  }

  bool misses_a_peak(double t) const {
    // At each node, minus the least and the greatest sample of the elements round it.
    Field reach(std::size_t{2} * mesh_.nodes(), -infinity);
    use_.each_element(mesh_, mesh_.cells.size(), [&](std::span<const Index> nodes, int dim, Index cell) {
      const auto [low, high, mean] = samples(mesh_.outline(nodes, dim, cell), t);
      for (const Index node : nodes)
        reach[2 * node] = std::max(reach[2 * node], -low), reach[2 * node + 1] = std::max(reach[2 * node + 1], high);
    });
    mesh_.update_ghosts(reach, 2);
    // How far it goes beyond the samples, and where.
    std::vector<double> worst(4);
    use_.each_element(mesh_, mesh_.owned_cells, [&](std::span<const Index> nodes, int dim, Index cell) {
      Interval seen{infinity, -infinity};
      for (const Index node : nodes)
        seen = {std::min(seen.low, -reach[2 * node]), std::max(seen.high, reach[2 * node + 1])};
      if (worst[0] > 0 || !std::isfinite(seen.width())) return;
      // A slope goes on past the last sample.
      const double margin = seen.width() + tolerance_;
      seen = {seen.low - margin, seen.high + margin};
      const Extremes found = extremes_beyond(use_.formula, mesh_.outline(nodes, dim, cell), {t}, seen, tolerance_ / 4);
      const bool is_high = found.high.value - seen.high > seen.low - found.low.value;
      const Extreme& peak = is_high ? found.high : found.low;
      const double beyond = is_high ? peak.value - seen.high : seen.low - peak.value;
      if (beyond > 0) worst = {beyond, peak.x[0], peak.x[1], peak.x[2]};
    });
    worst = best_over_ranks(worst[0], worst);
    if (worst[0] == 0) return false;
    complain("it has a peak near " + show_point({worst[1], worst[2], worst[3]}, mesh_.dim) +
                 " that falls between the " + (use_.sampling == at_centres ? "centres of the cells" : "nodes") +
                 ", and so has no effect",
             t);
    return true;
  }

  bool is_cut(const Outline& element, double t) const {
    if (use_.sampling == at_nodes && jumps_at_a_corner(use_.formula, element, t)) return true;
    const std::optional<Interval> bounds = bounds_on(use_.formula, element, {t});
    if (!bounds || bounds->width() <= tolerance_) return false;
    double straight = 0;
    for (int a = 0; a < element.corners(); ++a)
      straight +=
          use_.formula(element.corner[a] + 2e-8 * (element.centre() - element.corner[a]), t) / element.corners();
    return bounds->may_jump || std::abs(use_.formula(element.centre(), t) - straight) > tolerance_;
  }

  /// Compares the error of the formula's integral with the integral of its excess over its mean.
  bool misses_the_total(double t) const {
    // The measure of an edge in space is not at hand, and points have none.
    if (use_.dim < std::max(mesh_.dim - 1, 1)) return false;
    const auto each = [&](const std::function<void(const Outline&)>& visit) {
      use_.each_element(mesh_, mesh_.owned_cells, [&](std::span<const Index> nodes, int dim, Index cell) {
        if (dim == use_.dim) visit(mesh_.outline(nodes, dim, cell));
      });
    };
    double cut = 0;
    each([&](const Outline& element) { cut += is_cut(element, t) ? 1 : 0; });
    if (cut = sum_over_ranks(cut); cut == 0 || cut > most_cut_elements) return false;
    std::vector<std::pair<double, double>> values;
    std::array<double, 3> sums{};
    auto& [measure, exact, error] = sums;
    each([&](const Outline& element) {
      const double size = use_.dim == mesh_.dim ? element.volume() : element.area();
      const double taken = samples(element, t)[2];
      const double mean =
          is_cut(element, t) ? quadrature(use_.formula, element, mesh_.dim, {t}).integral() / size : taken;
      values.emplace_back(size, mean);
      sums = {sums[0] + size, sums[1] + size * mean, sums[2] + size * (taken - mean)};
    });
    sum_over_ranks(sums);
    double excess = 0;
    for (const auto& [size, mean] : values) excess += size * std::max(mean - exact / measure, 0.0);
    excess = sum_over_ranks(excess);
    if (!(std::abs(error) > 0.1 * excess) || excess <= 1e-9 * std::abs(exact)) return false;
    complain("its integral comes to " + show(exact + error, 3) + " on the mesh, and should be " + show(exact, 3), t);
    return true;
  }

  void check_quadrature() const {
    for (const double t : std::span(use_.times).first(std::min<std::size_t>(use_.times.size(), 3))) {
      std::array<double, 2> sums{};
      use_.each_element(mesh_, mesh_.owned_cells, [&](std::span<const Index> nodes, int dim, Index cell) {
        const Quadrature rule = quadrature(use_.formula, mesh_.outline(nodes, dim, cell), mesh_.dim, {t});
        sums[0] += rule.error;
        for (const QuadraturePoint& point : rule.points) sums[1] += std::abs(point.weight * point.value);
      });
      sum_over_ranks(sums);
      if (sums[1] > 0 && sums[0] > 0.5 * sums[1])
        return complain("it has features too fine to integrate, so its total may be wrong", t);
    }
  }

  const Case& setup_;
  const Mesh& mesh_;
  const FormulaUse& use_;
  double tolerance_ = 0;
};

}  // namespace

void warn_of_unresolved_formulas(const System& system) {
  for (const FormulaUse& use : formula_uses(system.setup, system.mesh)) {
    // One warning about an option is enough.
    const bool has_warning =
        std::ranges::any_of(warnings(), [&](const std::string& line) { return line.starts_with(use.source->cite()); });
    if (!on_any_rank(has_warning)) ResolutionCheck(system, use).run();
  }
}

}  // namespace fissura
