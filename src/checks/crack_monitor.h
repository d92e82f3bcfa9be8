// Warns, as it happens, of a crack that the mesh or the supports make too dear or too cheap.
#pragma once

#include "solve/schemes/stepper.h"

namespace fissura {

class CrackMonitor {
 public:
  /// Looks at every static step, and at a dynamic run a hundred times. Collective.
  void observe(const Stepper& stepper);

 private:
  long looks_ = -1;
  bool told_of_cells_ = false, told_of_grip_ = false, told_of_point_ = false;
};

}  // namespace fissura
