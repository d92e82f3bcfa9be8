// Named events and stages for PETSc's -log_view.
#pragma once

#include <petsclog.h>

#include "support/error.h"

namespace fissura {

/// Declare one as a static, and time a scope with Timed.
struct Event {
  explicit Event(const char* name) {
    static const PetscClassId product = [] {
      PetscClassId id = 0;
      check(PetscClassIdRegister("fissura", &id));
      return id;
    }();
    check(PetscLogEventRegister(name, product, &id));
  }
  PetscLogEvent id = 0;
};

class Timed {
 public:
  explicit Timed(const Event& event) : id_(event.id) { static_cast<void>(PetscLogEventBegin(id_, 0, 0, 0, 0)); }
  Timed(const Timed&) = delete;
  Timed& operator=(const Timed&) = delete;
  ~Timed() { static_cast<void>(PetscLogEventEnd(id_, 0, 0, 0, 0)); }

 private:
  PetscLogEvent id_;
};

/// Logs the enclosing scope under a stage.
class Stage {
 public:
  explicit Stage(const char* name) {
    PetscLogStage id = -1;
    check(PetscLogStageGetId(name, &id));
    if (id < 0) check(PetscLogStageRegister(name, &id));
    check(PetscLogStagePush(id));
  }
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  ~Stage() { static_cast<void>(PetscLogStagePop()); }
};

}  // namespace fissura
