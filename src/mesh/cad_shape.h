// Imports a STEP, IGES or BREP file as Gmsh's current model, bonds its solids and meshes it.
#pragma once

#include "problem/case.h"

namespace fissura {

/// "step", "iges" or "brep" by a file's extension, or nothing.
std::string cad_format(const Path& path);

class CadShape {
 public:
  /// Imports the file and meshes it, unless that would take more than `most_bytes`. Throws InputError.
  CadShape(const MeshSource& source, double most_bytes);

  double scale = 1;  ///< From Gmsh's lengths to the case's.
  std::vector<std::string> notes, warnings;

 private:
  void check_file();
  /// Faces whose edges are closer than the tolerance are sewn together, unless that is 0.
  void import(double tolerance);
  void sew(double diameter);
  void drop_loose_faces(bool sewn);
  void glue(bool sewn);
  void name_solids();
  void mesh(double most_bytes);
  std::string place_of(const std::pair<int, int>& entity, int dim) const;

  const MeshSource& source_;
  std::string format_;
  int dim_ = 0;
};

}  // namespace fissura
