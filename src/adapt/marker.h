// Whether a mesh still serves a state, and what the next one should be like.
//
// Coarse cells hold no damage, or only the little that CoarseDamage allows. So a mesh needs refining when a cell that
// is held intact nears the onset, when damage reaches such a cell, or when a coarse cell has more than it may.
#pragma once

#include "adapt/elastic_error.h"
#include "assembly/coarse_damage.h"
#include "forest/refinement_regions.h"
#include "solve/schemes/stepper.h"

namespace fissura {

struct RefinementPlan {
  RefinementRegions regions;   ///< For a crack: they act only where one can form.
  RefinementRegions of_terms;  ///< These act in any cell.
  /// For the elastic field: some of this rank's leaves, each with the level that its descendants should have.
  std::map<Leaf, int> levels;
  std::vector<char> coarsenable;  ///< For each owned cell, whether it is the first of a family that may be coarsened.
};

/// Its functions are collective.
class Marker {
 public:
  /// `finest` is the size that a crack's cells have.
  Marker(Stepper& stepper, const Trees& trees, double finest);

  bool damage_has_outgrown_the_mesh() const;
  /// The error of the elastic field counts only in a state that has `converged`.
  bool needs_refining(bool converged = true) const;

  /// `attempts` counts the meshes that this step has already outgrown. With each, the margin ahead of a crack doubles.
  RefinementPlan plan(int attempts, bool converged = true) const;
  /// If the state is the first elastic solve of a run, and its error too large, a plan for that alone. The mesh of the
  /// elastic field is then the same for any length of the first step.
  std::optional<RefinementPlan> plan_for_first_load() const;

 private:
  /// Of a cell's Gauss points: the stress over the strength.
  struct Level {
    double high = 0, low = infinity;
    int hottest = 0;
  };

  /// Calls visit(cell, level) for the owned cells that can break; with `coarse_only`, just for those.
  template <class Visit>
  void each_level(bool coarse_only, const Visit& visit) const;
  /// What the finest cells might find in a cell with this level and so many refinements left.
  double hidden_level(Index cell, const Level& level, int refinements) const;
  /// Whether the stress decides if this cell is refined.
  bool is_watched(Index cell) const {
    return coarse_.is_everywhere ? mesh_.is_coarse(cell) : coarse_.holds_intact(mesh_, cell);
  }
  std::pair<double, double> damage_range(Index cell) const;
  bool damage_has_outgrown_own_cells() const;
  /// Where the terms ask for smaller cells, or for cells so many levels coarser than they would like.
  RefinementRegions regions_of_terms(int slack) const;
  /// Whether some cell is coarser than these regions ask.
  bool is_unmet(const RefinementRegions& regions) const;
  /// Whether the cell lies at the edge of a band.
  bool is_rim(Index cell) const;
  /// The unit of the margins round a band.
  double band_cell() const { return std::max(system_.body.half_width() / 5, finest_); }
  bool grades_tips() const { return system_.setup.mesh.energy_error > 0 && mesh_.dim == 2; }
  /// Whether the mesh must be good enough to give the peak of the force.
  bool nears_peak() const;
  RefinementRegions least_grading() const;
  /// How often a cell could still be refined, whether it can break or not.
  int levels_to_finest(Index cell) const;
  bool is_smooth(Index first, const Field& velocity) const;
  std::vector<char> coarsenable_families(const std::vector<Level>& levels,
                                         const std::optional<ElasticError>& error) const;
  std::optional<ElasticError> elastic_error() const;
  std::map<Leaf, int> levels_for(const ElasticError& error) const;

  Stepper& stepper_;
  const System& system_;
  const Mesh& mesh_;
  const Trees& trees_;
  double finest_;
  CoarseDamage coarse_;
  std::vector<Index> limited_;  ///< The owned coarse cells that may hold damage.
  std::vector<Index> edge_;     ///< The free nodes of cells that also have held ones.
};

}  // namespace fissura
