#include "mesh/halo.h"

#include <algorithm>
#include <map>

#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// The star forest from the ghost nodes to their owners, if each rank numbers its nodes from `first[rank]`.
OwnedSF ghost_sf(const LocalMesh& mesh, const std::vector<double>& first) {
  const auto own_first = static_cast<Index>(first[rank()]);
  std::vector<Index> ghosts;
  std::vector<PetscSFNode> remote;
  for (Index g = 0; g < count(mesh.ghost_rank); ++g) {
    const Index owner = mesh.ghost_rank[g];
    ghosts.push_back(own_first + mesh.owned_nodes + g);
    remote.push_back(on_rank(owner, static_cast<Index>(first[owner]) + mesh.ghost_index[g]));
  }
  return make_sf(own_first + count(mesh.node_id), ghosts, remote);
}

}  // namespace

OwnedSF make_sf(Index roots, const std::vector<Index>& leaves, const std::vector<PetscSFNode>& remote) {
  OwnedSF sf;
  check(PetscSFCreate(PETSC_COMM_WORLD, sf.out()));
  // PETSc copies both lists.
  check(PetscSFSetGraph(sf, roots, count(remote), leaves.empty() ? nullptr : const_cast<Index*>(leaves.data()),
                        PETSC_COPY_VALUES, const_cast<PetscSFNode*>(remote.data()), PETSC_COPY_VALUES));
  return sf;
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

OwnedSF point_sf(const LocalMesh& mesh) {
  return ghost_sf(mesh, gather_all(std::array{static_cast<double>(mesh.cells.size())}));
}

Halo::Halo(const LocalMesh& mesh) {
  if (ranks() == 1) return;
  sf_ = ghost_sf(mesh, std::vector<double>(ranks()));
  check(PetscSFSetUp(sf_));
}

Halo Halo::only(std::vector<Index> ghosts) const {
  Halo subset;
  if (!sf_) return subset;
  PetscInt points = 0;
  PetscInt leaves = 0;
  const PetscSFNode* all = nullptr;
  check(PetscSFGetGraph(sf_, &points, &leaves, nullptr, &all));
  std::ranges::sort(ghosts);
  std::vector<PetscSFNode> remote;
  remote.reserve(ghosts.size());
  // The ghosts are the last points.
  for (const Index ghost : ghosts) remote.push_back(all[ghost - (points - leaves)]);
  subset.sf_ = make_sf(points, ghosts, remote);
  check(PetscSFSetUp(subset.sf_));
  return subset;
}

void Halo::update(std::span<double> field, int components) const {
  if (!sf_) return;
  static const Event event("Halo");
  const Timed timed(event);
  begin_update(field, components);
  end_update(field, components);
}

void Halo::begin_update(std::span<double> field, int components) const {
  if (sf_) check(PetscSFBcastBegin(sf_, doubles(components), field.data(), field.data(), MPI_REPLACE));
}

void Halo::end_update(std::span<double> field, int components) const {
  if (sf_) check(PetscSFBcastEnd(sf_, doubles(components), field.data(), field.data(), MPI_REPLACE));
}

}  // namespace fissura
