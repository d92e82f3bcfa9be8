// Prescribed displacements, velocities and damage.
#pragma once

#include "assembly/body.h"

namespace fissura {

class Constraints {
 public:
  /// Throws InputError if a group is both held and loaded, or a condition has no value. Collective.
  Constraints(const Body& body, const Case& c);

  /// Throws InputError if at one of these times, which rise from 0, two conditions contradict each other or a fixed
  /// damage is out of range. Collective.
  void check_course(const std::vector<double>& times) const;

  /// The prescribed components of the displacement at owned nodes.
  const std::vector<Index>& unknowns() const { return unknowns_; }
  /// Their values at time `to`, given their values at time `from`, from which a velocity is integrated.
  std::vector<double> advance(const std::vector<double>& before, double from, double to) const;
  struct Motion {
    std::vector<double> velocities, accelerations;
  };
  /// Their rates where they have the values in `u`, by central differences over steps of dt.
  Motion motion(const Field& u, double time, double dt) const;
  /// Their values in a field.
  std::vector<double> pick(const Field& field) const;
  void put(const std::vector<double>& values, Field& field) const;
  /// For each local component of the displacement, ghosts too, whether it is prescribed.
  std::vector<char> mask() const;

  /// One for each condition: "reaction_top_y".
  std::vector<std::string> reaction_names() const;
  /// Sums the forces on the prescribed components by condition, on this rank. Conditions that share a component share
  /// its force equally, so that all reactions together balance the loads.
  std::vector<double> reactions(const std::vector<double>& forces) const;

  /// The same for the moment about a point, of the conditions on one group. Nothing if it has none.
  std::optional<Point> moment(const std::vector<double>& forces, const std::string& group, const Point& centre) const;

  /// For each local node, whether its damage is fixed, by a condition, or by a cell that stays elastic or is yet
  /// to be refined.
  const std::vector<char>& damage_is_fixed() const { return damage_is_fixed_; }
  /// The same for cells that stay elastic alone.
  const std::vector<char>& stays_elastic() const { return stays_elastic_; }
  /// The same for conditions alone.
  bool holds_damage(Index node) const { return held_position_.contains(node); }
  /// Sets the damage that conditions fix, at ghosts too, and returns those nodes.
  const std::vector<Index>& fix_damage(double time, Field& d) const;

 private:
  struct Support {
    const Condition* condition;
    std::vector<Index> positions;  ///< In unknowns_, or in held_nodes_ for damage.
  };

  /// All but the axis of a round body, which has no group and no reaction.
  std::span<const Support> named_supports() const {
    return std::span(supports_).subspan(!supports_.empty() && supports_[0].condition->group.empty() ? 1 : 0);
  }
  /// The velocities at a time, going forward. `dt` is a step that resolves the formulas.
  std::vector<double> rates(double time, double dt) const;
  void check_supports(const Case& c) const;
  void hold_damage(const Body& body, const Case& c);
  const Point& place(Index position) const { return mesh_.coordinates[unknowns_[position] / mesh_.dim]; }

  const Mesh& mesh_;
  std::vector<Support> supports_, holds_;
  std::vector<Index> unknowns_, held_nodes_;
  std::map<Index, Index> held_position_;
  std::vector<int> sharers_;
  std::vector<char> damage_is_fixed_, stays_elastic_;
};

}  // namespace fissura
