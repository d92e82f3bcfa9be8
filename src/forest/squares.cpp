// The forest of quadtrees.
#include "forest/forest.h"

#ifdef FISSURA_HAVE_P4EST
#include "forest/p4est_forest.h"

std::unique_ptr<fissura::Forest> fissura::make_quadtree_forest(const MeshData& coarse) {
  return std::make_unique<P4estForest>(coarse);
}
#else
std::unique_ptr<fissura::Forest> fissura::make_quadtree_forest(const MeshData&) { return nullptr; }
#endif
