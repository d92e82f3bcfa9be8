#include "adapt/fixed_regions.h"

#include <numeric>
#include "assembly/nodal_integrals.h"
#include "checks/formula_uses.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

using Kind = Condition::Kind;

/// Looks at a formula in the cells that a leaf could become, without making them.
class Sampler {
 public:
  Sampler(const Trees& trees, double finest, std::vector<RefinementRegion>& regions)
      : trees_(trees), finest_(finest), regions_(regions), corners_(1 << trees.coarse.dim) {}

  /// Enough for the widest of them.
  int depth(const Leaf& leaf) const {
    int deepest = trees_.refinements(leaf, finest_);
    for (int bits = 0; bits < corners_; ++bits)
      deepest = std::max(deepest, trees_.refinements(leaf.child(bits).child(bits), finest_ / 4));
    return deepest;
  }

  /// Asks for the finest cells within `radius` of any node that would have damage.
  void find_damage(const Formula& damage, const Leaf& leaf, int depth, double radius) {
    const Box box = trees_.bounds(leaf);
    const auto bounds =
        damage.bounds({{{box.low[0], box.high[0]}, {box.low[1], box.high[1]}, {box.low[2], box.high[2]}, {}}});
    if (bounds && bounds->high <= 0) return;
    for (int bits = 0; bits < corners_ && depth > 2; ++bits) find_damage(damage, leaf.child(bits), depth - 1, radius);
    if (depth > 2) return;
    const CurvedGeometry lattice{trees_.coarse.dim, 1 << depth, {}};
    Box found;
    for (Index i = 0; i < lattice.size(); ++i) {
      const Point x = trees_.position(leaf, lattice.place(i));
      if (damage(x, 0) > 0) found.add(x);
    }
    if (found.low[0] < infinity) regions_.push_back({found, radius});
  }

  /// Asks to refine the leaf, and then its children, for as long as the part of it with these corners `is_too_large`.
  void resolve(const Leaf& leaf, const std::vector<int>& corners,
               const std::function<bool(const Outline&)>& is_too_large) {
    const int refinements = trees_.refinements(leaf, finest_);
    Outline part{shape_with(std::countr_zero(corners.size()), corners.size()), {}};
    for (int a = 0; a < part.corners(); ++a) part.corner[a] = trees_.corner(leaf, corners[corner_bits(a)]);
    if (refinements == 0 || !is_too_large(part)) return;
    regions_.push_back({{part.centre(), part.centre()}, 0, refinements - 1.0});
    for (const int bits : corners) resolve(leaf.child(bits), corners, is_too_large);
  }

 private:
  const Trees& trees_;
  double finest_;
  std::vector<RefinementRegion>& regions_;
  int corners_;
};

/// Whether a constant of a material changes by more than a tenth. Below `least_size` its changes do not matter.
bool changes_much(const Formula& constant, const Outline& cell, double least_size) {
  const Extremes found =
      extremes(constant, cell, {}, 0.02 * std::max(std::abs(constant(cell.centre(), 0)), least_size));
  return found.width() > 0.1 * std::max({-found.low.value, found.high.value, least_size});
}

/// Whether a formula has a peak beyond its values at the corners, or strays from their interpolation.
bool is_unresolved(const FormulaUse& use, const Outline& element, double t, double tolerance) {
  const Formula& formula = use.formula;
  // The edge of a body force is integrated, and concentrates no stress.
  const bool must_be_straight = use.condition->kind != Kind::body;
  // A jump between two elements needs no smaller ones, unless a node must take one of its two values.
  const double inwards = use.sampling == FormulaUse::Sampling::at_nodes ? 0 : 2e-8;
  std::array<double, most_corners> values{};
  Interval range{infinity, -infinity};
  for (int a = 0; a < element.corners(); ++a) {
    values[a] = formula(element.corner[a] + inwards * (element.centre() - element.corner[a]), t);
    range = {std::min(range.low, values[a] - tolerance), std::max(range.high, values[a] + tolerance)};
  }
  for (int q = 0; q <= element.corners() && must_be_straight; ++q) {
    const Basis& basis = q < element.corners() ? gauss_basis(element.shape, q) : centre_basis(element.shape);
    const double straight = std::inner_product(values.begin(), values.end(), basis.value.begin(), 0.0);
    if (std::abs(formula(element.position(basis), t) - straight) > tolerance) return true;
  }
  const Extremes found = extremes_beyond(formula, element, {t}, range, tolerance / 2);
  return found.low.value < range.low || found.high.value > range.high;
}

