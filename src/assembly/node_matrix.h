// The rows of a Jacobian that belong to this rank's nodes, in local numbering, on their way into a PETSc matrix.
#pragma once

#include "assembly/kernels.h"
#include "mesh/mesh.h"

namespace fissura {

class NodeMatrix {
 public:
  NodeMatrix(const Mesh& mesh, Block block);

  void clear();
  /// Adds the cell matrices of a batch.
  void add(const Batch& batch, const double* matrices);
  /// The entry for two local unknowns. The row must be owned, and the two nodes must share a cell.
  double& at(Index row, Index column);

  /// y = A x, from all local unknowns to the owned ones.
  void multiply(const Field& x, Field& y) const;
  /// Takes the local unknowns that are `fixed` out of their rows and columns, except for a positive diagonal.
  void eliminate(const std::vector<char>& fixed);
  /// A_ij becomes s_i A_ij s_j.
  void scale(const Field& s);

  /// A matrix with this pattern. A `bordered` one has one more unknown, on the last rank, with a full row and column.
  OwnedMat create(bool bordered = false) const;
  /// Sets the values, and leaves the matrix to be assembled.
  void insert_into(Mat matrix) const;
  /// The global number of a local unknown.
  Index global(Index unknown) const { return global_node_[unknown / per_node] * per_node + unknown % per_node; }

  const Block block;
  const int per_node;

 private:
  /// Calls visit(row, column, value) for each entry.
  template <class Self, class Visit>
  static void each_entry(Self& self, const Visit& visit);
  std::size_t first_value(Index node) const { return std::size_t{1} * neighbours_.start[node] * per_node * per_node; }

  const Mesh& mesh_;
  std::vector<Index> global_node_;
  Rows neighbours_;             ///< Of each owned node, in global order.
  std::vector<double> values_;  ///< For each node, its rows one after the other.
};

void finish_assembly(Mat matrix);

}  // namespace fissura
