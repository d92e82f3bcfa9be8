#include "solve/schemes/time_loop.h"

#include <petsc/private/tsimpl.h>

#include "solve/schemes/implicit_solvers.h"

namespace fissura {

TimeLoop::TimeLoop(Stepper& stepper) : stepper_(stepper) {
  check(TSRegister("fissura", [](TS ts) {
    ts->ops->step = [](TS stepping) {
      return guarded([&] {
        TimeLoop* self = nullptr;
        check(TSGetApplicationContext(stepping, &self));
        self->step();
      });
    };
    ts->default_adapt_type = TSADAPTNONE;
    return static_cast<PetscErrorCode>(0);
  }));
  check(TSCreate(PETSC_COMM_WORLD, ts_.out()));
  check(TSSetType(ts_, "fissura"));
  check(TSSetApplicationContext(ts_, this));
  check(TSSetExactFinalTime(ts_, TS_EXACTFINALTIME_STEPOVER));
  check(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, stepper.system.mesh.owned_nodes, PETSC_DETERMINE, nullptr,
                              solution_.out()));
  check(TSMonitorSet(
      ts_,
      [](TS, PetscInt, double, Vec, void* context) {
        return guarded([&] {
          auto& self = *static_cast<TimeLoop*>(context);
          if (std::exchange(self.monitored_, self.stepper_.state.step) == self.stepper_.state.step) return;
          self.go_on_ = self.monitor_();
        });
      },
      this, nullptr));
  check(TSSetFromOptions(ts_));
  // The stepper says when it has finished: along a path, the time may fall.
  check(TSSetMaxTime(ts_, PETSC_MAX_REAL / 2));
}

void TimeLoop::step() {
  if (!go_on_ || stepper_.finished()) return check(TSSetConvergedReason(ts_, TS_CONVERGED_USER));
  const double before = stepper_.state.time;
  for (const auto& term : stepper_.system.terms) term->prepare_step(stepper_.state);
  try {
    stepper_.advance();
  } catch (const Interrupted&) {
    check(TSSetConvergedReason(ts_, TS_CONVERGED_USER));
    return;
  }
  if (stepper_.finished()) check(TSSetConvergedReason(ts_, TS_CONVERGED_USER));
  check(TSSetTime(ts_, stepper_.state.time));
  if (stepper_.state.time != before) check(TSSetTimeStep(ts_, stepper_.state.time - before));
  check(VecResetArray(solution_));
  check(VecPlaceArray(solution_, stepper_.state.d.data()));
}

bool TimeLoop::run(const std::function<bool()>& monitor) {
  monitor_ = monitor;
  check(TSSetTime(ts_, stepper_.state.time));
  check(TSSetTimeStep(ts_, stepper_.dt));
  check(TSSetStepNumber(ts_, static_cast<PetscInt>(stepper_.state.step)));
  check(VecPlaceArray(solution_, stepper_.state.d.data()));
  check(TSSolve(ts_, solution_));
  check(VecResetArray(solution_));
  return stepper_.finished();
}

}  // namespace fissura
