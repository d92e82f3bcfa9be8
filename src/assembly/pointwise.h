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
  bool is_regularised = false;  ///< Whether g is at least least_linearised_stiffness().
};

/// The components of the auxiliary field.
enum Auxiliary { cell_number, history_field, old_damage, auxiliaries };

/// The context of the calls that follow.
void use_context(const PointwiseContext& context);

/// What a PetscDS integrates: a residual, a block of the Jacobian, or densities in the place of a residual's sources.
/// `energies` has the elastic one in field 0 and the crack's in field 1, and `viscous_potential` only field 1.
enum class Integrand { forces, damage_residual, stiffness, damage_block, coupled, energies, viscous_potential };

/// Replaces the pointwise functions of the region of these cells, for the body of the present context.
void set_weak_form(PetscDS system, DMLabel cells, Integrand integrand);

}  // namespace fissura
