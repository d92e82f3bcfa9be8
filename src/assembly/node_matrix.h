// The rows of a Jacobian that belong to this rank's nodes, in local numbering, on their way to a linear solver.
#pragma once

#include <algorithm>

#include "assembly/kernels.h"
#include "mesh/mesh.h"

namespace fissura {

/// A sparse matrix of small dense blocks: one for each item of the pattern, row by row.
struct BlockRows {
  Rows pattern;
  std::vector<double> values;

  /// For blocks of one number.
  double row_times(Index row, const Field& x) const {
    double sum = 0;
    for (Index k = pattern.start[row]; k < pattern.start[row + 1]; ++k) sum += values[k] * x[pattern.items[k]];
    return sum;
  }
  /// Counted in blocks.
  Index diagonal_place(Index row) const {
    return pattern.start[row] + static_cast<Index>(std::ranges::find(pattern[row], row) - pattern[row].begin());
  }
};

template <int n>
struct Size {};

/// Calls act() with the size of a block as a constant, so that loops over it unroll.
template <int n = 1, class Act>
void with_size(int size, const Act& act) {
  if constexpr (n < 4) {
    if (size != n) return with_size<n + 1>(size, act);
  }
  act(Size<n>());
}

/// Some of a NodeMatrix's unknowns, as the rows or the columns of another matrix.
struct Numbering {
  Index first = 0, owned = 0;  ///< This rank's rows.
  /// For each local unknown, ghosts too, its number or -1. Those of the owned unknowns rise.
  std::vector<Index> number;
};

/// Gives the damage of these owned nodes, and of those that other ranks give, the number of its local node. Collective.
Numbering damage_by_node(const Mesh& mesh, Block block, const std::vector<Index>& nodes);

class NodeMatrix {
 public:
  NodeMatrix(const Mesh& mesh, Block block);

  /// From now on, whatever changes the matrix may leave out all rows but those of these owned nodes.
  void select(std::vector<Index> nodes);
  const std::vector<Index>& selection() const { return selection_; }
  /// Whether a batch adds to a selected row.
  bool wants(const Batch& batch) const;

  void clear();
  /// Adds the cell matrices of a batch.
  void add(const Batch& batch, const double* matrices);
  /// Takes the displacement's block from a coupled matrix.
  void copy_from(const NodeMatrix& coupled);
  /// Takes this matrix's block from an assembled coupled matrix, in which each node has a full block for each
  /// neighbour.
  void copy_from(Mat coupled);
  /// The entry for two local unknowns. The row must be owned, and the two nodes must share a cell.
  double& at(Index row, Index column);
  /// Takes the local unknowns that are `fixed` out of their rows and columns, except for a positive diagonal.
  void eliminate(const std::vector<char>& fixed);
  /// A_ij becomes s_i A_ij s_j.
  void scale(const Field& s);

  /// y = A x, from all local unknowns to the owned ones.
  void multiply(const Field& x, Field& y) const;
  /// For each owned unknown, the sum of the magnitudes in its row.
  Field row_norms() const;
  /// The sum of a node's row of the damage block, which is its reaction term.
  double damage_row_sum(Index node) const;
  const BlockRows& blocks() const { return blocks_; }

  /// A matrix with this pattern. A `bordered` one has one more unknown, on the last rank, with a full row and column.
  OwnedMat create(bool bordered = false) const;
  /// Sets the values, and leaves the matrix to be assembled. Local unknowns that are `left_out` get only a 1 on the
  /// diagonal, and no place in the pattern for anything else.
  void insert_into(Mat matrix, const std::vector<char>& left_out = {}) const;
  /// The global number of a local unknown.
  Index global(Index unknown) const { return global_node_[unknown / per_node] * per_node + unknown % per_node; }

  /// Some rows and columns, in blocks of one number. Only the selected rows have entries.
  BlockRows part(const Numbering& rows, const Numbering& columns) const;
  /// Of a damage block, the rows and columns of these owned nodes, which must rise, as an assembled matrix. Collective.
  OwnedMat extract(const std::vector<Index>& nodes) const;

  const Block block;
  const int per_node;

 private:
  /// Calls visit(row, column, value) for each entry of the selected rows.
  template <class Visit>
  void each_entry(const Visit& visit);
  template <int n>
  void add_cells(const Batch& batch, const double* matrices);
  std::size_t first_value(Index node) const {
    return std::size_t{1} * blocks_.pattern.start[node] * per_node * per_node;
  }

  const Mesh& mesh_;
  std::vector<Index> global_node_;
  BlockRows blocks_;  ///< The neighbours of a node are in global order.
  std::vector<Index> selection_;
  std::vector<char> is_selected_;  ///< By local node.
  std::vector<Index> position_;    ///< Of a local node in the row at hand.
};

void finish_assembly(Mat matrix);

}  // namespace fissura
