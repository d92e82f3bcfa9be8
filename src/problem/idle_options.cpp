#include "problem/idle_options.h"

#include <algorithm>

#include "problem/material_options.h"
#include "support/text.h"

namespace fissura {
namespace {

std::string no_effect(const Setting& setting, const std::string& when) {
  return setting.cite() + " has no effect " + when + ". Leave it out, or correct the options that it needs.";
}

void add_idle_physics(const Options& options, const Case& c, std::vector<std::string>& warnings) {
  const auto idle = [&](const char* name, const std::string& when) {
    if (const Setting* setting = options.changed(name)) warnings.push_back(no_effect(*setting, when));
  };
  const DamageModel& damage = c.damage;
  const std::string model = "with -damage_model " + options.effective().at("damage_model");
  if (!std::visit([](auto kind) { return kind.needs_strength; }, damage.model)) {
    for (const Given* given : values_of(c, "sigma_c")) {
      warnings.push_back(no_effect(given->source, model + ", whose strength follows from -damage_L"));
    }
  }
  if (damage.softening || !std::holds_alternative<Cohesive>(damage.model)) {
    for (const char* name : {"damage_p", "damage_degradation"})
      idle(name, damage.softening ? "with -damage_softening" : model);
  } else if (damage.shape != cohesive_shapes.data()) {
    idle("damage_p", std::string("with -damage_degradation ") + damage.shape->name);
  }
  for (const Given* given : values_of(c, "sigma_comp")) {
    if (damage.surface == StrengthSurface::rankine)
      warnings.push_back(no_effect(given->source, "with -damage_strength rankine"));
  }
  if (options.all("material_random_std").empty()) {
    for (const char* name :
         {"material_random_length", "material_random_modes", "material_random_seed", "material_random_kernel"}) {
      idle(name, "without -material_random_std");
    }
  }
  for (const Given* given : values_of(c, "alpha")) {
    if (!c.is_heated()) warnings.push_back(no_effect(given->source, "without -temperature or -material_conductivity"));
  }
  if (const Condition* given = c.given_temperature(); given && !given->value.varies_in_time() && !c.output.restart) {
    warnings.push_back(given->source.cite() +
                       " has no effect, as the body is free of stress at its temperature of t = 0. Let it change with "
                       "t, as in 100*t.");
  }
  for (const Condition& initial : c.initial) {
    const bool moves = initial.kind == Condition::Kind::displacement || initial.kind == Condition::Kind::velocity;
    if (!c.dynamic() && moves && !initial.value.is_zero()) {
      warnings.push_back(initial.source.cite() + " has no effect in statics. Did you mean -analysis dynamic?");
    }
  }
}

void add_idle_controls(const Options& options, const Case& c, std::vector<std::string>& warnings) {
  // A case file's controls lapse without a word when the command line picks another way to solve it.
  const bool repicked = std::ranges::any_of(std::array{"scheme", "analysis"}, [&](const char* name) {
    return !options.all(name).empty() && options.all(name).back().place.empty();
  });
  const auto idle = [&](bool is_idle, std::initializer_list<const char*> names, const std::string& when) {
    for (const char* name : names) {
      const Setting* setting = is_idle ? options.changed(name) : nullptr;
      if (setting && (setting->place.empty() || !repicked)) warnings.push_back(no_effect(*setting, when));
    }
  };
  idle(c.scheme != Scheme::alm, {"alm_tolerance", "alm_penalty"}, "without -scheme alm");
  idle(c.scheme != Scheme::arclength, {"arclength_stop_force", "arclength_resolution"}, "without -scheme arclength");
  idle(c.scheme == Scheme::arclength, {"ts_dt"}, "with -scheme arclength, whose steps follow -arclength_resolution");
  idle(c.explicit_dynamics(),
       {"force_tolerance", "staggered_tolerance", "staggered_max_it", "staggered_depth", "step_max_cuts"},
       "in explicit dynamics");
  idle(c.dynamic(), {"check_stability"}, "in dynamics");
  idle(!c.dynamic(), {"output_rows"}, "in statics, which writes a row for every step");
  idle(!c.mesh.is_refined(), {"max_memory"}, "without -mesh_adapt");
  idle(!c.mesh.adapts || c.dynamic(), {"mesh_adapt_error"}, "except in statics with -mesh_adapt");
  idle(c.mesh.is_refined(), {"partition_parts"}, "with -mesh_adapt or -mesh_refine");
  idle(!c.output.tip, {"tip_window"}, "without -tip_origin");
  idle(values_of(c, "rho").empty(), {"fragment_damage"}, "without -material_rho");
}

}  // namespace

std::vector<std::string> idle_options(const Options& options, const Case& c) {
  std::vector<std::string> warnings;
  add_idle_physics(options, c, warnings);
  add_idle_controls(options, c, warnings);
  return warnings;
}

std::vector<std::string> idle_options(const Case& c, int dim) {
  std::vector<std::string> warnings;
  const std::string when = "on a " + std::to_string(dim) + "D mesh";
  for (const auto& [name, needs] : {std::pair("thickness", 2), std::pair("area", 1)}) {
    for (const Given* given : values_of(c, name)) {
      if ((dim != needs || c.axisymmetric) && given->value != 1)
        warnings.push_back(no_effect(given->source, c.axisymmetric ? "with -model_plane axisymmetric" : when));
    }
  }
  if (c.plane_stress && dim == 3) warnings.push_back(no_effect({"model_plane", "stress", "", ""}, when));
  return warnings;
}

}  // namespace fissura
