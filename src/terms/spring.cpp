// Springs to the ground, -bc_GROUP_kx and its like. Each node gets the integral of the stiffness over its share of the
// facets, and stores the energy k u^2 / 2.
#include <algorithm>

#include "assembly/nodal_integrals.h"
#include "assembly/system.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

class Springs final : public Term {
 public:
  Springs(const System& system, const std::vector<const Condition*>& conditions) : dim_(system.mesh.dim) {
    for (const Condition* condition : conditions) {
      check_axis(*condition, dim_);
      if (condition->value.varies_in_time())
        throw condition->source.error("depends on t, but a spring stays as it is. Use x, y and z.");
      const std::string column = "reaction_" + condition->group + "_" + axis_names[condition->axis];
      if (!meanings(column, system.constraints.reaction_names()).empty())
        throw condition->source.error("has no effect, as that motion of the group is prescribed. Keep one of the two.");

      const NodalIntegrals integrals(system.body, *condition, condition->value);
      const Field stiffness = integrals.at(0, {});
      if (on_any_rank(!std::ranges::all_of(stiffness, [](double k) { return k >= 0 && k < infinity; })))
        throw condition->source.error("is negative or not finite somewhere. A stiffness must be 0 or more.");
      for (std::size_t i = 0; i < stiffness.size(); ++i) {
        unknowns.push_back(integrals.entries()[i] * dim_ + condition->axis);
        stiffness_.push_back(stiffness[i]);
        column_of_.push_back(reactions_.size());
      }
      reactions_.push_back({column, 0});
    }
    forces.resize(unknowns.size());
  }

  void update(const State& state) override {
    for (std::size_t k = 0; k < unknowns.size(); ++k) forces[k] = -stiffness_[k] * state.u[unknowns[k]];
  }

  double stored_energy(const State& state) const override {
    double sum = 0;
    for (std::size_t k = 0; k < unknowns.size(); ++k) sum += stiffness_[k] * square(state.u[unknowns[k]]) / 2;
    return sum;
  }

  void add_stiffness(const State&, NodalStiffness& sum) override {
    for (std::size_t k = 0; k < unknowns.size(); ++k) {
      const auto axis = static_cast<int>(unknowns[k] % dim_);
      sum.add(unknowns[k] / dim_, axis, axis, stiffness_[k]);
    }
  }

  bool supports_body() const override { return true; }

  double commit(const State&, const Field&) override {
    for (Column& reaction : reactions_) reaction.value = 0;
    for (std::size_t k = 0; k < forces.size(); ++k) reactions_[column_of_[k]].value += forces[k];
    return 0;
  }

  void report(std::vector<Column>& columns) const override {
    columns.insert(columns.end(), reactions_.begin(), reactions_.end());
  }

 private:
  int dim_;
  Field stiffness_;  ///< For each of the unknowns, as is the next.
  std::vector<std::size_t> column_of_;
  std::vector<Column> reactions_;
};

const RegisterTerm spring_term("spring", [](System& system) -> std::unique_ptr<Term> {
  const std::vector<const Condition*> conditions = system.setup.conditions_of("spring");
  return conditions.empty() ? nullptr : std::make_unique<Springs>(system, conditions);
});

}  // namespace
}  // namespace fissura
