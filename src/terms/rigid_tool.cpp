#include "terms/rigid_tool.h"

#include <algorithm>

#include "assembly/nodal_integrals.h"
#include "support/text.h"

namespace fissura {

std::vector<RigidTool> RigidTool::of(const Case& c, const Mesh& mesh) {
  std::vector<RigidTool> tools;
  for (const Condition* shape : c.conditions_of("contact")) {
    if (shape->option != "tool_NAME") continue;
    if (shape->value.varies_in_time())
      throw shape->source.error("depends on t, but a tool is rigid. Give its shape at rest, and move it with -tool_" +
                                shape->name + "_ux and its like.");
    if (!shape->value.varies_in_space())
      throw shape->source.error(
          "has no surface. Give the distance from the tool in x, y and z, negative inside it, as in 10-y.");
    tools.push_back(RigidTool(*shape, mesh));
  }
  for (const Condition* option : c.conditions_of("contact")) {
    if (option->option == "tool_NAME") continue;
    const auto tool =
        std::ranges::find(tools, lower(option->name), [](const RigidTool& one) { return lower(one.name()); });
    if (tool == tools.end())
      throw option->source.error("belongs to no tool. Give its shape with -tool_" + option->name + ".");
    const Formula& value = option->value;
    if (option->option == "tool_NAME_friction") {
      tool->friction = value({}, 0);
      if (value.varies_in_space() || value.varies_in_time() || !(tool->friction >= 0 && tool->friction < infinity))
        throw option->source.error("must be one number, 0 or more.");
      continue;
    }
    check_axis(*option, mesh.dim);
    if (value.varies_in_space())
      throw option->source.error("depends on the position, but a tool is rigid. Use t alone.");
    if (!std::isfinite(value({}, 0))) throw option->source.error("is not finite at t = 0. Correct the formula.");
    if (c.axisymmetric && option->axis == 0 && !value.is_zero())
      throw option->source.error(
          "would change the radius of a rigid ring. With -model_plane axisymmetric a tool moves only along y.");
    tool->travel_[option->axis] = value;
  }
  return tools;
}

TangentPlane RigidTool::plane_at(const Point& x) const {
  const Formula& distance = shape_->value;
  Point gradient{};
  for (int k = 0; k < dim_; ++k) {
    Point step{};
    step[k] = step_;
    gradient[k] = (distance(x + step, 0) - distance(x - step, 0)) / (2 * step_);
  }
  const double slope = norm(gradient);
  const double value = distance(x, 0);
  if (!(slope > 0 && std::isfinite(value + slope))) return {infinity, {}};
  return {value / slope, (1 / slope) * gradient};
}

std::optional<TangentPlane> RigidTool::plane_along(const Point& x, const Point& direction, double reach) const {
  const auto is_outside = [&](double length) { return distance(x + length * direction) >= 0; };
  if (is_outside(reach) == is_outside(-reach)) return std::nullopt;
  double inside = 0;
  double outside = is_outside(reach) ? reach : -reach;
  for (int halving = 0; halving < 45; ++halving) {
    const double middle = (inside + outside) / 2;
    (is_outside(middle) ? outside : inside) = middle;
  }
  // Just beyond the surface, so that the differences for the normal do not reach round an edge.
  const Point beyond = (outside + std::copysign(3 * step_, outside)) * direction;
  const TangentPlane plane = plane_at(x + beyond);
  return TangentPlane{plane.gap - dot(plane.normal, beyond), plane.normal};
}

Point RigidTool::travel(double time) const {
  return {travel_[0]({}, time), travel_[1]({}, time), travel_[2]({}, time)};
}

bool RigidTool::moves() const { return !std::ranges::all_of(travel_, &Formula::is_zero); }

}  // namespace fissura
