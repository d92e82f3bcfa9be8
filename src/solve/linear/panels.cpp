#include "solve/linear/panels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "model/tensor.h"

// NOLINTBEGIN(modernize-avoid-c-arrays): a template would drop a vector's attributes
namespace fissura {
namespace {

/// So many columns of a large panel stay in the cache.
constexpr std::size_t cached_columns = 48;

/// Cholesky's method on a front's dense matrix, by groups of four columns, with vectors of this many rows.
template <std::size_t width>
struct DenseFront {
  using Vector = typename Lanes<width>::Vector;
  using Narrow = typename Lanes<width>::Floats;

  double* matrix;
  std::size_t length;

  [[gnu::always_inline]] double& at(std::size_t row, std::size_t column) const { return matrix[column * length + row]; }
  [[gnu::always_inline]] Vector& rows(std::size_t first, std::size_t column) const {
    return *reinterpret_cast<Vector*>(&at(first, column));
  }

  /// A tile of a group stays in registers while the columns from `begin` to `end` are eliminated from it.
  template <std::size_t vectors>
  [[gnu::always_inline]] void update_tile(std::size_t row, std::size_t group, std::size_t begin,
                                          std::size_t end) const {
    Vector sum[4][vectors];
    FISSURA_UNROLL for (std::size_t e = 0; e < 4 * vectors; ++e) sum[e % 4][e / 4] =
        rows(row + e / 4 * width, group + e % 4);
    for (std::size_t k = begin; k < end; ++k) {
      FISSURA_UNROLL for (std::size_t c = 0; c < 4; ++c) {
        const double factor = at(group + c, k);
        FISSURA_UNROLL for (std::size_t v = 0; v < vectors; ++v) sum[c][v] -= factor * rows(row + v * width, k);
      }
    }
    FISSURA_UNROLL for (std::size_t e = 0; e < 4 * vectors; ++e) rows(row + e / 4 * width, group + e % 4) =
        sum[e % 4][e / 4];
  }

  [[gnu::always_inline]] void update_group(std::size_t group, std::size_t begin, std::size_t end) const {
    if (begin == end) return;
    std::size_t row = group / width * width;
    for (; row + 3 * width <= length; row += 3 * width) update_tile<3>(row, group, begin, end);
    if (row + 2 * width == length) update_tile<2>(row, group, begin, end);
    if (row + width == length) update_tile<1>(row, group, begin, end);
  }

  /// Eliminates the group's first columns from the others. Leaves the inverse of each pivot's root on the diagonal.
  [[gnu::always_inline]] void factorise_group(std::size_t group, std::size_t pivots, const double* least) const {
    double factor[4][4] = {};
    double scale[4] = {1, 1, 1, 1};
    FISSURA_UNROLL for (std::size_t j = 0; j < 4; ++j) {
      if (j >= pivots) continue;
      FISSURA_UNROLL for (std::size_t i = j; i < 4; ++i) {
        factor[i][j] = at(group + i, group + j);
        FISSURA_UNROLL for (std::size_t k = 0; k < j; ++k) factor[i][j] -= factor[i][k] * factor[j][k];
      }
      scale[j] = 1 / std::sqrt(std::max(std::abs(factor[j][j]), least[j]));
      FISSURA_UNROLL for (std::size_t i = j + 1; i < 4; ++i) factor[i][j] *= scale[j];
    }
    for (std::size_t row = group / width * width; row < length; row += width) {
      Vector column[4];
      FISSURA_UNROLL for (std::size_t j = 0; j < 4; ++j) {
        column[j] = rows(row, group + j);
        FISSURA_UNROLL for (std::size_t k = 0; k < j; ++k) column[j] -= factor[j][k] * column[k];
        column[j] *= scale[j];
      }
      FISSURA_UNROLL for (std::size_t j = 0; j < 4; ++j) rows(row, group + j) = column[j];
    }
    for (std::size_t j = 0; j < std::min<std::size_t>(pivots, 4); ++j) at(group + j, group + j) = scale[j];
  }

