// Opens a mesh file in Gmsh, without letting Gmsh run anything that the user did not name as a script.
#pragma once

#include "mesh/cad_shape.h"
#include "mesh/geo_script.h"
#include "problem/case.h"

namespace fissura {

/// Gmsh holds the mesh as its current model for as long as this object lives.
class GmshFile {
 public:
  /// A CAD shape is refused if its mesh would take more than `most_bytes`.
  GmshFile(const MeshSource& source, double most_bytes);

  /// Reads an MSH 2 file again, with an entity for each physical number.
  void reload_by_physical_number();

  /// Whether the cells' curvature is kept, which is needed only to place new nodes in refinement.
  bool keeps_curves() const { return source_.is_refined(); }
  bool is_script() const { return script_.has_value(); }
  /// Whether the mesh is made here, from a script or a CAD shape.
  bool has_geometry() const { return script_ || shape_; }
  const std::optional<CadShape>& shape() const { return shape_; }
  /// One of the options by which Gmsh changes a script's mesh as it saves it.
  double saving_option(const std::string& name, double fallback) const;
  bool is_version_2() const { return version_2_; }
  const std::vector<std::string>& notes() const { return notes_; }

 private:
  struct Library {
    explicit Library(const Setting& file);
    Library(const Library&) = delete;
    Library& operator=(const Library&) = delete;
    ~Library();
  };

  void load_data();
  void run_script();
  void mesh_shape(double most_bytes);
  void follow_geometry();
  void merge(const Path& path) const;

  const MeshSource& source_;
  ScratchFolder scratch_;
  Library library_;
  std::optional<GeoScript> script_;
  std::optional<CadShape> shape_;
  bool version_2_ = false;
  std::vector<std::string> notes_;
};

}  // namespace fissura
