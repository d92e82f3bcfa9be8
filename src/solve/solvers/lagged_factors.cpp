#include "solve/solvers/lagged_factors.h"

#include "support/timing.h"

namespace fissura {
namespace {

/// The shares by which g at a corner, and the diagonal of a cell's matrix, may be out of date.
constexpr double stiffness_lag = 0.1, diagonal_lag = 0.05;

}  // namespace

LaggedFactors::LaggedFactors(System& system, const Equilibrium& equilibrium, NodeMatrix intact)
    : matrix(std::move(intact)),
      system_(system),
      equilibrium_(equilibrium),
      nodal_(equilibrium.nodal),
      stride_(lanes * square(static_cast<std::size_t>(system.batches.most_corners) * system.mesh.dim)),
      latest_(stride_),
      no_damage_(system.mesh.nodes()) {}

std::unique_ptr<LaggedFactors> LaggedFactors::plan(System& system, const Equilibrium& equilibrium,
                                                   const NodeMatrix& intact) {
  std::unique_ptr<LaggedFactors> lagged(new LaggedFactors(system, equilibrium, intact));
  lagged->factors = Cholesky::plan(system.mesh, lagged->matrix.blocks(), system.mesh.dim, lagged->matrix.selection(),
                                   Separators::shortest);
  return lagged->factors ? std::move(lagged) : nullptr;
}

void LaggedFactors::renew_terms() {
  const std::vector<Index> nodes = equilibrium_.nodal.changes_from(nodal_);
  if (nodes.empty()) return;
  const int dim = system_.mesh.dim;
  for (const Index node : nodes) {
    double* block = &matrix.at(node * dim, node * dim);
    for (Index e = node * dim * dim; e < (node + 1) * dim * dim; ++e)
      *block++ += equilibrium_.nodal.entry(e) - nodal_.entry(e);
  }
  nodal_ = equilibrium_.nodal;
  changed_rows_.insert(changed_rows_.end(), nodes.begin(), nodes.end());
}

void LaggedFactors::renew_cells(Index slot, const State& state, const Patch* patch, double lag) {
  const Batch& batch = system_.zone[slot];
  const int dim = system_.mesh.dim;
  const int size = batch.kernels->corners * dim;
  const std::span nodes(batch.nodes, std::size_t{lanes} * batch.kernels->corners);
  const auto linearise = [&](const Field& d, double* matrices) {
    batch.kernels->jacobian(batch, {state.u.data(), d.data(), d.data(), 0}, nullptr, Block::displacement,
                            Linearisation::exact, matrices);
  };
  Field& held = cells_[slot];
  if (held.empty()) {
    if (std::ranges::all_of(nodes, [&](Index node) { return state.d[node] == 0; })) return;
    held.resize(stride_ + nodes.size(), 1);
    linearise(no_damage_, held.data());
  }
  linearise(state.d, latest_.data());

  std::array<double, std::size_t{lanes} * most_corners> g{};
  std::array<bool, lanes> has_changed{};
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    g[i] = std::max(batch.material->g(state.d[nodes[i]]).value, least_linearised_stiffness(*batch.material));
    has_changed[i % lanes] |= std::abs(g[i] - held[stride_ + i]) > lag * stiffness_lag * g[i];
  }
  for (int i = 0; i < size * lanes; ++i) {
    const int entry = i / lanes * (size + 1) * lanes + i % lanes;
    has_changed[i % lanes] |= std::abs(latest_[entry] - held[entry]) > lag * diagonal_lag * latest_[entry];
  }
  // The tangent of a wild trial is mere rounding, and can be so large that to subtract it again would ruin the matrix.
  for (int i = 0; i < size * lanes; ++i) {
    const double intact = equilibrium_.stiffness[nodes[i / lanes / dim * lanes + i % lanes] * dim + i / lanes % dim];
    has_changed[i % lanes] &= std::abs(latest_[i / lanes * (size + 1) * lanes + i % lanes]) <= 100 * intact;
  }
  for (std::size_t i = 0; i < nodes.size() && patch; ++i)
    has_changed[i % lanes] &= patch->role[nodes[i]] >= Patch::interior;
  if (std::ranges::count(has_changed, true) == 0) return;

  std::array<double, std::size_t{lanes} * most_corners * 3> is_free{};
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (!has_changed[i % lanes]) continue;
    held[stride_ + i] = g[i];
    if (nodes[i] < system_.mesh.owned_nodes) changed_rows_.push_back(nodes[i]);
    for (int k = 0; k < dim; ++k)
      is_free[(i / lanes * dim + k) * lanes + i % lanes] = equilibrium_.prescribed[nodes[i] * dim + k] == 0 ? 1 : 0;
  }
  for (int row = 0, entry = 0; row < size; ++row) {
    for (int column = 0; column < size; ++column) {
      for (int lane = 0; lane < lanes; ++lane, ++entry) {
        const double change = latest_[entry] - held[entry];
        held[entry] = has_changed[lane] ? latest_[entry] : held[entry];
        latest_[entry] = change * is_free[row * lanes + lane] * is_free[column * lanes + lane];
      }
    }
  }
  matrix.add(batch, latest_.data());
}

double LaggedFactors::renew(const State& state, const Patch* patch) { return renew(state, patch, 1); }
double LaggedFactors::renew_exactly(const State& state) { return renew(state, nullptr, 0); }

double LaggedFactors::renew(const State& state, const Patch* patch, double lag) {
  {
    static const Event event("LaggedJacobian");
    const Timed timed(event);
    if (!patch) system_.zone.cover(state.u, state.d);
    changed_rows_.clear();
    renew_terms();
    cells_.resize(system_.zone.size());
    for (Index k = 0; k < (patch ? count(patch->slots) : system_.zone.size()); ++k)
      renew_cells(patch ? patch->slots[k] : k, state, patch, lag);
    factors->touch(changed_rows_);
  }
  const double cost = factors->cost();
  factors->factorise();
  is_factorised_ = true;
  return cost;
}

}  // namespace fissura
