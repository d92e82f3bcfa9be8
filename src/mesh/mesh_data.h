// A whole mesh in plain arrays, as one rank holds it before it is distributed.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "mesh/curved_geometry.h"
#include "mesh/hanging.h"
#include "mesh/shape.h"
#include "problem/case.h"

namespace fissura {

/// Rows of indices, packed end to end.
struct Rows {
  std::vector<Index> start{0}, items;

  Index size() const { return count(start) - 1; }
  std::span<const Index> operator[](Index row) const {
    return {items.data() + start[row], items.data() + start[row + 1]};
  }
  std::span<Index> edit(Index row) { return {items.data() + start[row], items.data() + start[row + 1]}; }
  void add(std::span<const Index> row) {
    items.insert(items.end(), row.begin(), row.end());
    start.push_back(count(items));
  }
  /// For each of `columns` indices, the rows that hold it.
  Rows transposed(Index columns) const;
};

/// A Gmsh physical group, or one dimension of a group by position, which has no number.
struct Group {
  std::string name;  ///< Empty if it has none.
  int number = 0;
  int dim = 0;
  /// A group of cells lists its entities.
  std::vector<int> entities;
  /// Any other lists its elements, each with a cell that it borders.
  Rows elements;
  std::vector<Index> adjacent_cells;
  bool loose = false;      ///< Some element does not belong to any cell.
  bool interior = false;   ///< Some facet lies between two cells.
  bool all_nodes = false;  ///< It is the node list of a group by position, and so not a boundary, even in 1D.
  bool node_set = false;   ///< It is a node set from another program, rather than points of a Gmsh geometry.
  /// If this group holds the edges, faces or cells spanned by a node set, the index of that set; else -1. Nodes that
  /// refinement creates on them join the set.
  int completes = -1;

  std::string label() const { return name.empty() ? std::to_string(number) : name; }
};

/// A node at which two components of the mesh meet.
struct Joint {
  Point x;
  std::array<int, 2> parts;
};

struct MeshData {
  int dim = 0;
  std::vector<Point> coordinates;
  Rows cells;
  /// For each cell, which of Gmsh's entities it lies in, counted from 0. Groups of cells are made of entities.
  std::vector<int> entity;
  int entities = 1;
  std::vector<Group> groups;
  /// Each cell's component: a largest set of cells that are connected through facets. Empty if there is only one.
  std::vector<int> part;
  std::vector<Point> component_places;  ///< For each component, the centre of one of its cells.
  std::vector<Joint> joints;
  std::vector<CurvedCell> curved;  ///< Only of a mesh that is going to be refined.
  bool higher_order = false;       ///< Whether the file has nodes other than the corners of its elements.
  std::vector<Hanging> hanging;    ///< For each cell; empty if no corner hangs.
  std::vector<std::string> notes, warnings;
  std::string why_no_groups;  ///< An explanation for messages, if the file gives one away.
  double moved = 0;           ///< The furthest that a node was moved to put it on the axis or in the plane.

  int component_of(Index cell) const { return part.empty() ? 0 : part[cell]; }
  Facet facet(Index cell, int f) const { return facet_of(shape(cell), cells[cell], f); }

  Shape shape(Index cell) const { return shape_with(dim, cells[cell].size()); }
  Hanging hanging_of(Index cell) const { return hanging.empty() ? Hanging{} : hanging[cell]; }
  Outline outline(Index cell) const {
    return hanging_of(cell).any() ? outline(cells[cell], dim, cell) : outline_of(shape(cell), cells[cell], coordinates);
  }
  /// The geometry of a corner, an edge or a face of a cell, or of the whole cell, with hanging nodes constrained.
  Outline outline(std::span<const Index> element, int element_dim, Index cell) const;
  /// Applies the hanging-node constraints: turns the shape functions of an element's corners into those of its nodes.
  Basis of_nodes(const Basis& basis, std::span<const Index> element, Index cell) const;
  /// One component of a nodal field at a corner of a cell.
  double at_corner(const Field& field, Index cell, int corner, int components = 1, int component = 0) const {
    const NodeConstraint constraint = hanging_of(cell).constraint(corner);
    double sum = 0;
    for (const int a : constraint.corners()) sum += field[std::size_t{1} * cells[cell][a] * components + component];
    return sum / constraint.size;
  }
};

/// The facets that belong to one cell only: each one's cell, and its number there.
using BoundaryFacets = std::vector<std::pair<Index, int>>;

/// Drops unused nodes, orients the cells, finds the connected components, adds the groups by position, and attaches
/// each element of a group to a cell. Throws InputError, beginning with `origin`, for a mesh that is not flat, or has a
/// flat or inverted cell, or cells that overlap. Returns the boundary facets.
BoundaryFacets prepare(MeshData& mesh, const std::string& origin, const std::vector<Selection>& selections = {});

/// Throws InputError unless every cell is still as prepare() leaves it: neither flat, inverted nor mirrored.
void check_oriented(const MeshData& mesh, const std::string& origin);

/// "x from 0 to 40, y from 0 to 10".
std::string show_extent(const std::vector<Point>& points, int dim);

/// A box [0, size] of equal cells, for the verification programs. Its groups are `left` and `right` in x, `bottom`
/// and `top` in y, `back` and `front` in z, and `boundary`. Call prepare() after any change to it.
MeshData box_mesh(Shape shape, std::array<Index, 3> cells, Point size = {1, 1, 1});

}  // namespace fissura
