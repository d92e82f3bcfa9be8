#include "adapt/elastic_error.h"

#include <numeric>

#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// The share of the allowed error that a new mesh aims at, so that it lasts a while.
constexpr double aim = 0.7;
/// An estimate on coarse cells is too rough to go further at once.
constexpr int most_levels_at_once = 2;
/// At a node: the weighted sum of the strains, the weights, and their sums with the material's number and its square.
constexpr int per_node = 9;

double side(int corner, int axis) { return (corner_bits(corner) >> axis & 1) != 0 ? 1 : -1; }

/// Applies a matrix [own other; other own] along each axis of a cell.
template <class Values>
Values along_each_axis(Values values, int dim, double own) {
  for (int axis = 0; axis < dim; ++axis) {
    const Values before = values;
    for (int a = 0; a < 1 << dim; ++a) {
      const auto& across = before[corner_bits(corner_bits(a) ^ 1 << axis)];
      for (std::size_t k = 0; k < across.size(); ++k) values[a][k] = own * before[a][k] + (1 - own) * across[k];
    }
  }
  return values;
}

constexpr double to_corners = (1 + std::numbers::sqrt3) / 2, to_gauss_points = (1 + std::numbers::inv_sqrt3) / 2;

}  // namespace

ElasticError::ElasticError(const Stepper& stepper, std::vector<int> refinements, double allowed_share)
    : body_(stepper.system.body), mesh_(body_.mesh), refinements_(std::move(refinements)), errors_(mesh_.owned_cells) {
  static const Event event("ElasticError");
  const Timed timed(event);
  std::vector<Strains> strains(mesh_.cells.size());
  for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
    if (refinements_[cell] > 0) strains[cell] = gauss_strains(stepper.state, cell);
  }
  const Field recovered = recover(strains);
  // The energy of a body that expands freely is all error, and none of it matters.
  double thermal = 0;
  for (Index cell = 0; cell < mesh_.owned_cells; ++cell) {
    const auto volume = [&] {
      const Outline outline = mesh_.outline(cell);
      return outline.volume() * body_.section(cell, outline.centre());
    };
    if (body_.expansion(cell) != 0) thermal += volume() * body_.local(cell).E * square(body_.expansion(cell)) / 2;
    if (refinements_[cell] == 0) continue;
    errors_[cell] =
        volume() * std::max(recovered_error(cell, strains[cell], recovered), locking_error(cell, strains[cell]));
  }
  std::array sums{std::reduce(errors_.begin(), errors_.end()), stepper.system.assembly->energies(stepper.state).elastic,
                  thermal};
  sum_over_ranks(sums);
  // A body that has broken, or been unloaded, is measured by what it once held.
  const double allowed = allowed_share * std::max({sums[1], 0.1 * sums[2], stepper.most_work()});
  for (double& error : errors_) error = allowed > 0 ? error / allowed : 0;
  total_ = allowed > 0 ? sums[0] / allowed : 0;
  choose_threshold();
}

/// With the thermal strain, as only the whole is continuous.
ElasticError::Strains ElasticError::gauss_strains(const State& state, Index cell) const {
  const int dim = mesh_.dim;
  const Outline outline = mesh_.outline(cell);
  std::array<Point, most_corners> u{};
  for (int a = 0; a < outline.corners(); ++a) {
    for (int i = 0; i < dim; ++i) u[a][i] = mesh_.at_corner(state.u, cell, a, dim, i);
  }
  Strains strains{};
  for (int q = 0; q < outline.corners(); ++q) {
    const Basis basis = outline.in_space(gauss_basis(outline.shape, q));
    std::array<Point, 3> gradient{};
    for (int a = 0; a < outline.corners(); ++a) {
      for (int i = 0; i < dim; ++i) gradient[i] = gradient[i] + u[a][i] * basis.gradient[a];
      if (body_.axisymmetric) gradient[2][2] += u[a][0] * basis.value[a];
    }
    if (body_.axisymmetric) gradient[2][2] /= outline.position(basis)[0];
    for (int i = 0; i < 3; ++i) {
      for (int j = i; j < 3; ++j) strains[q][Tensor<double, 3>::index(i, j)] = (gradient[i][j] + gradient[j][i]) / 2;
    }
  }
  return strains;
}

