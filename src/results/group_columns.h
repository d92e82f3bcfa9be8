// The other axis of a force-displacement curve: for each condition that is not zero, the mean displacement of its
// group's nodes, and for a traction or a force its resultant.
#pragma once

#include "assembly/system.h"

namespace fissura {

class GroupColumns {
 public:
  explicit GroupColumns(const System& system);

  std::vector<std::string> names() const;
  /// Collective.
  std::vector<double> read(const State& state) const;

 private:
  struct Column {
    std::string label;  ///< "top_y"
    std::vector<Index> unknowns;
    double nodes;
    std::vector<const Condition*> loads;
  };

  const System& system_;
  std::vector<Column> columns_;
};

}  // namespace fissura
