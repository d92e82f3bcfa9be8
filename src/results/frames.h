// fields.h5 and fields.xdmf. The XDMF file lists a frame only once all its values are written.
//
// Frames of one mesh share fields.h5, which has room for all from the start. In an adaptive run each frame is a file
// in frames/, with its own mesh, and fields.h5 holds links to those.
#pragma once

#include "assembly/assembly.h"
#include "assembly/state_variables.h"
#include "problem/case.h"
#include "results/drawn_mesh.h"

namespace fissura {

class Frames {
 public:
  /// `times` are those of the frames that the folder already holds and that stay. Collective.
  Frames(const Case& c, const StoredMesh& stored, const std::vector<Variable>& shown, std::vector<double> times);

  /// The variables are those that the constructor had, on the mesh of this frame. Collective; throws RunError.
  void write(double time, const DrawnMesh& mesh, const std::vector<Variable>& shown);

  const std::vector<double>& times() const { return times_; }

 private:
  struct Array {
    std::string name;  ///< As in fields.h5.
    std::size_t rows, columns;
    Number type;
    const Variable* variable = nullptr;  ///< Null for the mesh itself.
  };

  std::string mesh_name(std::size_t frame, const std::string& array) const;
  /// The file in the folder that holds an array, and its name there.
  std::pair<std::string, std::string> home_of(const std::string& name) const;
  /// Those of its mesh too.
  std::vector<Array> arrays_of(std::size_t frame) const;
  /// Makes sure that the files have datasets for these frames, and finds their extents.
  void lay_out(std::size_t first, std::size_t end, bool afresh = false);
  /// Adds the datasets that the file lacks, in a copy of it if it is `extended`, and returns the extents of all.
  std::vector<ArrayExtent> create_datasets(const Path& path, const std::vector<Array>& arrays, bool extended) const;
  void reserve_frame(std::size_t frame);
  Array array_of(std::size_t frame, const Variable& variable) const;
  void write_mesh(SharedHdf5File& file, std::size_t frame, const DrawnMesh& drawn);
  void write_variable(SharedHdf5File& file, std::size_t frame, const DrawnMesh& drawn, const Variable& variable);
  std::string describe(std::size_t frame) const;
  void write_index() const;

  const Case& case_;
  const bool own_meshes_;
  std::vector<Variable> shown_;  ///< For their names and shapes alone.
  const int dim_, corners_;
  std::size_t points_, cells_;
  std::size_t topology_size_ = 0;  ///< Of a mesh of mixed shapes; else 0.
  std::vector<double> times_;
  std::map<std::string, ArrayExtent> extents_;
  std::size_t reserved_ = 0;  ///< Frames.
};

}  // namespace fissura
