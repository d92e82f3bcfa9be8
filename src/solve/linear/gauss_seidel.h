// A symmetric matrix of n by n blocks, with the two Gauss-Seidel sweeps of a multigrid cycle.
//
// Memory bounds their speed, so only the lower triangle is kept, and each operation reads it once. A block serves
// its own row, and transposed the row of its column. Between ranks the sweeps are Jacobi's.
#pragma once

#include "solve/linear/blocks.h"
#include "solve/linear/layout.h"
#include "solve/linear/vectors.h"

namespace fissura {

template <int n>
class GaussSeidel {
 public:
  /// Takes the pattern. Vectors hold the layout's ghosts too, and are valid at owned nodes.
  GaussSeidel(const Rows& pattern, const Layout& layout)
      : layout_(layout),
        diagonal_(std::size_t{size} * layout.owned()),
        inverse_(std::size_t{size} * layout.size()),
        l1_factor_(layout.owned(), 1),
        sum_(std::size_t{n} * layout.owned()) {
    for (Index row = 0; row < layout.owned(); ++row) {
      for (const Index column : pattern[row]) {
        if (column < row) lower_.pattern.items.push_back(column);
        if (column >= layout.owned()) off_rank_.pattern.items.push_back(column);
      }
      for (Rows* part : {&lower_.pattern, &off_rank_.pattern}) part->start.push_back(count(part->items));
      if (!off_rank_.pattern[row].empty()) interface_rows_.push_back(row);
    }
    // A block's last row may be read as four numbers.
    for (BlockRows* part : {&lower_, &off_rank_}) part->values.resize(part->pattern.items.size() * size + 1);
  }

  /// Takes the values of these rows. Collective.
  void copy(const BlockRows& a, const std::vector<Index>& rows) {
    for (const Index row : rows) {
      const double* from = first_block(a, row);
      double* lower = lower_.values.data() + std::size_t{size} * lower_.pattern.start[row];
      double* off_rank = off_rank_.values.data() + std::size_t{size} * off_rank_.pattern.start[row];
      for (const Index column : a.pattern[row]) {
        if (column < row) lower = std::copy_n(from, size, lower);
        if (column >= layout_.owned()) off_rank = std::copy_n(from, size, off_rank);
        if (column == row) {
          std::copy_n(from, size, &diagonal_[std::size_t{size} * row]);
          store<size>(inverse<n>(load<size>(from)), &inverse_[std::size_t{size} * row]);
        }
        from += size;
      }
    }
    layout_.update(inverse_, size);
    // l1 smoothing: with this factor on the diagonal, the sweeps converge however strongly the ranks are coupled.
    for (const Index row : interface_rows_) {
      double coupling = 0;
      each_block(off_rank_, row, [&](Index column, const double* block) { coupling += strength(row, column, block); });
      l1_factor_[row] = std::max(1.0, 0.5 * (1 + coupling));
    }
  }

  const double* diagonal_inverse(Index node) const { return &inverse_[std::size_t{size} * node]; }

  /// The norm of a block between two nodes, with their diagonal blocks scaled to the identity.
  double strength(Index row, Index column, const double* block) const {
    const auto left = times<n, n, n>(diagonal_inverse(row), block);
    const auto right = times<n, n, n>(block, diagonal_inverse(column));
    double sum = 0;
    for (int e = 0; e < size; ++e) sum += left[e] * right[e];
    return std::sqrt(std::max(sum, 0.0));
  }

  /// y = A x.
  FISSURA_WIDE void multiply(Field& x, double* y) const {
    for (Index row = 0; row < layout_.owned(); ++row) {
      const auto own = load<n>(&x[n * row]);
      store<n>(gather<false>(row, x, times<n, n, 1>(&diagonal_[std::size_t{size} * row], own.data())), &y[n * row]);
      add_transposed(row, own, y);
    }
    add_off_rank(x, y);
  }

  /// One sweep on A x = b from x = 0, which also gives `residual` = A x - b.
  FISSURA_WIDE void forward(const double* b, Field& x, Field& residual) const {
    for (Index row = 0; row < layout_.owned(); ++row) {
      const auto left = remainder<false>(row, b, x, {});
      const auto own = relax(row, left);
      store<n>(own, &x[n * row]);
      FISSURA_UNROLL for (int i = 0; i < n; ++i) residual[n * row + i] = (1 / l1_factor_[row] - 1) * left[i];
      add_transposed(row, own, residual.data());
    }
    add_off_rank(x, residual.data());
  }

