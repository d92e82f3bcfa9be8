#include "forest/refinement_regions.h"

#include "support/parallel.h"

namespace fissura {

RefinementRegions::RefinementRegions(const std::vector<RefinementRegion>& own) {
  constexpr std::size_t each = sizeof(RefinementRegion) / sizeof(double);
  const std::vector<double> numbers = gather_all({reinterpret_cast<const double*>(own.data()), each * own.size()});
  std::vector<RefinementRegion> all(numbers.size() / each);
  std::ranges::copy(numbers, reinterpret_cast<double*>(all.data()));
  all_ = BoxTree(std::move(all));
}

}  // namespace fissura
