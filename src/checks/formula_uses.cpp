#include "checks/formula_uses.h"

#include "assembly/nodal_integrals.h"
#include "support/box_tree.h"
#include "support/parallel.h"

namespace fissura {
namespace {

using Kind = Condition::Kind;
using enum FormulaUse::Sampling;

void add_groups(FormulaUse& use, const Mesh& mesh, const std::vector<const Group*>& groups) {
  use.entities.assign(mesh.entities, groups.empty() ? 1 : 0);
  use.dim = groups.empty() ? mesh.dim : 0;
  for (const Group* group : groups) {
    use.dim = std::max(use.dim, group->dim);
    for (const int entity : group->entities) use.entities[entity] = 1;
    if (group->dim < mesh.dim) use.groups.push_back(group);
  }
}

/// Times across the run, as many as the mesh's size allows, and those at which the formula is least and greatest.
std::vector<double> times_for(const FormulaUse& use, const Case& c, const Mesh& mesh) {
  // A run that only counts its steps has no end in time.
  const double counted = c.stepping.dt ? c.stepping.dt->value * static_cast<double>(c.stepping.max_steps) : 0;
  const double end = c.stepping.end < infinity ? c.stepping.end : counted;
  Box box;
  double elements = 0;
  use.each_element(mesh, mesh.owned_cells, [&](std::span<const Index> nodes, int, Index) {
    ++elements;
    for (const Index node : nodes) box.add(mesh.coordinates[node]);
  });
  box.low = -1.0 * box.low;
  max_over_ranks(box.low), max_over_ranks(box.high);
  Outline all{Shape::hexahedron, {}};
  for (int a = 0; a < all.corners(); ++a) {
    for (int k = 0; k < 3; ++k) all.corner[a][k] = (corner_bits(a) >> k & 1) != 0 ? box.high[k] : -box.low[k];
  }
  const Extremes found = extremes(use.formula, all, {0, end}, 0);
  std::vector<double> times{found.low.t, found.high.t};
  const int number = static_cast<int>(std::clamp(1e5 / sum_over_ranks(elements), 2.0, 50.0));
  for (int i = number; i > 0; --i) times.push_back(end * i / number);
  return times;
}

FormulaUse use_of(const Condition& condition, bool is_initial, const Case& c, const Mesh& mesh) {
  const bool is_of_term = condition.kind == Kind::term;
  const bool is_integrated =
      condition.is_load() || (is_of_term && !condition.group.empty()) || condition.kind > Kind::temperature;
  FormulaUse use{&condition.source,
                 &condition,
                 is_integrated                                       ? integrated
                 : is_of_term || &condition == c.given_temperature() ? at_centres
                                                                     : at_nodes,
                 condition.value,
                 {0},
                 {},
                 {}};
  add_groups(use, mesh, groups_under(mesh, condition));
  if (is_initial) return use;
  if (const auto factors = condition.value.separated()) {
    use.formula = (*factors)[0];
  } else {
    use.times = times_for(use, c, mesh);
  }
  return use;
}

void add_constants(const Case& c, const Mesh& mesh, std::vector<FormulaUse>& uses) {
  const auto groups_of = [&](const Region& region) {
    return mesh.find_groups(region.group, {mesh.dim}, region.source);
  };
  const auto add = [&](const Given& given, const std::vector<const Group*>& groups) {
    add_groups(uses.emplace_back(FormulaUse{&given.source, nullptr, at_centres, given.field, {0}, {}, {}}), mesh,
               groups);
  };
  for (const auto& [name, given] : c.constants) {
    if (!given.field.varies_in_space()) continue;
    add(given, {});
    for (const Region& region : c.regions) {
      for (const Group* group : region.constants.contains(name) ? groups_of(region) : std::vector<const Group*>()) {
        for (const int entity : group->entities) uses.back().entities[entity] = 0;
      }
    }
  }
  for (const Region& region : c.regions) {
    for (const auto& [name, given] : region.constants) {
      if (given.field.varies_in_space()) add(given, groups_of(region));
    }
  }
}

}  // namespace

void FormulaUse::each_element(const Mesh& mesh, Index cells,
                              const std::function<void(std::span<const Index>, int, Index)>& visit) const {
  for (Index cell = 0; cell < cells && dim == mesh.dim; ++cell) {
    if (entities[mesh.entity[cell]] != 0) visit(mesh.cells[cell], mesh.dim, cell);
  }
  for (const Group* group : groups) {
    for (Index e = 0; e < group->elements.size(); ++e) {
      if (group->adjacent_cells[e] < cells) visit(group->elements[e], group->dim, group->adjacent_cells[e]);
    }
  }
}

std::vector<FormulaUse> formula_uses(const Case& c, const Mesh& mesh) {
  std::vector<FormulaUse> uses;
  for (const auto* list : {&c.conditions, &c.initial}) {
    for (const Condition& condition : *list) {
      const bool is_initial = list == &c.initial;
      const bool is_idle = is_initial && !c.dynamic() && condition.kind <= Kind::velocity;
      // A formula with a NAME describes a thing outside the body.
      if (condition.value.varies_in_space() && !is_idle && condition.name.empty())
        uses.push_back(use_of(condition, is_initial, c, mesh));
    }
  }
  add_constants(c, mesh, uses);
  return uses;
}

FormulaScale scale_of(const FormulaUse& use, const Mesh& mesh) {
  // For each time, the greatest value and minus the least.
  std::vector<double> reach(2 * use.times.size(), -infinity);
  const auto add = [&](std::size_t i, double value) {
    if (std::isfinite(value))
      reach[2 * i] = std::max(reach[2 * i], value), reach[2 * i + 1] = std::max(reach[2 * i + 1], -value);
  };
  const auto scale = [&] {
    max_over_ranks(reach);
    FormulaScale s;
    for (std::size_t i = 0; i < reach.size(); i += 2)
      s = {std::max(s.range, reach[i] + reach[i + 1]), std::max({s.magnitude, reach[i], reach[i + 1]})};
    return s;
  };
  use.each_element(mesh, mesh.owned_cells, [&](std::span<const Index> nodes, int dim, Index cell) {
    const Point centre = mesh.outline(nodes, dim, cell).centre();
    for (std::size_t i = 0; i < use.times.size(); ++i) add(i, use.formula(centre, use.times[i]));
  });
  const FormulaScale sampled = scale();
  const std::vector<double> known = reach;
  const double tolerance = 0.1 * sampled.range + 1e-4 * sampled.magnitude;
  use.each_element(mesh, mesh.owned_cells, [&](std::span<const Index> nodes, int dim, Index cell) {
    const Outline outline = mesh.outline(nodes, dim, cell);
    for (std::size_t i = 0; i < use.times.size(); ++i) {
      const Extremes found =
          extremes_beyond(use.formula, outline, {use.times[i]}, {-known[2 * i + 1], known[2 * i]}, tolerance);
      add(i, found.low.value), add(i, found.high.value);
    }
  });
  return scale();
}

}  // namespace fissura