  /// One sweep on A x = b in the opposite order.
  FISSURA_WIDE void backward(const double* b, Field& x) {
    std::ranges::fill(sum_, 0.0);
    add_off_rank(x, sum_.data());
    for (Index row = layout_.owned(); row-- > 0;) {
      auto known = load<n>(&sum_[n * row]);
      add_product<n, n, 1>(&diagonal_[std::size_t{size} * row], &x[n * row], known.data());
      auto own = relax(row, remainder<true>(row, b, x, known));
      FISSURA_UNROLL for (int i = 0; i < n; ++i) own[i] += x[n * row + i];
      store<n>(own, &x[n * row]);
      add_transposed(row, own, sum_.data());
    }
  }

 private:
  static constexpr int size = n * n;
  /// How many values ahead a sweep prefetches its matrix.
  static constexpr int prefetch_distance = 384;

  static const double* first_block(const BlockRows& a, Index row) {
    return a.values.data() + std::size_t{size} * a.pattern.start[row];
  }

  /// A sweep that runs backwards also reads each row backwards, so that the processor sees one stream.
  template <bool backwards = false, class Visit>
  [[gnu::always_inline]] static void each_block(const BlockRows& a, Index row, const Visit& visit) {
    const std::size_t first = a.pattern.start[row];
    const std::size_t end = a.pattern.start[row + 1];
    for (std::size_t i = first; i < end; ++i) {
      const std::size_t k = backwards ? first + end - 1 - i : i;
      const double* block = &a.values[k * size];
      __builtin_prefetch(block + (backwards ? -prefetch_distance : prefetch_distance));
      visit(a.pattern.items[k], block);
    }
  }

  /// A row of known + L x.
  template <bool backwards>
  [[gnu::always_inline]] Small<n> gather(Index row, const Field& x, Small<n> known) const {
    if constexpr (n == 3) {
      Four first{}, second{}, third{};
      each_block<backwards>(lower_, row, [&](Index column, const double* block) {
        const Four value{x[n * column], x[n * column + 1], x[n * column + 2], 0};
        first += four(block) * value, second += four(block + n) * value, third += four(block + 2 * n) * value;
      });
      return {known[0] + first[0] + first[1] + first[2], known[1] + second[0] + second[1] + second[2],
              known[2] + third[0] + third[1] + third[2]};
    } else {
      each_block<backwards>(lower_, row, [&](Index column, const double* block) {
        add_product<n, n, 1>(block, &x[n * column], known.data());
      });
      return known;
    }
  }

  /// A row of b - known - L x.
  template <bool backwards>
  [[gnu::always_inline]] Small<n> remainder(Index row, const double* b, const Field& x, Small<n> known) const {
    known = gather<backwards>(row, x, known);
    FISSURA_UNROLL for (int i = 0; i < n; ++i) known[i] = b[n * row + i] - known[i];
    return known;
  }

  [[gnu::always_inline]] Small<n> relax(Index row, const Small<n>& left) const {
    auto change = times<n, n, 1>(diagonal_inverse(row), left.data());
    const double factor = 1 / l1_factor_[row];
    FISSURA_UNROLL for (int i = 0; i < n; ++i) change[i] *= factor;
    return change;
  }

  /// Adds the upper triangle's part: a node's value times the transposed blocks of its row, to the earlier rows.
  [[gnu::always_inline]] void add_transposed(Index row, const Small<n>& own, double* y) const {
    each_block(lower_, row, [&](Index column, const double* block) {
      if constexpr (n == 3) {
        const Four sum = own[0] * four(block) + own[1] * four(block + n) + own[2] * four(block + 2 * n);
        FISSURA_UNROLL for (int i = 0; i < n; ++i) y[n * column + i] += sum[i];
      } else {
        add_product<1, n, n>(own.data(), block, &y[n * column]);
      }
    });
  }

  void add_off_rank(Field& x, double* y) const {
    layout_.update(x, n);
    for (const Index row : interface_rows_) {
      each_block(off_rank_, row,
                 [&](Index column, const double* block) { add_product<n, n, 1>(block, &x[n * column], &y[n * row]); });
    }
  }

  const Layout& layout_;
  BlockRows lower_, off_rank_;         ///< The blocks to owned nodes that come earlier, and to ghosts.
  std::vector<Index> interface_rows_;  ///< The rows that have blocks to ghosts.
  Field diagonal_, inverse_, l1_factor_, sum_;
};

}  // namespace fissura
