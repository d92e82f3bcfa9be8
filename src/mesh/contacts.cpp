#include "mesh/contacts.h"

#include <algorithm>
#include <optional>

#include "support/box_tree.h"
#include "support/text.h"

namespace fissura {
namespace {

/// A point in the middle of a cell at the skin, or just outside one of its facets.
struct Feeler {
  Point x;
  Index cell;
  bool outside;

  Box bounds() const { return {x, x}; }
};

std::vector<Feeler> place_feelers(const MeshData& mesh, const BoundaryFacets& skin, bool outside_too) {
  std::vector<Feeler> feelers;
  for (const auto& [cell, f] : skin) {
    const Point centre = mesh.outline(cell).centre();
    feelers.push_back({centre, cell, false});
    if (!outside_too) continue;
    const Facet facet = mesh.facet(cell, f);
    const Point middle = outline_of(shape_with(mesh.dim - 1, facet.corners), facet.node, mesh.coordinates).centre();
    feelers.push_back({middle + 1e-3 * (middle - centre), cell, true});
  }
  return feelers;
}

}  // namespace

void check_contacts(MeshData& mesh, const BoundaryFacets& skin, const std::string& origin) {
  const std::vector<int> body = bodies_of_parts(mesh);
  int bodies = 0;
  for (int part = 0; part < count(body); ++part) bodies += body[part] == part ? 1 : 0;
  const BoxTree feelers(place_feelers(mesh, skin, bodies > 1));
  std::optional<Feeler> contact;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    Box box;
    for (const Index node : mesh.cells[cell]) box.add(mesh.coordinates[node]);
    for (int k = mesh.dim; k < 3; ++k) box.low[k] = -infinity, box.high[k] = infinity;
    feelers.any_in(box, [&](const Feeler& feeler) {
      const bool same_body = body[mesh.part_of(cell)] == body[mesh.part_of(feeler.cell)];
      if (feeler.cell == cell || (same_body && feeler.outside) || mesh.outline(cell).locate(feeler.x).second > 1e-9)
        return false;
      if (same_body) throw overlap_at(feeler.x, mesh.dim, origin);
      if (!contact || (contact->outside && !feeler.outside)) contact = feeler;
      return false;
    });
  }
  const std::string cure =
      " If they are one body, glue them in Gmsh with \"Coherence;\" or BooleanFragments, so that they share their "
      "faces.";
  if (contact) {
    Point x = contact->x;
    if (contact->outside) x = x + (1e-3 / (1 + 1e-3)) * (mesh.outline(contact->cell).centre() - x);
    mesh.warnings.push_back("the mesh is " + std::to_string(bodies) + " separate bodies. Two of them " +
                            (contact->outside ? "touch" : "overlap") + " at " + show_point(x, mesh.dim) +
                            " but share no node, so no force passes between them." + cure);
  }
  if (!mesh.joints.empty()) {
    mesh.warnings.push_back("two parts of the mesh meet only in " +
                            std::string(mesh.dim == 2 ? "nodes" : "nodes or edges") + ", as at " +
                            show_point(mesh.joints[0].x, mesh.dim) +
                            ". That is a hinge, and the force through it depends on the cells' size." + cure);
  }
}

}  // namespace fissura
