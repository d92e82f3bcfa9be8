#include "checks/crack_monitor.h"

#include <algorithm>

#include "assembly/nodal_integrals.h"
#include "checks/body_checks.h"
#include "mesh/components.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

using Kind = Condition::Kind;

constexpr double broken = 0.5;

/// A cell's size across the band: for a box, the edge along which the damage changes most.
double size_across(const Mesh& mesh, Index cell, const Field& d) {
  const Outline outline = mesh.outline(cell);
  if (is_simplex(outline.shape) || outline.different_corners() < outline.corners()) return outline.size();
  std::pair<double, double> steepest{};
  for (int axis = 1; axis < outline.corners(); axis *= 2) {
    std::pair<double, double> edges{};
    for (int bits = 0; bits < outline.corners(); ++bits) {
      const int from = corner_bits(bits);
      const int to = corner_bits(bits ^ axis);
      edges.first += std::abs(d[mesh.cells[cell][from]] - d[mesh.cells[cell][to]]);
      edges.second += norm(outline.corner[from] - outline.corner[to]) / outline.corners();
    }
    steepest = std::max(steepest, edges);
  }
  return steepest.first > 0.01 * outline.corners() ? steepest.second : outline.size();
}

/// Whether the user put the damage of this cell there.
bool was_given(const System& system, Index cell) {
  return std::ranges::any_of(system.mesh.cells[cell], [&](Index node) {
    return system.constraints.holds_damage(node) || std::ranges::any_of(system.setup.initial, [&](const Condition& c) {
             return c.kind == Kind::damage && c.value(system.mesh.coordinates[node], 0) > broken;
           });
  });
}

/// This and the next warn if they are true.
bool runs_in_coarse_cells(const System& system, const Field& d) {
  const Mesh& mesh = system.mesh;
  std::array<double, 2> volumes{};
  auto& [cracked, coarse] = volumes;
  std::vector<double> worst(5);
  Field sizes(mesh.cells.size());
  for (const Index node : system.zone.owned_nodes()) {
    if (d[node] <= broken) continue;
    const auto cells = mesh.cells_at(node);
    double size = 0;
    for (const Index cell : cells) {
      if (sizes[cell] == 0) sizes[cell] = size_across(mesh, cell, d);
      size += sizes[cell] / count(cells);
    }
    // A lean cell has far less than the cube of its length.
    const double volume = mesh.dim == 3 ? system.volume[node] : mesh.dim == 2 ? square(size) : size;
    cracked += volume;
    const double half_width = system.body.material(cells[0]).half_width;
    if (!is_too_coarse(half_width, size) ||
        std::ranges::any_of(cells, [&](Index cell) { return was_given(system, cell); }))
      continue;
    coarse += volume;
    const Point& x = mesh.coordinates[node];
    if (size > worst[3]) worst = {x[0], x[1], x[2], size, half_width};
  }
  sum_over_ranks(volumes);
  // A few large cells at the edge of a fine region do no harm.
  if (coarse <= std::min(0.1 * cracked, std::pow(system.body.half_width(), mesh.dim))) return false;
  worst = best_over_ranks(worst[3], worst);
  warn("the crack has reached cells that are too coarse for -damage_L: at " +
       show_point({worst[0], worst[1], worst[2]}, mesh.dim) +
       ", h/L = " + show(worst[3] / system.setup.damage.L.value().value, 2) + ". It is far too tough there. " +
       refinement_advice(worst[4]) + " along its path.");
  return true;
}

/// A band that crosses a boundary is broken over a third of its width there, and one that lies on it almost all over.
bool lies_on_grip(const System& system, const Field& d) {
  const Mesh& mesh = system.mesh;
  const auto owned = std::span(d).first(mesh.owned_nodes);
  // A body that is damaged all over has no band.
  if (!on_any_rank(std::ranges::any_of(owned, [](double value) { return value < 0.05; }))) return false;
  for (const Condition& condition : system.setup.conditions) {
    if (condition.kind != Kind::displacement && condition.kind != Kind::velocity && condition.kind != Kind::traction &&
        condition.kind != Kind::force) {
      continue;
    }
    std::array<double, 2> sums{};
    auto& [damaged, half_broken] = sums;
    std::vector<double> worst(4);
    for (const Group* group : groups_under(mesh, condition)) {
      for (Index e = 0; e < group->elements.size() && group->dim == mesh.dim - 1 && !group->interior; ++e) {
        const auto nodes = group->elements[e];
        double mean = 0;
        for (const Index node : nodes) mean += d[node] / count(nodes);
        if (mean <= 0.05 || group->adjacent_cells[e] >= mesh.owned_cells || was_given(system, group->adjacent_cells[e]))
          continue;
        const Outline facet = mesh.outline(nodes, group->dim, group->adjacent_cells[e]);
        damaged += facet.area();
        if (mean <= broken) continue;
        half_broken += facet.area();
        const Point x = facet.centre();
        worst = std::max(worst, {mean, x[0], x[1], x[2]});
      }
    }
    sum_over_ranks(sums);
    if (half_broken <= 0.7 * damaged) continue;
    worst = best_over_ranks(worst[0], worst);
    warn("a crack has formed on the boundary " + condition.group + ", at " +
         show_point({worst[1], worst[2], worst[3]}, mesh.dim) +
         ". It is half a band, and costs as little as half of Gc. Unless that is a plane of symmetry, add -bc_" +
         condition.group + "_damage 0.");
    return true;
  }
  return false;
}

