// A load, a heat flux or a coefficient on the boundary, integrated against the shape functions.
#pragma once

#include <map>
#include "assembly/body.h"
#include "mesh/quadrature.h"

namespace fissura {

/// The groups that a condition acts on. Throws InputError if the mesh has none that suits it.
std::vector<const Group*> groups_under(const Mesh& mesh, const Condition& condition);

/// Calls visit(nodes, dim, cell) for each facet, point or cell on this rank that a load acts on.
void each_loaded_element(const Mesh& mesh, const Condition& condition, const std::vector<const Group*>& groups,
                         const std::function<void(std::span<const Index>, int, Index)>& visit);

/// For each node of the groups' facets on this rank, the area that belongs to it. It is whole at owned nodes.
std::map<Index, double> facet_areas(const Body& body, const std::vector<const Group*>& groups);

/// Throws InputError if the condition acts along an axis that the mesh lacks.
void check_axis(const Condition& condition, int dim);

class NodalIntegrals {
 public:
  /// Of a formula, where and in the direction in which the condition acts.
  NodalIntegrals(const Body& body, const Condition& condition, Formula formula);

  /// In rising order: for a force the owned components of the displacement, and for anything else the owned nodes.
  const std::vector<Index>& entries() const { return entries_; }

  /// For each entry, the integral at time t. Where the formula is far from straight over the span round t, its mean
  /// takes the place of its value.
  std::vector<double> at(double t, TimeSpan span) const;
  /// For each entry, the integral of the formula's mean over a span.
  std::vector<double> mean(TimeSpan span) const;

 private:
  using Rule = std::function<Quadrature(const Outline&)>;

  /// Calls add(entry, share) for each point of the rules and each owned node.
  void integrate(const Rule& rule, const std::function<void(Index, double)>& add) const;
  std::vector<double> integrals(const Rule& rule) const;
  std::vector<double> scaled(double factor) const;

  const Body* body_;
  const Condition* condition_;
  std::vector<const Group*> groups_;
  Formula formula_;
  std::vector<Index> entries_;
  /// If the formula is a function of time times one of position: the first, and the integrals of the second.
  std::optional<Formula> amplitude_;
  std::vector<double> pattern_;
};

}  // namespace fissura
