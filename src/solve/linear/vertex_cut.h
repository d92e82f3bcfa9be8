// The fewest vertices that separate two sets in a graph, by a maximum flow of paths that share no vertex (Menger).
#pragma once

#include <cstdint>

#include "mesh/mesh_data.h"

namespace fissura {

enum class Side : std::uint8_t { below, separator, above };

/// The side of each vertex, for a least separator between the `sources` and the `sinks`, which may be part of it. Of
/// all such separators, it is the nearest to the sources, which lie below.
std::vector<Side> least_vertex_cut(const Rows& graph, const std::vector<Index>& sources,
                                   const std::vector<Index>& sinks);

}  // namespace fissura
