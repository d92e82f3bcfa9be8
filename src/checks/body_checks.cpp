#include "checks/body_checks.h"

#include <algorithm>

#include "mesh/components.h"
#include "problem/idle_options.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// A node with this much damage is meant as part of a crack.
constexpr double cracked = 0.9;

void check_units(const System& system) {
  const Case& c = system.setup;
  const double crossing = c.dynamic() ? system.mesh.diameter() / system.body.materials[0].wave_speed() : 0;
  if (const double ratio = c.stepping.end / crossing; ratio < infinity && (ratio < 0.01 || ratio > 1000)) {
    warn("-ts_max_time is " + show(ratio, 2) + " times the " + show(crossing, 3) +
         " that a wave takes to cross the body. The units are probably mixed: with mm, N and s, a density is in "
         "tonne/mm^3.");
  }
}

void check_locking(const Body& body) {
  const NamedMaterial* worst = body.materials.data();
  for (Index cell = 0; cell < body.mesh.owned_cells; ++cell)
    worst = body.local(cell).nu > worst->nu ? &body.local(cell) : worst;
  const double nu = max_over_ranks(worst->nu);
  const std::string name = best_over_ranks(worst->nu, worst->name);
  if (nu <= 0.47 || worst->law.plane_stress) return;
  warn("Poisson's ratio is " + show(nu) + (name.empty() ? "" : " in " + name) +
       ", and linear cells lock as it nears 0.5: the body comes out too stiff, and its stresses wrong. Keep "
       "-material_nu at "
       "0.47 or below, or use -model_plane stress for a thin plate.");
}

/// How many times stronger or tougher one material is than another, up to ten.
double contrast(const NamedMaterial& weak, const NamedMaterial& strong) {
  const double ratio =
      std::max(strong.strength / weak.strength, strong.Gc / weak.Gc) * strong.law.section / weak.law.section;
  return strong.law.breakable() ? std::min(ratio, 10.0) : 10;
}

/// The area, and that times the contrast, of the facets that a cell shares with stronger ones. Of the two cells at a
/// facet, both lie on the rank that owns its first node.
std::array<double, 2> borders_of(const Body& body, Index cell) {
  const Mesh& mesh = body.mesh;
  std::array<double, 2> sums{};
  for (int f = 0; f < facets_of(mesh.shape(cell)); ++f) {
    const Facet facet = mesh.facet(cell, f);
    if (facet.corners == 0 || facet.node[0] >= mesh.owned_nodes) continue;
    for (const Index other : mesh.cells_at(facet.node[0])) {
      if (&body.material(other) == &body.material(cell)) continue;
      const double ratio = contrast(body.local(cell), body.local(other));
      const auto shares = [&](Index node) { return std::ranges::count(mesh.cells[other], node) > 0; };
      if (ratio <= 1 || !std::ranges::all_of(facet.nodes(), shares)) continue;
      const double area = mesh.outline(facet.nodes(), mesh.dim - 1, cell).area();
      sums = {sums[0] + area, sums[1] + area * ratio};
      break;
    }
  }
  return sums;
}

/// A band is 2 L wide, so in a narrower layer it takes in the material on either side.
void check_layers(const Body& body, const NamedMaterial& material, const Case& c) {
  const Mesh& mesh = body.mesh;
  std::vector<Index> cells;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (&body.material(cell) == &material) cells.push_back(cell);
  }
  const Field label = label_components(mesh, cells);
  std::array<std::map<double, double>, 3> sums;
  for (const Index cell : cells) {
    const double component = label[mesh.cells[cell][0]];
    const auto [area, weighted] = borders_of(body, cell);
    sums[0][component] += cell < mesh.owned_cells ? mesh.outline(cell).volume() : 0;
    sums[1][component] += area;
    sums[2][component] += weighted;
  }
  for (auto& sum : sums) sum = sum_over_ranks(sum);
  for (const auto& [component, area] : sums[1]) {
    const double width = 2 * sums[0][component] / area;
    // The share of a broken band's energy that lies outside the layer.
    const double outside = std::pow(1 - width / (2 * material.half_width), 3);
    if (area == 0 || outside * (sums[2][component] / area - 1) < 0.25) continue;
    const double L = c.damage.L.value().value;
    return warn((material.name.empty() ? "the body's own material" : "the group " + material.name) +
                " is a weak layer only about " + show(width, 2) + " wide, and with -damage_L " + show(L) +
                " a band is " + show(2 * material.half_width) +
                " wide. It will come out much stronger and tougher than its own constants. Widen it to the band, or "
                "shorten L to " +
                show(width * L / (2 * material.half_width), 2) + ".");
  }
}

