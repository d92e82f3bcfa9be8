// What PETSc's algebraic multigrids need to know of a cracked solid.
#pragma once

#include "mesh/mesh.h"
#include "solve/linear/direct.h"

namespace fissura {

using OwnedNullSpace = Handle<MatNullSpace, MatNullSpaceDestroy>;

/// The space that these vectors span, of which each rank gives its own rows. Collective.
OwnedNullSpace span_of(const std::vector<Field>& vectors, int block_size);

/// The rigid-body modes and the displacement `u`, which lets a coarse level open a crack. If there is a `scale`, it is
/// the unit of each owned unknown. Collective.
OwnedNullSpace near_null_space(const Mesh& mesh, const Field& u, const Field& scale = {});

/// For the solver with this prefix, in case it is GAMG.
void set_gamg_defaults(const std::string& prefix);

/// If a preconditioner is GAMG, and is set up, counts its coarsest level as factorised.
void note_coarsest_level(PC preconditioner);

}  // namespace fissura
