#include "run/header.h"

#include <algorithm>

#include "model/toughness.h"
#include "problem/catalogue.h"
#include "support/memory.h"
#include "support/parallel.h"
#include "support/session.h"
#include "support/text.h"

namespace fissura {
namespace {

void line(const std::string& label, const std::string& text) {
  say("  " + label + std::string(10 - label.size(), ' ') + text);
}

std::string counted(long n, const std::string& noun) { return std::to_string(n) + " " + noun + (n == 1 ? "" : "s"); }

void describe_mesh(const System& system) {
  const Mesh& mesh = system.mesh;
  std::array<double, most_corners + 1> by_corners{};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) ++by_corners[different_corners(mesh.cells[cell])];
  sum_over_ranks(by_corners);
  std::vector<std::string> names;
  for (int corners = 0; corners <= most_corners; ++corners) {
    if (by_corners[corners] > 0) names.emplace_back(cell_name(mesh.dim, corners));
  }
  line("mesh", counted(mesh.total_cells, "cell") + " (" + join(names) + "), " + counted(mesh.total_nodes, "node") +
                   ", volume " + show(system.total_volume(), 10) +
                   (mesh.dim != 2               ? ""
                    : system.setup.axisymmetric ? ", axisymmetric"
                    : system.setup.plane_stress ? ", plane stress"
                                                : ", plane strain"));
  names.clear();
  for (const Group& group : mesh.groups) {
    if (group.number > 0 || group.all_nodes) names.push_back(excerpt(group.label()));
  }
  line("groups", names.empty() ? "none" : join(names));
  for (const std::string& note : mesh.notes) line("note", note);
}

void describe_model(const Case& c) {
  const DamageModel& damage = c.damage;
  std::string text = c.options.at("damage_model");
  if (damage.softening) {
    text += ", softening " + damage.softening_name;
  } else if (std::holds_alternative<Cohesive>(damage.model)) {
    text += std::string(", ") + damage.shape->name +
            (damage.shape == cohesive_shapes.data() ? " with p = " + show(damage.p) : "");
  }
  line("model",
       text + ", split " + c.options.at("damage_split") +
           (damage.surface == StrengthSurface::of_split ? "" : ", strength " + c.options.at("damage_strength")) +
           ", driving force " + c.options.at("damage_driving"));
  if (damage.softening && damage.softening->narrowing > 0.02) {
    line("note", "with this law the band narrows by " + show_percent(damage.softening->narrowing) +
                     " as it opens; damage cannot heal, so the law is not met exactly");
  }
  if (damage.softening && damage.driving == Driving::threshold) {
    line("note", "the softening law is derived for -damage_driving energy; threshold adds to its tail");
  }
}

void describe_materials(const Body& body, const Case& c) {
  for (const NamedMaterial& m : body.materials) {
    std::string text =
        (m.name.empty() ? "" : m.name + ": ") + (m.is_graded ? "graded; at its weakest, " : "") + "E = " + show(m.E);
    if (m.law.breakable()) {
      text += ", strength " + show(m.strength) +
              (m.law.strength_ratio > 0 ? " and in compression " + show(m.strength / m.law.strength_ratio) : "") +
              ", Gc = " + show(m.Gc) + ", m = " + show(-m.law.g(0.0).slope) + ", process zone " +
              show(m.E * m.Gc / square(m.strength));
    } else {
      text += ", stays elastic";
    }
    if (c.is_heated()) text += ", alpha = " + show(m.alpha);
    if (c.conducts) text += ", diffusivity " + show(m.conductivity / m.heat_capacity);
    line("material", text + (c.dynamic() ? ", wave speed " + show(m.wave_speed()) : ""));
  }
  if (c.random) {
    line("random E", "deviation " + show(100 * c.random->deviation) + " %, " + counted(c.random->modes, "mode") +
                         " that hold " + show(100 * body.variance_share, 3) + " % of the variance");
  }
}

void describe_band(const Body& body, const Case& c, double finest) {
  if (!c.damage.L) return;
  const double h = c.mesh.adapts ? finest : body.fine_size;
  line("band", "L = " + show(c.damage.L->value) + ", h = " + show(h, 3) +
                   (c.mesh.adapts ? " at most wherever the crack goes" : " in the finer cells") +
                   ", L/h = " + show(c.damage.L->value / h, 3));
}

/// In the cells that a crack would have; where the mesh is given, in its finer ones.
void describe_crack(const Body& body, const Case& c) {
  const auto material = std::ranges::find_if(body.materials, [](const NamedMaterial& m) { return m.law.breakable(); });
  if (material == body.materials.end()) return;
  std::array<double, 2> sums{};
  for (Index cell = 0; cell < body.mesh.owned_cells && c.mesh.adapts; ++cell) {
    if (body.material(cell).law.breakable()) sums = {sums[0] + 1, sums[1] + body.crack_cell_size(cell)};
  }
  sum_over_ranks(sums);
  const double size = c.mesh.adapts ? sums[1] / sums[0] : body.fine_size;
  const std::string cost =
      "about " + show(crack_cost(material->law, material->Gc, size, body.mesh.dim, c.dynamic()), 3) + " Gc";
  line("crack", (c.damage.corrects_toughness
                     ? "corrected to cost Gc, where this mesh would make it " + cost
                     : "on this mesh it costs " + cost + "; -damage_toughness_correction on takes the excess out") +
                    (c.damage.driving == Driving::threshold ? "; the threshold adds to it" : ""));
}

/// A straight crack through the body's mean cross-section, square to its longest side.
double cells_with_a_crack(const System& system) {
  const Mesh& mesh = system.mesh;
  // The cells that the parts which can break have, and would have if all were the finest.
  std::array<double, 2> cells{};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    if (system.body.material(cell).law.breakable())
      cells = {cells[0] + 1, cells[1] + std::exp2(mesh.dim * mesh.levels_left[cell])};
  }
  sum_over_ranks(cells);
  // The band with its margins, and the cells that grade up to the coarse ones.
  const double width = (mesh.dim == 3 ? 3.5 : 6) * system.body.half_width();
  return mesh.total_cells + std::min(width / std::ranges::max(mesh.high - mesh.low), 1.0) * (cells[1] - cells[0]);
}

