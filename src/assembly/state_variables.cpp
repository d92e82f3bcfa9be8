#include "assembly/state_variables.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {
namespace {

void store_variable(const Variable& variable, Snapshot& snapshot) {
  if (variable.set && (!variable.exists || variable.exists()))
    snapshot.fields[variable.name] = {variable.location, variable.components, variable.get()};
}

}  // namespace

void StateVariables::declare(const std::string& name, Field& field, int components, Shown shown) {
  declare({name, Location::node, components, shown, [&field] { return field; },
           [&field](const Field& values) { field = values; }});
}

void StateVariables::declare_sum(const std::string& name, double& part) {
  declare_numbers(
      [name, &part](Numbers& numbers) { numbers[name] = sum_over_ranks(part); },
      [name, &part](const Numbers& numbers) { part = is_root() ? find_number(numbers, name).value_or(0) : 0; });
}

void StateVariables::declare_numbers(std::function<void(Numbers&)> save, std::function<void(const Numbers&)> restore) {
  numbers_.emplace_back(std::move(save), std::move(restore));
}

Snapshot StateVariables::save() const {
  Snapshot snapshot;
  for (const Variable& variable : variables_) store_variable(variable, snapshot);
  for (const auto& group : numbers_) group.first(snapshot.numbers);
  return snapshot;
}

void StateVariables::save_trial(Snapshot& snapshot) const {
  for (const Variable& variable : variables_) {
    if (variable.is_trial) store_variable(variable, snapshot);
  }
}

void StateVariables::restore(const Snapshot& snapshot) const {
  for (const auto& group : numbers_) group.second(snapshot.numbers);
  for (const Variable& variable : variables_) {
    if (variable.set && (!variable.exists || snapshot.fields.contains(variable.name)))
      variable.set(snapshot.fields.at(variable.name).values);
  }
}

Field StateVariables::values_of(const std::string& name) const {
  const auto found = std::ranges::find(variables_, name, &Variable::name);
  return found == variables_.end() ? Field() : found->get();
}

}  // namespace fissura