  [[gnu::always_inline]] void factorise(PanelShape shape) const {
    std::vector<double> least(shape.pivots);
    for (std::size_t j = 0; j < shape.pivots; ++j) least[j] = 1e-16 * std::abs(at(j, j));
    for (std::size_t begin = 0; begin < shape.pivots; begin += cached_columns) {
      const std::size_t end = std::min(begin + cached_columns, shape.pivots);
      for (std::size_t group = begin; group < shape.pivots + shape.rest; group += 4) {
        update_group(group, begin, std::min(group, end));
        if (group < end) factorise_group(group, end - group, &least[group]);
      }
    }
  }

  /// Stores some rows of a tile, times the inverse of the stripe's `triangle` of the factor.
  template <std::size_t columns>
  [[gnu::always_inline]] static void store_rows(Vector (&column)[columns], const double (&triangle)[columns][columns],
                                                float* tile) {
    FISSURA_UNROLL for (std::size_t done = 0; done < columns; ++done) {
      const std::size_t j = columns - 1 - done;
      FISSURA_UNROLL for (std::size_t k = j + 1; k < columns; ++k) column[j] -= triangle[k][j] * column[k];
      column[j] *= triangle[j][j];
      *reinterpret_cast<Narrow*>(tile + 8 * j) = __builtin_convertvector(column[j], Narrow);
    }
  }

  /// Only the first `pivots` of its columns count.
  template <std::size_t columns>
  [[gnu::always_inline]] void store_stripe(std::size_t first, std::size_t pivots, float*& tile) const {
    double triangle[columns][columns];
    FISSURA_UNROLL for (std::size_t k = 0; k < columns; ++k) {
      FISSURA_UNROLL for (std::size_t j = 0; j <= k; ++j) triangle[k][j] = k < pivots ? at(first + k, first + j) : 0;
    }
    static constexpr std::array<double, 8> numbers{0, 1, 2, 3, 4, 5, 6, 7};
    Vector column[columns];
    for (std::size_t i = 0; i < 8; i += width) {
      const Vector& number = *reinterpret_cast<const Vector*>(&numbers[i]);
      FISSURA_UNROLL for (std::size_t j = 0; j < columns; ++j) {
        const Vector of_identity = number == numbers[j] ? Vector{} + 1 : Vector{};
        column[j] = number < static_cast<double>(pivots) ? of_identity : -rows(first + i, first + j);
      }
      store_rows(column, triangle, tile + i);
    }
    tile += 8 * columns;
    for (std::size_t row = first + 8; row < length; row += 8, tile += 8 * columns) {
      for (std::size_t i = 0; i < 8; i += width) {
        FISSURA_UNROLL for (std::size_t j = 0; j < columns; ++j) column[j] = -rows(row + i, first + j);
        store_rows(column, triangle, tile + i);
      }
    }
  }

  [[gnu::always_inline]] void eliminate(const Panel& panel) const {
    factorise(panel.shape);
    float* tile = panel.entries;
    const std::size_t pivots = panel.shape.pivots;
    std::size_t first = 0;
    for (; first + 4 < pivots; first += 8) store_stripe<8>(first, pivots - first, tile);
    if (first < pivots) store_stripe<4>(first, pivots - first, tile);
  }
};

#ifdef __x86_64__
[[gnu::target("avx512f,fma")]] void eliminate_by_eights(double* matrix, const Panel& panel) {
  DenseFront<8>{matrix, panel.shape.length()}.eliminate(panel);
}
#endif

}  // namespace

FISSURA_WIDE void eliminate_by_fours(double* matrix, const Panel& panel) {
  DenseFront<4>{matrix, panel.shape.length()}.eliminate(panel);
}

void eliminate(double* matrix, const Panel& panel) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return eliminate_by_eights(matrix, panel);
#endif
  eliminate_by_fours(matrix, panel);
}

}  // namespace fissura
// NOLINTEND(modernize-avoid-c-arrays)