Field ElasticError::recover(const std::vector<Strains>& strains) const {
  Field sums(std::size_t{per_node} * mesh_.nodes());
  for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
    if (refinements_[cell] == 0) continue;
    const Strains at_corners = along_each_axis(strains[cell], mesh_.dim, to_corners);
    const double material = body_.material_of_entity[mesh_.entity[cell]];
    for (int a = 0; a < 1 << mesh_.dim; ++a) {
      if (mesh_.hanging_of(cell).constraint(a).size > 1) continue;
      double* sum = &sums[std::size_t{per_node} * mesh_.cells[cell][a]];
      for (const double value : at_corners[a]) *sum++ += value;
      for (const double value : {1.0, material, material * material}) *sum++ += value;
    }
  }
  mesh_.update_ghosts(sums, per_node);
  return sums;
}

/// Per volume.
double ElasticError::energy(Index cell, const Voigt& strain) const {
  const Elasticity law = body_.law(cell).in_plane();
  Tensor<double, 3> tensor;
  tensor.c = strain;
  return contract(law.stress(tensor), tensor) / 2;
}

/// Per volume, as is the next.
double ElasticError::recovered_error(Index cell, const Strains& strains, const Field& recovered) const {
  const int corners = 1 << mesh_.dim;
  Strains misses = along_each_axis(strains, mesh_.dim, to_corners);
  for (int a = 0; a < corners; ++a) {
    const NodeConstraint constraint = mesh_.hanging_of(cell).constraint(a);
    bool is_known = true;
    for (const int b : constraint.corners()) {
      const double* sum = &recovered[std::size_t{per_node} * mesh_.cells[cell][b]];
      // The strain jumps where materials meet.
      is_known &= sum[6] > 0 && square(sum[7]) == sum[6] * sum[8];
      for (std::size_t k = 0; k < misses[a].size(); ++k) misses[a][k] -= sum[k] / (sum[6] * constraint.size);
    }
    if (!is_known) misses[a] = {};
  }
  misses = along_each_axis(misses, mesh_.dim, to_gauss_points);
  double sum = 0;
  for (int q = 0; q < corners; ++q) sum += energy(cell, misses[q]) / corners;
  return sum;
}

/// A mode's displacement is a parabola along one axis of the cell, and works against the slope of the stress along it.
double ElasticError::locking_error(Index cell, const Strains& strains) const {
  const int corners = 1 << mesh_.dim;
  const Elasticity law = body_.law(cell).in_plane();
  const Outline outline = mesh_.outline(cell);
  const auto tangents = outline.tangents(centre_basis(outline.shape));
  double sum = 0;
  for (int axis = 0; axis < mesh_.dim; ++axis) {
    const auto slope = law.stress(Tensor<double, 3>::generate([&](int k) {
      double moment = 0;
      for (int q = 0; q < corners; ++q) moment += side(q, axis) * strains[q][k] / corners;
      return moment;
    }));
    Point normal = cross(tangents[(axis + 1) % 3], tangents[(axis + 2) % 3]);
    normal = (1 / norm(normal)) * normal;
    Point traction{};
    for (int i = 0; i < mesh_.dim; ++i) {
      for (int j = 0; j < mesh_.dim; ++j) traction[i] += slope(i, j) * normal[j];
    }
    const double pull = square(dot(traction, normal));
    sum += (pull / (law.lambda + 2 * law.mu) + (dot(traction, traction) - pull) / law.mu) / 2;
  }
  return sum;
}

/// A refinement leaves a quarter of the error, and shares it among the children.
int ElasticError::levels_for(Index cell, double threshold) const {
  int times = 0;
  for (double error = errors_[cell]; error > threshold && times < std::min(refinements_[cell], most_levels_at_once);
       error /= 4 << mesh_.dim)
    ++times;
  return times;
}

/// By bisection: the highest that meets the aim, or that refines the worst cells as often as they may be.
void ElasticError::choose_threshold() {
  const double worst = max_over_ranks(errors_.empty() ? 0 : std::ranges::max(errors_));
  threshold_ = std::max(worst, aim / static_cast<double>(mesh_.total_cells));
  if (total_ <= 1) return;
  double low = aim / (square(8.0) * static_cast<double>(mesh_.total_cells));
  double high = worst;
  for (int i = 0; i < 12; ++i) {
    threshold_ = std::sqrt(low * high);
    double left = 0;
    for (Index cell = 0; cell < mesh_.owned_cells; ++cell) {
      const int times = levels_wanted(cell);
      left += times == refinements_[cell] ? 0 : std::ldexp(errors_[cell], -2 * times);
    }
    (sum_over_ranks(left) > std::max(aim, total_ / 10) ? high : low) = threshold_;
  }
  threshold_ = low;
}

bool ElasticError::allows_parent(Index first) const {
  const double error = 4 * std::reduce(errors_.begin() + first, errors_.begin() + first + (1 << mesh_.dim));
  return error < 0.25 * aim / static_cast<double>(mesh_.total_cells);
}

}  // namespace fissura
