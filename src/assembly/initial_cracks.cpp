#include "assembly/initial_cracks.h"

#include <algorithm>
#include <map>

#include "assembly/nodal_integrals.h"

namespace fissura {
namespace {

using Kind = Condition::Kind;

/// Two nodes lie on the same face of a crack if the cosine between their outward directions is more than this.
constexpr double same_face = 0.5;

class Classifier {
 public:
  Classifier(const Mesh& mesh, const Case& c, const Formula& damage);

  /// The cells that share no node with the rest of the body, or with a support.
  void find_core();
  /// Where a crack is too narrow for that, the cells along the face that is the lower on this axis, if they cannot
  /// join it to the other.
  void find_lining(int axis);
  /// A node that only slipping cells held would be squeezed out of a closed crack, so its cells do not slip.
  void find_faces();

  std::vector<CrackPart> parts;

 private:
  void hold(std::span<const Index> nodes, double by);
  void hold_elastic_cells();
  Point outward(Index node) const { return {outward_[3 * node], outward_[3 * node + 1], outward_[3 * node + 2]}; }
  void find_outward_directions();
  /// The outward directions at those corners of a cell that the body holds.
  std::vector<Point> directions(Index cell) const;
  Index corners(Index cell, double held_by) const {
    return static_cast<Index>(std::ranges::count_if(mesh_.cells[cell], [&](Index n) { return held_[n] == held_by; }));
  }

  static constexpr double by_nothing = 0, by_core = 1, by_body = 2;
  const Mesh& mesh_;
  std::vector<Index> broken_;  ///< The cells that have d = 1 at all their nodes.
  Field held_, outward_;
};

bool agree(const std::vector<Point>& directions) {
  return std::ranges::all_of(directions, [&](const Point& a) {
    return std::ranges::all_of(directions, [&](const Point& b) { return dot(a, b) > same_face * norm(a) * norm(b); });
  });
}

Classifier::Classifier(const Mesh& mesh, const Case& c, const Formula& damage)
    : parts(mesh.cells.size(), CrackPart::none), mesh_(mesh), held_(mesh.nodes(), by_nothing) {
  std::vector<bool> is_broken(mesh.nodes());
  for (Index node = 0; node < mesh.nodes(); ++node) is_broken[node] = damage(mesh.coordinates[node], 0) >= 1;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (std::ranges::all_of(mesh.cells[cell], [&](Index node) { return is_broken[node]; })) {
      broken_.push_back(cell);
    } else {
      hold(mesh.cells[cell], by_body);
    }
  }
  for (const Condition& condition : c.conditions) {
    if (condition.kind == Kind::displacement || condition.kind == Kind::velocity)
      hold(mesh.nodes_of(groups_under(mesh, condition)), by_body);
  }
  mesh.update_ghosts(held_);
  find_outward_directions();
}

void Classifier::hold(std::span<const Index> nodes, double by) {
  for (const Index node : nodes) held_[node] = std::max(held_[node], by);
}

void Classifier::hold_elastic_cells() {
  for (const Index cell : broken_) {
    if (parts[cell] == CrackPart::core) hold(mesh_.cells[cell], by_core);
  }
  mesh_.update_ghosts(held_);
}

void Classifier::find_core() {
  for (const Index cell : broken_) {
    if (corners(cell, by_body) == 0) parts[cell] = CrackPart::core;
  }
  hold_elastic_cells();
}

void Classifier::find_outward_directions() {
  outward_.assign(std::size_t{3} * mesh_.nodes(), 0);
  for (const Index cell : broken_) {
    const Point centre = mesh_.outline(cell).centre();
    for (const Index node : mesh_.cells[cell]) {
      for (int k = 0; k < 3; ++k) outward_[3 * node + k] += mesh_.coordinates[node][k] - centre[k];
    }
  }
  mesh_.update_ghosts(outward_, 3);
}

std::vector<Point> Classifier::directions(Index cell) const {
  std::vector<Point> found;
  for (const Index node : mesh_.cells[cell]) {
    if (held_[node] == by_body) found.push_back(outward(node));
  }
  return found;
}

void Classifier::find_lining(int axis) {
  std::vector<Index> lining;
  std::map<Index, std::vector<Point>> meeting;
  for (const Index cell : broken_) {
    if (corners(cell, by_nothing) == 0 || corners(cell, by_core) > 0) continue;
    const std::vector<Point> own = directions(cell);
    Point sum{};
    for (const Point& direction : own) sum = sum + direction;
    if (sum[axis] > -same_face * norm(sum) || !agree(own)) continue;
    lining.push_back(cell);
    for (const Index node : mesh_.cells[cell]) meeting[node].insert(meeting[node].end(), own.begin(), own.end());
  }
  // Each of these cells touches a face. So a chain of them from one face to the other has a node where the two meet.
  Field joins_faces(mesh_.nodes());
  for (const auto& [node, all] : meeting) joins_faces[node] = held_[node] == by_nothing && !agree(all) ? 1 : 0;
  mesh_.update_ghosts(joins_faces);
  for (const Index cell : lining) {
    if (std::ranges::none_of(mesh_.cells[cell], [&](Index node) { return joins_faces[node] != 0; }))
      parts[cell] = CrackPart::core;
  }
  hold_elastic_cells();
}

void Classifier::find_faces() {
  for (const Index cell : broken_) {
    if (parts[cell] == CrackPart::none && corners(cell, by_nothing) == 0) parts[cell] = CrackPart::face;
  }
}

}  // namespace

std::vector<CrackPart> find_initial_cracks(const Mesh& mesh, const Case& c) {
  const auto given = std::ranges::find(c.initial, Kind::damage, &Condition::kind);
  if (given == c.initial.end() || given->value.is_zero()) return {};
  Classifier classifier(mesh, c, given->value);
  classifier.find_core();
  for (int axis = 0; axis < mesh.dim; ++axis) classifier.find_lining(axis);
  classifier.find_faces();
  return std::move(classifier.parts);
}

}  // namespace fissura
