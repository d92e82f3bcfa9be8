#include "assembly/plex_mesh.h"

#include <petscdmfield.h>

#include <map>

#include "mesh/plex_cones.h"
#include "support/parallel.h"

namespace fissura {
namespace {

/// The vertices of the owned cells, counted from 0.
class Vertices {
 public:
  explicit Vertices(const Mesh& mesh) : mesh_(mesh), of_node_(mesh.nodes(), -1) {
    for (Index node = 0; node < mesh.owned_nodes; ++node) add_node(node);
    for (Index cell = 0; cell < mesh.owned_cells; ++cell)
      std::ranges::for_each(mesh.cells[cell], [&](Index node) { add_node(node); });
    for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
      for (int b = 0; b < count(mesh.cells[cell]); ++b)
        cones.items.push_back(at_corner(cell, corner_in_cone(mesh.shape(cell), b)));
      cones.start.push_back(count(cones.items));
    }
  }

  Rows cones;
  std::vector<Index> nodes;  ///< Of the vertices that are not constrained, which come first.
  Rows anchors;              ///< Of the others.
  std::vector<Point> coordinates;

 private:
  void add_node(Index node) {
    if (of_node_[node] >= 0) return;
    of_node_[node] = count(nodes);
    nodes.push_back(node);
    coordinates.push_back(mesh_.coordinates[node]);
  }

  Index at_corner(Index cell, int corner) {
    const auto listed = mesh_.cells[cell];
    const NodeConstraint constraint = mesh_.hanging_of(cell).constraint(corner);
    if (constraint.size == 1 && !is_repeated(listed, corner)) return of_node_[listed[corner]];
    std::vector<Index> ends;
    for (const int a : constraint.corners()) ends.push_back(of_node_[listed[a]]);
    std::ranges::sort(ends);
    // The apex of a pyramid is repeated three times.
    const auto [entry, is_new] =
        constrained_.try_emplace({ends, constraint.size == 1 ? corner : 0}, count(coordinates));
    if (is_new) {
      anchors.add(ends);
      coordinates.push_back(mesh_.outline(cell).corner[corner]);
    }
    return entry->second;
  }

  const Mesh& mesh_;
  std::vector<Index> of_node_;
  std::map<std::pair<std::vector<Index>, int>, Index> constrained_;
};

void share_ghost_vertices(DM plex, const Mesh& mesh, const Vertices& vertices) {
  Field point_on_owner(mesh.nodes());
  for (Index node = 0; node < mesh.owned_nodes; ++node)
    point_on_owner[node] = static_cast<double>(mesh.owned_cells + node);
  mesh.update_ghosts(point_on_owner);
  std::vector<Index> ghosts;
  std::vector<PetscSFNode> remote;
  for (Index vertex = mesh.owned_nodes; vertex < count(vertices.nodes); ++vertex) {
    const Index node = vertices.nodes[vertex];
    ghosts.push_back(mesh.owned_cells + vertex);
    remote.push_back(on_rank(mesh.ghost_rank[node - mesh.owned_nodes], static_cast<Index>(point_on_owner[node])));
  }
  check(DMSetPointSF(plex, make_sf(mesh.owned_cells + count(vertices.coordinates), ghosts, remote)));
}

void set_coordinates(DM plex, int dim, Index first_vertex, const std::vector<Point>& coordinates) {
  const Index end = first_vertex + count(coordinates);
  PetscSection section = nullptr;
  check(DMSetCoordinateDim(plex, dim));
  check(DMGetCoordinateSection(plex, &section));
  check(PetscSectionSetNumFields(section, 1));
  check(PetscSectionSetFieldComponents(section, 0, dim));
  check(PetscSectionSetChart(section, first_vertex, end));
  for (Index vertex = first_vertex; vertex < end; ++vertex) {
    check(PetscSectionSetDof(section, vertex, dim));
    check(PetscSectionSetFieldDof(section, vertex, 0, dim));
  }
  check(PetscSectionSetUp(section));
  OwnedVec values;
  check(VecCreateSeq(PETSC_COMM_SELF, dim * count(coordinates), values.out()));
  check(VecSetBlockSize(values, dim));
  check(PetscObjectSetName(values.object(), "coordinates"));
  {
    const WriteView view(values);
    for (std::size_t i = 0; i < view.size(); ++i) view[i] = coordinates[i / dim][i % dim];
  }
  check(DMSetCoordinatesLocal(plex, values));
}

/// The positions of a rule's points in some cells, and the Jacobians there.
void evaluate_geometry(DMField field, IS cells, PetscQuadrature rule, double* positions, double* jacobians) {
  DM plex = nullptr;
  PetscInt dim = 0;
  PetscInt points = 0;
  PetscInt size = 0;
  const PetscInt* numbers = nullptr;
  check(DMFieldShellGetContext(field, &plex));
  check(PetscQuadratureGetData(rule, &dim, nullptr, &points, nullptr, nullptr));
  check(ISGetLocalSize(cells, &size));
  check(ISGetIndices(cells, &numbers));
  Field determinants(points);
  for (std::ptrdiff_t c = 0; c < size; ++c) {
    check(DMPlexComputeCellGeometryFEM(plex, numbers[c], rule, positions + c * points * dim,
                                       jacobians + c * points * dim * dim, nullptr, determinants.data()));
  }
  check(ISRestoreIndices(cells, &numbers));
}

/// DMPlex's default coordinate field has one element for all cells. This one goes by each cell's own type.
void set_coordinate_field(DM plex, int dim) {
  DM coordinates = nullptr;
  Handle<DMField, DMFieldDestroy> field;
  check(DMGetCoordinateDM(plex, &coordinates));
  check(DMFieldCreateShell(coordinates, dim, DMFIELD_VERTEX, plex, field.out()));
  check(DMFieldShellSetEvaluateFE(
      field, [](DMField self, IS cells, PetscQuadrature rule, PetscDataType, void* positions, void* jacobians, void*) {
        return guarded([&] {
          evaluate_geometry(self, cells, rule, static_cast<double*>(positions), static_cast<double*>(jacobians));
        });
      }));
  // With a degree above one, PETSc takes no cell to be affine.
  check(DMFieldShellSetGetDegree(field, [](DMField, IS, PetscInt* least, PetscInt* most) {
    return guarded([&] {
      if (least) *least = 1;
      if (most) *most = 2;
    });
  }));
  check(DMSetCoordinateField(plex, field));
}

void set_anchors(DM plex, const Vertices& vertices) {
  const Index cells = vertices.cones.size();
  const Index first = cells + count(vertices.nodes);
  Handle<PetscSection, PetscSectionDestroy> section;
  check(PetscSectionCreate(PETSC_COMM_SELF, section.out()));
  check(PetscSectionSetChart(section, first, first + vertices.anchors.size()));
  for (Index i = 0; i < vertices.anchors.size(); ++i)
    check(PetscSectionSetDof(section, first + i, count(vertices.anchors[i])));
  check(PetscSectionSetUp(section));
  std::vector<Index> points = vertices.anchors.items;
  for (Index& point : points) point += cells;
  OwnedIS anchors;
  check(ISCreateGeneral(PETSC_COMM_SELF, count(points), points.data(), PETSC_COPY_VALUES, anchors.out()));
  check(DMPlexSetAnchors(plex, section, anchors));
}

}  // namespace

