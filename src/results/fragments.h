// The pieces that a body has broken into.
//
// A fragment is a connected set of cells whose nodes all have d below the threshold, with at least one node below half
// of it; an island within a band is no fragment. Every other node goes to the fragment that is the fewest cells away,
// so the masses sum to the body's.
#pragma once

#include "assembly/system.h"

namespace fissura {

struct Fragments {
  std::vector<double> masses;  ///< Largest first.
  Field number;                ///< For each owned node, its fragment's place in that list.
};

/// The system must have a mass. Collective.
Fragments find_fragments(const System& system, const Field& d, double threshold);

}  // namespace fissura
