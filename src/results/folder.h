// The folder of results. Both functions are collective.
#pragma once

#include "problem/case.h"

namespace fissura {

/// Throws InputError if the folder cannot be written, or holds results that the run may not replace. Writes nothing.
void check_folder(const Output& output);

/// Makes the folder and clears old results, or brings over those of a restart from another folder.
void prepare_folder(const Output& output);

}  // namespace fissura
