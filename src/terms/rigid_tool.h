// A rigid tool: its shape, its travel and its friction.
#pragma once

#include "assembly/assembly.h"
#include "problem/case.h"

namespace fissura {

/// The plane that touches a tool's surface nearest to a point.
struct TangentPlane {
  double gap;    ///< From the point to the plane; negative inside the tool, and infinite where it has no surface.
  Point normal;  ///< Out of the tool.
};

class RigidTool {
 public:
  /// Those that the case has. Throws InputError.
  static std::vector<RigidTool> of(const Case& c, const Mesh& mesh);

  /// For a point that is given relative to the tool at rest. The formula need not be an exact distance.
  TangentPlane plane_at(const Point& x) const;
  /// For a point inside: the plane where a line through it leaves the tool, if that is within `reach` on one side only.
  std::optional<TangentPlane> plane_along(const Point& x, const Point& direction, double reach) const;
  /// The formula of its shape.
  double distance(const Point& x) const { return shape_->value(x, 0); }
  Point travel(double time) const;
  Point travel(const State& state) const { return state.is_loaded ? travel(state.time) : Point{}; }
  bool moves() const;
  const std::string& name() const { return shape_->name; }
  const Setting& source() const { return shape_->source; }

  double friction = 0;

 private:
  RigidTool(const Condition& shape, const Mesh& mesh) : shape_(&shape), dim_(mesh.dim), step_(1e-6 * mesh.diameter()) {}

  const Condition* shape_;
  int dim_;
  double step_;  ///< Of the differences that give the normal.
  std::array<Formula, 3> travel_;
};

}  // namespace fissura