void check_initial_damage(const System& system, const Condition& condition) {
  const Mesh& mesh = system.mesh;
  Field d(mesh.nodes());
  for (Index node = 0; node < mesh.nodes(); ++node) d[node] = condition.value(mesh.coordinates[node], 0);
  const auto is_broken = [&](Index cell) {
    return std::ranges::all_of(mesh.cells[cell], [&](Index n) { return d[n] >= cracked; });
  };
  std::array<double, 5> counts{};
  auto& [damaged, kept, in_crack, excluded, stray] = counts;
  std::string where_excluded;
  std::string where_stray;
  for (Index node = 0; node < mesh.owned_nodes; ++node) {
    if (d[node] <= 0) continue;
    const bool elastic = system.constraints.stays_elastic()[node] != 0;
    damaged += 1;
    kept += elastic ? 0 : 1;
    if (elastic && where_excluded.empty()) where_excluded = show_point(mesh.coordinates[node], mesh.dim);
    if (d[node] < cracked) continue;
    (elastic ? excluded : in_crack) += 1;
    if (!elastic && std::ranges::none_of(mesh.cells_at(node), is_broken) && stray++ == 0)
      where_stray = show_point(mesh.coordinates[node], mesh.dim);
  }
  where_excluded = best_over_ranks(count(where_excluded), where_excluded);
  where_stray = best_over_ranks(stray, where_stray);
  sum_over_ranks(counts);
  const std::string cure =
      " Widen it to take in every node of a row of cells, which are " + show(system.body.fine_size, 3) + " across.";
  if (damaged == 0) {
    warn(condition.source.cite() + " takes in no node, so the body starts intact." + cure);
  } else if (kept == 0 || excluded > 0) {
    warn(condition.source.cite() + " has no effect inside -damage_exclude, as at " + where_excluded +
         ": those cells hold d = 0. Keep the crack and the excluded group apart.");
  } else if (stray > in_crack / 3) {
    warn(condition.source.cite() + " takes in nodes but breaks no cell at " + where_stray +
         ", so the crack still carries load." + cure);
  }
}

void check_initial_state(const System& system) {
  for (const Condition& condition : system.setup.initial) {
    if (condition.value.is_zero()) continue;
    if (condition.kind == Condition::Kind::damage) {
      check_initial_damage(system, condition);
    } else if (!on_any_rank(std::ranges::any_of(system.mesh.coordinates,
                                                [&](const Point& x) { return condition.value(x, 0) != 0; }))) {
      warn(condition.source.cite() + " has no effect: it is zero at every node. Check where its formula puts it.");
    }
  }
}

void check_regions(const Body& body, const Case& c) {
  for (const Region& region : c.regions) {
    if (!region.constants.contains("Gc") && !region.constants.contains("sigma_c")) continue;
    bool breaks = false;
    for (const Group* group : body.mesh.find_groups(region.group, {body.mesh.dim}, region.source)) {
      for (const int entity : group->entities)
        breaks |= body.materials[body.material_of_entity[entity]].law.breakable();
    }
    if (!breaks)
      warn(region.source.cite() + " has no effect, as -damage_exclude keeps those cells elastic. Keep one of them.");
  }
}

}  // namespace

std::string refinement_advice(double half_width) {
  return "Refine the mesh to h = " + show(half_width / 5, 2) + " or less";
}

void warn_of_body(const System& system) {
  const Case& c = system.setup;
  const Body& body = system.body;
  for (const auto& list : {c.warnings, idle_options(c, system.mesh.dim), system.mesh.warnings})
    std::ranges::for_each(list, warn);
  if (is_too_coarse(body.half_width(), body.cell_size)) {
    warn("the mesh is too coarse for -damage_L: L/h = " + show(c.damage.L.value().value / body.cell_size, 3) +
         " at best, so cracks will be far too tough. " + refinement_advice(body.half_width()) + " where they run.");
  }
  check_units(system);
  check_locking(body);
  check_regions(body, c);
  for (const NamedMaterial& material : body.materials) {
    if (material.law.breakable() && body.materials.size() > 1) check_layers(body, material, c);
  }
  check_initial_state(system);
}

}  // namespace fissura
