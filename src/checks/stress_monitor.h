// Warns, as it happens, of a stress to which the model does not answer as the material would.
#pragma once

#include "solve/schemes/stepper.h"

namespace fissura {

class StressMonitor {
 public:
  /// Looks at every static step, and at a dynamic run twenty times. Collective.
  void observe(const Stepper& stepper);

 private:
  long looks_ = -1;
  bool told_of_crushing_ = false, told_of_notch_ = false;
  std::optional<Point> notch_;  ///< Where the stress last had a peak that is narrower than a wide band.
};

}  // namespace fissura
