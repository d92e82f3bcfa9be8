// Every formula of a case that varies with position, with the elements on which it acts.
#pragma once

#include "assembly/nodal_integrals.h"

namespace fissura {

struct FormulaUse {
  /// What the solvers take of it: its integrals, its values at the nodes, or those at the centres of the cells.
  enum class Sampling { integrated, at_nodes, at_centres };

  const Setting* source;
  const Condition* condition;  ///< Null for a constant of a material.
  Sampling sampling;
  Formula formula;                   ///< Without its factor in time, if it has one.
  std::vector<double> times;         ///< At which to look at it.
  std::vector<char> entities;        ///< For each, whether it acts in those cells.
  std::vector<const Group*> groups;  ///< Of facets, edges and points.
  int dim = 0;                       ///< The highest of its elements.

  /// Calls visit(nodes, dim, cell) for each of its elements in the first `cells` cells.
  void each_element(const Mesh& mesh, Index cells,
                    const std::function<void(std::span<const Index>, int, Index)>& visit) const;
};

/// Collective.
std::vector<FormulaUse> formula_uses(const Case& c, const Mesh& mesh);

struct FormulaScale {
  double range = 0;      ///< The most that the formula varies over its elements at one time.
  double magnitude = 0;  ///< Its largest size.
};

/// Peaks between the nodes count too. Collective.
FormulaScale scale_of(const FormulaUse& use, const Mesh& mesh);

}  // namespace fissura
