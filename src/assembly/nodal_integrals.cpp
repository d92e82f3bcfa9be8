#include "assembly/nodal_integrals.h"

#include <algorithm>
#include "support/text.h"

namespace fissura {

using Kind = Condition::Kind;

std::vector<const Group*> groups_under(const Mesh& mesh, const Condition& condition) {
  if (condition.group.empty()) return {};
  if (condition.kind == Kind::term) {
    // A group by position has facets and nodes of one name, and stands for its facets.
    auto groups = mesh.find_groups(condition.group, mesh.dim > 1 ? std::vector{mesh.dim - 1, 0} : std::vector{0},
                                   condition.source);
    const int highest = std::ranges::max(groups, {}, &Group::dim)->dim;
    std::erase_if(groups, [&](const Group* group) { return group->dim < highest; });
    return groups;
  }
  std::vector<int> dims{condition.kind == Kind::force ? 0 : mesh.dim - 1};
  if (condition.kind == Kind::displacement || condition.kind == Kind::velocity || condition.kind == Kind::damage ||
      condition.kind == Kind::temperature) {
    while (dims.back() > 0) dims.push_back(dims.back() - 1);
    dims.push_back(mesh.dim);
  }
  auto groups =
      mesh.find_groups(condition.group, dims, condition.source, dims.size() == 1 && condition.kind != Kind::force);
  if (condition.kind == Kind::pressure && std::ranges::any_of(groups, &Group::interior)) {
    throw condition.source.error(
        "acts between two cells, where no side is the outside. Put it on the boundary, or use a traction.");
  }
  return groups;
}

void each_loaded_element(const Mesh& mesh, const Condition& condition, const std::vector<const Group*>& groups,
                         const std::function<void(std::span<const Index>, int, Index)>& visit) {
  for (Index cell = 0; cell < mesh.cells.size() && condition.kind == Kind::body; ++cell)
    visit(mesh.cells[cell], mesh.dim, cell);
  for (const Group* group : groups) {
    for (Index e = 0; e < group->elements.size(); ++e) visit(group->elements[e], group->dim, group->adjacent_cells[e]);
  }
}

std::map<Index, double> facet_areas(const Body& body, const std::vector<const Group*>& groups) {
  const Mesh& mesh = body.mesh;
  std::map<Index, double> areas;
  for (const Group* group : groups) {
    for (Index e = 0; e < group->elements.size() && group->dim == mesh.dim - 1; ++e) {
      const auto nodes = group->elements[e];
      const Outline outline = mesh.outline(nodes, group->dim, group->adjacent_cells[e]);
      for (int q = 0; q < outline.corners(); ++q) {
        const Basis& basis = gauss_basis(outline.shape, q);
        const double area = norm(outline.area_vector(basis)) * gauss_weight(outline.shape) *
                            body.section(group->adjacent_cells[e], outline.position(basis));
        const Basis shares = mesh.of_nodes(basis, nodes, group->adjacent_cells[e]);
        for (int a = 0; a < count(nodes); ++a) areas[nodes[a]] += area * shares.value[a];
      }
    }
  }
  return areas;
}

void check_axis(const Condition& condition, int dim) {
  if (condition.axis < dim) return;
  throw condition.source.error("acts along " + std::string(1, axis_names[condition.axis]) + ", but the mesh is " +
                               std::to_string(dim) + "D. Leave it out.");
}

NodalIntegrals::NodalIntegrals(const Body& body, const Condition& condition, Formula formula)
    : body_(&body), condition_(&condition), groups_(groups_under(body.mesh, condition)), formula_(std::move(formula)) {
  const Mesh& mesh = body.mesh;
  const auto factors = formula_.separated();
  if (factors) amplitude_ = (*factors)[1];
  const Formula shape = factors ? (*factors)[0] : Formula("1");
  Field sums(std::size_t{1} * mesh.owned_nodes * (condition.is_load() ? mesh.dim : 1));
  integrate([&](const Outline& element) { return quadrature(shape, element, mesh.dim); },
            [&](Index entry, double share) { sums[entry] += factors ? share : std::abs(share); });
  for (Index entry = 0; entry < count(sums); ++entry) {
    if (sums[entry] != 0) entries_.push_back(entry), pattern_.push_back(sums[entry]);
  }
}

void NodalIntegrals::integrate(const Rule& rule, const std::function<void(Index, double)>& add) const {
  const Mesh& mesh = body_->mesh;
  const Condition& condition = *condition_;
  const int components = condition.is_load() ? mesh.dim : 1;
  each_loaded_element(mesh, condition, groups_, [&](std::span<const Index> nodes, int dim, Index cell) {
    const Outline outline = mesh.outline(nodes, dim, cell);
    const Point inwards = condition.kind == Kind::pressure ? mesh.outline(cell).centre() - outline.centre() : Point{};
    for (const QuadraturePoint& point : rule(outline).points) {
      Point direction{};
      direction[components == 1 ? 0 : condition.axis] = point.weight;
      if (condition.kind == Kind::pressure) direction = (dot(point.normal, inwards) < 0 ? -1.0 : 1.0) * point.normal;
      const bool is_on_point = condition.kind == Kind::force || (condition.kind == Kind::term && dim == 0);
      const double value = point.value * (is_on_point ? 1 : body_->section(cell, point.x));
      const Basis shares = mesh.of_nodes(point.basis, nodes, cell);
      for (int a = 0; a < count(nodes); ++a) {
        for (int i = 0; i < components && nodes[a] < mesh.owned_nodes; ++i) {
          if (direction[i] != 0) add(nodes[a] * components + i, shares.value[a] * (value * direction[i]));
        }
      }
    }
  });
}

std::vector<double> NodalIntegrals::integrals(const Rule& rule) const {
  std::vector<double> sums(entries_.size());
  integrate(rule, [&](Index entry, double share) {
    // Rounding may tilt the normal of a flat facet at one point and not at another.
    const auto found = std::ranges::lower_bound(entries_, entry);
    if (found != entries_.end() && *found == entry) sums[found - entries_.begin()] += share;
  });
  return sums;
}

std::vector<double> NodalIntegrals::scaled(double factor) const {
  std::vector<double> values = pattern_;
  for (double& value : values) value *= factor;
  return values;
}

std::vector<double> NodalIntegrals::at(double t, TimeSpan span) const {
  if (amplitude_) return scaled(value_over(*amplitude_, {}, t, span));
  return integrals([&](const Outline& element) {
    Quadrature rule = quadrature(formula_, element, body_->mesh.dim, span);
    if (!rule.is_plain || span.from == span.to) return rule;
    for (QuadraturePoint& point : rule.points) point.value = formula_(point.x, t);
    return rule;
  });
}

std::vector<double> NodalIntegrals::mean(TimeSpan span) const {
  if (span.from == span.to) return at(span.to, span);
  if (amplitude_) return scaled(time_integral(*amplitude_, {}, span.from, span.to) / (span.to - span.from));
  return integrals([&](const Outline& element) { return quadrature(formula_, element, body_->mesh.dim, span); });
}

}  // namespace fissura
