// The distributed mesh: a DMPlex of cells and vertices, with named groups.
#pragma once

#include <petscdmplex.h>

#include "mesh/halo.h"
#include "problem/case.h"

namespace fissura {

using OwnedDM = Handle<DM, DMDestroy>;

class Mesh : public LocalMesh {
 public:
  /// Distributes the prepared mesh that the first rank passes. Collective.
  Mesh(MeshData whole, long subdomains_per_rank);
  /// Collective.
  explicit Mesh(LocalMesh local);

  Index nodes() const { return count(coordinates); }
  std::span<const Index> cells_at(Index node) const;
  const Halo& halo() const { return halo_; }
  void update_ghosts(std::span<double> field, int components = 1) const { halo_.update(field, components); }

  /// The groups that a name or a number stands for, among those of these dimensions. A name may stand for groups of
  /// several dimensions; a number stands for the one whose dimension comes first in the list.
  /// `as_boundary` is for what acts on facets. Throws InputError if there is none, or one is not embedded in the mesh.
  std::vector<const Group*> find_groups(const std::string& name, const std::vector<int>& dims, const Setting& user,
                                        bool as_boundary = false) const;
  /// Their names and numbers.
  std::vector<std::string> group_names() const;
  /// The nodes of the groups on this rank, ghosts too, in rising order.
  std::vector<Index> nodes_of(const std::vector<const Group*>& chosen) const;

  /// The corners of the bounding box of the whole body.
  Point low{}, high{};
  double diameter() const { return norm(high - low); }

 private:
  InputError no_such_group(const std::string& name, const Setting& user) const;

  OwnedDM plex_;
  Halo halo_;
  std::vector<DMLabel> labels_;  ///< The vertices of each group.
};

/// Reads the case's mesh and distributes it. All ranks read a .h5 file together; the first reads any other. Collective.
Mesh load_mesh(const Case& c);

}  // namespace fissura
