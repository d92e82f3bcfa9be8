#include "results/patch_recovery.h"

#include "support/parallel.h"

namespace fissura {

PatchRecovery::PatchRecovery(const Body& body, const Point& x, Index cell) : body_(body), has_point_(cell >= 0) {
  const Mesh& mesh = body.mesh;
  const auto material_of = [&](Index c) { return 1.0 * body.material_of_entity[mesh.entity[c]]; };
  std::array<double, 2> own{};
  if (has_point_) own = {2.5 * std::pow(mesh.outline(cell).volume(), 1.0 / mesh.dim), material_of(cell)};
  sum_over_ranks(own);
  const auto [radius, material] = own;

  // The weighted moments of (1, offset), where offsets are in units of the radius.
  std::vector<Point> offsets;
  std::array<double, 16> moments{};
  for (Index c = 0; c < mesh.owned_cells; ++c) {
    const Outline outline = mesh.outline(c);
    const Point offset = (1 / radius) * (outline.centre() - x);
    if (dot(offset, offset) >= 1 || material_of(c) != material) continue;
    const double weight = outline.volume() * square(square(1 - dot(offset, offset)));
    const std::array basis{1.0, offset[0], offset[1], offset[2]};
    for (std::size_t e = 0; e < moments.size(); ++e) moments[e] += weight * basis[e / 4] * basis[e % 4];
    weights_.emplace_back(c, weight);
    offsets.push_back(offset);
  }
  sum_over_ranks(moments);
  if (moments[0] == 0) return;

  const Point mean = (1 / moments[0]) * Point{moments[1], moments[2], moments[3]};
  std::array<Point, 3> spread{};
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) spread[i][j] = moments[4 * i + j + 5] / moments[0] - mean[i] * mean[j];
    if (i >= mesh.dim) spread[i][i] = 1;
  }
  const double determinant = dot(spread[0], cross(spread[1], spread[2]));
  has_fit_ = determinant > std::pow(0.01, mesh.dim);
  if (!has_fit_) return;
  Point slope{};
  for (int i = 0; i < 3; ++i) slope[i] = dot(mean, cross(spread[(i + 1) % 3], spread[(i + 2) % 3])) / determinant;
  for (std::size_t k = 0; k < offsets.size(); ++k)
    weights_[k].second *= (1 - dot(slope, offsets[k] - mean)) / moments[0];
}

void PatchRecovery::improve(const State& state, Sample& at_point) const {
  if (!has_fit_) return;
  constexpr std::size_t size = std::tuple_size_v<Voigt>;
  std::array<double, 2 * size + 1> sums{};
  for (const auto& [cell, weight] : weights_) {
    const Sample s = sample(body_, state, cell, centre_basis(body_.mesh.shape(cell)));
    for (std::size_t k = 0; k < size; ++k) sums[k] += weight * s.strain[k], sums[size + k] += weight * s.stress[k];
    sums.back() += s.damage;
  }
  sum_over_ranks(sums);
  if (!has_point_ || sums.back() > 0) return;
  std::copy_n(sums.begin(), size, at_point.strain.begin());
  std::copy_n(sums.begin() + size, size, at_point.stress.begin());
}

}  // namespace fissura
