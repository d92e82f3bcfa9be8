// Staggered sweeps on a patch round the tip of a crack.
//
// A sweep of the whole body moves the damage in a few hundred cells, and pays for all. So once the change is local,
// the patch is swept until it has settled or the crack leaves it. Only a sweep of the whole body can end a step.
#pragma once

#include "solve/solvers/growth_control.h"
#include "solve/solvers/patch_displacement.h"

namespace fissura {

class PatchSweeps {
 public:
  PatchSweeps(System& system, const Equilibrium& equilibrium, LaggedFactors& factors, GrowthControl& growth);

  /// Before the first sweep at a load.
  void begin();
  /// A sweep of the whole body has changed the damage from `before`, by at most `change`. Goes on from there if that is
  /// worth while, and returns whether it did. Collective.
  bool follow(State& state, const Field& before, double change, double tolerance);

  /// Whether the damage needs finer cells than it has. Collective.
  std::function<bool()> outgrows_mesh = [] { return false; };
  PatchDisplacement displacement;
  long sweeps = 0;

 private:
  std::optional<Patch> choose_patch(const State& state, const Field& before, double change);
  bool knows_tip() const;
  /// Takes at most the `allowed` number of sweeps on the patch.
  void settle(State& state, const Patch& patch, double tolerance, long allowed);
  /// Returns false if a solve fails.
  bool sweep(State& state, const Patch& patch, double tolerance, long allowed);

  System& system_;
  GrowthControl& growth_;
  std::vector<Index> tip_;     ///< The owned nodes that moved as a crack left the last patch.
  double change_outside_ = 0;  ///< The most, in the last sweep of the whole body.
  long whole_sweeps_ = 0;      ///< At this load.
  long next_patch_ = 0;        ///< The number of them from which a new patch may be made.
};

}  // namespace fissura
