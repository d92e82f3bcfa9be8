#include "problem/material_options.h"

#include <algorithm>

#include "model/toughness.h"
#include "problem/catalogue.h"
#include "problem/softening_table.h"
#include "support/text.h"

namespace fissura {
namespace {

struct Property {
  const char* name;
  const char* meaning;
};

/// In the order of `properties`.
enum { young, poisson, toughness, tensile, compressive, rho, thickness, area, alpha, conductivity, specific_heat };

constexpr std::array<Property, 11> properties{{{"E", "Young's modulus"},
                                               {"nu", "Poisson's ratio"},
                                               {"Gc", "the fracture energy"},
                                               {"sigma_c", "the tensile strength"},
                                               {"sigma_comp", "the compressive strength"},
                                               {"rho", "the density, which dynamics and heat conduction need"},
                                               {"thickness", "the thickness"},
                                               {"area", "the cross-section"},
                                               {"alpha", "the thermal expansion"},
                                               {"conductivity", "the thermal conductivity"},
                                               {"specific_heat", "the specific heat"}}};

Range range_of(int property, const Case& c) {
  if (property == poisson) return Range::between(-1, 0.5);
  if (property == alpha) return {};
  return property == rho && !c.dynamic() && !c.conducts ? Range::at_least(0) : Range::positive();
}

/// A number, or a formula of position.
Given to_constant(const Setting& setting, const Range& range) {
  const bool has_position = std::ranges::any_of(split(canonical(setting.value), '_'), [](const std::string& word) {
    return word == "x" || word == "y" || word == "z";
  });
  if (parse_number(setting.value) || (!has_position && !is_formula(setting.value)))
    return {to_number(setting, range), setting};
  const Formula formula = to_formula(setting);
  if (formula.varies_in_time()) throw setting.error("depends on t, but a material stays as it is. Use x, y and z.");
  if (formula.varies_in_space()) return {NAN, setting, formula};
  if (!range.holds(formula({}, 0))) throw setting.error("is out of range: it must be " + range.text() + ".");
  return {formula({}, 0), setting};
}

void read_constants(Options& options, Case& c) {
  for (int property = 0; property < count(properties); ++property) {
    const std::string name = properties[property].name;
    const Range range = range_of(property, c);
    if (const Setting* setting = options.find("material_" + name))
      c.constants.emplace(name, to_constant(*setting, range));
    for (const auto& [group, setting] : options.matching("material_GROUP_" + name)) {
      c.regions.push_back({group, setting, {{name, to_constant(setting, range)}}});
    }
  }
  if (const Setting* exclude = options.find("damage_exclude")) {
    for (const std::string& group : split(exclude->value, ',')) c.regions.push_back({group, *exclude, {}, true});
  }
}

void read_random(Options& options, Case& c) {
  const double deviation = options.number("material_random_std", {0, 1, true, false});
  const Setting* length = options.find("material_random_length");
  RandomModulus random{deviation,
                       length ? to_number(*length, Range::positive()) : 0,
                       options.integer("material_random_modes", 1),
                       options.integer("material_random_seed", 0),
                       static_cast<Correlation>(options.choice("material_random_kernel", kernel_names)),
                       {}};
  if (deviation == 0) return;
  random.source = *options.find("material_random_std");
  if (!length) throw random.source.error("needs a correlation length. Give -material_random_length.");
  if (random.modes > 1000) throw options.find("material_random_modes")->error("is too many: the limit is 1000.");
  c.random = random;
}

/// A table sets sigma_c and Gc. Values that are also given must agree with it.
void adopt_table(const SofteningCurve& curve, const Setting& table, Options& options, Case& c) {
  for (const auto& [name, value] : {std::pair("sigma_c", curve.front().traction), std::pair("Gc", area_under(curve))}) {
    const auto given = c.constants.find(name);
    if (given != c.constants.end() && !(std::abs(given->second.value / value - 1) <= 0.01)) {
      throw given->second.source.error("disagrees with " + table.value + ", which gives " + show(value) +
                                       ". They must agree within 1 %: correct the option, or leave it out.");
    }
    c.constants.insert_or_assign(name, Given{value, table});
    options.record(std::string("material_") + name, show(value, 10));
  }
}

void read_softening(Options& options, Case& c) {
  const Setting* setting = options.find("damage_softening");
  if (!setting) return;
  if (!std::holds_alternative<Cohesive>(c.damage.model)) {
    throw setting->error("belongs to the cohesive model. Leave it out, or use -damage_model cohesive.");
  }
  const std::vector<std::string> names = softening_names();
  const bool named = std::ranges::find(names, lower(setting->value)) != names.end();
  if (std::error_code ignored; !named && !std::filesystem::is_regular_file(setting->path(), ignored)) {
    throw setting->error("is neither a file nor one of the choices: " + join(names) + ".");
  }
  const SofteningCurve curve =
      named ? named_softening(lower(setting->value))
            : parse_softening_table(share_file(setting->path(), largest_table), setting->cite(), &c.notes);
  if (!named) adopt_table(curve, *setting, options, c);
  c.damage.softening = std::make_shared<const SofteningLaw>(curve);
  c.damage.softening_name = named ? lower(setting->value) : setting->path().filename().string();
}

/// A strength surface needs a psi+ wherever it can be reached, and no_tension is the split that has one.
void read_strength(Options& options, Case& c) {
  DamageModel& damage = c.damage;
  const std::vector<const Given*> compressive_strengths = values_of(c, "sigma_comp");
  const Setting* chosen = options.find("damage_strength");
  if (!chosen && compressive_strengths.empty()) return;
  damage.surface = static_cast<StrengthSurface>(1 + options.choice("damage_strength", strength_names, 1));
  const Setting& asker = chosen ? *chosen : compressive_strengths[0]->source;
  if (!std::visit([](auto model) { return model.needs_strength; }, damage.model)) {
    throw asker.error("cannot be met with -damage_model " + options.effective().at("damage_model") +
                      ", whose strength follows from -damage_L. Use the model cohesive or pfczm.");
  }
  const bool is_rankine = damage.surface == StrengthSurface::rankine;
  if (!is_rankine && compressive_strengths.empty())
    throw asker.error("needs a compressive strength. Give -material_sigma_comp, or use rankine.");
  const Setting* split = options.find("damage_split");
  if (is_rankine && split) return;
  if (split && !std::holds_alternative<NoTension>(damage.split))
    throw split->error("cannot meet " + asker.cite() +
                       ", which needs a split of its own. Leave out -damage_split, or give no_tension.");
  damage.split = NoTension{};
  options.record("damage_split", NoTension::name);
}

/// The largest psi_c that a cell may choose under a stress without confinement, over that of an opening crack.
double strongest_direction(const Material& law, int dim) {
  const bool is_flat = dim == 1 || law.plane_stress;
  Material solid = law;
  solid.plane_stress = false;
  if (std::holds_alternative<NoTension>(solid.split)) solid.split = NoTension{};
  double largest = 1;
  for (const Point& s : {Point{1, 0, 0}, {1, 1, 0}, {1, -1, 0}, {-1, 0, 0}, {1, 1, is_flat ? 0.0 : 1.0}}) {
    const Tensor<double, 3> stress{{s[0], s[1], s[2], 0, 0, 0}};
    const auto strain = (0.5 / law.elasticity.mu) *
                        shifted(stress, -law.elasticity.lambda * trace(stress) / (3 * law.elasticity.bulk()));
    const Tensor<double, 2> plane{{strain.c[0], strain.c[1], strain.c[2], 0}};
    const double tension =
        law.plane_stress ? law.load(plane, 1.0).tension.energy : solid.load(strain, 1.0).tension.energy;
    const double nearness = solid.nearness(strain, 1.0);
    if (dim > 1 && nearness > 1e-12 / square(law.tensile_strength))
      largest = std::max(largest, tension / (nearness * law.strength_energy));
  }
  return largest;
}

void read_damage(Options& options, Case& c) {
  DamageModel& damage = c.damage;
  damage.model = entries(CrackModel{})[options.choice("damage_model", entry_names<CrackModel>())];
  damage.split = entries(Split{})[options.choice("damage_split", entry_names<Split>())];
  damage.shape = &cohesive_shapes[options.choice("damage_degradation", degradation_names())];
  const bool published = c.scheme == Scheme::alm || c.scheme == Scheme::history;
  damage.driving = static_cast<Driving>(options.choice("damage_driving", driving_names, published ? 1 : 0));
  if (const Setting* L = options.find("damage_L")) damage.L = Given{to_number(*L, Range::positive()), *L};
  damage.p = options.number("damage_p", Range::at_least(1));
  damage.viscosity = options.number("damage_viscosity", Range::at_least(0));
  if (damage.viscosity > 0 && c.scheme == Scheme::arclength) {
    throw options.find("damage_viscosity")
        ->error("needs a time that only rises, which arclength does not have. Leave it out, or use another scheme.");
  }
  read_softening(options, c);
  read_strength(options, c);
}

Constants merge(const Case& c, const std::vector<const Region*>& regions) {
  Constants constants;
  for (const Region* region : regions) {
    for (const auto& [name, given] : region->constants) {
      const auto [entry, is_new] = constants.emplace(name, given);
      if (!is_new && entry->second.value != given.value && entry->second.source.value != given.source.value) {
        throw given.source.error("contradicts " + entry->second.source.cite() +
                                 " on the cells that the two groups share. Keep one of them.");
      }
    }
  }
  constants.insert(c.constants.begin(), c.constants.end());
  return constants;
}

/// The limit on L, rounded down so that the printed value is itself allowed.
std::string show_limit(double limit) {
  const double unit = std::pow(10.0, std::floor(std::log10(limit)) - 3);
  return show(std::floor(limit / unit * (1 + 1e-12)) * unit);
}

}  // namespace

void read_material_options(Options& options, Case& c) {
  read_constants(options, c);
  read_random(options, c);
  read_damage(options, c);
}

double NamedMaterial::wave_speed() const {
  const Elasticity c = law.in_plane();
  return std::sqrt((c.lambda + 2 * c.mu) / law.density);
}

double NamedMaterial::rayleigh_speed() const {
  // Bisection on Rayleigh's equation in x = (c_R / c_s)^2.
  const Elasticity c = law.in_plane();
  const double ratio = c.mu / (c.lambda + 2 * c.mu);
  double low = 0.1;
  double high = 1;
  for (int i = 0; i < 50; ++i) {
    const double x = (low + high) / 2;
    (square(2 - x) < 4 * std::sqrt((1 - x) * (1 - ratio * x)) ? low : high) = x;
  }
  return std::sqrt(low * c.mu / law.density);
}

std::vector<const Given*> values_of(const Case& c, const std::string& name) {
  std::vector<const Given*> values;
  if (c.constants.contains(name)) values.push_back(&c.constants.at(name));
  for (const Region& region : c.regions) {
    if (region.constants.contains(name)) values.push_back(&region.constants.at(name));
  }
  return values;
}

MaterialDefinition::MaterialDefinition(const Case& c, const std::vector<const Region*>& regions, int dim)
    : case_(c), dim_(dim), excluded_(std::ranges::any_of(regions, &Region::excluded)), given_(properties.size()) {
  std::vector<std::string> groups;
  for (const Region* region : regions) {
    if (std::ranges::find(groups, region->group) == groups.end()) groups.push_back(region->group);
  }
  name_ = join(groups, " and ");

  const Constants constants = merge(c, regions);
  const auto take = [&](int property, bool used, bool required = true) {
    const std::string name = properties[property].name;
    if (used && constants.contains(name)) given_[property] = constants.at(name);
    if (!used || !required || given_[property]) return;
    throw InputError("-material_" + name + " is missing. Give " + properties[property].meaning +
                     ", for the body or for every group.");
  };
  take(young, true);
  take(poisson, dim > 1);
  take(rho, true, c.dynamic() || c.conducts);
  take(thickness, dim == 2 && !c.axisymmetric, false);
  take(area, dim == 1, false);
  take(alpha, c.is_heated());
  take(conductivity, c.conducts);
  take(specific_heat, c.conducts);
  if (!excluded_ && !c.damage.L)
    throw InputError("-damage_L is missing. Give the regularisation length, a few cells or more.");
  take(toughness, !excluded_);
  take(tensile, !excluded_ && std::visit([](auto model) { return model.needs_strength; }, c.damage.model));
  const StrengthSurface surface = c.damage.surface;
  take(compressive, !excluded_ && surface > StrengthSurface::rankine, surface == StrengthSurface::drucker_prager);
}

bool MaterialDefinition::is_graded() const {
  return std::ranges::any_of(given_, [](const auto& given) { return given && given->field.varies_in_space(); });
}

NamedMaterial MaterialDefinition::at(const Point& x) const {
  const auto value = [&](int property, double fallback = 0) {
    const std::optional<Given>& given = given_[property];
    if (!given) return fallback;
    const bool varies = given->field.varies_in_space();
    const double here = varies ? given->field(x, 0) : given->value;
    const auto fault = [&](const std::string& reason) {
      return given->source.error((varies ? "is " + show(here) + " at " + show_point(x, dim_) + ", which " : "") +
                                 reason);
    };
    if (const Range range = range_of(property, case_); !range.holds(here))
      throw fault("is out of range: it must be " + range.text() + ".");
    const Split& split = case_.damage.split;
    if (property == poisson && here < 0 && !excluded_ &&
        (std::holds_alternative<Spectral>(split) || std::holds_alternative<NoTension>(split))) {
      throw fault(
          "is negative, and the " + case_.options.at("damage_split") +
          " split holds only from 0 up. Use -damage_split voldev" +
          (case_.damage.surface == StrengthSurface::of_split ? "." : ", which allows only -damage_strength rankine."));
    }
    return here;
  };
  NamedMaterial material;
  material.name = name_;
  material.is_graded = is_graded();
  const double E = material.E = value(young);
  const double nu = material.nu = value(poisson);
  Material& law = material.law;
  law.elasticity = {E * nu / ((1 + nu) * (1 - 2 * nu)), E / (2 * (1 + nu))};
  law.plane_stress = case_.plane_stress && dim_ == 2;
  law.split = std::holds_alternative<NoTension>(case_.damage.split) ? NoTension{law.plane_stress} : case_.damage.split;
  law.density = value(rho);
  law.section = value(thickness, 1) * value(area, 1);
  material.alpha = value(alpha);
  material.conductivity = value(conductivity);
  material.heat_capacity = law.density * value(specific_heat);
  material.Gc = value(toughness);
  if (excluded_) return material;
  law.surface = case_.damage.surface;
  law.tensile_strength = value(tensile);
  law.strength_ratio = given_[compressive] ? law.tensile_strength / value(compressive) : 0;
  if (law.strength_ratio > 1) {
    throw given_[compressive].value().source.error(
        "is below the tensile strength" + (is_graded() ? " at " + show_point(x, dim_) : "") + ". It must be at least " +
        show(law.tensile_strength) + ", and is a positive number in the same units.");
  }
  // At 1 the split would have no apex, and so leave an open crack its bulk modulus.
  law.dilatancy = std::min(law.strength_ratio, 0.95);
  add_fracture(material, law.tensile_strength);
  return material;
}

void MaterialDefinition::add_fracture(NamedMaterial& material, double strength) const {
  const DamageModel& damage = case_.damage;
  Material& law = material.law;
  // Without tension across it, a crack opens as a layer does that cannot contract.
  const double modulus =
      std::holds_alternative<NoTension>(law.split) ? law.in_plane().lambda + 2 * law.elasticity.mu : material.E;
  const FractureConstants fracture{modulus,      material.Gc,           strength, damage.L.value().value, damage.p,
                                   damage.shape, damage.softening.get()};
  const CrackLaw crack = std::visit([&](auto model) { return model.law(fracture); }, damage.model);
  law.crack = crack.density;
  law.degradation = damage.corrects_toughness ? correctable(crack.degradation) : crack.degradation;
  law.m = crack.m;
  if (damage.corrects_toughness && damage.relieves_open_cracks)
    law = with_free_cracks(law, dim_, case_.axisymmetric, case_.cracks_may_gape());
  law.viscosity = damage.viscosity;
  law.floor = damage.driving == Driving::threshold ? law.onset() : 0;
  material.half_width = crack.half_width;
  material.longest_L = crack.longest_L;
  if (strength > 0) material.process_zone = fracture.process_zone();
  // Without an elastic stage, the stress of a uniform bar peaks at d = 1/4.
  law.strength_energy = law.onset() > 0 ? law.onset() : law.crack.quadratic / 3;
  if (law.surface != StrengthSurface::of_split) material.longest_L /= strongest_direction(law, dim_);
  material.strength =
      std::sqrt(law.onset() > 0 ? 2 * modulus * law.onset() : 27.0 / 128 * modulus * law.crack.quadratic);
}

void MaterialDefinition::check_length(const Point& x) const {
  const NamedMaterial material = at(x);
  if (excluded_) return;
  const DamageModel& damage = case_.damage;
  const Given& L = damage.L.value();
  const bool linear = std::holds_alternative<QuasiLinear>(material.law.degradation);
  if (L.value <= material.longest_L * (linear ? 1 - 1e-9 : 1 + 1e-9)) return;
  const bool has_p = std::holds_alternative<Cohesive>(damage.model) && !damage.softening && !linear;
  throw L.source.error("is too long for " + (name_.empty() ? "this material" : "the material of " + name_) +
                       (material.is_graded ? " at " + show_point(x, dim_) : "") +
                       (damage.surface == StrengthSurface::of_split ? "" : " to meet its strength surface") + ": " +
                       (has_p ? "with -damage_p " + show(damage.p) + " " : "") + "it must be " +
                       (linear ? "below " : "at most ") + show_limit(material.longest_L) + ", which is " +
                       show(material.longest_L * square(material.strength) / (material.E * material.Gc), 3) +
                       " E Gc / sigma_c^2. Shorten it" + (has_p && damage.p > 1 ? " or lower p" : "") +
                       ", or check the units.");
}

}  // namespace fissura
