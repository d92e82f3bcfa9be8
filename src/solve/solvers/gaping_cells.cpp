#include "solve/solvers/gaping_cells.h"

#include <algorithm>

#include "assembly/sampling.h"
#include "support/parallel.h"

namespace fissura {
namespace {

/// A cell is broken if all its corners have the first damage, and one has the second. A solid waits longer, because its
/// cracks also slide along their fronts, and would let go of that shear all at once.
constexpr std::array broken_in_plane{0.5, 0.7}, broken_in_solid{0.7, 0.99};
/// Below this share of the swelling at which it gapes, a crack is not wedged open.
constexpr double nearly_closed = 0.1;
/// A node inside a crack can lie anywhere, and a slide swells and squeezes the cells at each step of a jagged band. So
/// only the mean swelling over several cells, across the crack and along it, tells its opening.
constexpr int averaging_passes = 20;
/// An open crack has locked if this share of its compression acts across it. That is a strut at 30 degrees.
constexpr double crossing_share = 0.25;

/// The divergence of the displacement at a cell's centre.
double swelling(const Mesh& mesh, Index cell, const Basis& basis, const Field& u) {
  double sum = 0;
  for (int a = 0; a < count(mesh.cells[cell]); ++a) {
    for (int k = 0; k < mesh.dim; ++k) sum += basis.gradient[a][k] * mesh.at_corner(u, cell, a, mesh.dim, k);
  }
  return sum;
}

/// For each of these cells, the mean of `value(cell, basis)` over those around, with the basis at a cell's centre.
/// Collective.
template <class Value>
Field averaged(const Mesh& mesh, const std::vector<Index>& cells, const Value& value) {
  Field values;
  Field volumes;
  Field node_volumes(mesh.nodes());
  std::vector<Index> nodes;
  for (const Index cell : cells) {
    const Outline outline = mesh.outline(cell);
    values.push_back(value(cell, outline.in_space(centre_basis(outline.shape))));
    volumes.push_back(outline.volume());
    for (const Index node : mesh.cells[cell]) {
      if (node_volumes[node] == 0) nodes.push_back(node);
      node_volumes[node] += volumes.back();
    }
  }
  mesh.update_ghosts(node_volumes);
  const auto sum_at_corners = [&](const Field& field, std::size_t k) {
    double sum = 0;
    for (const Index node : mesh.cells[cells[k]]) sum += field[node];
    return sum;
  };
  Field weights(cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k) weights[k] = 1 / sum_at_corners(node_volumes, k);

  Field sums(mesh.nodes());
  for (int pass = 0; pass < averaging_passes; ++pass) {
    for (const Index node : nodes) sums[node] = 0;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const double share = volumes[k] * values[k];
      for (const Index node : mesh.cells[cells[k]]) sums[node] += share;
    }
    mesh.update_ghosts(sums);
    for (std::size_t k = 0; k < cells.size(); ++k) values[k] = weights[k] * sum_at_corners(sums, k);
  }
  return values;
}

}  // namespace

GapingCells::GapingCells(System& system)
    : system_(system), is_enabled_(system.setup.cracks_may_gape() && system.body.frees_open_cracks()) {
  if (!is_enabled_) return;
  tried_opening_.resize(system.mesh.cells.size());
  is_new_.resize(tried_opening_.size());
  Variable flags = system.batches.variable_of(CellFlag::gaping, "gaping");
  flags.is_trial = true;
  system.variables.declare(flags);
  for (const auto& [name, field] : {std::pair{"began_to_gape", &is_new_}, {"tried_opening", &tried_opening_}}) {
    system.variables.declare({.name = name,
                              .location = Location::cell,
                              .get = [field = field] { return *field; },
                              .set = [field = field](const Field& values) { *field = values; },
                              .exists = [] { return true; },
                              .is_trial = true});
  }
}

void GapingCells::begin_step() { std::ranges::fill(is_new_, 0.0); }

void GapingCells::roll_back() {
  for (Index cell = 0; cell < count(is_new_); ++cell) {
    if (std::exchange(is_new_[cell], 0) == 0) continue;
    system_.batches.set(CellFlag::gaping, cell, false);
    tried_opening_[cell] = 0;
  }
}

