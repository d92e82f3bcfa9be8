// Brings the values at ghost nodes up to date.
#pragma once

#include <petscsf.h>

#include <span>

#include "mesh/local_mesh.h"
#include "support/handle.h"

namespace fissura {

using OwnedSF = Handle<PetscSF, PetscSFDestroy>;

inline PetscSFNode on_rank(Index rank, Index index) {
  return {.rank = static_cast<decltype(PetscSFNode::rank)>(rank), .index = index};
}

/// A star forest with `roots` roots. Leaf i lies at `leaves[i]`, or at i if there is no such list.
OwnedSF make_forest(Index roots, const std::vector<Index>& leaves, const std::vector<PetscSFNode>& remote);

/// The MPI type of this many doubles.
MPI_Datatype doubles(int components);

/// The point SF of a DMPlex whose points are the piece's cells and then its nodes. Collective.
OwnedSF point_forest(const LocalMesh& piece);

class Halo {
 public:
  Halo() = default;
  /// For all ghost nodes. Collective.
  explicit Halo(const LocalMesh& piece);
  /// For just these ghost nodes. Collective.
  Halo only(std::vector<Index> ghosts) const;

  void update(std::span<double> field, int components = 1) const;

 private:
  OwnedSF forest_;  ///< Null on one rank.
};

}  // namespace fissura
