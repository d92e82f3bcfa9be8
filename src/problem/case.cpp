#include "problem/case.h"

#include <algorithm>

#include "problem/catalogue.h"
#include "problem/idle_options.h"
#include "problem/material_options.h"
#include "problem/petsc_options.h"
#include "problem/thermal_options.h"
#include "support/text.h"

namespace fissura {
namespace {

const Setting* find_path(Options& options, const std::string& name) {
  const Setting* setting = options.find(name);
  if (setting && setting->value.empty()) throw setting->error("needs a path.");
  if (setting) options.record(name, setting->path().lexically_normal().string());
  return setting;
}

bool is_identifier(const std::string& name) {
  return !name.empty() && canonical(name) == lower(name) && (name[0] < '0' || name[0] > '9');
}

MeshSource read_mesh_source(Options& options) {
  MeshSource source;
  if (const Setting* file = find_path(options, "mesh")) source.file = *file;
  for (const Setting& setting : options.all("mesh_param")) {
    for (const std::string& item : split(setting.value, ',')) {
      const std::vector<std::string> sides = split(item, '=');
      const auto value = sides.size() == 2 ? parse_number(sides[1]) : std::nullopt;
      if (!value || !is_identifier(sides[0])) {
        throw setting.error(
            "is not a list of names and numbers. Write it as h=0.5,width=40, with points for decimals.");
      }
      // A later "h" overrides the "H" of a file in capitals, but one list may hold both.
      std::erase_if(source.parameters, [&](const auto& earlier) {
        return earlier.second.source.name == "MESH_PARAM" && earlier.second.source.place != setting.place &&
               lower(earlier.first) == lower(sides[0]);
      });
      source.parameters.insert_or_assign(sides[0], Given{*value, setting});
    }
  }
  std::vector<std::string> merged;
  for (const auto& [name, given] : source.parameters) merged.push_back(name + "=" + show(given.value, 15));
  if (!merged.empty()) options.record("mesh_param", join(merged, ","));
  if (const Setting* size = options.find("mesh_size")) source.size = Given{to_number(*size, Range::positive()), *size};
  if (const Setting* unit = options.find("mesh_unit")) {
    constexpr std::array millimetres{1.0, 1e-3, 10.0, 1000.0, 25.4, 304.8};
    source.unit = Given{millimetres.at(options.choice("mesh_unit", {"mm", "um", "cm", "m", "in", "ft"})), *unit};
  }
  for (const auto& [name, setting] : options.matching("group_NAME")) {
    source.selections.push_back({name, to_formula(setting), setting});
    if (source.selections.back().where.varies_in_time()) {
      throw setting.error("depends on t, but a group stays as it is. Use x, y and z, and put t in the load.");
    }
  }
  if (const long times = options.integer("mesh_refine", 0); times > 0)
    source.refinements = Given{static_cast<double>(times), *options.find("mesh_refine")};
  if (const Setting* size = options.find("mesh_adapt_size"))
    source.finest = Given{to_number(*size, Range::positive()), *size};
  source.adapts = options.flag("mesh_adapt") || (source.finest && !options.find("mesh_adapt"));
  return source;
}

/// Both are recorded as they act, so that a restart can go on as its run began.
void read_corrections(Options& options, Case& c) {
  const auto wanted = static_cast<Toggle>(options.choice("damage_toughness_correction", {"auto", "on", "off"}));
  c.damage.corrects_toughness =
      wanted == Toggle::on || (wanted == Toggle::automatic && c.mesh.adapts && !c.mesh.finest);
  options.record("damage_toughness_correction", c.damage.corrects_toughness ? "on" : "off");
  if (wanted == Toggle::automatic) c.left_to_checkpoint.emplace_back("damage_toughness_correction");

  const double error = options.number("mesh_adapt_error", {0, 1, true, false});
  c.mesh.energy_error = c.mesh.adapts && !c.dynamic() ? error : 0;
  if (!options.find("mesh_adapt_error")) c.left_to_checkpoint.emplace_back("mesh_adapt_error");
}

void read_conditions(Options& options, Case& c) {
  using enum Condition::Kind;
  const auto on_groups = [&](Condition::Kind kind, const std::string& suffix, int axis) {
    for (const auto& [group, setting] : options.matching("bc_GROUP_" + suffix)) {
      c.conditions.push_back({kind, group, axis, to_load(setting, &c.notes), setting});
    }
  };
  const auto on_body = [&](std::vector<Condition>& list, Condition::Kind kind, const std::string& name, int axis) {
    if (const Setting* setting = options.find(name)) {
      list.push_back(
          {kind, "", axis, &list == &c.initial ? to_formula(*setting) : to_load(*setting, &c.notes), *setting});
    }
  };
  for (int axis = 0; axis < 3; ++axis) {
    const std::string letter(1, axis_names[axis]);
    on_groups(displacement, "u" + letter, axis);
    on_groups(velocity, "v" + letter, axis);
    on_groups(traction, "t" + letter, axis);
    on_groups(force, "f" + letter, axis);
    on_body(c.conditions, body, "body_" + letter, axis);
    on_body(c.initial, displacement, "initial_u" + letter, axis);
    on_body(c.initial, velocity, "initial_v" + letter, axis);
  }
  on_groups(pressure, "pressure", 0);
  on_groups(damage, "damage", 0);
  on_body(c.initial, damage, "initial_damage", 0);
  on_body(c.conditions, temperature, "temperature", 0);
  on_body(c.initial, temperature, "initial_temperature", 0);
  on_groups(temperature, "temperature", 0);
  on_groups(flux, "flux", 0);
  on_groups(convection, "convection", 0);
  on_groups(ambient, "ambient", 0);
}

/// An option whose value is a GROUP gives a condition of 1 on that group.
void read_term_options(Options& options, const OptionEntry& entry, Case& c) {
  const bool has_group = entry.name.find("GROUP") != std::string::npos;
  const bool has_name = entry.name.find("NAME") != std::string::npos;
  const std::vector<std::string> patterns = expand(entry.name);
  for (int axis = 0; axis < count(patterns); ++axis) {
    std::vector<NamedSetting> found;
    if (has_group || has_name) {
      found = options.matching(patterns[axis]);
    } else if (const Setting* setting = options.find(patterns[axis])) {
      found.push_back({"", *setting});
    }
    for (const auto& [word, setting] : found) {
      const bool names_group = entry.value == "GROUP";
      if (names_group && setting.value.empty()) throw setting.error("needs the name of a group.");
      c.conditions.push_back({Condition::Kind::term,
                              names_group ? setting.value
                              : has_group ? word
                                          : "",
                              axis, names_group ? Formula("1") : to_load(setting, &c.notes), setting, entry.term,
                              patterns[axis], has_name ? word : ""});
    }
  }
}

void note_uses_of_selections(Case& c) {
  using enum Condition::Kind;
  for (Selection& selection : c.mesh.selections) {
    const auto names_it = [&](const std::string& group) { return canonical(group) == canonical(selection.name); };
    selection.has_load = std::ranges::any_of(c.conditions, [&](const Condition& one) {
      return names_it(one.group) && (one.kind == traction || one.kind == pressure || one.kind == term ||
                                     one.kind == flux || one.kind == convection);
    });
    selection.has_material = std::ranges::any_of(
        c.regions, [&](const Region& region) { return names_it(region.group) && !region.excluded; });
  }
}

Stepping read_stepping(Options& options, const Case& c) {
  Stepping stepping;
  if (options.find("ts_max_steps")) stepping.max_steps = options.integer("ts_max_steps", 0);
  if (const Setting* dt = options.find("ts_dt")) stepping.dt = Given{to_number(*dt, Range::positive()), *dt};
  if (const Setting* end = options.find("ts_max_time")) {
    stepping.end = to_number(*end, Range::positive());
  } else if (!c.dynamic()) {
    options.record("ts_max_time", "1");
  } else if (stepping.max_steps >= 0) {
    stepping.end = infinity;
  } else {
    throw InputError("-ts_max_time is missing. A dynamic run needs the time at which it ends.");
  }
  stepping.max_cuts = options.integer("step_max_cuts", 0);
  stepping.stop_force = options.number("arclength_stop_force", {0, 1, true, false});
  stepping.resolution = options.number("arclength_resolution", {1e-5, 0.5});
  return stepping;
}

SolverControls read_solver(Options& options, const Case& c) {
  SolverControls s;
  s.assembly = static_cast<AssemblyPath>(options.choice("assembly", assembly_names));
  s.simd = static_cast<Simd>(options.choice("assembly_simd", simd_names));
  const bool tuned =
      std::ranges::any_of(options.for_petsc(), [](const auto& o) { return lower(o.name).starts_with("d_"); });
  s.whole_field = options.choice("damage_solver", {"active", "snes"}, tuned ? 1 : 0) == 1;
  s.force_tolerance = options.number("force_tolerance", Range::between(0, 1));
  // An explicit step starts from a good guess and what it misses the next one makes up, so its residual is rough and
  // the error in d far smaller. The threshold's tails are smooth and soft.
  s.damage_tolerance = !c.explicit_dynamics() ? 1e-5 : c.damage.driving == Driving::threshold ? 1e-4 : 1e-3;
  if (options.find("damage_tolerance")) s.damage_tolerance = options.number("damage_tolerance", Range::between(0, 1));
  options.record("damage_tolerance", show(s.damage_tolerance));
  s.alm_tolerance = options.number("alm_tolerance", Range::between(0, 1));
  if (options.find("alm_penalty")) s.alm_penalty = options.number("alm_penalty", Range::positive());
  s.staggered_tolerance = options.number("staggered_tolerance", Range::between(0, 1));
  s.staggered_max_it = options.integer("staggered_max_it", 1);
  s.staggered_depth = options.integer("staggered_depth", 0);
  s.stability = static_cast<Toggle>(options.choice("check_stability", {"auto", "on", "off"}));
  if (options.find("partition_parts")) s.parts = options.integer("partition_parts", 1);
  return s;
}

std::vector<Instrument> read_instruments(Options& options, const std::string& pattern) {
  std::vector<Instrument> instruments;
  for (const auto& [name, setting] : options.matching(pattern)) {
    instruments.push_back({name, to_numbers(setting), setting});
  }
  return instruments;
}

Output read_output(Options& options, const std::string& case_name) {
  Output out;
  if (const Setting* restart = find_path(options, "restart")) out.restart = restart->path();
  const Setting* folder = find_path(options, "output_dir");
  out.folder = folder ? folder->path() : out.restart.value_or(Path("results") / case_name);
  options.record("output_dir", out.folder.string());
  out.overwrite = options.flag("output_overwrite");
  out.frames = options.integer("output_fields", 0);
  out.rows = options.integer("output_rows", 1);
  out.single_precision = static_cast<Toggle>(options.choice("output_precision", {"auto", "single", "double"}));
  out.gauges = read_instruments(options, "gauge_NAME");
  out.probes = read_instruments(options, "probe_NAME");
  out.moments = read_instruments(options, "moment_GROUP");
  out.jintegrals = read_instruments(options, "jintegral_NAME");
  if (const Setting* tip = options.find("tip_origin")) out.tip = Instrument{"tip", to_numbers(*tip), *tip};
  if (options.find("tip_window")) out.tip_window = options.number("tip_window", Range::positive());
  out.fragment_damage = options.number("fragment_damage", {0, 1, false});
  if (options.find("checkpoint_steps")) out.checkpoint_steps = options.integer("checkpoint_steps", 0);
  if (options.find("max_wall_time")) out.max_wall_time = options.number("max_wall_time", Range::at_least(0));
  if (options.find("max_memory")) out.max_memory = 1e9 * options.number("max_memory", Range::positive());
  return out;
}

Case case_of(const Settings& settings, const std::vector<std::string>& groups) {
  const Catalogue catalogue = case_catalogue();
  Options options(settings, catalogue, groups);
  Case c;
  if (options.has_twins()) c.settings_with_twins = settings;
  c.mesh = read_mesh_source(options);
  c.name = settings.case_name.empty() ? c.mesh.file.path().stem().string() : settings.case_name;
  c.analysis = static_cast<Analysis>(options.choice("analysis", analysis_names));
  c.scheme = static_cast<Scheme>(options.choice("scheme", scheme_names));
  if (c.dynamic() && c.scheme == Scheme::arclength) {
    throw options.find("scheme")->error("follows a static path. Use -analysis static, or another scheme.");
  }
  const std::size_t plane = options.choice("model_plane", plane_names);
  c.plane_stress = plane == 1;
  c.axisymmetric = plane == 2;
  c.check_only = options.flag("check");
  c.mesh.may_save = !c.check_only;
  read_material_options(options, c);
  read_conditions(options, c);
  for (const OptionEntry& entry : catalogue) {
    if (!entry.term.empty()) read_term_options(options, entry, c);
  }
  note_uses_of_selections(c);
  check_thermal_options(c);
  read_corrections(options, c);
  c.stepping = read_stepping(options, c);
  c.solver = read_solver(options, c);
  c.output = read_output(options, c.name);
  for (const Setting& setting : options.for_petsc()) {
    if (lower(setting.name) == "ts_type")
      throw setting.error("cannot be set: -analysis and -scheme choose the stepper.");
  }
  c.warnings = options.warnings();
  std::ranges::copy(idle_options(options, c), std::back_inserter(c.warnings));
  c.options = options.effective();
  c.petsc_settings = options.for_petsc();
  c.petsc_arguments = options.petsc_arguments();
  refuse_missing_packages(c);
  return c;
}

}  // namespace

Case read_case(const std::vector<std::string>& arguments) { return case_of(read_settings(arguments), {}); }

Case with_groups(Case c, const std::vector<std::string>& names) {
  if (!c.settings_with_twins) return c;
  Case resolved = case_of(*c.settings_with_twins, names);
  resolved.stress_free_temperature = c.stress_free_temperature;
  return resolved;
}

}  // namespace fissura
