// Problems whose solutions are known, written from the model's equations and with none of the product's laws.
#pragma once

#include "studies/simulation.h"

namespace fissura {

/// A problem on the unit box.
struct Manufactured {
  std::string options;
  /// At a place and a time. A field that is not given is not measured.
  std::function<Point(const Point&, double)> displacement = {}, velocity = {};
  std::function<double(const Point&)> damage = {};
  std::function<Point(const Point&)> body_force = {};
  std::function<double(const Point&)> driving = {};
};

/// elasticity, damage, coupled, wave.
const std::vector<std::string>& study_names();
Manufactured manufacture(const std::string& study, int dim);

/// Inner nodes move smoothly, and then at random by a share of a cell, so that no two cells are alike.
MeshData unit_box(Shape shape, Index cells, bool distorted);

/// The problem as a case. `more` options override its own.
Case case_of(const Manufactured& problem, int dim, const std::vector<std::string>& more = {});

/// Runs the simulation, and returns the L2 error over the L2 norm of the solution, for the field where that is larger.
double solution_error(const Manufactured& problem, Simulation& simulation);

}  // namespace fissura
