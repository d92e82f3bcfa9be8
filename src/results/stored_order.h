// Nodes and cells are stored in the order of the mesh file, whatever the ranks. Each rank reads and writes one
// slab of an array, and a PetscSF carries the values between that slab and their owners.
#pragma once

#include "mesh/mesh.h"
#include "results/shared_hdf5_file.h"

namespace fissura {

class StoredOrder {
 public:
  /// `ids` are the stored positions of this rank's items, of which the first `owned` are its own. Collective.
  StoredOrder(const std::vector<Index>& ids, Index owned, Index total);

  /// This rank's slab, from the owned items' values. Collective.
  std::vector<double> collect(std::span<const double> values, int components) const;

  /// Writes the owned items' values into a dataset. Column k gets component `layout[k]`, or k if there is no layout, or
  /// zero if there is no such component. Collective; throws RunError.
  void write(SharedHdf5File& file, const std::string& name, std::span<const double> values, int components,
             std::vector<int> layout = {}) const;
  /// The values of all this rank's items, not just the owned ones. Collective; throws RunError.
  std::vector<double> read(const Hdf5File& file, const std::string& name, int components) const;

  const Index total;
  const Index first, size;  ///< Of this rank's slab.

 private:
  const std::vector<Index>& ids_;
  OwnedSF owned_;
};

struct StoredMesh {
  explicit StoredMesh(const Mesh& mesh);

  /// For this rank's cells, the stored positions of their corners, filled up with -1.
  std::vector<double> corners() const;
  std::span<const double> coordinates() const {
    return {reinterpret_cast<const double*>(mesh.coordinates.data()), 3 * mesh.coordinates.size()};
  }

  const Mesh& mesh;
  StoredOrder nodes, cells;
  int most_corners = 0, fewest_corners = 0;
};

}  // namespace fissura
