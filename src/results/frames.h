// fields.h5 and fields.xdmf. The XDMF file lists a frame only once all its values are written.
//
// Frames of one mesh share fields.h5, which has room for all from the start. In an adaptive run each frame is a file
// in frames/, with its own mesh, and fields.h5 holds links to those.
#pragma once

#include "assembly/assembly.h"
#include "results/drawn_mesh.h"

namespace fissura {

/// What a frame shows. The fields that the case lacks are empty.
struct Scene {
  const Body& body;
  const DrawnMesh& mesh;
  const State& state;
  const Field& velocity;
  Field fragment, temperature;
};

class Frames {
 public:
  /// `times` are those of the frames that the folder already holds and that stay. Collective.
  Frames(const Case& c, const Body& body, const StoredMesh& stored, std::vector<double> times);

  /// Collective; throws RunError.
  void write(double time, const Scene& scene);

  const std::vector<double>& times() const { return times_; }

 private:
  struct Array {
    std::string name;  ///< As in fields.h5.
    std::size_t rows, columns;
    Number type;
  };

  std::string mesh_name(std::size_t frame, const std::string& array) const;
  /// The file in the folder that holds an array, and its name there.
  std::pair<std::string, std::string> home_of(const std::string& name) const;
  /// Those of its mesh too.
  std::vector<Array> arrays_of(std::size_t frame) const;
  /// Makes sure that the files have room for these frames, and finds it.
  void lay_out(std::size_t first, std::size_t end, bool afresh = false);
  void make_room(std::size_t frame);
  void write_mesh(std::size_t frame, const Scene& scene);
  std::string describe(std::size_t frame) const;
  void write_index() const;

  const Case& case_;
  const bool own_meshes_, with_modulus_;
  const int dim_, corners_;
  std::size_t points_, cells_;
  std::size_t topology_size_ = 0;  ///< Of a mesh of mixed shapes; else 0.
  std::vector<double> times_;
  std::map<std::string, ArrayExtent> rooms_;
  std::size_t reserved_ = 0;  ///< Frames.
};

}  // namespace fissura
