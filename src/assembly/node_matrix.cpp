#include "assembly/node_matrix.h"

#include <algorithm>
#include <numeric>

#include "support/parallel.h"

namespace fissura {
namespace {

int unknowns_per_node(const Mesh& mesh, Block block) {
  return block == Block::damage ? 1 : mesh.dim + (block == Block::coupled ? 1 : 0);
}

/// For each local node, its place among the `chosen` owned nodes of all ranks, or -1.
std::vector<Index> number_nodes(const Mesh& mesh, const std::vector<Index>& chosen) {
  Field numbers(mesh.nodes(), -1);
  Index next = sum_before(count(chosen));
  for (const Index node : chosen) numbers[node] = static_cast<double>(next++);
  mesh.update_ghosts(numbers);
  return {numbers.begin(), numbers.end()};
}

}  // namespace

NodeMatrix::NodeMatrix(const Mesh& mesh, Block block)
    : block(block), per_node(unknowns_per_node(mesh, block)), mesh_(mesh), position_(mesh.nodes(), -1) {
  std::vector<Index> owned(mesh.owned_nodes);
  std::iota(owned.begin(), owned.end(), 0);
  global_node_ = number_nodes(mesh, owned);
  std::vector<Index> row;
  for (const Index node : owned) {
    row.clear();
    for (const Index cell : mesh.cells_at(node)) {
      for (const Index other : mesh.cells[cell]) {
        if (std::exchange(position_[other], node) != node) row.push_back(other);
      }
    }
    std::ranges::sort(row, {}, [&](Index other) { return global_node_[other]; });
    blocks_.pattern.add(row);
  }
  blocks_.values.resize(first_value(mesh.owned_nodes));
  select(std::move(owned));
}

void NodeMatrix::select(std::vector<Index> nodes) {
  selection_ = std::move(nodes);
  is_selected_.assign(mesh_.nodes(), 0);
  for (const Index node : selection_) is_selected_[node] = 1;
}

bool NodeMatrix::wants(const Batch& batch) const {
  return std::ranges::any_of(std::span(batch.nodes, std::size_t{lanes} * batch.kernels->corners),
                             [&](Index node) { return is_selected_[node] != 0; });
}

template <class Visit>
void NodeMatrix::each_entry(const Visit& visit) {
  with_size(per_node, [&]<int n>(Size<n>) {
    for (const Index node : selection_) {
      double* value = &blocks_.values[first_value(node)];
      for (const Index other : blocks_.pattern[node]) {
        FISSURA_UNROLL for (int e = 0; e < n * n; ++e) visit(node * n + e / n, other * n + e % n, *value++);
      }
    }
  });
}

void NodeMatrix::clear() {
  for (const Index node : selection_)
    std::fill(blocks_.values.data() + first_value(node), blocks_.values.data() + first_value(node + 1), 0.0);
}

template <int n>
void NodeMatrix::add_cells(const Batch& batch, const double* matrices) {
  const int corners = batch.kernels->corners;
  const int row_stride = corners * n * lanes;
  for (int a = 0; a < corners; ++a) {
    for (int lane = 0; lane < batch.used; ++lane) {
      const Index node = batch.nodes[a * lanes + lane];
      if (is_selected_[node] == 0) continue;
      Index next = 0;
      for (const Index other : blocks_.pattern[node]) position_[other] = next++;
      double* row = &blocks_.values[first_value(node)];
      for (int b = 0; b < corners; ++b) {
        double* to = row + position_[batch.nodes[b * lanes + lane]] * (n * n);
        const double* from = matrices + a * n * row_stride + b * n * lanes + lane;
        FISSURA_UNROLL for (int e = 0; e < n * n; ++e) to[e] += from[e / n * row_stride + e % n * lanes];
      }
    }
  }
}

void NodeMatrix::add(const Batch& batch, const double* matrices) {
  with_size(per_node, [&]<int n>(Size<n>) { add_cells<n>(batch, matrices); });
}

void NodeMatrix::copy_from(const NodeMatrix& coupled) {
  const int all = coupled.per_node;
  with_size(per_node, [&]<int n>(Size<n>) {
    for (const Index node : selection_) {
      const double* from = &coupled.blocks_.values[coupled.first_value(node)];
      for (std::size_t to = first_value(node); to < first_value(node + 1); to += n * n, from += all * all) {
        FISSURA_UNROLL for (int e = 0; e < n * n; ++e) blocks_.values[to + e] = from[e / n * all + e % n];
      }
    }
  });
}

void NodeMatrix::copy_from(Mat coupled) {
  const int all = mesh_.dim + 1;
  const int first = block == Block::damage ? mesh_.dim : 0;
  for (const Index node : selection_) {
    const Index neighbours = count(blocks_.pattern[node]);
    for (int i = 0; i < per_node; ++i) {
      const Index row = global_node_[node] * all + first + i;
      PetscInt size = 0;
      const double* from = nullptr;
      check(MatGetRow(coupled, row, &size, nullptr, &from));
      if (size != neighbours * all) throw std::logic_error("the assembled Jacobian has another pattern than the mesh");
      double* to = &blocks_.values[first_value(node) + std::size_t{1} * i * per_node];
      for (std::ptrdiff_t j = 0; j < neighbours; ++j)
        std::copy_n(from + j * all + first, per_node, to + j * per_node * per_node);
      check(MatRestoreRow(coupled, row, &size, nullptr, &from));
    }
  }
}

double& NodeMatrix::at(Index row, Index column) {
  const auto others = blocks_.pattern[row / per_node];
  const auto position = std::ranges::find(others, column / per_node) - others.begin();
  return blocks_
      .values[first_value(row / per_node) + (position * per_node + row % per_node) * per_node + column % per_node];
}

void NodeMatrix::eliminate(const std::vector<char>& fixed) {
  each_entry([&](Index row, Index column, double& value) {
    if (fixed[row] == 0 && fixed[column] == 0) return;
    value = row != column ? 0 : value != 0 ? std::abs(value) : 1;
  });
}

void NodeMatrix::scale(const Field& s) {
  each_entry([&](Index row, Index column, double& value) { value *= s[row] * s[column]; });
}

void NodeMatrix::multiply(const Field& x, Field& y) const {
  y.assign(x.size(), 0);
  with_size(per_node, [&]<int n>(Size<n>) {
    const double* value = blocks_.values.data();
    for (Index node = 0; node < mesh_.owned_nodes; ++node) {
      std::array<double, n> sum{};
      for (const Index other : blocks_.pattern[node]) {
        FISSURA_UNROLL for (int e = 0; e < n * n; ++e) sum[e / n] += *value++ * x[other * n + e % n];
      }
      std::ranges::copy(sum, &y[node * n]);
    }
  });
}

Field NodeMatrix::row_norms() const {
  Field sums(std::size_t{1} * mesh_.owned_nodes * per_node);
  with_size(per_node, [&]<int n>(Size<n>) {
    for (Index node = 0; node < mesh_.owned_nodes; ++node) {
      for (std::size_t k = first_value(node); k < first_value(node + 1); k += std::size_t{n} * n) {
        FISSURA_UNROLL for (int e = 0; e < n * n; ++e) sums[node * n + e / n] += std::abs(blocks_.values[k + e]);
      }
    }
  });
  return sums;
}

double NodeMatrix::damage_row_sum(Index node) const {
  const std::size_t size = std::size_t{1} * per_node * per_node;
  double sum = 0;
  for (std::size_t k = first_value(node) + size - 1; k < first_value(node + 1); k += size) sum += blocks_.values[k];
  return sum;
}

OwnedMat NodeMatrix::create(bool bordered) const {
  const bool has_border_row = bordered && rank() == ranks() - 1;
  std::vector<Index> here;
  std::vector<Index> elsewhere;
  for (Index node = 0; node < mesh_.owned_nodes; ++node) {
    const auto owned = static_cast<Index>(
        std::ranges::count_if(blocks_.pattern[node], [&](Index n) { return n < mesh_.owned_nodes; }));
    here.insert(here.end(), per_node, owned * per_node + (has_border_row ? 1 : 0));
    elsewhere.insert(elsewhere.end(), per_node,
                     (count(blocks_.pattern[node]) - owned) * per_node + (bordered && !has_border_row ? 1 : 0));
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

void NodeMatrix::insert_into(Mat matrix, const std::vector<char>& left_out) const {
  const int n = per_node;
  // PETSc skips a negative index.
  const auto index = [&](Index node, int k) {
    return !left_out.empty() && left_out[node * n + k] != 0 ? -1 : global_node_[node] * n + k;
  };
  std::vector<Index> rows(n);
  std::vector<Index> columns;
  std::vector<double> values;
  for (Index node = 0; node < mesh_.owned_nodes; ++node) {
    for (int i = 0; i < n; ++i) {
      rows[i] = index(node, i);
      if (rows[i] < 0) check(MatSetValue(matrix, global(node * n + i), global(node * n + i), 1, INSERT_VALUES));
    }
    columns.clear();
    values.resize(first_value(node + 1) - first_value(node));
    const std::size_t width = values.size() / n;
    const double* from = &blocks_.values[first_value(node)];
    for (const Index other : blocks_.pattern[node]) {
      for (int i = 0; i < n; ++i) {
        for (int k = 0; k < n; ++k) values[i * width + columns.size() + k] = *from++;
      }
      for (int k = 0; k < n; ++k) columns.push_back(index(other, k));
    }
    check(MatSetValues(matrix, n, rows.data(), count(columns), columns.data(), values.data(), INSERT_VALUES));
  }
}

Numbering damage_by_node(const Mesh& mesh, Block block, const std::vector<Index>& nodes) {
  const int per_node = unknowns_per_node(mesh, block);
  Field member(mesh.nodes());
  for (const Index node : nodes) member[node] = 1;
  mesh.update_ghosts(member);
  Numbering result{0, mesh.owned_nodes, std::vector<Index>(member.size() * per_node, -1)};
  for (Index node = 0; node < mesh.nodes(); ++node) {
    if (member[node] != 0) result.number[(node + 1) * per_node - 1] = node;
  }
  return result;
}

BlockRows NodeMatrix::part(const Numbering& rows, const Numbering& columns) const {
  BlockRows result;
  with_size(per_node, [&]<int n>(Size<n>) {
    for (Index row = 0; row < mesh_.owned_nodes * n; ++row) {
      if (rows.number[row] < 0 || is_selected_[row / n] == 0) continue;
      result.pattern.start.resize(rows.number[row] - rows.first + 1, count(result.values));
      const double* value = &blocks_.values[first_value(row / n) + row % n * n];
      for (const Index other : blocks_.pattern[row / n]) {
        for (int k = 0; k < n; ++k) {
          if (const Index column = columns.number[other * n + k]; column >= 0)
            result.pattern.items.push_back(column), result.values.push_back(value[k]);
        }
        value += n * n;
      }
    }
  });
  result.pattern.start.resize(rows.owned + 1, count(result.values));
  return result;
}

OwnedMat NodeMatrix::extract(const std::vector<Index>& nodes) const {
  const Numbering numbers{sum_before(count(nodes)), count(nodes), number_nodes(mesh_, nodes)};
  const auto [pattern, values] = part(numbers, numbers);
  OwnedMat matrix;
  check(MatCreate(PETSC_COMM_WORLD, matrix.out()));
  check(MatSetSizes(matrix, numbers.owned, numbers.owned, PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetType(matrix, MATAIJ));
  check(MatSeqAIJSetPreallocationCSR(matrix, pattern.start.data(), pattern.items.data(), values.data()));
  check(MatMPIAIJSetPreallocationCSR(matrix, pattern.start.data(), pattern.items.data(), values.data()));
  return matrix;
}

void finish_assembly(Mat matrix) {
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

}  // namespace fissura
