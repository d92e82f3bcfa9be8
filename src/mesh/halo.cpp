#include "mesh/halo.h"

#include <algorithm>
#include <map>

#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// From the ghost nodes to their owners, if each rank counts its nodes from `first[rank]`.
OwnedSF ghost_forest(const LocalMesh& piece, const std::vector<double>& first) {
  const auto own_first = static_cast<Index>(first[rank()]);
  std::vector<Index> ghosts;
  std::vector<PetscSFNode> remote;
  for (Index g = 0; g < count(piece.ghost_rank); ++g) {
    const Index owner = piece.ghost_rank[g];
    ghosts.push_back(own_first + piece.owned_nodes + g);
    remote.push_back(on_rank(owner, static_cast<Index>(first[owner]) + piece.ghost_index[g]));
  }
  return make_forest(own_first + count(piece.node_id), ghosts, remote);
}

}  // namespace

OwnedSF make_forest(Index roots, const std::vector<Index>& leaves, const std::vector<PetscSFNode>& remote) {
  OwnedSF forest;
  check(PetscSFCreate(PETSC_COMM_WORLD, forest.out()));
  // PETSc copies both lists.
  check(PetscSFSetGraph(forest, roots, count(remote), leaves.empty() ? nullptr : const_cast<Index*>(leaves.data()),
                        PETSC_COPY_VALUES, const_cast<PetscSFNode*>(remote.data()), PETSC_COPY_VALUES));
  return forest;
}

MPI_Datatype doubles(int components) {
  static std::map<int, MPI_Datatype> types{{1, MPI_DOUBLE}};
  const auto [entry, is_new] = types.try_emplace(components);
  if (is_new) {
    MPI_Type_contiguous(components, MPI_DOUBLE, &entry->second);
    MPI_Type_commit(&entry->second);
  }
  return entry->second;
}

OwnedSF point_forest(const LocalMesh& piece) {
  return ghost_forest(piece, gather_all(std::array{static_cast<double>(piece.cells.size())}));
}

Halo::Halo(const LocalMesh& piece) {
  if (ranks() == 1) return;
  forest_ = ghost_forest(piece, std::vector<double>(ranks()));
  check(PetscSFSetUp(forest_));
}

Halo Halo::only(std::vector<Index> ghosts) const {
  Halo part;
  if (!forest_) return part;
  PetscInt points = 0;
  PetscInt leaves = 0;
  const PetscSFNode* all = nullptr;
  check(PetscSFGetGraph(forest_, &points, &leaves, nullptr, &all));
  std::ranges::sort(ghosts);
  std::vector<PetscSFNode> remote;
  remote.reserve(ghosts.size());
  // The ghosts are the last points.
  for (const Index ghost : ghosts) remote.push_back(all[ghost - (points - leaves)]);
  part.forest_ = make_forest(points, ghosts, remote);
  check(PetscSFSetUp(part.forest_));
  return part;
}

void Halo::update(std::span<double> field, int components) const {
  if (!forest_) return;
  static const Event event("Halo");
  const Timed timed(event);
  check(PetscSFBcastBegin(forest_, doubles(components), field.data(), field.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(forest_, doubles(components), field.data(), field.data(), MPI_REPLACE));
}

}  // namespace fissura
