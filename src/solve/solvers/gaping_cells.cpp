#include "solve/solvers/gaping_cells.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {
namespace {

/// A cell is broken if all its corners have the first damage, and one has the second.
constexpr double nearly_broken = 0.9, broken = 0.999;
/// A crack starts and stops to gape at these multiples of the swelling at which the relief starts.
constexpr double wide_open = 3, nearly_closed = 1;
/// A node inside a crack can lie anywhere, so only the mean swelling across the crack tells its opening.
constexpr int averaging_passes = 2;

bool has_relief(const System& system) {
  return std::ranges::any_of(system.body.materials,
                             [](const NamedMaterial& material) { return material.law.open_swelling < HUGE_VAL; });
}

/// A polygon's area, and what a small displacement adds to it.
std::array<double, 2> area_and_gain(const Mesh& mesh, Index cell, const Field& u) {
  const auto nodes = mesh.cells[cell];
  double area = 0;
  double gain = 0;
  for (std::size_t a = 0; a < nodes.size(); ++a) {
    const std::size_t from = nodes[a];
    const std::size_t to = nodes[(a + 1) % nodes.size()];
    const Point start = mesh.coordinates[from] - mesh.coordinates[nodes[0]];
    const Point edge = mesh.coordinates[to] - mesh.coordinates[from];
    area += (start[0] * edge[1] - start[1] * edge[0]) / 2;
    gain += ((u[2 * from] + u[2 * to]) * edge[1] - (u[2 * from + 1] + u[2 * to + 1]) * edge[0]) / 2;
  }
  return {area, gain};
}

}  // namespace

GapingCells::GapingCells(System& system)
    : system_(system),
      is_enabled_(system.mesh.dim == 2 && !system.setup.dynamic() && system.setup.scheme == Scheme::vi &&
                  system.setup.solver.assembly == AssemblyPath::batched && on_any_rank(has_relief(system))) {
  if (!is_enabled_) return;
  const Index cells = system.mesh.cells.size();
  released_at_.assign(cells, NAN);
  const auto get = [this, cells] {
    Field values(cells);
    for (const Index cell : gaping_) values[cell] = 1;
    return values;
  };
  const auto set = [this, cells](const Field& values) {
    gaping_.clear();
    for (Index cell = 0; cell < cells; ++cell) {
      system_.batches.set_gaping(cell, values[cell] > 0);
      if (values[cell] > 0) gaping_.push_back(cell);
    }
  };
  system.variables.declare({.name = "gaping",
                            .location = Location::cell,
                            .get = get,
                            .set = set,
                            .exists = [] { return true; },
                            .is_trial = true});
}

std::vector<Index> GapingCells::broken_cells(const Field& d) const {
  std::vector<Index> cells;
  for (Index slot = 0; slot < system_.zone.size(); ++slot) {
    const Batch& batch = system_.zone[slot];
    for (int lane = 0; lane < batch.used && !batch.hanging; ++lane) {
      if (d[batch.nodes[lane]] < nearly_broken) continue;
      const auto [least, most] =
          std::ranges::minmax(system_.mesh.cells[batch.cells[lane]], {}, [&](Index node) { return d[node]; });
      if (d[least] >= nearly_broken && d[most] >= broken) cells.push_back(batch.cells[lane]);
    }
  }
  return cells;
}

Field GapingCells::openings(const std::vector<Index>& cells, const Field& u) const {
  const Mesh& mesh = system_.mesh;
  Field areas(cells.size());
  Field opening(cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const auto [area, gain] = area_and_gain(mesh, cells[k], u);
    areas[k] = std::abs(area);
    opening[k] = (gain / area - 2 * system_.body.eigenstrain(cells[k])[0]) / system_.body.law(cells[k]).open_swelling;
  }
  for (int pass = 0; pass < averaging_passes; ++pass) {
    Field sums(std::size_t{2} * mesh.nodes());
    for (std::size_t k = 0; k < cells.size(); ++k) {
      for (const std::size_t node : mesh.cells[cells[k]])
        sums[2 * node] += areas[k] * opening[k], sums[2 * node + 1] += areas[k];
    }
    mesh.update_ghosts(sums, 2);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      double gain = 0;
      double area = 0;
      for (const std::size_t node : mesh.cells[cells[k]]) gain += sums[2 * node], area += sums[2 * node + 1];
      opening[k] = gain / area;
    }
  }
  return opening;
}

bool GapingCells::update(const State& state, bool may_take_in) {
  if (!is_enabled_) return false;
  // The damage that cannot heal, so that the choice does not change from sweep to sweep.
  const std::vector<Index> cells = broken_cells(state.d_old);
  if (!on_any_rank(!cells.empty() || !gaping_.empty())) return false;
  const Field opening = openings(cells, state.u);
  std::vector<Index> chosen;
  for (std::size_t k = 0; k < cells.size(); ++k) {
    const bool may_start = may_take_in && released_at_[cells[k]] != state.time;
    if (system_.body.is_gaping(cells[k]) ? opening[k] > nearly_closed : may_start && opening[k] > wide_open)
      chosen.push_back(cells[k]);
  }
  std::ranges::sort(chosen);
  std::vector<Index> released;
  std::ranges::set_difference(gaping_, chosen, std::back_inserter(released));
  for (const Index cell : released) system_.batches.set_gaping(cell, false), released_at_[cell] = state.time;
  for (const Index cell : chosen) system_.batches.set_gaping(cell, true);
  gaping_ = std::move(chosen);
  std::array counts{1.0 * count(gaping_), 1.0 * count(released)};
  sum_over_ranks(counts);
  exist_ = counts[0] > 0;
  return counts[1] > 0;
}

}  // namespace fissura
