// Arithmetic on small dense blocks, stored row by row, and on sparse matrices of them.
//
// PETSc's blocked matrices have only square blocks, and multigrid's products are several times slower without blocks.
#pragma once

#include <algorithm>

#include "assembly/node_matrix.h"
#include "solve/linear/vectors.h"

namespace fissura {

template <int size>
using Small = std::array<double, size>;

template <int size>
[[gnu::always_inline]] inline Small<size> load(const double* values) {
  Small<size> result;
  FISSURA_UNROLL for (int i = 0; i < size; ++i) result[i] = values[i];
  return result;
}

template <int size>
[[gnu::always_inline]] inline void store(const Small<size>& values, double* to) {
  FISSURA_UNROLL for (int i = 0; i < size; ++i) to[i] = values[i];
}

/// c += a b, where a has `rows` by `inner` entries and b has `inner` by `columns`.
template <int rows, int inner, int columns, class A, class B>
[[gnu::always_inline]] inline void add_product(const A* __restrict a, const B* __restrict b, double* __restrict c) {
  FISSURA_UNROLL for (int i = 0; i < rows; ++i) {
    FISSURA_UNROLL for (int j = 0; j < columns; ++j) {
      double sum = double{a[i * inner]} * b[j];
      FISSURA_UNROLL for (int k = 1; k < inner; ++k) sum += double{a[i * inner + k]} * b[k * columns + j];
      c[i * columns + j] += sum;
    }
  }
}

template <int rows, int inner, int columns>
[[gnu::always_inline]] inline Small<rows * columns> times(const double* a, const double* b) {
  Small<rows * columns> result{};
  add_product<rows, inner, columns>(a, b, result.data());
  return result;
}

template <int rows, int columns>
Small<rows * columns> transposed(const double* a) {
  Small<rows * columns> result;
  for (int i = 0; i < rows; ++i) {
    FISSURA_UNROLL for (int j = 0; j < columns; ++j) result[j * rows + i] = a[i * columns + j];
  }
  return result;
}

/// Of a symmetric definite block, by Gauss and Jordan.
template <int n>
Small<n * n> inverse(Small<n * n> a) {
  for (int p = 0; p < n; ++p) {
    const double pivot = 1 / std::exchange(a[p * n + p], 1.0);
    for (int j = 0; j < n; ++j) a[p * n + j] *= pivot;
    for (int i = 0; i < n; ++i) {
      if (i == p) continue;
      const double factor = std::exchange(a[i * n + p], 0.0);
      FISSURA_UNROLL for (int j = 0; j < n; ++j) a[i * n + j] -= factor * a[p * n + j];
    }
  }
  return a;
}

/// The pattern of a product, whose second factor has `width` columns.
inline Rows product_pattern(const Rows& a, const Rows& b, Index width) {
  Rows result;
  std::vector<Index> last_row(width, -1);
  for (Index row = 0; row < a.size(); ++row) {
    for (const Index middle : a[row]) {
      for (const Index column : b[middle]) {
        if (std::exchange(last_row[column], row) != row) result.items.push_back(column);
      }
    }
    result.start.push_back(count(result.items));
  }
  return result;
}

/// a b, for blocks of the sizes that add_product() takes. b has `width` columns of blocks.
template <int rows, int inner, int columns>
FISSURA_WIDE BlockRows product(const BlockRows& a, const BlockRows& b, Index width) {
  BlockRows c{product_pattern(a.pattern, b.pattern, width), {}};
  c.values.resize(c.pattern.items.size() * rows * columns);
  std::vector<double*> place(width);
  for (Index row = 0; row < a.pattern.size(); ++row) {
    for (std::size_t k = c.pattern.start[row]; k < std::size_t(c.pattern.start[row + 1]); ++k)
      place[c.pattern.items[k]] = &c.values[k * rows * columns];
    const double* left = a.values.data() + std::size_t{rows} * inner * a.pattern.start[row];
    for (const Index middle : a.pattern[row]) {
      const double* right = b.values.data() + std::size_t{inner} * columns * b.pattern.start[middle];
      for (const Index column : b.pattern[middle]) {
        add_product<rows, inner, columns>(left, right, place[column]);
        right += inner * columns;
      }
      left += rows * inner;
    }
  }
  return c;
}

/// The first `wanted` rows of the transpose.
template <int rows, int columns>
BlockRows transposed(const BlockRows& a, Index wanted) {
  BlockRows t;
  t.pattern.start.assign(wanted + 1, 0);
  for (const Index column : a.pattern.items) {
    if (column < wanted) ++t.pattern.start[column + 1];
  }
  for (Index row = 0; row < wanted; ++row) t.pattern.start[row + 1] += t.pattern.start[row];
  t.pattern.items.resize(t.pattern.start.back());
  t.values.resize(t.pattern.items.size() * rows * columns);
  std::vector<Index> next = t.pattern.start;
  const double* block = a.values.data();
  for (Index row = 0; row < a.pattern.size(); ++row) {
    for (const Index column : a.pattern[row]) {
      if (column < wanted) {
        const std::size_t k = next[column]++;
        t.pattern.items[k] = row;
        store<rows * columns>(transposed<rows, columns>(block), &t.values[k * rows * columns]);
      }
      block += rows * columns;
    }
  }
  return t;
}

}  // namespace fissura