void add_formula(const FormulaUse& use, const Mesh& mesh, Sampler& sampler) {
  const FormulaScale scale = scale_of(use, mesh);
  const bool may_vanish = lower(use.source->name).ends_with("_nu") || lower(use.source->name).ends_with("_alpha");
  const auto is_too_large = [&](const Outline& element) {
    if (!use.condition) return changes_much(use.formula, element, may_vanish ? scale.magnitude : 0);
    const double tolerance = 0.05 * scale.range + 1e-3 * scale.magnitude;
    return std::ranges::any_of(use.times, [&](double t) { return is_unresolved(use, element, t, tolerance); });
  };
  use.each_element(mesh, mesh.owned_cells, [&](std::span<const Index> nodes, int dim, Index cell) {
    std::vector<int> corners;
    for (int bits = 0; bits < 1 << mesh.dim; ++bits) {
      if (std::ranges::count(nodes, mesh.cells[cell][corner_bits(bits)]) > 0) corners.push_back(bits);
    }
    if (dim > 0) sampler.resolve(mesh.leaves[cell], corners, is_too_large);
  });
}

/// Refuses now a graded material that would be refused once its cells are the finest.
void check_finest_cells(const Body& body, const Trees& trees, const Sampler& sampler,
                        const std::vector<FormulaUse>& uses, double L) {
  const Mesh& mesh = body.mesh;
  // For each material, the least limit on L at a centre, that centre, and the extreme that it lies nearest to.
  std::vector<std::vector<double>> least(body.definitions.size(), std::vector<double>(7, infinity));
  const auto try_near = [&](Index cell, const Point& x) {
    const int material = body.material_of_entity[mesh.entity[cell]];
    const double cells = std::exp2(sampler.depth(mesh.leaves[cell]));
    Point unit = mesh.outline(cell).locate(x).first;
    for (int k = 0; k < mesh.dim; ++k)
      unit[k] =
          (std::clamp(std::floor((mesh.dim == 1 ? unit[k] : (unit[k] + 1) / 2) * cells), 0.0, cells - 1) + 0.5) / cells;
    const Point centre = trees.position(mesh.leaves[cell], unit);
    least[material] = std::min(least[material], {body.definitions[material].at(centre).longest_L, centre[0], centre[1],
                                                 centre[2], x[0], x[1], x[2]});
  };
  collectively([&] {
    for (const FormulaUse& use : uses) {
      if (use.condition) continue;
      use.each_element(mesh, mesh.owned_cells, [&](std::span<const Index>, int, Index cell) {
        const Outline outline = mesh.outline(cell);
        const Extremes found = extremes(use.formula, outline, {}, 2e-3 * std::abs(use.formula(outline.centre(), 0)));
        for (const Point& x : {found.low.x, found.high.x}) try_near(cell, x);
        for (int a = 0; a < outline.corners(); ++a)
          try_near(cell, outline.corner[a] + 2e-8 * (outline.centre() - outline.corner[a]));
      });
    }
  });
  for (std::size_t m = 0; m < least.size(); ++m) {
    const std::vector<double> worst = best_over_ranks(-least[m][0], least[m]);
    if (worst[0] == infinity || worst[0] > L * (1 + 1e-9)) continue;
    // The limit at the extreme itself holds for any size of the cells.
    body.definitions[m].check_length({worst[4], worst[5], worst[6]});
    body.definitions[m].check_length({worst[1], worst[2], worst[3]});
  }
}

