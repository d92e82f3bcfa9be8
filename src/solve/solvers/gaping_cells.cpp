#include "solve/solvers/gaping_cells.h"

#include <algorithm>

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

/// The divergence of the displacement at a cell's centre.
double swelling(const Mesh& mesh, Index cell, const Outline& outline, const Field& u) {
  const Basis basis = outline.in_space(centre_basis(outline.shape));
  double sum = 0;
  for (int a = 0; a < outline.corners(); ++a) {
    for (int k = 0; k < mesh.dim; ++k) sum += basis.gradient[a][k] * mesh.at_corner(u, cell, a, mesh.dim, k);
  }
  return sum;
}

}  // namespace

GapingCells::GapingCells(System& system)
    : system_(system), is_enabled_(system.setup.cracks_may_gape() && system.body.frees_open_cracks()) {
  if (!is_enabled_) return;
  tried_opening_.resize(system.mesh.cells.size());
  const auto declare = [&](const char* name, std::function<Field()> get, std::function<void(const Field&)> set) {
    system.variables.declare({.name = name,
                              .location = Location::cell,
                              .get = std::move(get),
                              .set = std::move(set),
                              .exists = [] { return true; },
                              .is_trial = true});
  };
  declare(
      "gaping", [&system] { return system.body.as_field(system.body.gaping); },
      [&system](const Field& values) {
        for (Index cell = 0; cell < count(values); ++cell) system.batches.set_gaping(cell, values[cell] > 0);
      });
  declare(
      "tried_opening", [this] { return tried_opening_; }, [this](const Field& values) { tried_opening_ = values; });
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
  Field volumes;
  Field opening;
  for (const Index cell : cells) {
    const Outline outline = mesh.outline(cell);
    volumes.push_back(outline.volume());
    opening.push_back((swelling(mesh, cell, outline, u) - mesh.dim * body.eigenstrain(cell)[0]) /
                      body.law(cell).gaping_swelling);
  }
  Field sums(std::size_t{2} * mesh.nodes());
  for (int pass = 0; pass < averaging_passes; ++pass) {
    for (const Index cell : cells) {
      for (const std::size_t node : mesh.cells[cell]) sums[2 * node] = sums[2 * node + 1] = 0;
    }
    for (std::size_t k = 0; k < cells.size(); ++k) {
      for (const std::size_t node : mesh.cells[cells[k]])
        sums[2 * node] += volumes[k] * opening[k], sums[2 * node + 1] += volumes[k];
    }
    mesh.update_ghosts(sums, 2);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      double gain = 0;
      double volume = 0;
      for (const std::size_t node : mesh.cells[cells[k]]) gain += sums[2 * node], volume += sums[2 * node + 1];
      opening[k] = gain / volume;
    }
  }
  return opening;
}

bool GapingCells::update(const State& state, bool may_take_in) {
  if (!is_enabled_) return false;
  // The damage that cannot heal, so that the choice does not change from sweep to sweep.
  const std::vector<Index> cells = broken_cells(state.d_old);
  if (!on_any_rank(!cells.empty() || !system_.body.gaping.empty())) return false;
  const Field opening = openings(cells, state.u);
  const bool is_new_step = std::exchange(time_, state.time) != state.time;
  std::vector<char> gapes(tried_opening_.size());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    if (system_.body.is_confined(cells[k])) continue;
    double& tried = tried_opening_[cells[k]];
    if (system_.body.is_gaping(cells[k])) {
      gapes[cells[k]] = opening[k] > 0 ? 1 : 0;
    } else if (may_take_in && opening[k] > std::max(1.0, 2 * tried)) {
      gapes[cells[k]] = 1;
      tried = opening[k];
    } else if (is_new_step && opening[k] < nearly_closed) {
      tried = 0;
    }
  }
  bool has_released = false;
  for (Index cell = 0; cell < count(gapes); ++cell) {
    if ((gapes[cell] != 0) == system_.body.is_gaping(cell)) continue;
    has_released |= gapes[cell] == 0;
    system_.batches.set_gaping(cell, gapes[cell] != 0);
  }
  return on_any_rank(has_released);
}

}  // namespace fissura
