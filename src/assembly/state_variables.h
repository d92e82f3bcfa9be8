// The declared state of a run. Checkpoints, frames and the transfer to a new mesh loop over it, and know no field by
// name.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "support/types.h"

namespace fissura {

/// Where a field lives, which also says how it moves to a refined mesh. Nodal values are interpolated, a cell hands its
/// values to its children, and a Gauss point takes the values of the nearest old one.
enum class Location { node, cell, gauss_point };

/// Values at all of this rank's nodes or cells, ghosts too. At Gauss points, `components` counts the points of a cell.
struct StoredField {
  Location location;
  int components;
  Field values;
};

using Numbers = std::map<std::string, double>;

/// All that a run needs to go on: from a checkpoint, or on another mesh.
struct Snapshot {
  std::map<std::string, StoredField> fields;
  Numbers numbers;
};

/// How the frames show a field. A `label` is not interpolated, and a `constant` is written once for each mesh.
enum class Shown { no, scalar, exact_scalar, label, constant, vector, tensor };

struct Variable {
  std::string name;
  Location location = Location::node;
  int components = 1;
  Shown shown = Shown::no;
  std::function<Field()> get = {};  ///< Collective.
  /// Null for a field that follows from the others, and is not stored.
  std::function<void(const Field&)> set = {};
  /// Whether there is a value just now. If this is null there always is, and a snapshot must have it.
  std::function<bool()> exists = {};
  /// Whether a step that is taken again on another mesh starts from the value that its first attempt had reached.
  bool is_trial = false;
};

class StateVariables {
 public:
  void declare(Variable variable) { variables_.push_back(std::move(variable)); }
  /// A stored nodal field. This and the next keep a reference to the value.
  void declare(const std::string& name, Field& field, int components, Shown shown = Shown::no);
  /// A total of which each rank holds a part. It is 0 if a snapshot lacks it.
  void declare_sum(const std::string& name, double& part);
  /// Numbers that are the same on all ranks.
  void declare_numbers(std::function<void(Numbers&)> save, std::function<void(const Numbers&)> restore);

  /// Collective, as is the next.
  Snapshot save() const;
  /// Overwrites just the trial variables.
  void save_trial(Snapshot& snapshot) const;
  /// Throws std::out_of_range if the snapshot lacks something that it must have.
  void restore(const Snapshot& snapshot) const;

  const std::vector<Variable>& all() const { return variables_; }
  /// The values of a variable, or none if the run has no such variable. Collective.
  Field values_of(const std::string& name) const;

 private:
  std::vector<Variable> variables_;
  std::vector<std::pair<std::function<void(Numbers&)>, std::function<void(const Numbers&)>>> numbers_;
};

inline std::optional<double> find_number(const Numbers& numbers, const std::string& name) {
  const auto found = numbers.find(name);
  return found == numbers.end() ? std::nullopt : std::optional(found->second);
}

}  // namespace fissura
