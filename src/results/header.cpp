#include "results/header.h"

#include <algorithm>
#include <numeric>

#include "problem/catalogue.h"
#include "support/parallel.h"
#include "support/session.h"
#include "support/text.h"

namespace fissura {
namespace {

/// With fewer cells than this in half a band, the fracture energy is off by a quarter or more.
constexpr double least_resolution = 2 * (1 - 1e-6);

void line(const std::string& label, const std::string& text) {
  say("  " + label + std::string(10 - label.size(), ' ') + text);
}

std::string counted(long n, const std::string& noun) { return std::to_string(n) + " " + noun + (n == 1 ? "" : "s"); }

void describe_mesh(const System& system) {
  const Mesh& mesh = system.mesh;
  std::array<double, 6> shapes{};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) ++shapes[static_cast<int>(mesh.shape(cell))];
  sum_over_ranks(shapes);
  std::vector<std::string> names;
  for (int s = 0; s < 6; ++s) {
    if (shapes[s] > 0) names.emplace_back(name_of(static_cast<Shape>(s)));
  }
  line("mesh", counted(mesh.total_cells, "cell") + " (" + join(names) + "), " + counted(mesh.total_nodes, "node") +
                   ", volume " + show(body_volume(system), 10) +
                   (mesh.dim != 2               ? ""
                    : system.setup.plane_stress ? ", plane stress"
                                                : ", plane strain"));
  names.clear();
  for (const Group& group : mesh.groups) names.push_back(excerpt(group.label()));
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
  line("model", text + ", split " + c.options.at("damage_split") + ", driving force " + c.options.at("damage_driving"));
  if (damage.softening && damage.softening->narrowing > 0.02) {
    line("note", "with this law the band narrows by " + show(100 * damage.softening->narrowing, 2) +
                     " % as it opens; damage cannot heal, so the law is not met exactly");
  }
  if (damage.softening && damage.driving == Driving::threshold) {
    line("note", "the softening law is derived for -damage_driving energy; threshold adds to its tail");
  }
}

void describe_materials(const Body& body, const Case& c) {
  for (const NamedMaterial& m : body.materials) {
    std::string text = (m.name.empty() ? "" : m.name + ": ") + "E = " + show(m.E);
    if (m.law.breakable()) {
      text += ", strength " + show(m.strength) + ", Gc = " + show(m.Gc) + ", m = " + show(-m.law.g(0.0).slope) +
              ", process zone " + show(m.E * m.Gc / square(m.strength));
    } else {
      text += ", stays elastic";
    }
    line("material", text + (c.dynamic() ? ", wave speed " + show(m.wave_speed()) : ""));
  }
  if (c.random) {
    line("random E", "deviation " + show(100 * c.random->deviation) + " %, " + counted(c.random->modes, "mode") +
                         " that hold " + show(100 * body.variance_share, 3) + " % of the variance");
  }
  if (c.damage.L) {
    line("band", "L = " + show(c.damage.L->value) + ", h = " + show(body.fine_size, 3) +
                     " in the finer cells, L/h = " + show(c.damage.L->value / body.fine_size, 3));
  }
}

}  // namespace

double body_volume(const System& system) {
  return sum_over_ranks(std::reduce(system.volume.begin(), system.volume.begin() + system.mesh.owned_nodes));
}

void print_header(const Stepper& stepper) {
  const System& system = stepper.system;
  const Case& c = system.setup;
  say("fissura " + version() + ": " + c.name);
  describe_mesh(system);
  describe_model(c);
  describe_materials(system.body, c);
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

void warn_before_run(const Stepper& stepper) {
  const System& system = stepper.system;
  const Case& c = system.setup;
  const Body& body = system.body;
  for (const std::string& warning : c.warnings) warn(warning);
  if (body.half_width() < least_resolution * body.cell_size) {
    warn("the mesh is too coarse for -damage_L: L/h = " + show(c.damage.L->value / body.cell_size, 3) +
         " at best, so cracks will be far too tough. Refine it to h = " + show(body.half_width() / 5, 2) +
         " or less where they run.");
  }
  const double crossing = c.dynamic() ? system.mesh.diameter() / body.materials[0].wave_speed() : 0;
  if (const double ratio = c.stepping.end / crossing; ratio < infinity && (ratio < 0.01 || ratio > 1000)) {
    warn("-ts_max_time is " + show(ratio, 2) + " times the " + show(crossing, 3) +
         " that a wave takes to cross the body. The units are probably mixed: with mm, N and s, a density is in "
         "tonne/mm^3.");
  }
  const int dim = system.mesh.dim;
  const auto check_sections = [&](const Constants& constants) {
    for (const auto& [name, given] : constants) {
      if (given.value == 1 || !((name == "thickness" && dim != 2) || (name == "area" && dim != 1))) continue;
      warn(given.source.cite() + " has no effect on a " + std::to_string(dim) + "D mesh.");
    }
  };
  check_sections(c.constants);
  for (const Region& region : c.regions) check_sections(region.constants);
  if (c.plane_stress && dim == 3) warn("-model_plane stress has no effect on a 3D mesh.");
}

void warn_after_run(const Stepper& stepper) {
  const Body& body = stepper.system.body;
  const Mesh& mesh = body.mesh;
  if (body.half_width() < least_resolution * body.cell_size) return;
  std::array<double, 2> broken{};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    if (std::ranges::none_of(mesh.cells[cell], [&](Index node) { return stepper.state.d[node] > 0.75; })) continue;
    const Outline outline = mesh.outline(cell);
    broken[0] += outline.volume();
    broken[1] += body.half_width() < least_resolution * outline.size() ? outline.volume() : 0;
  }
  sum_over_ranks(broken);
  if (broken[1] > 0.1 * broken[0]) {
    warn(show(100 * broken[1] / broken[0], 3) +
         " % of the crack lies in cells that are too coarse for -damage_L, where it is far too tough. Refine the mesh "
         "along it.");
  }
}

}  // namespace fissura
