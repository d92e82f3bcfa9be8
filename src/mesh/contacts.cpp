#include "mesh/contacts.h"

#include <algorithm>
#include <optional>

#include "support/box_tree.h"
#include "support/text.h"

namespace fissura {
namespace {

/// A test point: the centre of a boundary cell, or a point just outside one of its boundary facets. If it lies in
/// another cell, the two overlap or touch.
struct Probe {
  Point x;
  Index cell;
  bool outside;

  Box bounds() const { return {x, x}; }
};

std::vector<Probe> place_probes(const MeshData& mesh, const BoundaryFacets& boundary, bool outside_too) {
  std::vector<Probe> probes;
  for (const auto& [cell, f] : boundary) {
    const Point centre = mesh.outline(cell).centre();
    probes.push_back({centre, cell, false});
    if (!outside_too) continue;
    const Facet facet = mesh.facet(cell, f);
    const Point middle = outline_of(shape_with(mesh.dim - 1, facet.corners), facet.node, mesh.coordinates).centre();
    probes.push_back({middle + 1e-3 * (middle - centre), cell, true});
  }
  return probes;
}

}  // namespace

void check_contacts(MeshData& mesh, const BoundaryFacets& boundary, const std::string& origin) {
  const std::vector<int> body = bodies_of_components(mesh);
  int bodies = 0;
  for (int component = 0; component < count(body); ++component) bodies += body[component] == component ? 1 : 0;
  const BoxTree probes(place_probes(mesh, boundary, bodies > 1));
  std::optional<Probe> contact;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    Box box;
    for (const Index node : mesh.cells[cell]) box.add(mesh.coordinates[node]);
    for (int k = mesh.dim; k < 3; ++k) box.low[k] = -infinity, box.high[k] = infinity;
    probes.any_in(box, [&](const Probe& probe) {
      const bool same_body = body[mesh.component_of(cell)] == body[mesh.component_of(probe.cell)];
      if (probe.cell == cell || (same_body && probe.outside) || mesh.outline(cell).locate(probe.x).second > 1e-9)
        return false;
      if (same_body) throw overlap_at(probe.x, mesh.dim, origin);
      if (!contact || (contact->outside && !probe.outside)) contact = probe;
      return false;
    });
  }
  const std::string advice =
      " If they are one body, glue them in Gmsh with \"Coherence;\" or BooleanFragments, so that they share their "
      "faces.";
  if (contact) {
    Point x = contact->x;
    if (contact->outside) x = x + (1e-3 / (1 + 1e-3)) * (mesh.outline(contact->cell).centre() - x);
    mesh.warnings.push_back("the mesh is " + std::to_string(bodies) + " separate bodies. Two of them " +
                            (contact->outside ? "touch" : "overlap") + " at " + show_point(x, mesh.dim) +
                            " but share no node, so no force passes between them." + advice);
  }
  if (!mesh.joints.empty()) {
    mesh.warnings.push_back("two parts of the mesh meet only in " +
                            std::string(mesh.dim == 2 ? "nodes" : "nodes or edges") + ", as at " +
                            show_point(mesh.joints[0].x, mesh.dim) +
                            ". That is a hinge, and the force through it depends on the cells' size." + advice);
  }
}

}  // namespace fissura
