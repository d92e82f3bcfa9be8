#include "assembly/body.h"

#include <algorithm>
#include <numeric>

#include "assembly/initial_cracks.h"
#include "assembly/random_field.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// Over all ranks, to 2 %: the mean of the bin of a histogram in which it lies.
double lower_quartile(const std::vector<double>& values, double least) {
  constexpr std::size_t bins = 1024;
  std::vector<double> histogram(2 * bins);
  for (const double value : values) {
    const auto bin = std::min(static_cast<std::size_t>(32 * std::log2(value / least)), bins - 1);
    histogram[bin] += 1;
    histogram[bins + bin] += value;
  }
  sum_over_ranks(histogram);
  double below = std::reduce(histogram.begin(), histogram.begin() + bins) / 4;
  std::size_t bin = 0;
  for (; below > histogram[bin]; ++bin) below -= histogram[bin];
  return histogram[bins + bin] / histogram[bin];
}

void check_round(const Mesh& mesh) {
  const std::string cited = "-model_plane axisymmetric ";
  if (mesh.dim != 2)
    throw InputError(cited + "needs a 2D mesh, and this one is " + std::to_string(mesh.dim) +
                     "D. Mesh half of a section through the axis.");
  if (mesh.low[0] < -1e-9 * mesh.diameter()) {
    throw InputError(cited + "takes x for the radius, but the mesh reaches x = " + show(mesh.low[0]) +
                     ", a negative radius. Mesh only the half with x >= 0, with y along the axis.");
  }
}

}  // namespace

/// Gives each cell of a graded material its own figures, and returns those of the weakest.
NamedMaterial Body::grade(const MaterialDefinition& definition, int number) {
  graded_.resize(mesh.cells.size());
  // A figure, and where it is least.
  std::array<std::vector<double>, 2> least{{{infinity, 0, 0, 0}, {infinity, 0, 0, 0}}};
  collectively([&] {
    for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
      if (material_of_entity[mesh.entity[cell]] != number) continue;
      const Point x = mesh.outline(cell).centre();
      const NamedMaterial& m = graded_[cell] = definition.at(x);
      const std::array figures{m.strength, std::min(m.longest_L, 1e300)};
      for (std::size_t i = 0; i < least.size(); ++i) least[i] = std::min(least[i], {figures[i], x[0], x[1], x[2]});
    }
  });
  for (auto& one : least) {
    // Ties go to the least coordinates, whatever the ranks.
    const std::vector<double> all = gather_all(one);
    for (auto other = all.begin(); other != all.end(); other += 4) one = std::min(one, {other, other + 4});
  }
  definition.check_length({least[1][1], least[1][2], least[1][3]});
  return definition.at({least[0][1], least[0][2], least[0][3]});
}

Body::Body(const Mesh& mesh, const Case& c, const RandomField* random) : mesh(mesh), axisymmetric(c.axisymmetric) {
  if (axisymmetric) check_round(mesh);
  std::vector<std::vector<const Region*>> regions_of(mesh.entities);
  for (const Region& region : c.regions) {
    for (const Group* group : mesh.find_groups(region.group, {mesh.dim}, region.source)) {
      for (const int entity : group->entities) regions_of[entity].push_back(&region);
    }
  }
  std::map<std::vector<const Region*>, int> known;

  for (const auto& regions : regions_of) {
    const auto [entry, is_new] = known.try_emplace(regions, static_cast<int>(definitions.size()));
    if (is_new) definitions.emplace_back(c, regions, mesh.dim);
    material_of_entity.push_back(entry->second);
  }
  for (const MaterialDefinition& definition : definitions) {
    if (!definition.is_graded()) definition.check_length({});
    materials.push_back(definition.is_graded() ? grade(definition, static_cast<int>(materials.size()))
                                               : definition.at({}));
  }

  const bool breaks = half_width() < infinity;
  std::vector<double> sizes;
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    if (!breaks || material(cell).law.breakable())
      sizes.push_back(mesh.outline(cell).size() / (mesh.is_coarse(cell) ? 1 << mesh.levels_left[cell] : 1));
  }
  cell_size = min_over_ranks(sizes.empty() ? infinity : std::ranges::min(sizes));
  fine_size = lower_quartile(sizes, cell_size);
  if (c.damage.corrects_toughness) correct_toughness(c.dynamic());
  if (c.damage.corrects_toughness && c.damage.relieves_open_cracks) {
    crack_parts_ = find_initial_cracks(mesh, c);
    find_crack_laws();
  }
  for (Index cell = 0; cell < mesh.cells.size() && c.damage.surface != StrengthSurface::of_split; ++cell)
    cell_strength.insert(cell_strength.end(), {1, corrected_law(cell).dilatancy});
  if (c.random) {
    std::optional<RandomField> own;
    const RandomField& field = random ? *random : own.emplace(mesh, *c.random);
    modulus_scale = field.factors(mesh);
    variance_share = field.variance_share;
  }
}

