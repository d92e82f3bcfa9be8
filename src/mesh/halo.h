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
OwnedSF make_sf(Index roots, const std::vector<Index>& leaves, const std::vector<PetscSFNode>& remote);

/// The MPI type of this many doubles.
MPI_Datatype doubles(int components);

/// The point SF of a DMPlex whose points are the local mesh's cells and then its nodes. Collective.
OwnedSF point_sf(const LocalMesh& mesh);

class Halo {
 public:
  Halo() = default;
  /// For all ghost nodes. Collective.
  explicit Halo(const LocalMesh& mesh);
  /// For just these ghost nodes. Collective.
  Halo only(std::vector<Index> ghosts) const;

  void update(std::span<double> field, int components = 1) const;
  /// The same in two halves, between which other work hides the messages' latency. It must leave the field alone.
  void begin_update(std::span<double> field, int components = 1) const;
  void end_update(std::span<double> field, int components = 1) const;

 private:
  OwnedSF sf_;  ///< Null on one rank.
};

}  // namespace fissura
