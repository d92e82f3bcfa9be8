// The substitutions with the panels of panels.h. Memory bounds their speed, so wider vectors gain nothing.
#include <algorithm>
#include <array>
#include <cstring>

#include "model/tensor.h"
#include "solve/linear/panels.h"

// NOLINTBEGIN(modernize-avoid-c-arrays): a template would drop a vector's attributes
namespace fissura {
namespace {

/// For the rows of a tile from `first` on: 0 in those of so many pivots, and 1 below them.
[[gnu::always_inline]] inline const Four& below(std::size_t pivots, std::size_t first) {
  static constexpr std::array<double, 16> steps{0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1};
  return four(&steps[8 - std::min<std::size_t>(pivots, 8) + first]);
}

/// to[j] += the total of the lanes of sum[j].
[[gnu::always_inline]] inline void add_totals(const Four* sum, Four& to) {
  const Four upper =
      Four{sum[0][0], sum[1][0], sum[0][2], sum[1][2]} + Four{sum[0][1], sum[1][1], sum[0][3], sum[1][3]};
  const Four lower =
      Four{sum[2][0], sum[3][0], sum[2][2], sum[3][2]} + Four{sum[2][1], sum[3][1], sum[2][3], sum[3][3]};
  to += Four{upper[0], upper[1], lower[0], lower[1]} + Four{upper[2], upper[3], lower[2], lower[3]};
}

/// The stripe from column `first` on. Leaves `tile` at its end.
template <std::size_t columns>
[[gnu::always_inline]] inline void forward_stripe(PanelShape shape, std::size_t first, const float*& tile, double* x) {
  std::array<double, columns> factor;
  FISSURA_UNROLL for (std::size_t j = 0; j < columns; ++j) factor[j] = x[first + j];
  FISSURA_UNROLL for (std::size_t i = 0; i < columns; i += 4) four(x + first + i) *= below(shape.pivots - first, i);
  for (std::size_t row = first; row < shape.length(); row += 8, tile += 8 * columns) {
    FISSURA_UNROLL for (std::size_t i = 0; i < 8; i += 4) {
      Four sum[2] = {};
      FISSURA_UNROLL for (std::size_t j = 0; j < columns; ++j)
          add_widened(tile + 8 * j + i, Four{} + factor[j], sum[j % 2]);
      four(x + row + i) += sum[0] + sum[1];
    }
  }
}

/// From the stripe's end to its start, so that a backward pass reads its panels as one stream.
template <std::size_t columns>
[[gnu::always_inline]] inline void backward_stripe(PanelShape shape, std::size_t first, const float*& tile, double* x) {
  Four sum[columns] = {};
  for (std::size_t row = shape.length(); row > first;) {
    row -= 8, tile -= 8 * columns;
    FISSURA_UNROLL for (std::size_t i = 0; i < 8; i += 4) {
      FISSURA_UNROLL for (std::size_t j = 0; j < columns; ++j) add_widened(tile + 8 * j + i, four(x + row + i), sum[j]);
    }
  }
  FISSURA_UNROLL for (std::size_t i = 0; i < columns; i += 4) {
    four(x + first + i) *= below(shape.pivots - first, i);
    add_totals(sum + i, four(x + first + i));
  }
}

[[gnu::always_inline]] inline void forward(const Panel& panel, double* x) {
  const float* tile = panel.entries;
  std::size_t first = 0;
  for (; first + 4 < panel.shape.pivots; first += 8) forward_stripe<8>(panel.shape, first, tile, x);
  if (first < panel.shape.pivots) forward_stripe<4>(panel.shape, first, tile, x);
}

[[gnu::always_inline]] inline void backward(const Panel& panel, double* x) {
  const float* tile = panel.entries + panel.shape.entries();
  std::size_t first = padded(panel.shape.pivots) / 8 * 8;
  if (first < panel.shape.pivots) backward_stripe<4>(panel.shape, first, tile, x);
  for (; first > 0; first -= 8) backward_stripe<8>(panel.shape, first - 8, tile, x);
}

/// Each of the panel's places holds a `run` of rows.
template <std::size_t run>
[[gnu::always_inline]] inline void apply(Pass pass, const Panel& panel, double* x, double* work) {
  const Index* places = panel.places;
  for (std::size_t row = 0; row < panel.shape.length(); row += 4, places += 4 / run) {
    const auto at = [&](std::size_t i) { return (x + places[i / run])[i % run]; };
    four(work + row) = Four{at(0), at(1), at(2), at(3)};
  }
  pass == Pass::forward ? forward(panel, work) : backward(panel, work);
  const std::size_t changed = pass == Pass::forward ? panel.shape.length() : panel.shape.pivots;
  places = panel.places;
  for (std::size_t row = 0; row < changed; row += 8, places += 8 / run) {
    FISSURA_UNROLL for (std::size_t i = 0; i < 8 / run; ++i)
        std::memcpy(x + places[i], work + row + run * i, run * sizeof(double));
  }
}

}  // namespace

FISSURA_WIDE void substitute(Pass pass, std::span<const Panel> panels, bool rows_are_pairs, double* x, double* work) {
  for (std::size_t i = 0; i < panels.size(); ++i) {
    const Panel& panel = panels[pass == Pass::forward ? i : panels.size() - 1 - i];
    rows_are_pairs ? apply<2>(pass, panel, x, work) : apply<1>(pass, panel, x, work);
  }
}

}  // namespace fissura
// NOLINTEND(modernize-avoid-c-arrays)
