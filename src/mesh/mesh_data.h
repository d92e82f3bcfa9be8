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
  std::vector<Index> borders;
  bool loose = false;      ///< Some element is no part of any cell.
  bool interior = false;   ///< Some facet lies between two cells.
  bool all_nodes = false;  ///< It lists every node of a group by position, and so is no boundary even in 1D.
  bool node_set = false;   ///< Its points are nodes that another program listed, and no points of a geometry.
  /// Of the edges, faces or cells that lie among the nodes of another group, that group. They give it its new nodes.
  int completes = -1;

  std::string label() const { return name.empty() ? std::to_string(number) : name; }
};

/// A node at which two parts meet.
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
  /// A part is a set of cells that hold together by their facets. If there are several, each cell's is listed.
  std::vector<int> part;
  std::vector<Point> part_places;  ///< The centre of a cell of each.
  std::vector<Joint> joints;
  std::vector<CurvedCell> curved;  ///< Only of a mesh that is going to be refined.
  std::vector<Hanging> hanging;    ///< For each cell; empty if no corner hangs.
  std::vector<std::string> notes, warnings;
  std::string why_no_groups;  ///< If the file shows it.
  double moved = 0;           ///< The furthest that a node was moved to put it on the axis or in the plane.

  int part_of(Index cell) const { return part.empty() ? 0 : part[cell]; }
  Facet facet(Index cell, int f) const { return facet_of(shape(cell), cells[cell], f); }

  Shape shape(Index cell) const { return shape_with(dim, cells[cell].size()); }
  Hanging hanging_of(Index cell) const { return hanging.empty() ? Hanging{} : hanging[cell]; }
  Outline outline(Index cell) const {
    return hanging_of(cell).any() ? outline(cells[cell], dim, cell) : outline_of(shape(cell), cells[cell], coordinates);
  }
  /// Of an element of a cell: a corner, an edge, a face, or all of it.
  Outline outline(std::span<const Index> element, int element_dim, Index cell) const;
  /// Turns the functions of an element's corners into those of its listed nodes.
  Basis of_nodes(const Basis& basis, std::span<const Index> element, Index cell) const;
  /// One component of a nodal field at a corner of a cell.
  double at_corner(const Field& field, Index cell, int corner, int components = 1, int component = 0) const {
    const NodeConstraint blend = hanging_of(cell).constraint(corner);
    double sum = 0;
    for (const int a : blend.corners()) sum += field[std::size_t{1} * cells[cell][a] * components + component];
    return sum / blend.size;
  }
};

/// Drops nodes that no cell uses, turns every cell the right way round, finds the parts, adds the groups by position,
/// and ties the elements of groups to cells. Throws InputError, beginning with `origin`, for a mesh that is not flat,
/// or has a flat or inverted cell, or cells that overlap.
void prepare(MeshData& mesh, const std::string& origin, const std::vector<Selection>& selections = {});

/// "x from 0 to 40, y from 0 to 10".
std::string show_extent(const std::vector<Point>& points, int dim);

/// A box [0, size] of equal cells, for the verification programs. Its groups are `left` and `right` in x, `bottom`
/// and `top` in y, `back` and `front` in z, and `boundary`. Call prepare() after any change to it.
MeshData box_mesh(Shape shape, std::array<Index, 3> cells, Point size = {1, 1, 1});

}  // namespace fissura
