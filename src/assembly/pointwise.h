// The model as PetscDS pointwise functions. Field 0 is the displacement and field 1 the damage.
#pragma once

#include <petscds.h>

#include "assembly/body.h"
#include "model/tangent.h"

namespace fissura {

/// What the pointwise functions need besides the fields. PetscDS can pass them only numbers.
struct PointwiseContext {
  const Body* body = nullptr;
  double rate = 0;
  Linearisation kind = Linearisation::exact;
  double most_damage = infinity;
  bool viscous = false;  ///< Whether field 1's objective is the viscous potential or the fracture energy.
};

/// The components of the auxiliary field.
enum Auxiliary { cell_number, history_field, old_damage, auxiliaries };

/// The context of the calls that follow.
void use_context(const PointwiseContext& context);

void set_pointwise_functions(PetscDS system, int dim, bool axisymmetric);

}  // namespace fissura
