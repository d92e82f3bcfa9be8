// fields.h5 and fields.xdmf. The XDMF file lists a frame only once all its values are written.
#pragma once

#include <map>

#include "assembly/assembly.h"
#include "results/stored_order.h"

namespace fissura {

class Frames {
 public:
  /// `times` are those of the frames that the folder already holds and that stay. Collective.
  Frames(const Body& body, const StoredMesh& stored, const Case& c, std::vector<double> times);

  /// `velocity` and `fragment` are empty in statics. Collective; throws RunError.
  void write(double time, const State& state, const Field& velocity, const Field& fragment);

  const std::vector<double>& times() const { return times_; }

 private:
  struct Array {
    std::string name;
    std::size_t rows, columns;
    Number type;
  };

  std::vector<Array> mesh_arrays() const;
  std::vector<Array> frame_arrays(std::size_t frame) const;
  /// Makes sure that the file has room for these arrays, and finds them.
  void lay_out(const std::vector<Array>& arrays);
  void write_mesh();
  void write_index() const;

  const Body& body_;
  const StoredMesh& stored_;
  const Case& case_;
  Path file_;
  std::vector<double> times_;
  std::map<std::string, Room> rooms_;
  std::size_t topology_size_ = 0;  ///< Of a mesh of mixed shapes; else 0.
  std::size_t reserved_ = 0;       ///< Frames.
};

}  // namespace fissura
