// A case on a mesh: everything that the solvers work with.
#pragma once

#include "assembly/assembly.h"
#include "assembly/constraints.h"
#include "assembly/state_variables.h"
#include "assembly/term.h"

namespace fissura {

struct System {
  /// Throws InputError where the case does not fit the mesh. Collective. The case and the mesh must outlive it.
  System(const Case& c, const Mesh& mesh, const RandomField* random = nullptr);

  /// Owned components of the displacement.
  Index unknowns() const { return mesh.owned_nodes * mesh.dim; }
  /// Of the whole body. Collective.
  double total_volume() const;
  /// An initial condition at every node; zero if the case has none.
  Field initial(Condition::Kind kind) const;

  const Case& setup;
  const Mesh& mesh;
  Body body;
  Batches batches;
  Zone zone;
  std::unique_ptr<Assembly> assembly;

  Constraints constraints;
  Field volume;   ///< Of each node.
  bool has_mass;  ///< Whether every material has a density.
  Field mass;     ///< Of each node, if so.
  /// The size of the terms in the damage equation, per volume.
  double damage_scale = 0;
  StateVariables variables;
  Terms terms;
};

}  // namespace fissura
