// The other axis of a force-displacement curve: for each condition that is not zero, the mean displacement of its
// group's nodes, and for a traction or a force its resultant.
#pragma once

#include "assembly/system.h"

namespace fissura {

class GroupColumns {
 public:
  /// A condition that is zero keeps the columns that it had in the `earlier` history of a restart.
  GroupColumns(const System& system, const std::vector<std::string>& earlier);

  std::vector<std::string> names() const;
  /// The resultants are among the columns of the terms. Collective.
  std::vector<double> read(const State& state, const std::vector<Column>& of_terms) const;

 private:
  struct Direction {
    std::string label;                             ///< "top_y"
    std::vector<std::pair<Index, double>> shares;  ///< Owned unknowns, with their weight in the mean.
    bool is_loaded = false;
  };

  std::vector<Direction> columns_;
};

}  // namespace fissura
