// The error of the elastic energy in each cell that can still be refined.
//
// Zienkiewicz and Zhu (1987) compare the strain with its average at the nodes. That misses how a single layer of cells
// locks in bending, so a cell's error is at least the energy that its incompatible modes would release.
#pragma once

#include "assembly/sampling.h"
#include "solve/schemes/stepper.h"

namespace fissura {

/// Its functions are collective.
class ElasticError {
 public:
  /// `refinements` is how often each local cell may still be refined. The energy may be wrong by `allowed_share`.
  ElasticError(const Stepper& stepper, std::vector<int> refinements, double allowed_share);

  /// Over the error that is allowed.
  double total() const { return total_; }
  /// How often to refine an owned cell, so that the fewest cells bring the error well within that. Not collective.
  int levels_wanted(Index cell) const { return levels_for(cell, threshold_); }
  /// Whether the parent of a family would stay well below the error at which cells are refined. Not collective.
  bool allows_parent(Index first) const;

 private:
  using Strains = std::array<Voigt, most_corners>;

  Strains gauss_strains(const State& state, Index cell) const;
  Field recover(const std::vector<Strains>& strains) const;
  double energy(Index cell, const Voigt& strain) const;
  double recovered_error(Index cell, const Strains& strains, const Field& recovered) const;
  double locking_error(Index cell, const Strains& strains) const;
  int levels_for(Index cell, double threshold) const;
  void choose_threshold();

  const Body& body_;
  const Mesh& mesh_;
  std::vector<int> refinements_;
  std::vector<double> errors_;  ///< By owned cell, over the error that is allowed.
  double total_ = 0;
  double threshold_ = 0;  ///< The error of a cell on the mesh that would be best.
};

}  // namespace fissura
