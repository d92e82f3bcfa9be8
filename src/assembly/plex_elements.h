// The PetscFE elements of one shape of cell, all linear and all with the Gauss rule of the batched kernels.
#pragma once

#include <petscfe.h>

#include "mesh/shape.h"
#include "support/handle.h"

namespace fissura {

using OwnedFE = Handle<PetscFE, PetscFEDestroy>;

class PlexElements {
 public:
  explicit PlexElements(Shape shape);

  /// Adds to a cell's coefficients of the auxiliary field, so that a component has this value at the Gauss point of
  /// that corner, and is unchanged at the others.
  void add_at_gauss_point(int corner, int component, double value, std::span<double> coefficients) const;

  OwnedFE displacement, damage;
  OwnedFE auxiliary;  ///< It is discontinuous, so it can take any values at the Gauss points.

 private:
  Field fit_;  ///< From values at the Gauss points to the auxiliary field's coefficients, by column.
};

}  // namespace fissura
