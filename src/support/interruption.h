// A way out of a long solve, for a run that has been asked to stop.
#pragma once

#include <functional>

namespace fissura {

/// Thrown out of a step, by all ranks together.
struct Interrupted {};

/// While one of these lives, check_interruption() asks its function, which is collective.
class InterruptionScope {
 public:
  explicit InterruptionScope(std::function<bool()> must_stop);
  InterruptionScope(const InterruptionScope&) = delete;
  InterruptionScope& operator=(const InterruptionScope&) = delete;
  ~InterruptionScope();
};

/// Throws Interrupted if the run must stop. The calling solver cannot be used after that. Collective.
void check_interruption();

}  // namespace fissura
