// One SNESVI Newton system on (u, d), and for path following on the load factor too.
//
// GMRES solves for the nodes that no bound holds. Its preconditioner is made from the blocks of the Jacobian, or is the
// one of PETSc's that the user chooses. A small system is assembled whole, with its border, and factorised.
#pragma once

#include <optional>

#include "solve/solvers/assembled_jacobian.h"
#include "solve/solvers/block_jacobian.h"

namespace fissura {

/// What a step along the path must do: add this volume of damage, the integral of d - d_old.
struct PathStep {
  double volume;
  /// The last accepted load factor and prescribed displacements, from which velocities are integrated.
  double time;
  std::vector<double> prescribed;
};

class CoupledSolver final : public Newton {
 public:
  CoupledSolver(System& system, Equilibrium& equilibrium, DisplacementSolver& displacement, bool follows_path);

  /// At a fixed load. Every Newton step must lower the energy, so the solve fails, at a point no worse than its start,
  /// where the energy is too far from convex.
  SolveError solve(State& state);
  /// With state.time as one more unknown.
  SolveError solve(State& state, const PathStep& step);

 private:
  void residual(Vec x, Vec f) override;
  void jacobian() override;
  bool has_converged(Index iteration, double norm) override;
  bool search(Vec x, Vec f, Vec y) override;

  void choose_preconditioner(bool follows_path);
  /// What the rows and columns of an assembled Jacobian are multiplied by.
  Field matrix_scale() const;
  void unpack(Vec x);
  void move_loads(State& state) const;
  Field load_derivative();
  double border_entry(Index node) const;
  void assemble_whole();
  CoupledJacobian& linearise(const std::vector<Index>& nodes);
  OwnedMat reduce(IS free);
  void apply_blocks(bool inverse, Vec x, Vec y);
  double forcing_term();
  double merit(Vec x, Vec f);

  System& system_;
  Equilibrium& equilibrium_;
  DisplacementSolver& displacement_;
  const int dim_, per_node_;
  const Index size_;  ///< Owned unknowns, without the load factor.
  std::vector<char> fixed_;
  /// An unknown is its field's value over `unit_`, and an equation is multiplied by `unit_ / energy_`.
  Field unit_;
  double energy_ = 1, time_unit_ = 1;
  State* state_ = nullptr;
  const PathStep* path_ = nullptr;
  Field damage_residual_;
  double damage_error_ = 0, volume_error_ = 0, border_weight_ = 1;
  double norm_ = 0, last_norm_ = 0;  ///< Of the free equations, now and an iteration ago.

  OwnedMat matrix_;
  std::optional<NodeMatrix> rows_;  ///< If the system is assembled whole; else the rest serves.
  std::optional<BlockJacobian> blocks_;
  std::optional<AssembledJacobian> assembled_;
  CoupledJacobian* linear_ = nullptr;  ///< One of those two.
  Operator product_, preconditioner_;
  Reduction reduction_;
  /// For each unknown that SNESVI leaves free, its place in the blocks' vectors or -1, and its unit.
  std::vector<Index> place_;
  Field place_unit_, column_, in_, out_;
  bool own_tolerance_ = true;
};

}  // namespace fissura
