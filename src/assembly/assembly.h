// Residuals, Jacobians and energies of the body, by either path.
//
// Fields come with their ghosts up to date. Results are complete at owned nodes, and mean nothing at ghosts.
#pragma once

#include <memory>

#include "assembly/node_matrix.h"
#include "assembly/zone.h"

namespace fissura {

struct State {
  long step = 0;
  double time = 0;
  Field u, d;
  Field d_old;      ///< The damage of the last accepted step.
  double rate = 0;  ///< 1 / dt of the step in hand, for the viscous term.

  bool is_loaded = false;  ///< A static run starts unloaded, whatever the formulas give at t = 0.

  Iterate iterate() const { return {u.data(), d.data(), d_old.data(), rate}; }
};

class Assembly {
 public:
  virtual ~Assembly() = default;

  /// Whether the calls are collective, as PetscFE's are.
  virtual bool communicates() const { return false; }

  /// Sets the internal forces.
  virtual void forces(const State& state, Field& force) = 0;

  /// The same in two halves, between which `d` may change, but not `d_old`. The first half needs `force` to be zero,
  /// and also brings the zone up to date.
  virtual void begin_forces(const State& state, Field& force) = 0;
  virtual void end_forces(const State& state, Field& force) = 0;

  virtual void damage_residual(const State& state, Field& residual) = 0;
  virtual void jacobian(const State& state, Linearisation kind, NodeMatrix& matrix) = 0;

  /// Of this rank's own cells.
  virtual Energies energies(const State& state) = 0;
  virtual double fracture_energy(const State& state) { return energies(state).fracture; }
};

std::unique_ptr<Assembly> batched_assembly(Zone& zone);
std::unique_ptr<Assembly> petscfe_assembly(Zone& zone);

}  // namespace fissura
