// The coupled Jacobian as two by two blocks,
//
//     [ K  C ]
//     [ G  D ]
//
// The preconditioner is a symmetric block Gauss-Seidel sweep, so it costs one cycle or one pair of triangular solves on
// K, and little on the thin band.
#pragma once

#include <optional>

#include "solve/linear/band_solver.h"
#include "solve/solvers/coupled_jacobian.h"
#include "solve/solvers/displacement_solver.h"

namespace fissura {

class BlockJacobian final : public CoupledJacobian {
 public:
  /// The owned `nodes` must rise. Collective, as are all calls.
  BlockJacobian(System& system, DisplacementSolver& displacement, const State& state, Linearisation kind,
                const std::vector<Index>& nodes);

  Index size() const override { return system_.unknowns() + count(reaction); }
  /// Adds to D a multiple of a damage block with more on its diagonal.
  void add_to_damage(double factor, const NodeMatrix& block, const Field& diagonal);

  void multiply(std::span<const double> x, std::span<double> y) override;
  void precondition(std::span<const double> x, std::span<double> y) override;

  /// y = (D - G K^-1 C) x. Returns false if the solve with K fails.
  bool multiply_schur(Vec x, Vec y);

  Field damage_diagonal() const;
  Field reaction;  ///< The sum of each node's whole row of the damage block.

 private:
  void prepare_damage_solver();
  /// These two fill d_ and u_, ghosts too.
  void spread_damage(std::span<const double> d);
  void spread_displacement(std::span<const double> u);
  /// The changes of the global unknown that u_ and d_ bring about.
  std::array<double, 2> global_changes() const;
  /// y += factor C d_.
  void add_forces(double factor, std::span<double> y) const;

  System& system_;
  DisplacementSolver& displacement_;
  const std::vector<Index> nodes_;
  /// By local unknown of u, and by local node.
  BlockRows force_by_damage_, damage_by_u_, damage_by_damage_;
  std::vector<Index> coupled_rows_;  ///< Those of C that have entries.
  std::optional<BandSolver> damage_solver_;
  OwnedVec u_in_, u_out_;
  Field u_, d_, work_;
  std::optional<GlobalCoupling> global_;
};

}  // namespace fissura
