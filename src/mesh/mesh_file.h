// fissura's own mesh file, in HDF5, of which any run of cells or nodes can be read without the rest.
//
// It holds a prepared mesh, with all that only the whole mesh can tell: its components, its boundary facets, and the
// cell that each element of a group borders. Its cells are in tile order. docs/import.md lists the arrays.
#pragma once

#include <hdf5.h>

#include <algorithm>
#include <optional>

#include "mesh/mesh_data.h"

namespace fissura {

/// Whether the name is that of such a file.
bool is_mesh_file(const Path& path);

/// The mesh must be prepared. The file appears whole or not at all. Throws RunError.
void write_mesh_file(const MeshData& mesh, const BoundaryFacets& boundary, const Path& path);

/// An element of a group, as the file stores it.
struct StoredElement {
  Index group, position;       ///< The position is that among the group's elements.
  std::array<Index, 4> nodes;  ///< Filled up with -1.

  std::span<const Index> corners() const { return {nodes.begin(), std::ranges::find(nodes, -1)}; }
};

/// Consecutive cells of the file. Nodes have their numbers in the whole mesh.
struct CellSlab {
  Rows cells;
  std::vector<Index> position;  ///< In the stored order of the results.
  std::vector<Index> entity, component;
  std::vector<Index> boundary;  ///< Bit f is set if facet f lies on the boundary.
  /// The elements that border cell i are those from first_element[i] up to first_element[i + 1].
  std::vector<Index> first_element;
  std::vector<StoredElement> elements;
};

/// Owns any HDF5 identifier.
class Hdf5Handle {
 public:
  explicit Hdf5Handle(hid_t id) : id_(id) {}
  Hdf5Handle(const Hdf5Handle&) = delete;
  Hdf5Handle& operator=(const Hdf5Handle&) = delete;
  ~Hdf5Handle() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

/// No function is collective. Each checks what it reads, and throws InputError.
class MeshFile {
 public:
  explicit MeshFile(const MeshSource& source);

  Index cells() const { return cells_; }
  Index nodes() const { return nodes_; }
  /// The most corners that a cell has.
  int width() const { return width_; }
  /// All that is the same on every rank: a mesh without nodes or cells, whose groups have no elements.
  const MeshData& header() const { return header_; }

  CellSlab read_cells(Index first, Index size) const;
  std::vector<Point> read_coordinates(Index first, Index size) const;
  /// In the order of the file that it was converted from, and to be prepared again.
  MeshData read_whole() const;

  /// The error for a file that contradicts itself in this array.
  InputError damaged(const std::string& array) const;

 private:
  void check_format() const;
  int attribute(const char* name) const;
  /// Rows and columns.
  std::array<hsize_t, 2> extent(const char* name) const;
  /// By default all rows. Each has the size of T.
  template <class T, class Number>
  std::vector<T> read(const char* name, hsize_t first = 0, std::optional<hsize_t> rows = {}, hsize_t columns = 0) const;
  /// A number for each of these cells, which must be at least 0 and below `end`.
  std::vector<Index> read_below(const char* name, Index first, Index size, Index end) const;
  std::vector<std::string> read_texts(const char* name) const;
  void read_groups();
  void read_components();
  void read_elements(Index first, CellSlab& slab) const;
  std::vector<CurvedCell> read_curved_cells(const MeshData& mesh) const;

  const MeshSource& source_;
  Hdf5Handle file_;
  Index cells_ = 0, nodes_ = 0;
  int width_ = 0;
  MeshData header_;
};

}  // namespace fissura
