// Every option of the fissura program. This is the text of -help, and the source of the defaults.
#pragma once

#include "problem/options.h"

namespace fissura {

std::string case_usage();
Catalogue case_catalogue();

std::vector<std::string> degradation_names();
inline const std::vector<std::string> analysis_names{"static", "dynamic"};
inline const std::vector<std::string> scheme_names{"vi", "alm", "history", "monolithic", "arclength"};
inline const std::vector<std::string> plane_names{"strain", "stress", "axisymmetric"};
inline const std::vector<std::string> assembly_names{"batched", "petscfe"};
inline const std::vector<std::string> simd_names{"auto", "baseline", "avx2", "avx512"};
inline const std::vector<std::string> strength_names{"rankine", "mohr_coulomb", "drucker_prager"};
inline const std::vector<std::string> driving_names{"energy", "threshold"};
inline const std::vector<std::string> kernel_names{"exponential", "squared_exponential"};

}  // namespace fissura
