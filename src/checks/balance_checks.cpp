#include "checks/balance_checks.h"

#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

constexpr double tolerance = 0.05;

/// The part of the imbalance that neither the threshold, nor viscosity, nor a jump, nor a given damage explains.
double unexplained_imbalance(const History& history, const Case& c) {
  const double excess = history.imbalance() - (c.dynamic() ? 0 : history.imbalance_of_jumps());
  if (std::abs(history.imbalance()) <= tolerance) return 0;
  const bool has_cracked = history.value(history.last_row(), "max_damage") > 0;
  if (excess > 0) {
    const bool is_damaged_by_hand = std::ranges::any_of(c.conditions, [](const Condition& condition) {
      return condition.kind == Condition::Kind::damage && condition.value.varies_in_time();
    });
    return has_cracked && (c.damage.driving == Driving::threshold || is_damaged_by_hand) ? 0 : excess;
  }
  return has_cracked && c.damage.viscosity > 0 ? 0 : excess;
}

std::string likely_cause(const Stepper& stepper) {
  const Case& c = stepper.system.setup;
  if (c.scheme == Scheme::arclength)
    return "The steps are probably too long for the path. Lower -arclength_resolution.";
  const std::string cure = " Lower -ts_dt from " + show(stepper.dt) + ", and compare.";
  if (!c.dynamic())
    return "The steps are probably too long to follow the force, and so may have missed its peak." + cure;
  return "A load or a crack probably changes faster than the steps follow." + cure;
}

}  // namespace

void warn_of_imbalance(const History& history, const Stepper& stepper) {
  if (!is_root() || std::abs(unexplained_imbalance(history, stepper.system.setup)) <= tolerance) return;
  const double excess = history.imbalance();
  warn("the energy is out of balance: it ends " + show_percent(std::abs(excess)) + " " +
       (excess > 0 ? "above" : "below") + " the work done. " + likely_cause(stepper));
}

}  // namespace fissura
