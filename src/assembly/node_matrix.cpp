#include "assembly/node_matrix.h"

#include <algorithm>
#include <numeric>

#include "support/parallel.h"

namespace fissura {

NodeMatrix::NodeMatrix(const Mesh& mesh, Block block)
    : block(block), per_node(block == Block::damage ? 1 : mesh.dim + (block == Block::coupled ? 1 : 0)), mesh_(mesh) {
  Field numbers(mesh.nodes());
  std::iota(numbers.begin(), numbers.end(), sum_before(mesh.owned_nodes));
  mesh.update_ghosts(numbers);
  global_node_.assign(numbers.begin(), numbers.end());
  std::vector<Index> row;
  for (Index node = 0; node < mesh.owned_nodes; ++node) {
    row.clear();
    for (const Index cell : mesh.cells_at(node))
      row.insert(row.end(), mesh.cells[cell].begin(), mesh.cells[cell].end());
    std::ranges::sort(row, {}, [&](Index other) { return global_node_[other]; });
    row.erase(std::unique(row.begin(), row.end()), row.end());
    neighbours_.add(row);
  }
  values_.resize(first_value(mesh.owned_nodes));
}

template <class Self, class Visit>
void NodeMatrix::each_entry(Self& self, const Visit& visit) {
  auto value = self.values_.begin();
  const int n = self.per_node;
  for (Index row = 0; row < self.mesh_.owned_nodes * n; ++row) {
    for (const Index other : self.neighbours_[row / n]) {
      for (int k = 0; k < n; ++k) visit(row, other * n + k, *value++);
    }
  }
}

void NodeMatrix::clear() { std::ranges::fill(values_, 0.0); }

void NodeMatrix::add(const Batch& batch, const double* matrices) {
  const int corners = batch.kernels->corners;
  const int n = per_node;
  for (int lane = 0; lane < batch.used; ++lane) {
    for (int a = 0; a < corners; ++a) {
      const Index node = batch.nodes[a * lanes + lane];
      if (node >= mesh_.owned_nodes) continue;
      const auto row = neighbours_[node];
      for (int b = 0; b < corners; ++b) {
        const auto position = std::ranges::find(row, batch.nodes[b * lanes + lane]) - row.begin();
        double* to = &values_[first_value(node) + position * n];
        for (int i = 0; i < n; ++i, to += row.size() * n) {
          for (int k = 0; k < n; ++k) to[k] += matrices[(((a * n + i) * corners + b) * n + k) * lanes + lane];
        }
      }
    }
  }
}

double& NodeMatrix::at(Index row, Index column) {
  const auto others = neighbours_[row / per_node];
  const auto position = std::ranges::find(others, column / per_node) - others.begin();
  return values_[first_value(row / per_node) + (row % per_node * others.size() + position) * per_node +
                 column % per_node];
}

void NodeMatrix::multiply(const Field& x, Field& y) const {
  y.assign(x.size(), 0);
  each_entry(*this, [&](Index row, Index column, double value) { y[row] += value * x[column]; });
}

void NodeMatrix::eliminate(const std::vector<char>& fixed) {
  each_entry(*this, [&](Index row, Index column, double& value) {
    if (fixed[row] == 0 && fixed[column] == 0) return;
    value = row != column ? 0 : value != 0 ? std::abs(value) : 1;
  });
}

void NodeMatrix::scale(const Field& s) {
  each_entry(*this, [&](Index row, Index column, double& value) { value *= s[row] * s[column]; });
}

OwnedMat NodeMatrix::create(bool bordered) const {
  const bool has_border_row = bordered && rank() == ranks() - 1;
  std::vector<Index> here;
  std::vector<Index> elsewhere;
  for (Index node = 0; node < mesh_.owned_nodes; ++node) {
    const auto owned =
        static_cast<Index>(std::ranges::count_if(neighbours_[node], [&](Index n) { return n < mesh_.owned_nodes; }));
    here.insert(here.end(), per_node, owned * per_node + (has_border_row ? 1 : 0));
    elsewhere.insert(elsewhere.end(), per_node,
                     (count(neighbours_[node]) - owned) * per_node + (bordered && !has_border_row ? 1 : 0));
  }
  if (has_border_row) {
    here.push_back(mesh_.owned_nodes * per_node + 1);
    elsewhere.push_back((mesh_.total_nodes - mesh_.owned_nodes) * per_node);
  }
  OwnedMat matrix;
  check(MatCreate(PETSC_COMM_WORLD, matrix.out()));
  check(MatSetSizes(matrix, count(here), count(here), PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetBlockSize(matrix, bordered ? 1 : per_node));
  check(MatSetType(matrix, MATAIJ));
  check(MatSeqAIJSetPreallocation(matrix, 0, here.data()));
  check(MatMPIAIJSetPreallocation(matrix, 0, here.data(), 0, elsewhere.data()));
  check(MatSetOption(matrix, MAT_NO_OFF_PROC_ENTRIES, bordered ? PETSC_FALSE : PETSC_TRUE));
  return matrix;
}

void NodeMatrix::insert_into(Mat matrix) const {
  std::vector<Index> rows(per_node);
  std::vector<Index> columns;
  for (Index node = 0; node < mesh_.owned_nodes; ++node) {
    std::iota(rows.begin(), rows.end(), global_node_[node] * per_node);
    columns.clear();
    for (const Index other : neighbours_[node]) {
      for (int k = 0; k < per_node; ++k) columns.push_back(global_node_[other] * per_node + k);
    }
    check(MatSetValues(matrix, per_node, rows.data(), count(columns), columns.data(), &values_[first_value(node)],
                       INSERT_VALUES));
  }
}

void finish_assembly(Mat matrix) {
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

}  // namespace fissura
