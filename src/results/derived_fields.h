// The fields of a frame that follow from the state, and are not part of it.
#pragma once

#include "assembly/system.h"

namespace fissura {

/// The stress, Young's modulus where it varies, and in dynamics the fragments. They refer to both arguments.
std::vector<Variable> derived_fields(const System& system, const State& state);

}  // namespace fissura
