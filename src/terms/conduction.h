// rho c dT/dt = div(k grad T), by backward Euler under the prefix -heat_.
//
// The capacity and the films are lumped. With that, the temperature stays between those that the body and its
// surroundings have had, wherever no cell is obtuse or long; elsewhere it is cut off to that range, in a way that
// keeps the heat.
#pragma once

#include <petscksp.h>

#include "assembly/nodal_integrals.h"
#include "assembly/system.h"
#include "solve/linear/cholesky.h"
#include "support/shell.h"

namespace fissura {

class Conduction {
 public:
  /// Collective; throws InputError.
  explicit Conduction(const System& system);

  /// Makes this the state that later ones start from.
  void start(double time, Field temperature);
  /// The same for the temperature that comes about at a time. Collective.
  void accept(double time);

  /// The temperature at the accepted time or a later one. Collective; throws RunError.
  const Field& at(double time);

  /// How far the temperature strayed from a straight line in time on the way to the last at(), over what a static step
  /// may pass over. Collective.
  double departure() const;

  /// This rank's part of the heat that the body has gained since it was at `reference`.
  double stored_heat(const Field& reference) const;

  long iterations = 0;
  /// This rank's parts, up to the accepted time: the heat that has come in, and all that has moved from node to node.
  double heat_supplied = 0, heat_moved = 0;

 private:
  struct Boundary {
    const Condition* condition;
    std::vector<Index> nodes;                 ///< The owned ones.
    std::optional<NodalIntegrals> integrals;  ///< Of a flux or a film coefficient.
    const Condition* ambient = nullptr;
    std::optional<NodalIntegrals> ambient_integrals = {};  ///< Of the film coefficient times the ambient temperature.
  };
  /// What the boundaries do in one step, at each owned node.
  struct Exchange {
    Field film, inflow;
    Field abrupt_inflow;  ///< The part of the inflow that comes from changes within the step.
    std::map<Index, double> fixed;
    std::array<double, 2> reach;  ///< The highest temperature that can come about, and minus the lowest.

    void admit(double temperature) { reach = {std::max(reach[0], temperature), std::max(reach[1], -temperature)}; }
  };

  void assemble();
  void add_boundary(const Condition& condition);
  double checked_value(const Condition& condition, Index node, double time) const;
  std::vector<char> rough_ambient(const Boundary& boundary, TimeSpan span) const;
  void add_flux(const Boundary& boundary, TimeSpan span, Exchange& e) const;
  void add_film(const Boundary& boundary, TimeSpan span, Exchange& e) const;
  Exchange exchange(TimeSpan span) const;
  void set_diagonal(const Field& diagonal, const Exchange& e);
  void choose_guess();
  void step(double from, double to);
  void add_within(Field change, double lowest, double highest);

  const System& system_;
  const Mesh& mesh_;
  std::vector<Boundary> boundaries_;
  Field capacity_, diagonal_;  ///< The second is what `matrix_` adds to the conductance.
  OwnedMat conductance_, matrix_;
  OwnedVec residual_, change_, nodal_;  ///< The last is for any field on its way to a matrix.
  bool may_guess_ = false;
  double last_norm_ = infinity;  ///< Of the residual, in the last part of the step at hand.
  Handle<KSP, KSPDestroy> solver_;
  /// A plane body's static steps are long, and factors precondition them.
  std::optional<NodeMatrix> rows_;
  std::vector<double> conductances_;  ///< The diagonal of `rows_` without the capacity and the films.
  std::unique_ptr<Cholesky> factors_;
  Operator substitute_;
  Field accepted_, latest_;
  double accepted_time_ = 0, latest_time_ = 0;
  double supplied_ = 0;  ///< Since the accepted time.
  /// The change of temperature that a static step may pass over, and the most that one has at a free node of this rank.
  double tolerance_ = infinity, departure_ = 0;
  std::vector<char> is_fixed_;
};

}  // namespace fissura
