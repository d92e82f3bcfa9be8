// One term of the energy, beside the bulk: a load, inertia, a spring, a tool. Schemes see only the sum of all terms.
//
// A term overrides just the functions that concern it. What it keeps from step to step it declares in the system's
// `variables`. It changes that only between steps, so a step that fails rolls back by calling begin_step() again.
#pragma once

#include <map>
#include <memory>
#include <span>

#include "assembly/assembly.h"
#include "support/box_tree.h"

namespace fissura {

struct System;

/// A column of the history, with this rank's part of its value.
struct Column {
  std::string name;
  double value;
};

/// The derivative of each owned node's force by its own displacement: a symmetric block, stored row by row.
struct NodalStiffness {
  void add(Index node, int row, int column, double value) {
    if (values.empty()) values.resize(std::size_t{1} * nodes * dim * dim);
    values[(std::size_t{1} * node * dim + row) * dim + column] += value;
  }
  double diagonal(Index unknown) const { return entry(std::size_t{1} * unknown * dim + unknown % dim); }
  /// The nodes whose block is not that of another.
  std::vector<Index> changes_from(const NodalStiffness& other) const;
  double entry(std::size_t i) const { return values.empty() ? 0 : values[i]; }
  /// y += K x.
  void add_product(std::span<const double> x, std::span<double> y) const;

  Index nodes;
  int dim;
  Field values = {};  ///< Empty while all are zero.
};

/// What a global unknown adds to the Jacobian once it is eliminated: z z' / compliance, where z is the derivative of
/// the residual by that unknown.
struct GlobalCoupling {
  Field force, damage;  ///< The two parts of z.
  double compliance;
};

/// The coming step of central differences: v -= kick * residual / mass, and then u += drift * v.
struct ExplicitStep {
  const Field& velocity;
  Field& residual;
  double kick, drift;
};

/// Cells within `radius` of the box should be no larger than `size`.
struct SizeRequest {
  Box box;
  double radius, size;
};

/// For each value that a term prescribes, a force and the travel on which that force works.
struct Conjugates {
  Field forces, travels;
};

/// The work of some forces from step to step, by the trapezoidal rule.
class WorkIntegral {
 public:
  /// Returns the work since the last call. The first call returns 0.
  double advance(Conjugates now);
  const Conjugates& last() const { return last_; }

 private:
  Conjugates last_;
};

/// Functions are collective, unless they are const or say otherwise. A sum over the body is this rank's part of it.
class Term {
 public:
  /// What the user prescribes through a term.
  enum class Control { none, motion, force, strain };

  /// The solvers choose by these.
  struct Properties {
    Control control = Control::none;
    bool scales_with_load = true;     ///< At a fixed damage, twice the load gives twice the force.
    std::string global_unknown = {};  ///< The option that adds an unknown on which all forces depend, if there is one.
    bool requests_sizes = false;
  };

  virtual ~Term() = default;

  // The energy and its derivatives.

  /// Brings `forces`, and any eigenstrain, to a state.
  virtual void update(const State&) {}
  /// What a step minimises, as of the last update().
  virtual double potential(const State& state) const { return stored_energy(state); }
  /// What counts as elastic energy in the results.
  virtual double stored_energy(const State&) const { return 0; }
  /// What counts as fracture energy.
  virtual double dissipated_energy() const { return 0; }
  virtual double kinetic_energy() const { return 0; }
  virtual void add_stiffness(const State&, NodalStiffness&) {}
  virtual std::optional<GlobalCoupling> global_coupling(const State&, bool /*with_damage*/) { return std::nullopt; }
  /// The sum of squares of the forces by which a residual is judged.
  virtual double force_scale() const;
  /// Whether these forces keep the body from moving rigidly along their unknowns.
  virtual bool supports_body() const { return false; }
  /// Whether its own options set the body in motion.
  virtual bool is_loading() const { return false; }

  // The course of a step.

  /// Before the first update() on a mesh, once the declared state has been restored.
  virtual void start(const State&, double /*dt*/) {}
  /// Once before each step of any scheme. It may change the laws of cells, but must do nothing when called again.
  virtual void prepare_step(const State& /*last*/) {}
  /// The time, up to `goal`, to which a static step may go.
  virtual double limit_step(const State&, double goal, double /*dt*/) { return goal; }
  /// Before each attempt at an implicit step. It may improve the first guess `u`.
  virtual void begin_step(const State& /*last*/, double /*time*/, Field& /*u*/) {}
  /// A term may keep its energy convex by holding some coefficients fixed in a solve. This renews those that are wrong
  /// by more than a share of its forces, and returns whether there were any, so that the solve must go on.
  virtual bool update_lagged(const State&, double /*tolerance*/) { return false; }
  /// In explicit dynamics, once all other forces are in the residual. A constraint subtracts its own from it here.
  virtual void constrain(const State&, const ExplicitStep&) {}
  /// In implicit dynamics, corrects the rates at the end of a step where a constraint decides them.
  virtual void constrain_rates(const State&, Field& /*velocity*/, Field& /*acceleration*/) {}
  /// Accepts a state, with its residual. Returns the external work since the last one.
  virtual double commit(const State&, const Field& /*residual*/) { return 0; }

  // What drives the body: for following a path, and finding its peak.

  virtual Field prescribed(double /*time*/) const { return {}; }
  virtual Conjugates conjugates(const State&) { return {}; }

  // The mesh and the results.

  virtual void request_sizes(const State&, std::vector<SizeRequest>&) {}
  /// Of the last accepted state. The names must not depend on it, as they are asked for before there is one.
  virtual void report(std::vector<Column>&) const {}
  virtual void add_counts(std::map<std::string, long>&) const {}
  /// At the end of a run, warns of whatever has gone wrong.
  virtual void review(const State&) {}

  Properties properties;
  std::vector<Index> unknowns;  ///< Owned components of the displacement. One may be listed twice.
  Field forces;                 ///< On the body, for each of those.
};

/// A term's file declares one of these as a constant. The factory returns null if the case has no use for the term, and
/// throws InputError if its options are wrong.
struct RegisterTerm {
  using Factory = std::unique_ptr<Term> (*)(System&);
  RegisterTerm(const char* name, Factory factory) noexcept;
};

/// The terms of a case, in the order of their names.
class Terms {
 public:
  void create(System& system);

  auto begin() const { return terms_.begin(); }
  auto end() const { return terms_.end(); }
  /// Those of all terms together, without a control.
  const Term::Properties& properties() const { return properties_; }

  void update(const State& state) const;
  /// Turns internal forces into the residual.
  void subtract_forces(Field& internal) const;
  bool update_lagged(const State& state, double tolerance) const;
  NodalStiffness stiffness(const State& state, const Mesh& mesh) const;
  std::optional<GlobalCoupling> global_coupling(const State& state, bool with_damage) const;
  /// Of the terms with this control, one after another.
  Field prescribed(Term::Control control, double time) const;
  Conjugates conjugates(Term::Control control, const State& state) const;
  /// This rank's parts.
  std::vector<Column> columns() const;

 private:
  std::vector<std::unique_ptr<Term>> terms_;
  Term::Properties properties_;
};

}  // namespace fissura