void describe_size(const System& system, const Meshes& meshes) {
  const bool adapts = system.setup.mesh.adapts;
  const double cells = adapts ? cells_with_a_crack(system) : system.mesh.total_cells;
  const std::string memory =
      show_bytes(parse_number(show(meshes.bytes_for(cells, system.mesh.dim), 2)).value_or(0)) + " of memory";
  line("size", adapts
                   ? "a crack across the body would need about " + show(parse_number(show(cells, 2)).value_or(0), 15) +
                         " cells and " + memory
                   : "with a crack or without, " + counted(system.mesh.total_cells, "cell") + " and about " + memory);
}

/// Of the force that does the most work, or else of the largest. The reactions all round a hole may cancel, and then
/// their sum is only the solver's error.
void describe_peak(const History& history, const Case& c, double diameter) {
  std::pair<double, double> best{};
  std::string text;
  for (const auto& [column, row] : history.peak_rows()) {
    const double force = history.value(row, column);
    const bool cancels = column != "crack_pressure" && std::abs(force) * diameter < 1e-3 * history.energy_scale();
    if (column.starts_with("moment_") || cancels) continue;
    const std::string travel =
        column == "crack_pressure" ? "crack_volume" : "displacement_" + column.substr(column.find('_') + 1);
    const double moved = history.has(travel) ? history.value(row, travel) : 0;
    const std::pair rating{std::abs(force * moved), std::abs(force)};
    if (rating <= best) continue;
    best = rating;
    text = column + " = " + show(force, 6) + " at t = " + show(history.value(row, "time"), 6) +
           (history.has(travel) ? ", " + travel + " = " + show(moved, 6) : "");
    for (const Instrument& gauge : c.output.gauges)
      text += ", gauge_" + gauge.name + " = " + show(history.value(row, "gauge_" + gauge.name), 6);
    if (row == history.last_row()) text += "; that is the last row, so the force may rise further";
  }
  if (!text.empty()) line("peak", text);
  for (const Instrument& moment : c.output.moments) {
    text.clear();
    double largest = 0;
    for (const auto& [column, row] : history.peak_rows()) {
      const double value = history.value(row, column);
      if (column.substr(0, column.size() - 2) != "moment_" + moment.name || std::abs(value) <= largest) continue;
      largest = std::abs(value);
      text = column + " = " + show(value, 6) + " at t = " + show(history.value(row, "time"), 6);
    }
    if (!text.empty()) line("peak", text);
  }
}

