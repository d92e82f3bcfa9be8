#include "assembly/body.h"

#include <algorithm>
#include <numeric>

#include "assembly/random_field.h"
#include "support/parallel.h"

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

}  // namespace

Body::Body(const Mesh& mesh, const Case& c) : mesh(mesh) {
  std::vector<std::vector<const Region*>> regions_of(mesh.entities);
  for (const Region& region : c.regions) {
    for (const Group* group : mesh.find_groups(region.group, {mesh.dim}, region.source)) {
      for (const int entity : group->entities) regions_of[entity].push_back(&region);
    }
  }
  std::map<std::vector<const Region*>, int> known;
  for (const auto& regions : regions_of) {
    const auto [entry, is_new] = known.try_emplace(regions, static_cast<int>(materials.size()));
    if (is_new) materials.push_back(make_material(c, regions, mesh.dim));
    material_of_entity.push_back(entry->second);
  }
  const bool breaks = half_width() < infinity;
  std::vector<double> sizes;
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    if (!breaks || material(cell).law.breakable()) sizes.push_back(mesh.outline(cell).size());
  }
  cell_size = min_over_ranks(sizes.empty() ? infinity : std::ranges::min(sizes));
  fine_size = lower_quartile(sizes, cell_size);
  if (c.random) {
    RandomField field = random_field(mesh, *c.random);
    modulus_scale = std::move(field.factor);
    variance_share = field.variance_share;
  }
}

bool Body::modulus_varies() const {
  return variance_share > 0 || std::ranges::any_of(materials, [&](const auto& m) { return m.E != materials[0].E; });
}

double Body::half_width() const {
  double narrowest = infinity;
  for (const NamedMaterial& m : materials) {
    if (m.law.breakable()) narrowest = std::min(narrowest, m.half_width);
  }
  return narrowest;
}

}  // namespace fissura
