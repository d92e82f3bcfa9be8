// The body's cells, flattened once into the arrays that the kernels read.
#pragma once

#include <deque>
#include "assembly/body.h"
#include "assembly/hanging_kernels.h"
#include "assembly/kernels.h"
#include "assembly/state_variables.h"

namespace fissura {

/// The widest instruction set that this processor and this build share, if `wanted` leaves the choice.
/// Throws InputError for one that they do not share.
Simd choose_simd(Simd wanted);

class Batches {
 public:
  Batches(Body& body, Simd wanted);
  Batches(const Batches&) = delete;
  Batches& operator=(const Batches&) = delete;

  Index size() const { return count(batches_); }
  const Batch& operator[](Index b) const { return batches_[b]; }
  auto begin() const { return batches_.begin(); }
  auto end() const { return batches_.end(); }

  /// Cells in this order are those of one batch after another.
  Index place_of(Index cell) const { return place_[cell]; }
  Index batch_of(Index cell) const { return place_[cell] / lanes; }
  int lane_of(Index cell) const { return static_cast<int>(place_[cell] % lanes); }

  /// The integral of each node's shape function, times the density if that is asked for.
  Field lump(bool with_density = false) const;

  /// Takes over the body's eigenstrain in a cell.
  void update_eigenstrain(Index cell);
  void set(CellFlag flag, Index cell, bool value);
  /// A flag of every cell, as a variable to declare.
  Variable variable_of(CellFlag flag, std::string name);
  /// Counts the changes of eigenstrains and flags, so that stored forces can be known to be out of date.
  long version() const { return version_; }
  /// The integral over the owned cells of the stress times the eigenstrain.
  double eigenstrain_work(const Field& u, const Field& d) const;
  /// With a strength surface, lets the intact cells of a batch choose their strength at this displacement.
  void choose_strength(Index batch, const Field& u, const Field& d);
  void set_strength(const Field& cell_strength);

  /// The bytes that a pass over all batches reads, apart from nodal fields.
  std::size_t bytes() const;

  Body& body;
  const Simd simd;
  int most_corners = 0;  ///< Of any cell on this rank.

 private:
  using Table = std::array<double, std::size_t{lanes} * Constant::entries>;

  void add(std::span<const Index> cells);
  const double* constants_of(const std::array<Index, lanes>& cells);

  std::vector<Batch> batches_;
  std::vector<Index> cells_, nodes_, place_;
  std::vector<double> geometry_, scale_, eigenstrain_, strength_;
  std::array<Field, 3> flags_;  ///< By CellFlag, and then by place.
  long version_ = 0;
  std::deque<Table> tables_;
  std::map<const NamedMaterial*, const double*> shared_tables_;
  std::deque<HangingConstraints> hanging_;
};

}  // namespace fissura