/// Whether the damage at a place is a spot of its own, and no crack that has come from further away.
bool is_isolated(const System& system, const Field& d, const Point& place) {
  const Mesh& mesh = system.mesh;
  std::vector<Index> cells;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (std::ranges::any_of(mesh.cells[cell], [&](Index node) { return d[node] > broken; })) cells.push_back(cell);
  }
  const Field label = label_components(mesh, cells);
  const auto here = std::ranges::find(mesh.coordinates, place);
  const double own = max_over_ranks(here == mesh.coordinates.end() ? -1 : label[here - mesh.coordinates.begin()]);
  // A crack that has run here is most damaged elsewhere, and one that has started here is not.
  std::array<double, 2> most{};
  for (Index node = 0; node < mesh.owned_nodes; ++node) {
    double& entry = most[norm(mesh.coordinates[node] - place) > 2 * system.body.half_width() ? 1 : 0];
    if (label[node] == own) entry = std::max(entry, d[node]);
  }
  max_over_ranks(most);
  return most[1] <= broken;
}

/// The stress under a point, or under a line on a solid, has no limit. So it breaks at a load that L alone decides.
bool has_broken_a_point(const System& system, const Field& d) {
  const Mesh& mesh = system.mesh;
  for (const Condition& condition : system.setup.conditions) {
    if (condition.kind != Kind::displacement && condition.kind != Kind::velocity && condition.kind != Kind::force)
      continue;
    const std::vector<const Group*> groups = groups_under(mesh, condition);
    if (std::ranges::any_of(groups, [&](const Group* group) { return group->dim >= mesh.dim - 1; })) continue;
    std::vector<double> worst(4);
    for (const Index node : mesh.nodes_of(groups)) {
      const Point& x = mesh.coordinates[node];
      const auto is_given = [&](Index cell) { return was_given(system, cell); };
      if (node < mesh.owned_nodes && d[node] > broken && std::ranges::none_of(mesh.cells_at(node), is_given))
        worst = std::max(worst, {d[node], x[0], x[1], x[2]});
    }
    worst = best_over_ranks(worst[0], worst);
    const Point place{worst[1], worst[2], worst[3]};
    if (worst[0] == 0 || !is_isolated(system, d, place)) continue;
    warn("the body has broken at " + show_point(place, mesh.dim) + ", where " + condition.source.cite() + " acts on " +
         (mesh.dim == 3 ? "a point or a line" : "a point") +
         ". The stress there has no limit, so the force is too low from here on. Spread the condition over a part of "
         "the "
         "boundary, or keep the cells round it elastic with -group_NAME and -damage_exclude NAME.");
    return true;
  }
  return false;
}

}  // namespace

void CrackMonitor::observe(const Stepper& stepper) {
  const System& system = stepper.system;
  const auto due = static_cast<long>(100 * stepper.progress());
  if (system.setup.dynamic() && std::exchange(looks_, due) == due && !stepper.finished()) return;
  const Field& d = stepper.state.d;
  const auto is_broken = [&](Index node) { return d[node] > broken; };
  if (!on_any_rank(std::ranges::any_of(system.zone.owned_nodes(), is_broken))) return;
  // A mesh that is too coarse everywhere has had its warning.
  told_of_cells_ = told_of_cells_ || is_too_coarse(system.body.half_width(), system.body.cell_size) ||
                   runs_in_coarse_cells(system, d);
  told_of_point_ = told_of_point_ || has_broken_a_point(system, d);
  told_of_grip_ = told_of_grip_ || lies_on_grip(system, d);
}

}  // namespace fissura