int corner_in_cone(Shape shape, int position) {
  if (dimension_of(shape) < 3) return position;
  const int other = is_simplex(shape) ? 0 : 3;
  return position == 1 ? other : position == other ? 1 : position;
}

OwnedDM make_plex(const Mesh& mesh) {
  const Vertices vertices(mesh);
  OwnedDM plex;
  check(DMPlexCreate(PETSC_COMM_WORLD, plex.out()));
  check(PetscObjectSetName(plex.object(), "body"));
  check(DMSetDimension(plex, mesh.dim));
  set_cones(plex, vertices.cones, count(vertices.coordinates));
  check(DMPlexStratify(plex));
  share_ghost_vertices(plex, mesh, vertices);
  set_coordinates(plex, mesh.dim, mesh.owned_cells, vertices.coordinates);
  set_coordinate_field(plex, mesh.dim);
  if (on_any_rank(vertices.anchors.size() > 0)) set_anchors(plex, vertices);
  return plex;
}

void constrain_to_anchors(DM plex) {
  PetscSection anchor_section = nullptr;
  IS anchors = nullptr;
  check(DMPlexGetAnchors(plex, &anchor_section, &anchors));
  if (!anchor_section) return;
  PetscSection unknowns = nullptr;
  PetscSection rows = nullptr;
  Mat weights = nullptr;
  PetscInt first = 0;
  PetscInt end = 0;
  const PetscInt* anchor = nullptr;
  check(DMGetLocalSection(plex, &unknowns));
  check(DMGetDefaultConstraints(plex, &rows, &weights, nullptr));
  check(PetscSectionGetChart(anchor_section, &first, &end));
  check(ISGetIndices(anchors, &anchor));
  for (Index vertex = first, next = 0; vertex < end; ++vertex) {
    PetscInt size = 0;
    PetscInt components = 0;
    PetscInt row = 0;
    check(PetscSectionGetDof(anchor_section, vertex, &size));
    check(PetscSectionGetDof(rows, vertex, &components));
    check(PetscSectionGetOffset(rows, vertex, &row));
    for (Index a = 0; a < size; ++a) {
      PetscInt column = 0;
      check(PetscSectionGetOffset(unknowns, anchor[next++], &column));
      for (Index k = 0; k < components; ++k)
        check(MatSetValue(weights, row + k, column + k, 1.0 / static_cast<double>(size), INSERT_VALUES));
    }
  }
  check(ISRestoreIndices(anchors, &anchor));
  check(MatAssemblyBegin(weights, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(weights, MAT_FINAL_ASSEMBLY));
}

}  // namespace fissura