double Body::crack_cell_size(Index cell) const {
  const double size = std::pow(mesh.outline(cell).volume(), 1.0 / mesh.dim);
  return mesh.is_coarse(cell) ? std::ldexp(size, -mesh.levels_left[cell]) : size;
}

/// In single precision, so that equal cells share their constants. No crack reaches a coarse cell, but its damage must
/// mean the same as its children's.
void Body::correct_toughness(bool is_dynamic) {
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    const NamedMaterial& m = material(cell);
    crack_costs.push_back(static_cast<float>(
        m.law.breakable() ? crack_cost(m.law, m.Gc, crack_cell_size(cell), mesh.dim, is_dynamic) : 1));
  }
}

Material Body::corrected_law(Index cell) const {
  const Material result =
      crack_costs.empty() || crack_costs[cell] == 1 ? law(cell) : with_lower_cost(law(cell), crack_costs[cell]);
  return in_initial_crack(result, crack_part(cell));
}

const Material& Body::kind_of_law(Index cell) const {
  if (crack_part(cell) == CrackPart::none) return material(cell).law;
  return crack_laws_[material_of_entity[mesh.entity[cell]]][crack_part(cell) == CrackPart::core ? 1 : 0];
}

void Body::round_laws() {
  for (auto* laws : {&materials, &graded_}) {
    for (NamedMaterial& m : *laws) m.law.is_rounded = takes_rounding(m.law, mesh.dim);
  }
  find_crack_laws();
}

bool Body::frees_open_cracks() const {
  return on_any_rank(std::ranges::any_of(materials, has_free_cracks, &NamedMaterial::law));
}

void Body::find_crack_laws() {
  // Batches point to these, so they must not move.
  crack_laws_.resize(materials.size());
  for (std::size_t i = 0; i < materials.size(); ++i)
    crack_laws_[i] = {in_initial_crack(materials[i].law, CrackPart::face),
                      in_initial_crack(materials[i].law, CrackPart::core)};
}

Material Body::current_law(Index cell) const {
  Material result = corrected_law(cell);
  if (!cell_strength.empty()) result.adopt({cell_strength[2 * cell], cell_strength[2 * cell + 1]});
  if (is_gaping(cell)) result.has_gaping = true, result.gaping = 1;
  if (is_severed(cell)) result.weakening = severed_weakening;
  if (is_confined(cell)) result.open_swelling = HUGE_VAL;
  return result;
}

double Body::compliance(Index cell) const {
  const auto [lambda, mu] = law(cell).in_plane();
  return 1 / ((pressed_normals() * lambda + 2 * mu) * scale(cell));
}

double Body::pore_force(Index cell) const {
  if (pressure(cell) == 0) return 0;
  const Outline outline = mesh.outline(cell);
  double volume = 0;
  for (int q = 0; q < outline.corners(); ++q) {
    const Basis& basis = gauss_basis(outline.shape, q);
    volume += outline.determinant(basis) * gauss_weight(outline.shape) * section(cell, outline.position(basis));
  }
  return pressed_normals() * pressure(cell) * volume;
}

std::array<double, 2> Body::eigenstrain(Index cell) const {
  const double along = expansion(cell) - (pressure(cell) == 0 ? 0 : pressure(cell) * compliance(cell)) +
                       (prestrain.empty() ? 0 : prestrain[cell]);
  return {along, pressed_normals() == 3 ? along : expansion(cell)};
}

bool Body::modulus_varies() const {
  return variance_share > 0 ||
         std::ranges::any_of(materials, [&](const auto& m) { return m.is_graded || m.E != materials[0].E; });
}

double Body::half_width() const {
  double narrowest = infinity;
  for (const NamedMaterial& m : materials) {
    if (m.law.breakable()) narrowest = std::min(narrowest, m.half_width);
  }
  return narrowest;
}

}  // namespace fissura
