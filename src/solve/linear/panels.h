// The dense arithmetic of a sparse factorisation.
//
// Memory bounds the speed of a solve, so a front's columns of the factor, its panel, are stored in single precision.
// Most panels have a few dozen rows, where a call of the BLAS would cost as much as the arithmetic.
//
// A panel is a list of strips of four rows: first those of the pivots, each ending with the inverse of its diagonal
// tile, and then those of the rest. A strip is a list of tiles of four by four, and a tile is stored row by row.
#pragma once

#include <cstddef>

#include "support/types.h"

namespace fissura {

constexpr std::size_t padded(std::size_t rows) { return (rows + 3) / 4 * 4; }

/// The length of a column in a front's dense matrix, which has as many columns.
constexpr std::size_t column_length(std::size_t rows) { return (rows + 7) / 8 * 8; }

struct PanelShape {
  std::size_t pivots, rest;

  constexpr std::size_t entries() const { return padded(pivots) * (padded(pivots) / 2 + 2 + padded(rest)); }
};

/// `matrix` is the lower triangle of [A B'; B C], where A = L L' is of the order of the pivots. C becomes
/// C - B A^-1 B', and `panel` holds [L; B L'^-1]. A pivot that rounding has left without a positive value gets a tiny
/// one. The seven entries above each of the diagonal are overwritten.
void eliminate(double* matrix, PanelShape shape, float* panel);

// A front's part of the two substitutions. `own` points at the pivots' entries of x, and `rest` lists the places of the
// others. Both are padded with places that hold zero.
void substitute_forward(const float* panel, PanelShape shape, double* own, const Index* rest, double* x);
void substitute_backward(const float* panel, PanelShape shape, double* own, const Index* rest, const double* x);

}  // namespace fissura
