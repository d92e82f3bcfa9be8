#include "checks/well_posed.h"

#include <algorithm>
#include <numeric>

#include "mesh/parts.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

using Kind = Condition::Kind;

/// Translations along x, y and z, then rotations about them.
constexpr int motions = 6;
using Row = std::array<double, motions>;
using Gram = std::array<Row, motions>;

/// A body of more parts than this is checked as if its hinges were stiff.
constexpr std::size_t most_hinged_components = 200;

/// A ring can only move along its axis.
bool exists(int motion, const Body& body) {
  const int dim = body.mesh.dim;
  return body.axisymmetric ? motion == 1 : motion < 3 ? motion < dim : dim == 3 || (dim == 2 && motion == 5);
}

/// How far each rigid motion moves a point along an axis.
Row travel(const Mesh& mesh, const Point& x, int axis) {
  Point along{};
  along[axis] = 1;
  const Point about = cross((1 / mesh.diameter()) * (x - mesh.low), along);
  return {along[0], along[1], along[2], about[0], about[1], about[2]};
}

/// The squares of what the rigid motions of some parts do to the supports and the joints.
class Linkage {
 public:
  explicit Linkage(std::size_t parts) : size_(parts * motions), gram_(size_ * size_) {}

  void add(std::size_t a, std::size_t b, const Gram& block, double factor) {
    for (int i = 0; i < motions; ++i) {
      for (int j = 0; j < motions; ++j) at(a * motions + i, b * motions + j) += factor * block[i][j];
    }
  }

  /// The motions that nothing stops: those whose row depends on the rows before.
  std::vector<std::size_t> free_motions(const Body& body) {
    double scale = 1;
    for (std::size_t m = 0; m < size_; ++m) scale = std::max(scale, at(m, m));
    std::vector<std::size_t> free;
    for (std::size_t m = 0; m < size_; ++m) {
      if (!exists(static_cast<int>(m % motions), body)) continue;
      if (at(m, m) < 1e-12 * scale) {
        free.push_back(m);
        continue;
      }
      for (std::size_t i = m + 1; i < size_; ++i) {
        const double factor = at(i, m) / at(m, m);
        for (std::size_t j = m + 1; j < size_ && factor != 0; ++j) at(i, j) -= factor * at(m, j);
      }
    }
    return free;
  }

 private:
  double& at(std::size_t i, std::size_t j) { return gram_[i * size_ + j]; }

  std::size_t size_;
  std::vector<double> gram_;
};

void add_square(Gram& gram, const Row& row) {
  for (int i = 0; i < motions; ++i) {
    for (int j = 0; j < motions; ++j) gram[i][j] += row[i] * row[j];
  }
}

void refuse_free_body(const Body& body, const std::vector<int>& parts, const std::vector<Gram>& held) {
  const Mesh& mesh = body.mesh;
  Linkage whole(1);
  for (const int part : parts) whole.add(0, 0, held[part], 1);
  std::vector<std::string> names;
  for (const std::size_t m : whole.free_motions(body)) {
    names.push_back(std::string(m < 3 ? "translation along " : "rotation about ") + axis_names[m % 3]);
  }
  if (names.empty()) return;
  const bool alone = parts.size() == held.size();
  throw InputError((alone
                        ? "the body"
                        : "the separate part of the mesh at " + show_point(mesh.component_places[parts[0]], mesh.dim)) +
                   " is free to move as a rigid body: " + join(names) +
                   ". Hold it with a displacement condition (-bc_GROUP_...), or use -analysis dynamic." +
                   (alone ? "" : " If it should be joined to the rest, glue them in Gmsh with \"Coherence;\"."));
}

void refuse_hinges(const Body& body, const std::vector<int>& parts, const std::vector<Gram>& held) {
  const Mesh& mesh = body.mesh;
  const auto position = [&](int part) {
    return static_cast<std::size_t>(std::ranges::find(parts, part) - parts.begin());
  };
  Linkage linkage(parts.size());
  for (std::size_t p = 0; p < parts.size(); ++p) linkage.add(p, p, held[parts[p]], 1);
  for (const Joint& joint : mesh.joints) {
    if (position(joint.parts[0]) == parts.size()) continue;
    Gram block{};
    for (int axis = 0; axis < mesh.dim; ++axis) add_square(block, travel(mesh, joint.x, axis));
    for (const int a : joint.parts) {
      for (const int b : joint.parts) linkage.add(position(a), position(b), block, a == b ? 1 : -1);
    }
  }
  const std::vector<std::size_t> free = linkage.free_motions(body);
  if (free.empty()) return;
  const int part = parts[free[0] / motions];
  const auto hinge =
      std::ranges::find_if(mesh.joints, [&](const Joint& j) { return std::ranges::count(j.parts, part) > 0; });
  throw InputError(
      "the mesh has a hinge at " + show_point(hinge->x, mesh.dim) + ": two parts share only a node" +
      (mesh.dim == 3 ? " or an edge" : "") +
      " there, so one is free to turn. Join them along a face, or hold each with a displacement condition.");
}

void check_supports(const System& system) {
  const Mesh& mesh = system.mesh;
  std::vector<Gram> held(mesh.component_places.size());
  std::vector<Index> supported = system.constraints.unknowns();
  for (const auto& term : system.terms) {
    if (term->supports_body()) supported.insert(supported.end(), term->unknowns.begin(), term->unknowns.end());
  }
  for (const Index unknown : supported) {
    const Index node = unknown / mesh.dim;
    add_square(held[mesh.component_of(mesh.cells_at(node)[0])],
               travel(mesh, mesh.coordinates[node], static_cast<int>(unknown % mesh.dim)));
  }
  sum_over_ranks({held[0][0].data(), held.size() * motions * motions});
  std::map<int, std::vector<int>> parts_of;
  const std::vector<int> body = bodies_of_components(mesh);
  for (int part = 0; part < count(body); ++part) parts_of[body[part]].push_back(part);
  for (const auto& entry : parts_of) {
    const std::vector<int>& parts = entry.second;
    refuse_free_body(system.body, parts, held);
    if (parts.size() > 1 && parts.size() <= most_hinged_components) refuse_hinges(system.body, parts, held);
  }
}

}  // namespace

void check_well_posed(const System& system) {
  const Case& c = system.setup;
  bool loaded = false;
  bool has_state = c.output.restart.has_value();
  for (const Condition& condition : c.conditions) {
    if (condition.kind != Kind::term)
      (condition.kind == Kind::damage ? has_state : loaded) |= !condition.value.is_zero();
  }
  for (const auto& term : system.terms) loaded |= term->is_loading();
  for (const Condition& condition : c.initial)
    has_state |= !condition.value.is_zero() && (c.dynamic() || condition.kind == Kind::damage);
  for (const Condition& condition : c.initial)
    loaded |= condition.kind == Kind::temperature && !condition.value.is_zero();
  if (!loaded && !has_state) {
    throw InputError(
        "there is no load and no initial state, so nothing would happen. Add a -bc_, -body_ or -initial_ option that "
        "is not zero.");
  }
  if (loaded && !c.dynamic()) check_supports(system);
}

}  // namespace fissura