/// Heat enters through a thin layer, a given crack is one, and under a point the displacement depends on the cell's
/// size.
void add_groups(const Case& c, const Body& body, const Trees& trees, double finest,
                std::vector<RefinementRegion>& regions) {
  const Mesh& mesh = body.mesh;
  for (const Condition& condition : c.conditions) {
    const std::vector<const Group*> groups = groups_under(mesh, condition);
    const bool is_crack = condition.kind == Kind::damage && !condition.value.is_zero();
    const bool is_point = condition.kind != Kind::damage &&
                          std::ranges::all_of(groups, [&](const Group* g) { return g->dim < mesh.dim - 1; });
    if (groups.empty() || (!is_crack && !is_point && condition.kind < Kind::temperature)) continue;
    const double radius = is_crack ? body.half_width() + 3 * finest : is_point ? 0 : 4 * finest;
    std::vector<char> member(mesh.nodes());
    for (const Index node : mesh.nodes_of(groups)) member[node] = 1;
    // The part of each cell that the group has, in pieces that are short enough to follow a slope or a curve.
    const std::function<void(const Leaf&, const std::vector<int>&)> follow = [&](const Leaf& leaf,
                                                                                 const std::vector<int>& corners) {
      const bool is_short = corners.size() == 1 || trees.refinements(leaf, finest) < 2;
      Box part;
      for (const int bits : corners) is_short ? part.add(trees.corner(leaf, bits)) : follow(leaf.child(bits), corners);
      if (is_short) regions.push_back({part, radius});
    };
    for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
      std::vector<int> corners;
      for (int bits = 0; bits < 1 << mesh.dim; ++bits) {
        if (member[mesh.cells[cell][corner_bits(bits)]] != 0) corners.push_back(bits);
      }
      if (!corners.empty()) follow(mesh.leaves[cell], corners);
    }
  }
}

/// The most that a condition changes the stress at a point while a wave crosses a finest cell. A front that is only a
/// few of those long is a jump, which no mesh resolves, and counts as none.
double steepest_change(const Condition& condition, const Point& x, const NamedMaterial& m, double finest, double end) {
  const double dt = finest / m.wave_speed();
  const double impedance = m.law.density * m.wave_speed();
  const auto stress = [&](double t) {
    if (condition.kind == Kind::displacement)
      return impedance * (condition.value(x, t + dt) - condition.value(x, t)) / dt;
    return (condition.kind == Kind::velocity ? impedance : 1) * condition.value(x, t);
  };
  double largest = 0;
  double steepest = 0;
  double last = 0;
  for (int step = 0; step < 20000 && step * dt < end; ++step) {
    const double now = stress(step * dt);
    raise_to_magnitude(largest, now);
    raise_to_magnitude(steepest, now - std::exchange(last, now));
  }
  return 4 * steepest < largest ? steepest : 0;
}

}  // namespace

double size_for_waves(const Case& c, const Body& body, double finest) {
  // A smeared front starts cracks later, and so more of them at once: the cylinder then dissipates a quarter more.
  constexpr double most_change = 0.07;
  const Mesh& mesh = body.mesh;
  double strength = infinity;
  for (const NamedMaterial& m : body.materials)
    strength = m.law.breakable() ? std::min(strength, m.strength) : strength;
  double steepest = 0;
  for (const Condition& condition : c.conditions) {
    if (!c.dynamic() || condition.kind > Kind::pressure || !condition.value.varies_in_time()) continue;
    Index seen = -1;
    for (const Index node : mesh.nodes_of(groups_under(mesh, condition))) {
      const Index cell = mesh.cells_at(node)[0];
      const bool is_alike = !condition.value.varies_in_space() && !body.material(cell).is_graded;
      if (node >= mesh.owned_nodes || (std::exchange(seen, mesh.entity[cell]) == mesh.entity[cell] && is_alike))
        continue;
      steepest = std::max(steepest,
                          steepest_change(condition, mesh.coordinates[node], body.local(cell), finest, c.stepping.end));
    }
  }
  return std::max(most_change * strength / max_over_ranks(steepest), 2.0) * finest;
}

RefinementRegions fixed_regions(const Case& c, const Body& body, const Trees& trees, double finest) {
  const Mesh& mesh = body.mesh;
  std::vector<RefinementRegion> regions;
  add_groups(c, body, trees, finest, regions);

  Sampler sampler(trees, finest, regions);
  const std::vector<FormulaUse> uses = formula_uses(c, mesh);
  check_finest_cells(body, trees, sampler, uses, c.damage.L ? c.damage.L->value : 0);
  for (const FormulaUse& use : uses) {
    if (!use.condition || use.condition->kind != Kind::damage) add_formula(use, mesh, sampler);
  }
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    const Leaf& leaf = mesh.leaves[cell];
    for (const Condition& initial : c.initial) {
      if (initial.kind == Kind::damage && !initial.value.is_zero())
        sampler.find_damage(initial.value, leaf, sampler.depth(leaf), body.half_width() + 3 * finest);
    }
  }
  return RefinementRegions(regions);
}

}  // namespace fissura
