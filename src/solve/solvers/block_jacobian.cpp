#include "solve/solvers/block_jacobian.h"

#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

Numbering number_displacement(const System& system) {
  const int dim = system.mesh.dim;
  Numbering result{0, system.unknowns(), std::vector<Index>(std::size_t{1} * system.mesh.nodes() * (dim + 1), -1)};
  const std::vector<char> prescribed = system.constraints.mask();
  for (Index i = 0; i < count(prescribed); ++i) {
    if (prescribed[i] == 0) result.number[i + i / dim] = i;
  }
  return result;
}

}  // namespace

BlockJacobian::BlockJacobian(System& system, DisplacementSolver& displacement, const State& state, Linearisation kind,
                             const std::vector<Index>& nodes)
    : system_(system),
      displacement_(displacement),
      nodes_(nodes),
      u_(state.u.size()),
      d_(state.d.size()),
      work_(nodes.size()) {
  static const Event event("BlockJacobian");
  const Timed timed(event);
  const Numbering u = number_displacement(system);
  const Numbering d = damage_by_node(system.mesh, Block::coupled, nodes);
  displacement.linearise_terms(state);
  global_ = system.terms.global_coupling(state, true);
  for (const Index i : system.constraints.unknowns()) {
    if (global_) global_->force[i] = 0;
  }
  const NodeMatrix& coupled = displacement.stiffness.assemble(state, kind, d);
  displacement.adopt(state);
  force_by_damage_ = coupled.part(u, d);
  for (Index row = 0; row < system.unknowns(); ++row) {
    if (!force_by_damage_.pattern[row].empty()) coupled_rows_.push_back(row);
  }
  damage_by_u_ = coupled.part(d, u);
  damage_by_damage_ = coupled.part(d, d);
  for (const Index node : nodes) reaction.push_back(coupled.damage_row_sum(node));
  check(VecCreateMPI(PETSC_COMM_WORLD, system.unknowns(), system.mesh.total_nodes * system.mesh.dim, u_in_.out()));
  check(VecDuplicate(u_in_, u_out_.out()));
}

void BlockJacobian::add_to_damage(double factor, const NodeMatrix& block, const Field& diagonal) {
  const Numbering d = damage_by_node(system_.mesh, Block::damage, nodes_);
  Field& values = damage_by_damage_.values;
  std::ranges::transform(values, block.part(d, d).values, values.begin(),
                         [&](double own, double more) { return own + factor * more; });
  for (std::size_t i = 0; i < nodes_.size(); ++i)
    values[damage_by_damage_.diagonal_place(nodes_[i])] += factor * diagonal[i];
}

Field BlockJacobian::damage_diagonal() const {
  Field diagonal;
  for (const Index node : nodes_) diagonal.push_back(damage_by_damage_.values[damage_by_damage_.diagonal_place(node)]);
  return diagonal;
}

void BlockJacobian::prepare_damage_solver() {
  BlockRows convex = damage_by_damage_;
  for (std::size_t i = 0; i < nodes_.size(); ++i) {
    const double least_reaction = 1e-4 * system_.volume[nodes_[i]] * system_.damage_scale;
    convex.values[convex.diagonal_place(nodes_[i])] += std::max(least_reaction - reaction[i], 0.0);
  }
  damage_solver_.emplace(system_.mesh, std::move(convex), nodes_,
                         std::min(system_.body.half_width(), system_.mesh.diameter()) / system_.body.fine_size);
}

void BlockJacobian::spread_damage(std::span<const double> d) {
  for (std::size_t i = 0; i < nodes_.size(); ++i) d_[nodes_[i]] = d[i];
  system_.mesh.update_ghosts(d_);
}

void BlockJacobian::spread_displacement(std::span<const double> u) {
  std::ranges::copy(u, u_.begin());
  system_.mesh.update_ghosts(u_, system_.mesh.dim);
}

void BlockJacobian::add_forces(double factor, std::span<double> y) const {
  for (const Index row : coupled_rows_) y[row] += factor * force_by_damage_.row_times(row, d_);
}

std::array<double, 2> BlockJacobian::global_changes() const {
  const GlobalCoupling& z = global_.value();
  std::array<double, 2> changes{};
  for (Index i = 0; i < system_.unknowns(); ++i) changes[0] += z.force[i] * u_[i] / z.compliance;
  for (const Index node : nodes_) changes[1] += z.damage[node] * d_[node] / z.compliance;
  sum_over_ranks(changes);
  return changes;
}

void BlockJacobian::multiply(std::span<const double> x, std::span<double> y) {
  const Index first = system_.unknowns();
  spread_displacement(x.first(first));
  spread_damage(x.subspan(first));
  std::ranges::copy(x.first(first), WriteView(u_in_).begin());
  displacement_.multiply(u_in_, u_out_);
  std::ranges::copy(ReadView(u_out_), y.begin());
  add_forces(1, y);
  for (Index i = 0; i < count(nodes_); ++i)
    y[first + i] = damage_by_u_.row_times(nodes_[i], u_) + damage_by_damage_.row_times(nodes_[i], d_);
  if (!global_) return;
  const auto [by_u, by_d] = global_changes();
  for (Index i = 0; i < first; ++i) y[i] += by_d * global_->force[i];
  for (Index i = 0; i < count(nodes_); ++i) y[first + i] += (by_u + by_d) * global_->damage[nodes_[i]];
}

void BlockJacobian::precondition(std::span<const double> x, std::span<double> y) {
  if (!damage_solver_) prepare_damage_solver();
  const Index first = system_.unknowns();
  damage_solver_->solve(x.subspan(first, nodes_.size()), work_);
  spread_damage(work_);
  {
    const WriteView force(u_in_);
    std::ranges::copy(x.first(first), force.begin());
    add_forces(-1, force);
  }
  displacement_.precondition(u_in_, u_out_);
  std::ranges::copy(ReadView(u_out_), y.begin());
  spread_displacement(y.first(first));
  for (Index i = 0; i < count(nodes_); ++i) work_[i] = x[first + i] - damage_by_u_.row_times(nodes_[i], u_);
  damage_solver_->solve(work_, y.subspan(first, nodes_.size()));
}

bool BlockJacobian::multiply_schur(Vec x, Vec y) {
  spread_damage(ReadView(x));
  check(VecZeroEntries(u_in_));
  add_forces(1, WriteView(u_in_));
  if (global_) {
    const double by_d = global_changes()[1];
    const WriteView force(u_in_);
    for (Index i = 0; i < count(force); ++i) force[i] += by_d * global_->force[i];
  }
  const bool solved = displacement_.solve_linear(u_in_, u_out_);
  spread_displacement(ReadView(u_out_));
  const std::array<double, 2> changes = global_ ? global_changes() : std::array<double, 2>{};
  std::ranges::transform(nodes_, WriteView(y).begin(), [&](Index node) {
    return damage_by_damage_.row_times(node, d_) - damage_by_u_.row_times(node, u_) +
           (global_ ? (changes[1] - changes[0]) * global_->damage[node] : 0);
  });
  return solved;
}

}  // namespace fissura
