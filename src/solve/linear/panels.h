// The dense arithmetic of a sparse factorisation.
//
// Memory bounds the speed of a solve, so a front's columns of the factor, its panel, are stored in single precision.
// Most panels have a few dozen rows, where a call of the BLAS would cost as much as the arithmetic.
//
// A panel is a list of stripes of eight columns, of which the last may have four. A stripe whose part of the factor is
// [L; B] stores [I; -B] L^-1. So a substitution only multiplies by it, and no row waits for another. A stripe is a list
// of tiles of eight rows, from the diagonal down, and a tile is stored column by column.
#pragma once

#include <cstddef>
#include <span>

#include "solve/linear/vectors.h"
#include "support/types.h"

namespace fissura {

struct PanelShape {
  std::size_t pivots, rest;

  /// Of a column in the front's dense matrix, which has as many columns.
  constexpr std::size_t length() const { return (pivots + rest + 7) / 8 * 8; }
  constexpr std::size_t entries() const {
    const std::size_t whole = padded(pivots) / 8 * 8;
    return whole * (length() - whole / 2 + 4) + (padded(pivots) - whole) * (length() - whole);
  }
};

struct Panel {
  PanelShape shape;
  float* entries;
  /// Where the rows lie in a vector, or where each pair of them starts. Those that pad the columns lie at a zero.
  const Index* places;
};

/// `matrix` is the lower triangle of [A B'; B C], where A = L L' is of the order of the pivots. C becomes
/// C - B A^-1 B', and the panel stands for [L; B L'^-1]. A pivot that rounding has left without a positive value gets a
/// tiny one. The seven entries above each of the diagonal are overwritten.
void eliminate(double* matrix, const Panel& panel);
/// What that does on a processor without AVX-512.
void eliminate_by_fours(double* matrix, const Panel& panel);

enum class Pass { forward, backward };

/// These panels' part of a substitution. A backward pass takes them from the last to the first. `work` has room for
/// the longest column.
void substitute(Pass pass, std::span<const Panel> panels, bool rows_are_pairs, double* x, double* work);

}  // namespace fissura