std::vector<Index> GapingCells::broken_cells(const Field& d) const {
  const auto [nearly_broken, broken] = system_.mesh.dim == 2 ? broken_in_plane : broken_in_solid;
  std::vector<Index> cells;
  for (Index slot = 0; slot < system_.zone.size(); ++slot) {
    const Batch& batch = system_.zone[slot];
    for (int lane = 0; lane < batch.used; ++lane) {
      if (!batch.hanging && d[batch.nodes[lane]] < nearly_broken) continue;
      double least = 1;
      double most = 0;
      for (int a = 0; a < batch.kernels->corners; ++a) {
        const double value = system_.mesh.at_corner(d, batch.cells[lane], a, 1, 0);
        least = std::min(least, value), most = std::max(most, value);
      }
      if (least >= nearly_broken && most >= broken) cells.push_back(batch.cells[lane]);
    }
  }
  return cells;
}

Field GapingCells::openings(const std::vector<Index>& cells, const Field& u) const {
  const Mesh& mesh = system_.mesh;
  const Body& body = system_.body;
  return averaged(mesh, cells, [&](Index cell, const Basis& basis) {
    return (swelling(mesh, cell, basis, u) - mesh.dim * body.eigenstrain(cell)[0]) / body.law(cell).gaping_swelling;
  });
}

Field GapingCells::compressions_across(const std::vector<Index>& cells, const State& state) const {
  const Mesh& mesh = system_.mesh;
  return averaged(mesh, cells, [&](Index cell, const Basis& basis) {
    Point normal{};
    for (int a = 0; a < count(mesh.cells[cell]); ++a)
      normal = normal + mesh.at_corner(state.d, cell, a, 1, 0) * basis.gradient[a];
    const Voigt stress = mean_stress(system_.body, state, cell);
    double across = 0;
    double whole = 0;
    for (int i = 0; i < mesh.dim; ++i) {
      whole -= stress[i] + system_.body.pressure(cell);
      for (int j = 0; j < mesh.dim; ++j) across -= normal[i] * stress[Tensor<double, 3>::index(i, j)] * normal[j];
    }
    return across - dot(normal, normal) * (system_.body.pressure(cell) + crossing_share * std::max(whole, 0.0));
  });
}

bool GapingCells::update(const State& state, bool may_take_in) {
  if (!is_enabled_) return false;
  // The damage that cannot heal, so that the choice does not change from sweep to sweep.
  const std::vector<Index> cells = broken_cells(state.d_old);
  if (!on_any_rank(!cells.empty() || !system_.body.flags.empty())) return false;
  const Field opening = openings(cells, state.u);
  const bool is_new_step = std::exchange(time_, state.time) != state.time;
  const Body& body = system_.body;
  bool is_held = false;
  for (std::size_t k = 0; k < cells.size(); ++k)
    is_held |= opening[k] > 1 && body.is_confined(cells[k]) && !body.is_gaping(cells[k]);
  const Field across = may_take_in && on_any_rank(is_held) ? compressions_across(cells, state) : Field(cells.size());
  std::vector<char> gapes(tried_opening_.size());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const bool may_start = may_take_in && (!body.is_confined(cells[k]) || across[k] > 0);
    double& tried = tried_opening_[cells[k]];
    if (body.is_gaping(cells[k])) {
      gapes[cells[k]] = opening[k] > 0 ? 1 : 0;
    } else if (may_start && opening[k] > std::max(1.0, 2 * tried)) {
      gapes[cells[k]] = 1;
      tried = opening[k];
      is_new_[cells[k]] = 1;
    } else if (is_new_step && opening[k] < nearly_closed) {
      tried = 0;
    }
  }
  bool has_released = false;
  for (Index cell = 0; cell < count(gapes); ++cell) {
    if ((gapes[cell] != 0) == body.is_gaping(cell)) continue;
    has_released |= gapes[cell] == 0;
    system_.batches.set(CellFlag::gaping, cell, gapes[cell] != 0);
  }
  return on_any_rank(has_released);
}

}  // namespace fissura
