// The mesh as PetscFE needs it: one distributed DMPlex with coordinates, in which each rank has the cells that it owns.
//
// Its points are those cells, the owned nodes, the ghost nodes that the cells use, and the constrained vertices. A
// hanging corner is such a vertex, with DMPlex's anchors at its nodes. So is each repeated corner of a wedge or a
// pyramid, because a cone cannot list a vertex twice. Linear elements need no edges or faces.
#pragma once

#include "mesh/mesh.h"

namespace fissura {

/// Collective.
OwnedDM make_plex(const Mesh& mesh);

/// Makes each constrained vertex the mean of its anchors. The DMPlex must have its fields by now.
void constrain_to_anchors(DM plex);

/// The corner of a cell that stands at a position in its cone. DMPlex turns the first face of a solid cell outwards.
int corner_in_cone(Shape shape, int position);

}  // namespace fissura