void describe_energies(const History& history, const Case& c) {
  const auto gain = [&](const char* column) {
    return history.has(column) ? history.value(history.last_row(), column) - history.value(history.first_row(), column)
                               : 0;
  };
  const double given = history.value(history.first_row(), "fracture_energy");
  line("energy", "dissipated " + show(gain("fracture_energy"), 6) +
                     (given > 0 ? ", beside the " + show(given, 6) + " of the initial damage" : "") +
                     (gain("friction_work") != 0 ? ", and " + show(gain("friction_work"), 6) + " by friction" : "") +
                     "; work done " + show(gain("external_work") + gain("thermal_work"), 6));
  const double excess = history.imbalance();
  std::string reason;
  if (excess > 0.01 && c.damage.driving == Driving::threshold) {
    reason = "; the threshold driving force makes energy, and -damage_driving energy does not";
  } else if (excess < -0.01 && c.damage.viscosity > 0) {
    reason = "; viscosity takes up energy too";
  } else if (std::abs(excess) > 0.01 && !c.dynamic()) {
    reason = "; a crack that jumps loses energy, and long steps miss some work";
  }
  line("balance", "the energies end " + show_percent(std::abs(excess)) + " " + (excess > 0 ? "above" : "below") +
                      " the work" + reason);
}

}  // namespace

void print_header(const Stepper& stepper, const Meshes& meshes) {
  const System& system = stepper.system;
  const Case& c = system.setup;
  say("fissura " + version() + ": " + c.name);
  describe_mesh(system);
  describe_model(c);
  describe_materials(system.body, c);
  describe_band(system.body, c, meshes.finest());
  describe_crack(system.body, c);
  describe_size(system, meshes);
  for (const std::string& note : c.notes) line("note", note);
  const bool batched = c.solver.assembly == AssemblyPath::batched;
  line("solver", (c.explicit_dynamics() ? "explicit "
                  : c.dynamic()         ? "implicit "
                                        : "") +
                     c.options.at("analysis") + ", " + c.options.at("scheme") + ", " + c.options.at("assembly") +
                     " assembly" + (batched ? " (" + simd_names[static_cast<int>(system.batches.simd)] + "), " : ", ") +
                     counted(ranks(), "rank"));
  const Stepping& stepping = c.stepping;
  if (c.scheme == Scheme::arclength) {
    line("steps", "sized along the path, until the force falls to " + show(100 * stepping.stop_force) +
                      " % of its peak or t = " + show(stepping.end));
  } else {
    const double steps = std::min(std::ceil(stepping.end / stepper.dt - 1e-6),
                                  stepping.max_steps < 0 ? infinity : static_cast<double>(stepping.max_steps));
    line("steps", show(steps, 12) + " of dt = " + show(stepper.dt) +
                      ", to t = " + show(std::min(stepping.end, steps * stepper.dt)));
  }
  if (c.output.restart)
    line("restart", "from step " + std::to_string(stepper.state.step) + ", t = " + show(stepper.state.time));
  line("results", c.output.folder.string());
}

void print_outcome(const History& history, const System& system) {
  if (!is_root()) return;
  describe_peak(history, system.setup, system.mesh.diameter());
  describe_energies(history, system.setup);
}

}  // namespace fissura
