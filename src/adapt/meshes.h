// The meshes of a run: the one that was read, or those of a forest that grows from it.
#pragma once

#include "adapt/marker.h"
#include "assembly/random_field.h"
#include "forest/forest.h"

namespace fissura {

/// The next mesh would not fit.
struct OutOfMemory : Failure {
  explicit OutOfMemory(const std::string& message) : Failure(Exit::stopped, message) {}
};

/// Its functions are collective.
class Meshes {
 public:
  /// Reads the case's mesh. Throws InputError.
  explicit Meshes(const Case& given);

  /// The mesh that the run starts on, or restarts on. Throws InputError. Call it once.
  std::unique_ptr<Mesh> first();

  /// The mesh after the last one that was made. The snapshot, if there is one, is transferred to it.
  /// Throws OutOfMemory, and then leaves the snapshot as it was.
  std::unique_ptr<Mesh> next(const Mesh& last, const RefinementPlan& plan, Snapshot* snapshot);

  /// The same cells, repartitioned so that all ranks share the crack, with the snapshot moved along. Not for a mesh
  /// that adapts.
  static std::unique_ptr<Mesh> repartition(const Mesh& last, Snapshot& snapshot);
  /// Whether a second copy of a mesh fits into memory.
  bool has_memory_for(const Mesh& mesh) const { return static_cast<double>(mesh.total_cells) <= capacity(mesh.dim); }

  /// About what a run on that many cells takes, on all ranks together.
  double bytes_for(double cells, int dim) const;

  /// The share of the last mesh's cells that the plan would save.
  double savings(const Mesh& last, const RefinementPlan& plan) const;

  /// The case, now that the mesh's groups are known.
  const Case& setup() const { return case_; }
  const Trees& trees() const { return trees_.value(); }
  /// The size that a crack's cells get.
  double finest() const { return finest_; }
  /// The one field for all meshes, or null.
  const RandomField* random() const { return random_ ? &*random_ : nullptr; }

 private:
  void make_forest(const Case& given);
  void prepare_to_adapt();
  void warn_of_coarse_curves() const;
  /// The most cells that still fit into memory, and can be numbered.
  double capacity(int dim) const;
  bool must_refine(const Leaf& leaf, const RefinementPlan& plan) const;
  /// Until the next partition, a new leaf takes `bytes_per_leaf` on the rank of its parent.
  void grow(const RefinementPlan& plan, double bytes_per_leaf);
  void partition();
  std::unique_ptr<Mesh> build();

  Case case_;
  std::unique_ptr<Mesh> mesh_;  ///< Until first() hands it out.
  std::optional<Trees> trees_;
  std::unique_ptr<Forest> forest_;
  int least_level_ = 0;
  double finest_ = infinity;
  std::vector<char> breaks_;       ///< By entity.
  std::vector<int> least_levels_;  ///< By tree: the level that follows its curve, and the loads' fronts, well enough.
  RefinementRegions fixed_regions_;
  std::optional<RandomField> random_;
};

}  // namespace fissura
