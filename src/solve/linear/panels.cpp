#include "solve/linear/panels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "model/tensor.h"
#include "solve/linear/vectors.h"

// NOLINTBEGIN(modernize-avoid-c-arrays): a template would drop a vector's attributes
namespace fissura {
namespace {

/// So many columns of a large panel stay in the cache.
constexpr std::size_t stripe = 48;

/// Cholesky's method on a front's dense matrix, by groups of four columns, with vectors of this many rows.
template <std::size_t width>
struct DenseFront {
  using Vector [[gnu::vector_size(8 * width), gnu::aligned(8), gnu::may_alias]] = double;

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
    for (std::size_t begin = 0; begin < shape.pivots; begin += stripe) {
      const std::size_t end = std::min(begin + stripe, shape.pivots);
      for (std::size_t group = begin; group < shape.pivots + shape.rest; group += 4) {
        update_group(group, begin, std::min(group, end));
        if (group < end) factorise_group(group, end - group, &least[group]);
      }
    }
  }

  /// Stores the tile at this place, of which only so many rows and columns count.
  [[gnu::always_inline]] void store_tile(std::size_t row, std::size_t column, std::size_t height, std::size_t columns,
                                         float* tile) const {
    if (height >= 4 && columns >= 4) {
      FISSURA_UNROLL for (std::size_t e = 0; e < 16; ++e) tile[e] = static_cast<float>(at(row + e / 4, column + e % 4));
      return;
    }
    FISSURA_UNROLL for (std::size_t e = 0; e < 16; ++e) tile[e] =
        e / 4 < height && e % 4 < columns ? static_cast<float>(at(row + e / 4, column + e % 4)) : 0;
  }

  [[gnu::always_inline]] void store_inverse(std::size_t group, std::size_t pivots, float* tile) const {
    double inverse[4][4] = {};
    FISSURA_UNROLL for (std::size_t i = 0; i < 4; ++i) {
      if (i >= pivots) continue;
      const double scale = inverse[i][i] = at(group + i, group + i);
      FISSURA_UNROLL for (std::size_t k = 0; k < i; ++k) {
        FISSURA_UNROLL for (std::size_t j = 0; j <= k; ++j) inverse[i][j] -=
            scale * at(group + i, group + k) * inverse[k][j];
      }
    }
    FISSURA_UNROLL for (std::size_t e = 0; e < 16; ++e) tile[e] = static_cast<float>(inverse[e / 4][e % 4]);
  }

  [[gnu::always_inline]] void eliminate(PanelShape shape, float* panel) const {
    factorise(shape);
    const auto [pivots, rest] = shape;
    for (std::size_t row = 0; row < pivots; row += 4, panel += 16) {
      for (std::size_t column = 0; column < row; column += 4, panel += 16)
        store_tile(row, column, pivots - row, 4, panel);
      store_inverse(row, pivots - row, panel);
    }
    for (std::size_t row = 0; row < rest; row += 4) {
      for (std::size_t column = 0; column < pivots; column += 4, panel += 16)
        store_tile(pivots + row, column, rest - row, pivots - column, panel);
    }
  }
};

FISSURA_WIDE void eliminate_by_fours(double* matrix, PanelShape shape, float* panel) {
  DenseFront<4>{matrix, column_length(shape.pivots + shape.rest)}.eliminate(shape, panel);
}

#ifdef __x86_64__
[[gnu::target("avx512f,fma")]] void eliminate_by_eights(double* matrix, PanelShape shape, float* panel) {
  DenseFront<8>{matrix, column_length(shape.pivots + shape.rest)}.eliminate(shape, panel);
}
#endif

/// result = the strip's first columns times x.
[[gnu::always_inline]] inline void multiply_strip(const float* strip, std::size_t columns, const double* x,
                                                  Four& result) {
  Four sum[4] = {};
  for (std::size_t j = 0; j < columns; j += 4, strip += 16) {
    FISSURA_UNROLL for (std::size_t i = 0; i < 4; ++i) add_widened(strip + 4 * i, four(x + j), sum[i]);
  }
  const Four upper =
      Four{sum[0][0], sum[1][0], sum[0][2], sum[1][2]} + Four{sum[0][1], sum[1][1], sum[0][3], sum[1][3]};
  const Four lower =
      Four{sum[2][0], sum[3][0], sum[2][2], sum[3][2]} + Four{sum[2][1], sum[3][1], sum[2][3], sum[3][3]};
  result = Four{upper[0], upper[1], lower[0], lower[1]} + Four{upper[2], upper[3], lower[2], lower[3]};
}

/// x -= the transposed strip times y. From its end, so that a backward substitution reads its panels as one stream.
[[gnu::always_inline]] inline void subtract_transposed(const float* strip, std::size_t columns,
                                                       const std::array<double, 4>& y, double* x) {
  for (std::size_t j = columns; j > 0;) {
    j -= 4;
    Four sum{};
    FISSURA_UNROLL for (std::size_t i = 0; i < 4; ++i)
        add_widened(strip + 4 * (j + i), Four{y[i], y[i], y[i], y[i]}, sum);
    four(x + j) -= sum;
  }
}

}  // namespace

void eliminate(double* matrix, PanelShape shape, float* panel) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) return eliminate_by_eights(matrix, shape, panel);
#endif
  eliminate_by_fours(matrix, shape, panel);
}

FISSURA_WIDE void substitute_forward(const float* panel, PanelShape shape, double* own, const Index* rest, double* x) {
  const std::size_t columns = padded(shape.pivots);
  Four product;
  for (std::size_t row = 0; row < columns; row += 4, panel += 4 * row) {
    multiply_strip(panel, row, own, product);
    four(own + row) -= product;
    multiply_strip(panel + 4 * row, 4, own + row, four(own + row));
  }
  for (std::size_t row = 0; row < shape.rest; row += 4, panel += 4 * columns) {
    multiply_strip(panel, columns, own, product);
    FISSURA_UNROLL for (std::size_t i = 0; i < 4; ++i) x[rest[row + i]] -= product[i];
  }
}

FISSURA_WIDE void substitute_backward(const float* panel, PanelShape shape, double* own, const Index* rest,
                                      const double* x) {
  const std::size_t columns = padded(shape.pivots);
  panel += shape.entries();
  for (std::size_t row = padded(shape.rest); row > 0;) {
    row -= 4, panel -= 4 * columns;
    subtract_transposed(panel, columns, {x[rest[row]], x[rest[row + 1]], x[rest[row + 2]], x[rest[row + 3]]}, own);
  }
  for (std::size_t row = columns; row > 0;) {
    panel -= 4 * row, row -= 4;
    Four solved{};
    FISSURA_UNROLL for (std::size_t i = 0; i < 4; ++i)
        add_widened(panel + 4 * (row + i), Four{own[row + i], own[row + i], own[row + i], own[row + i]}, solved);
    four(own + row) = solved;
    subtract_transposed(panel, row, {solved[0], solved[1], solved[2], solved[3]}, own);
  }
}

}  // namespace fissura
// NOLINTEND(modernize-avoid-c-arrays)
