// What the readers of all kinds of mesh say alike about a case's mesh options.
#pragma once

#include "problem/case.h"

namespace fissura {

inline constexpr const char* corners_only_note =
    "the mesh has second-order or higher cells; only their corners are used";

/// Throws InputError unless the setting names a file that can be read.
void require_readable(const Setting& file);

/// For a mesh that is not a CAD shape. A case file's -mesh_size and -mesh_unit get a note if the command line names the
/// mesh. Otherwise they are refused.
void ignore_shape_options(const MeshSource& source, std::vector<std::string>& notes);

/// The same for a name in -mesh_param that the mesh does not have, for this reason.
void ignore_parameter(const MeshSource& source, const std::string& name, const std::string& reason,
                      std::vector<std::string>& notes);

}  // namespace fissura
