// The topology of a DMPlex whose points are its cells and then its vertices.
#pragma once

#include <petscdmplex.h>

#include <algorithm>

#include "mesh/mesh.h"

namespace fissura {

/// `cones` lists the vertices of each cell, counted from 0.
inline void set_cones(DM plex, const Rows& cones, Index vertices) {
  const Index cells = cones.size();
  check(DMPlexSetChart(plex, 0, cells + vertices));
  for (Index cell = 0; cell < cells; ++cell) check(DMPlexSetConeSize(plex, cell, count(cones[cell])));
  check(DMSetUp(plex));
  PetscInt* points = nullptr;
  check(DMPlexGetCones(plex, &points));
  std::ranges::transform(cones.items, points, [cells](Index vertex) { return cells + vertex; });
  check(DMPlexSymmetrize(plex));
}

}  // namespace fissura
