// The history field of -scheme history: at each Gauss point, the driving force is its own maximum over the accepted
// steps.
#include "assembly/system.h"

namespace fissura {
namespace {

class HistoryField final : public Term {
 public:
  explicit HistoryField(System& system) : zone_(system.zone) {
    system.variables.declare({.name = "history_field",
                              .location = Location::gauss_point,
                              .components = zone_.history_points,
                              .get = [this] { return zone_.history(); },
                              .set = [this](const Field& values) { zone_.set_history(values); }});
  }

  void start(const State& state, double) override { first_step_ = state.step; }

  /// The zone has a driving force only once a step has been solved on this mesh.
  double commit(const State& state, const Field&) override {
    if (state.step > first_step_) zone_.accept();
    return 0;
  }

 private:
  Zone& zone_;
  long first_step_ = 0;
};

const RegisterTerm history_term("history_field", [](System& system) -> std::unique_ptr<Term> {
  return system.zone.remembers() ? std::make_unique<HistoryField>(system) : nullptr;
});

}  // namespace
}  // namespace fissura
