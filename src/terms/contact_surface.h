// The body's boundary, as tools meet it.
#pragma once

#include "assembly/system.h"
#include "terms/rigid_tool.h"

namespace fissura {

class ContactSurface {
 public:
  explicit ContactSurface(const System& system);

  /// Asks for cells that resolve the zone in which a tool touches, if that zone has an edge. A flat platen on a flat
  /// face needs none. Collective, as is the next.
  void request_sizes(const RigidTool& tool, const State& state, std::vector<SizeRequest>& requests) const;
  /// How deep a tool reaches into the facets, between their nodes too.
  double deepest_overlap(const RigidTool& tool, const State& state) const;

  /// The mean square of the cosine between a unit vector and the normals of the facets at node i.
  double facing(std::size_t i, const Point& direction) const;
  /// That of one of those facets, with either sign.
  const Point& normal(std::size_t i) const { return normals_[i].front(); }

  std::vector<Index> nodes;  ///< The owned ones on the boundary.
  Field areas;               ///< Of each of those.

 private:
  struct BoundaryFacet {
    Facet corners;
    Index cell;
    Point centre;
    double size;  ///< From the centre to the furthest corner, twice.
  };

  /// What a lattice of points on a facet finds of a tool.
  struct Gaps {
    const BoundaryFacet* facet;
    double least = infinity, most = -infinity, most_at_corners = -infinity;
    double share_in_contact = 0;
  };

  /// Of the facets that are near the tool, and face it.
  std::vector<Gaps> gaps_to(const RigidTool& tool, const State& state) const;

  const Mesh& mesh_;
  std::vector<std::vector<Point>> normals_;  ///< Of the facets at each of the nodes, with either sign.
  std::vector<BoundaryFacet> facets_;        ///< Those with an owned node.
};

}  // namespace fissura
