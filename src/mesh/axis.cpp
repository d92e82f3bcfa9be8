#include "mesh/axis.h"

#include <algorithm>
#include <utility>

#include "support/text.h"

namespace fissura {
namespace {

/// For each node, the least width in x of the cells that contain it.
std::vector<double> cell_widths(const MeshData& mesh) {
  std::vector<double> widths(mesh.coordinates.size(), infinity);
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    const auto radius = [&](Index node) { return mesh.coordinates[node][0]; };
    const auto [inner, outer] = std::ranges::minmax(mesh.cells[cell], {}, radius);
    for (const Index node : mesh.cells[cell]) widths[node] = std::min(widths[node], radius(outer) - radius(inner));
  }
  return widths;
}

/// Whether a condition acts radially on a group that has only these nodes. If so, they are the wall of a bore.
bool has_radial_condition(const MeshData& mesh, const Case& c, const std::vector<bool>& nodes,
                          const Ownership& ownership) {
  return std::ranges::any_of(c.conditions, [&](const Condition& condition) {
    if (condition.axis != 0 || condition.kind == Condition::Kind::damage || condition.value.is_zero()) return false;
    if (condition.kind > Condition::Kind::force) return false;
    return std::ranges::any_of(mesh.groups, [&](const Group& group) {
      const bool is_named =
          canonical(condition.group) == canonical(group.name) || condition.group == std::to_string(group.number);
      if (group.dim != 1 || !is_named) return false;
      const std::vector<Index>& own = group.elements.items;
      return ownership.any(!own.empty()) &&
             !ownership.any(std::ranges::any_of(own, [&](Index node) { return !nodes[node]; }));
    });
  });
}

}  // namespace

void snap_to_axis(MeshData& mesh, const Case& c, const Ownership& ownership) {
  if (!c.axisymmetric || mesh.dim != 2) return;
  const Box box = ownership.bounds(mesh.coordinates);
  const double inner = box.low[0];
  const double outer = box.high[0];
  Field widths = cell_widths(mesh);
  ownership.update_ghosts(widths);
  std::vector<bool> near(widths.size());
  std::vector<bool> narrow(widths.size());
  for (std::size_t node = 0; node < widths.size(); ++node) {
    const double gap = std::abs(mesh.coordinates[node][0]);
    near[node] = gap <= std::min(2e-4 * outer, 0.01 * widths[node]);
    narrow[node] = gap <= 0.05 * widths[node];
  }
  if (inner > 0 && has_radial_condition(mesh, c, narrow, ownership)) return;
  double furthest = 0;
  for (std::size_t node = 0; node < widths.size(); ++node) {
    if (near[node]) raise_to_magnitude(furthest, std::exchange(mesh.coordinates[node][0], 0));
  }
  ownership.max({&furthest, 1});
  mesh.moved = std::max(mesh.moved, furthest);
  if (furthest > 1e-9 * outer)
    mesh.notes.push_back("nodes that missed the axis by up to " + show(furthest, 2) + " are put on it");
  const double rounding = 1e-9 * outer;
  const auto in_bore = [&](Index node) { return narrow[node] && mesh.coordinates[node][0] > rounding; };
  std::optional<Point> wall;
  for (Index cell = 0; cell < ownership.cells && inner > 0 && !c.mesh.adapts && !wall; ++cell) {
    if (std::ranges::count_if(mesh.cells[cell], in_bore) < 2) continue;
    const Index node = *std::ranges::find_if(mesh.cells[cell], in_bore);
    const double refinements = c.mesh.refinements ? c.mesh.refinements->value : 0;
    if (mesh.coordinates[node][0] <= 0.05 * widths[node] / std::exp2(refinements)) wall = mesh.coordinates[node];
  }
  if (const std::optional<Point> x = ownership.first(wall)) {
    mesh.warnings.push_back("the mesh stops short of the axis, at " + show_point(*x, 2) +
                            ". That is a bore far narrower than its cells, so the stresses there are wrong. Move a "
                            "solid body's edge to x = 0, or mesh the bore more finely.");
  }
}

}  // namespace fissura
