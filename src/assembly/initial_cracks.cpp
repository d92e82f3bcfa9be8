#include "assembly/initial_cracks.h"

#include <algorithm>
#include <map>
#include <numbers>
#include <set>

#include "assembly/nodal_integrals.h"
#include "support/parallel.h"

namespace fissura {
namespace {

using Kind = Condition::Kind;

/// A row of nodes that only slipping cells held would be squeezed out of a closed crack. This finds the elastic cells
/// that hold such nodes.
class Classifier {
 public:
  Classifier(const Mesh& mesh, const Case& c, const Formula& damage);

  /// The cells that share no node with the rest of the body, or with a support.
  void find_core();
  /// Where a crack is too narrow for that, the cells along one of its faces.
  void find_linings();

  std::vector<CrackPart> parts;

 private:
  static constexpr double by_nothing = 0, by_core = 1, by_body = 2;
  /// A node remembers no more of its unbroken cells.
  static constexpr int most_keys = 12;

  void hold(std::span<const Index> nodes, double by);
  void hold_elastic_cells();
  bool has_corner(Index cell, double held_by) const {
    return std::ranges::any_of(mesh_.cells[cell], [&](Index node) { return held_[node] == held_by; });
  }
  void find_keys();
  /// Whether these nodes are all joined by unbroken cells that they share, and so lie on one face of the crack.
  bool lie_on_one_face(std::set<Index> nodes) const;
  /// Lines the faces that lie on this side of their cracks.
  void line(const Point& side);

  const Mesh& mesh_;
  std::vector<Index> broken_;  ///< The cells that have d = 1 at all their nodes.
  Field held_;
  Field keys_;  ///< For each node, numbers that stand for its unbroken cells on every rank, and then zeros.
};

Classifier::Classifier(const Mesh& mesh, const Case& c, const Formula& damage)
    : parts(mesh.cells.size(), CrackPart::none), mesh_(mesh), held_(mesh.nodes(), by_nothing) {
  std::vector<bool> is_broken(mesh.nodes());
  for (Index node = 0; node < mesh.nodes(); ++node) is_broken[node] = damage(mesh.coordinates[node], 0) >= 1;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (std::ranges::all_of(mesh.cells[cell], [&](Index node) { return is_broken[node]; })) {
      broken_.push_back(cell);
      parts[cell] = CrackPart::face;
    } else {
      hold(mesh.cells[cell], by_body);
    }
  }
  for (const Condition& condition : c.conditions) {
    if (condition.kind == Kind::displacement || condition.kind == Kind::velocity)
      hold(mesh.nodes_of(groups_under(mesh, condition)), by_body);
  }
  mesh.update_ghosts(held_);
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
    if (!has_corner(cell, by_body)) parts[cell] = CrackPart::core;
  }
  hold_elastic_cells();
}

void Classifier::find_keys() {
  keys_.assign(std::size_t{most_keys} * mesh_.nodes(), 0);
  constexpr Point skew{1, std::numbers::pi, std::numbers::e};
  std::set<Index> nodes;
  for (const Index cell : broken_) nodes.insert(mesh_.cells[cell].begin(), mesh_.cells[cell].end());
  for (const Index node : nodes) {
    std::set<double> keys;
    for (const Index cell : mesh_.cells_at(node)) {
      if (parts[cell] == CrackPart::none) keys.insert(dot(mesh_.outline(cell).centre() - mesh_.low, skew));
    }
    std::copy_n(keys.begin(), std::min<std::size_t>(keys.size(), most_keys), &keys_[std::size_t{most_keys} * node]);
  }
  mesh_.update_ghosts(keys_, most_keys);
}

bool Classifier::lie_on_one_face(std::set<Index> nodes) const {
  const auto keys_of = [&](Index node) { return std::span(keys_).subspan(std::size_t{most_keys} * node, most_keys); };
  std::set<double> reached;
  for (auto next = nodes.begin(); next != nodes.end();) {
    const auto keys = keys_of(*next);
    reached.insert(keys.begin(), keys.end());
    nodes.erase(next);
    next = std::ranges::find_if(nodes, [&](Index node) {
      return std::ranges::any_of(keys_of(node), [&](double key) { return key != 0 && reached.contains(key); });
    });
  }
  return nodes.empty();
}

void Classifier::line(const Point& side) {
  std::vector<Index> lining;
  std::map<Index, std::set<Index>> joined;
  for (const Index cell : broken_) {
    if (!has_corner(cell, by_nothing) || has_corner(cell, by_core)) continue;
    std::set<Index> on_body;
    Point outwards{};
    for (const Index node : mesh_.cells[cell]) {
      if (held_[node] != by_body) continue;
      on_body.insert(node);
      outwards = outwards + (mesh_.coordinates[node] - mesh_.outline(cell).centre());
    }
    if (dot(outwards, side) <= 0.5 * norm(outwards) || !lie_on_one_face(on_body)) continue;
    lining.push_back(cell);
    for (const Index node : mesh_.cells[cell]) joined[node].insert(on_body.begin(), on_body.end());
  }
  // Each of these cells touches a face. So a chain of them from one face to the other has a node where the two meet.
  Field joins_faces(mesh_.nodes());
  for (const auto& [node, others] : joined)
    joins_faces[node] = held_[node] == by_nothing && !lie_on_one_face(others) ? 1 : 0;
  mesh_.update_ghosts(joins_faces);
  for (const Index cell : lining) {
    if (std::ranges::none_of(mesh_.cells[cell], [&](Index node) { return joins_faces[node] != 0; }))
      parts[cell] = CrackPart::core;
  }
  hold_elastic_cells();
}

void Classifier::find_linings() {
  if (!on_any_rank(std::ranges::count(held_, by_nothing) > 0)) return;
  find_keys();
  for (const double sign : {-1, 1}) {
    for (int axis = 0; axis < mesh_.dim; ++axis) {
      Point side{};
      side[axis] = sign;
      line(side);
    }
  }
}

}  // namespace

std::vector<CrackPart> find_initial_cracks(const Mesh& mesh, const Case& c) {
  const auto given = std::ranges::find(c.initial, Kind::damage, &Condition::kind);
  if (given == c.initial.end() || given->value.is_zero()) return {};
  Classifier classifier(mesh, c, given->value);
  classifier.find_core();
  classifier.find_linings();
  return std::move(classifier.parts);
}

}  // namespace fissura
