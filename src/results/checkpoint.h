// checkpoint.h5: all that a run needs to go on, on any number of ranks. docs/results.md describes the format.
#pragma once

#include "results/stored_order.h"
#include "solve/schemes/stepper.h"

namespace fissura {

struct Checkpoint {
  Snapshot snapshot;
  /// Short lists that belong to the results, such as the times of the frames.
  std::map<std::string, std::vector<double>> lists;
};

inline constexpr const char* checkpoint_name = "checkpoint.h5";

/// Replaces the last checkpoint only once the new one is whole and on the disk. Collective; throws RunError.
void write_checkpoint(const Path& folder, const System& system, const StoredMesh& stored, const Checkpoint& checkpoint);

/// Warns of physics that has changed. Collective; throws InputError.
Checkpoint read_checkpoint(const Path& folder, const System& system, const StoredMesh& stored);

/// The case that restarts a run, with what must stay as that run began: the stress-free temperature, and the
/// corrections unless the user gives them. Collective; throws InputError.
Case as_begun(Case c);

/// A slab of the leaves in an adaptive run's checkpoint. Collective; throws InputError.
std::vector<Leaf> read_leaves(const Path& folder);

}  // namespace fissura
