#include "mesh/selection_check.h"

#include "mesh/quadrature.h"
#include "support/text.h"

namespace fissura {
namespace {

/// If the border of a shape cuts more elements than this, the mesh is assumed to resolve it.
constexpr std::size_t most_cut_elements = 500;

class SelectionCheck {
 public:
  SelectionCheck(const MeshData& mesh, const Selection& selection, const Ownership& ownership)
      : mesh_(mesh), ownership_(ownership), inside_(selection.where.indicator()) {
    for (const Point& x : mesh.coordinates) chosen_.push_back(inside_(x, 0) != 0);
  }

  /// A point of the shape that has no chosen node in its cell or in the neighbouring cells.
  std::optional<Point> missed_point() const {
    Field is_near(chosen_.size());
    for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
      if (chosen_among(mesh_.cells[cell]) == 0) continue;
      for (const Index node : mesh_.cells[cell]) is_near[node] = 1;
    }
    ownership_.update_ghosts(is_near);
    std::optional<Point> missed;
    std::size_t searched = 0;
    for (Index cell = 0; cell < ownership_.cells && searched < most_cut_elements && !missed; ++cell) {
      if (std::ranges::any_of(mesh_.cells[cell], [&](Index node) { return is_near[node] != 0; })) continue;
      const Extremes found = extremes_beyond(inside_, mesh_.outline(cell), {}, {0, 0}, 0);
      if (found.high.value > 0) missed = found.high.x;
      searched += found.high.value == 0 ? 1 : 0;
    }
    return ownership_.first(missed);
  }

  /// The volume of the group's cells, and that of the shape.
  std::pair<double, double> volumes() const {
    double taken = 0;
    std::vector<Outline> others;
    for (Index cell = 0; cell < ownership_.cells; ++cell) {
      const Outline outline = mesh_.outline(cell);
      if (chosen_among(mesh_.cells[cell]) == count(mesh_.cells[cell])) {
        taken += outline.volume();
      } else if (may_hold_some(outline)) {
        others.push_back(outline);
      }
    }
    taken = ownership_.sum(taken);
    return {taken, taken + measure_in(others)};
  }

  /// The same for the boundary. A formula for one face may extend past its edges, and those parts do not count.
  std::pair<double, double> areas(const BoundaryFacets& boundary) const {
    double taken = 0;
    std::multimap<Index, Point> normals;
    std::vector<Facet> rest;
    for (const auto& [cell, f] : boundary) {
      const Facet facet = mesh_.facet(cell, f);
      if (chosen_among(facet.nodes()) < facet.corners) {
        rest.push_back(facet);
        continue;
      }
      if (cell < ownership_.cells) taken += outline(facet).area();
      for (const Index node : facet.nodes()) normals.emplace(node, normal(facet));
    }
    std::vector<Outline> others;
    for (const Facet& facet : rest) {
      const auto continues_it = [&](Index node) {
        const auto [first, last] = normals.equal_range(node);
        return std::any_of(first, last, [&](const auto& entry) { return dot(entry.second, normal(facet)) > 0.8; });
      };
      // The owner of a node has all the facets round it.
      const auto chosen =
          std::find_if(facet.nodes().begin(), facet.nodes().end(), [&](Index node) { return chosen_[node]; });
      if (chosen == facet.nodes().end() || *chosen >= ownership_.nodes) continue;
      if (std::ranges::any_of(facet.nodes(), continues_it)) others.push_back(outline(facet));
    }
    taken = ownership_.sum(taken);
    return {taken, taken + measure_in(others)};
  }

 private:
  Index chosen_among(std::span<const Index> nodes) const {
    return static_cast<Index>(std::ranges::count_if(nodes, [&](Index node) { return chosen_[node]; }));
  }
  Outline outline(const Facet& facet) const {
    return outline_of(shape_with(mesh_.dim - 1, facet.corners), facet.node, mesh_.coordinates);
  }
  Point normal(const Facet& facet) const {
    const Outline own = outline(facet);
    const Point area = own.area_vector(centre_basis(own.shape));
    return (1 / norm(area)) * area;
  }
  bool may_hold_some(const Outline& element) const {
    return bounds_on(inside_, element, {}).value_or(Interval{}).high > 0;
  }

  double measure_in(std::vector<Outline> elements) const {
    std::erase_if(elements, [&](const Outline& element) { return !may_hold_some(element); });
    if (ownership_.sum(static_cast<double>(elements.size())) > most_cut_elements) return 0;
    double sum = 0;
    for (const Outline& element : elements) sum += quadrature(inside_, element, mesh_.dim).integral();
    return ownership_.sum(sum);
  }

  const MeshData& mesh_;
  const Ownership& ownership_;
  Formula inside_;
  std::vector<bool> chosen_;
};

}  // namespace

void check_selection(MeshData& mesh, const BoundaryFacets& boundary, const Selection& selection,
                     const Ownership& ownership) {
  const SelectionCheck check(mesh, selection, ownership);
  const auto warn = [&](const std::string& finding) {
    mesh.warnings.push_back(
        "the mesh does not resolve " + selection.source.cite() + ": " + finding +
        ". A group is chosen on the mesh as it is given, so put nodes on its edges, or make that mesh finer.");
  };
  const auto falls_short = [&](std::pair<double, double> sizes, double share, const std::string& what) {
    if (sizes.first == 0 || sizes.first >= share * sizes.second) return false;
    warn(what + " of " + show(sizes.first, 3) + ", and its formula describes " + show(sizes.second, 3));
    return true;
  };
  if (const auto x = check.missed_point())
    return warn("its part near " + show_point(*x, mesh.dim) + " contains no node, and is left out");
  if (selection.has_load && mesh.dim > 1 &&
      falls_short(check.areas(boundary), 0.9, mesh.dim == 2 ? "its facets have a length" : "its facets have an area"))
    return;
  if (selection.has_material) falls_short(check.volumes(), 0.8, "its cells have a size");
}

}  // namespace fissura
