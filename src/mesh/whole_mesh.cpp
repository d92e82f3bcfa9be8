#include "mesh/whole_mesh.h"

#include "mesh/axis.h"
#include "mesh/cad_shape.h"
#include "mesh/gmsh_reader.h"
#include "mesh/mesh_file.h"
#include "mesh/node_sets.h"
#include "support/memory.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

void list_contents(const MeshData& mesh, const Path& file) {
  say(file.string() + ": " + std::to_string(mesh.coordinates.size()) + " nodes; " + std::to_string(mesh.cells.size()) +
      " cells");
  std::vector<Index> cells_of_entity(mesh.entities);
  for (const int entity : mesh.entity) ++cells_of_entity[entity];
  for (const Group& group : mesh.groups) {
    Index size = group.elements.size();
    for (const int entity : group.entities) size += cells_of_entity[entity];
    const char* kind = group.dim == mesh.dim ? "cell" : std::array{"point", "edge", "face"}[group.dim];
    say("  " + excerpt(group.label()) + "  " + std::to_string(size) + " " + kind + (size == 1 ? "" : "s"));
  }
  for (const std::string& warning : mesh.warnings) warn(warning);
}

}  // namespace

MeshData read_whole_mesh(const Case& c) {
  const MeshSource& source = c.mesh;
  if (source.file.value.empty())
    throw InputError("-mesh is missing. Name a Gmsh .msh or .geo file, or a CAD file; -help lists the options.");
  const double most_bytes = source.size ? ranks() * memory_left(c.output.max_memory) : infinity;
  MeshData mesh;
  on_root(
      [&] {
        mesh = is_mesh_file(source.file.path()) ? MeshFile(source).read_whole() : read_gmsh(source, most_bytes);
        prepare(mesh, source.file.cite(), source.selections);
        if (!cad_format(source.file.path()).empty())
          mesh.notes.push_back("it spans " + show_extent(mesh.coordinates, mesh.dim));
        if (source.is_refined()) complete_node_sets(mesh, c);
        snap_to_axis(mesh, c, Ownership::of_whole(mesh));
      },
      Exit::bad_input);
  return mesh;
}

void convert_mesh(const Setting& source, const Path& target) {
  if (lower(source.path().extension().string()) != ".msh" || !is_mesh_file(target)) {
    throw source.error("cannot be converted to " + target.string() +
                       ". Name a .msh file and then a .h5 file, or use fissura-import.");
  }
  MeshSource gmsh_file;
  gmsh_file.file = source;
  // The file keeps the curved cells, for the runs that refine it.
  gmsh_file.adapts = true;
  on_root(
      [&] {
        MeshData mesh = read_gmsh(gmsh_file, infinity);
        const BoundaryFacets boundary = prepare(mesh, source.cite());
        write_mesh_file(mesh, boundary, target);
        list_contents(mesh, target);
      },
      Exit::bad_input);
}

}  // namespace fissura
