#include "forest/untangle.h"

#include <petsctao.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "forest/lattice.h"
#include "support/handle.h"
#include "support/text.h"

namespace fissura {
namespace {

/// The corners of a tree, or of one of its faces, edges or corners, in rising order.
using Key = std::vector<Index>;

Key key_of(std::span<const Index> nodes) {
  Key key(nodes.begin(), nodes.end());
  std::ranges::sort(key);
  return key;
}

double determinant(const Tangents& t, std::size_t q) { return dot(t[0][q], cross(t[1][q], t[2][q])); }

Basis basis_at(Shape shape, const Point& unit) { return reference_basis(shape, CurvedCell::reference(shape, unit)); }

double largest_of(const std::vector<CurvedGeometry>& offsets) {
  double largest = 0;
  for (const CurvedGeometry& offset : offsets) {
    for (const Point& value : offset.values) largest = std::max(largest, norm(value));
  }
  return largest;
}

/// The trees with their curved offsets, all raised to the same degree.
class Geometry {
 public:
  Geometry(const MeshData& coarse, std::vector<CurvedGeometry>& offsets, const Samples& checks)
      : mesh(coarse),
        offsets(offsets),
        blank{coarse.dim, std::ranges::max_element(offsets, {}, &CurvedGeometry::degree)->degree, {}},
        trees_at_(coarse.cells.transposed(count(coarse.coordinates))),
        linear_(coarse.dim, 1, checks),
        curved_(coarse.dim, blank.degree, checks) {
    for (CurvedGeometry& offset : offsets) {
      if (offset.values.empty() || offset.degree == blank.degree) continue;
      const CurvedGeometry lower = std::exchange(offset, blank);
      for (Index i = 0; i < blank.size(); ++i) offset.values.push_back(lower(blank.place(i)));
    }
    for (Index i = 0; i < blank.size(); ++i) bases.push_back(basis_at(coarse.shape(0), blank.place(i)));
  }

  std::vector<Point> corners(Index tree) const {
    std::vector<Point> x(std::size_t{1} << mesh.dim);
    for (int bits = 0; bits < count(x); ++bits)
      x[bits] = mesh.coordinates[mesh.cells[tree][corner_bits(bits)]] - mesh.coordinates[mesh.cells[tree][0]];
    return x;
  }

  /// The points of a tree's lattice, from its first corner.
  std::vector<Point> positions(Index tree) const {
    std::vector<Point> x = offsets[tree].values;
    x.resize(bases.size());
    const std::vector<Point> ends = corners(tree);
    for (std::size_t i = 0; i < x.size(); ++i) {
      for (int bits = 0; bits < count(ends); ++bits) x[i] = x[i] + bases[i].value[corner_bits(bits)] * ends[bits];
    }
    return x;
  }

  /// The least ratio of the Jacobian of a tree, or of its first levels of leaves, to that of the straight one. It skips
  /// the corner of a quadrilateral that is not convex, which no bending can repair.
  double least_ratio(Index tree) const {
    if (offsets[tree].values.empty()) return 1;
    const Tangents straight = linear_.tangents(corners(tree));
    const Tangents bent = curved_.tangents(positions(tree));
    double least = infinity;
    for (std::size_t q = 0; q < bent[0].size(); ++q) {
      if (determinant(straight, q) > 0) least = std::min(least, determinant(bent, q) / determinant(straight, q));
    }
    return least;
  }

  std::set<Index> below(double ratio, const std::set<Index>& trees) const {
    std::set<Index> found;
    std::ranges::copy_if(trees, std::inserter(found, found.end()), [&](Index t) { return least_ratio(t) < ratio; });
    return found;
  }

  std::set<Index> with_neighbours(const std::set<Index>& trees) const {
    std::set<Index> more;
    for (const Index tree : trees) {
      for (const Index node : mesh.cells[tree]) more.insert(trees_at_[node].begin(), trees_at_[node].end());
    }
    return more;
  }

  /// The trees that have all these corners.
  std::vector<Index> trees_with(const Key& key) const {
    std::vector<Index> found;
    std::ranges::copy_if(trees_at_[key[0]], std::back_inserter(found),
                         [&](Index tree) { return std::ranges::includes(key_of(mesh.cells[tree]), key); });
    return found;
  }

  const MeshData& mesh;
  std::vector<CurvedGeometry>& offsets;
  const CurvedGeometry blank;
  std::vector<Basis> bases;  ///< At the points of the lattice.

 private:
  Rows trees_at_;
  Lattice linear_, curved_;
};

/// A node of the quadratic displacement that is added to the curved offsets.
struct FreeNode {
  bool fixed = false;
  Point normal{};            ///< Of the plane that it must stay in, if any.
  std::vector<int> surface;  ///< The entities and the groups of that plane.
  double scale = infinity;   ///< The least thickness of its trees, which is the unit of its unknowns.

  /// It may move only within one flat patch of one boundary.
  void confine(const Point& plane, const std::vector<int>& label) {
    fixed |= norm(plane) == 0 || (!surface.empty() && (label != surface || norm(cross(plane, normal)) > 1e-7));
    normal = plane;
    surface = label;
  }
  Point allowed(const Point& step) const { return fixed ? Point{} : scale * (step - dot(step, normal) * normal); }
};

/// Moves the inner nodes of a patch of trees, until no Jacobian is below a share of the straight one.
class Untangler {
 public:
  Untangler(Geometry& geometry, const Ancestry& descent, const std::set<Index>& patch, double share,
            const Samples& samples)
      : geometry_(geometry),
        mesh_(geometry.mesh),
        quadratic_{mesh_.dim, 2, {}},
        linear_(mesh_.dim, 1, samples),
        lattice_(mesh_.dim, 2, samples),
        curved_(mesh_.dim, geometry.blank.degree, samples),
        share_(share) {
    for (int g = 0; g < count(mesh_.groups); ++g) {
      const Group& group = mesh_.groups[g];
      for (Index e = 0; e < group.elements.size() && group.dim < mesh_.dim; ++e)
        groups_of_[key_of(group.elements[e])].push_back(g);
    }
    for (const Index tree : patch) add(tree);
    for (const auto& [key, number] : numbers_) {
      const bool was_given = key.size() == 1 && descent.nodes[key[0]].size() == 1;
      const auto is_outside = [&](Index tree) { return !patch.contains(tree); };
      nodes_[number].fixed |= was_given || std::ranges::any_of(geometry.trees_with(key), is_outside);
      if (mesh_.dim < 3 || key.size() != 2 || !groups_of_.contains(key)) continue;
      for (const Key& on_line : {key, Key{key[0]}, Key{key[1]}}) nodes_[numbers_.at(on_line)].fixed = true;
    }
  }

  void bend() {
    OwnedVec unknowns;
    Handle<Tao, TaoDestroy> tao;
    check(VecCreateSeq(PETSC_COMM_SELF, 3 * count(nodes_), unknowns.out()));
    check(TaoCreate(PETSC_COMM_SELF, tao.out()));
    check(TaoSetOptionsPrefix(tao, "untangle_"));
    check(TaoSetType(tao, TAOLMVM));
    check(TaoSetSolution(tao, unknowns));
    check(TaoSetObjectiveAndGradient(
        tao, nullptr,
        [](Tao, Vec x, PetscReal* value, Vec gradient, void* self) {
          return guarded([&] { *value = static_cast<Untangler*>(self)->objective(ReadView(x), WriteView(gradient)); });
        },
        this));
    check(TaoSetTolerances(tao, 1e-3, 0, 0));
    check(TaoSetMaximumIterations(tao, mesh_.dim == 2 ? 200 : 50));
    check(TaoSetConvergenceTest(
        tao,
        [](Tao solver, void* self) {
          const auto& untangler = *static_cast<Untangler*>(self);
          return untangler.largest_deficit_ < 0.6 * untangler.share_ ? TaoSetConvergedReason(solver, TAO_CONVERGED_USER)
                                                                     : TaoDefaultConvergenceTest(solver, nullptr);
        },
        this));
    check(TaoSolve(tao));
    const ReadView x(unknowns);
    for (const PatchTree& one : trees_) {
      const CurvedGeometry more{mesh_.dim, 2, steps(one, x)};
      if (std::ranges::all_of(more.values, [](const Point& step) { return norm(step) == 0; })) continue;
      CurvedGeometry& offset = geometry_.offsets[one.tree];
      if (offset.values.empty()) offset = geometry_.blank;
      offset.values.resize(offset.size());
      for (Index i = 0; i < offset.size(); ++i) offset.values[i] = offset.values[i] + more(offset.place(i));
    }
  }

 private:
  struct PatchTree {
    Index tree;
    std::vector<Index> nodes;
    Tangents tangents;                  ///< Before anything moves.
    std::vector<double> weights;        ///< One over the straight Jacobian.
    std::vector<Point> harmless_moves;  ///< Of its nodes, when it last had no deficit.
  };

  void add(Index tree) {
    const Tangents straight = linear_.tangents(geometry_.corners(tree));
    const std::vector<Point> x = geometry_.positions(tree);
    PatchTree one{tree, {}, curved_.tangents(x), {}, {}};
    for (std::size_t q = 0; q < straight[0].size(); ++q)
      one.weights.push_back(determinant(straight, q) > 0 ? 1 / determinant(straight, q) : 0);
    const Outline outline = mesh_.outline(tree);
    const auto t = outline.tangents(centre_basis(outline.shape));
    double thickness = infinity;
    for (int k = 0; k < mesh_.dim; ++k)
      thickness = std::min(thickness, 2 * dot(t[0], cross(t[1], t[2])) / norm(cross(t[(k + 1) % 3], t[(k + 2) % 3])));
    std::vector<Key> keys;
    for (Index i = 0; i < quadratic_.size(); ++i) {
      const Basis basis = basis_at(mesh_.shape(tree), quadratic_.place(i));
      Key key;
      for (int a = 0; a < 1 << mesh_.dim; ++a) {
        if (basis.value[a] > 0) key.push_back(mesh_.cells[tree][a]);
      }
      const auto [entry, is_new] = numbers_.try_emplace(keys.emplace_back(key_of(key)), count(nodes_));
      if (is_new) nodes_.emplace_back();
      nodes_[entry->second].scale = std::min(nodes_[entry->second].scale, thickness);
      one.nodes.push_back(entry->second);
    }
    for (int f = 0; f < 2 * mesh_.dim; ++f) {
      const Key facet = key_of(mesh_.facet(tree, f).nodes());
      const std::vector<int> label = label_of(facet);
      if (label.empty()) continue;
      const Point plane = plane_of(tree, facet, x);
      for (std::size_t i = 0; i < keys.size(); ++i) {
        if (std::ranges::includes(facet, keys[i])) nodes_[one.nodes[i]].confine(plane, label);
      }
    }
    trees_.push_back(std::move(one));
  }

  /// Empty for a facet that bounds nothing and is in no group.
  std::vector<int> label_of(const Key& facet) const {
    std::vector<int> label;
    for (const Index tree : geometry_.trees_with(facet)) label.push_back(mesh_.entity[tree]);
    const auto groups = groups_of_.find(facet);
    if (label.size() == 2 && label[0] == label[1] && groups == groups_of_.end()) return {};
    label.resize(2, -1);
    std::ranges::sort(label);
    if (groups != groups_of_.end()) label.insert(label.end(), groups->second.begin(), groups->second.end());
    return label;
  }

  /// The normal of a flat facet, or zero.
  Point plane_of(Index tree, const Key& facet, const std::vector<Point>& x) const {
    const auto edge = [&](int a) { return mesh_.coordinates[facet[a]] - mesh_.coordinates[facet[0]]; };
    const Point area = cross(edge(1), mesh_.dim == 3 ? edge(2) : Point{0, 0, 1});
    if (norm(area) == 0) return {};
    const Point normal = (1 / norm(area)) * area;
    const Point origin = mesh_.coordinates[facet[0]] - mesh_.coordinates[mesh_.cells[tree][0]];
    for (std::size_t i = 0; i < x.size(); ++i) {
      double share = 0;
      for (int a = 0; a < 1 << mesh_.dim; ++a)
        share += std::ranges::binary_search(facet, mesh_.cells[tree][a]) ? geometry_.bases[i].value[a] : 0;
      if (share > 1 - 1e-9 && std::abs(dot(normal, x[i] - origin)) > 1e-7 * norm(edge(1))) return {};
    }
    return normal;
  }

  std::vector<Point> steps(const PatchTree& one, std::span<const double> x) const {
    std::vector<Point> result;
    result.reserve(one.nodes.size());
    for (const Index m : one.nodes) result.push_back(nodes_[m].allowed({x[3 * m], x[3 * m + 1], x[3 * m + 2]}));
    return result;
  }

  /// The sum of the squared deficits of the Jacobians, plus a small penalty that keeps the nodes' displacements short.
  double objective(std::span<const double> x, std::span<double> gradient) {
    constexpr double regularisation = 1e-5;
    double sum = largest_deficit_ = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      sum += regularisation * x[i] * x[i];
      gradient[i] = 2 * regularisation * x[i];
    }
    for (PatchTree& one : trees_) {
      // Most trees of a large patch never move.
      std::vector<Point> moves = steps(one, x);
      if (moves == one.harmless_moves) continue;
      lattice_.tangents(moves, tangents_);
      const double own = squared_deficits(one);
      if (own == 0) {
        one.harmless_moves = std::move(moves);
        continue;
      }
      sum += own;
      const std::vector<Point> forces = lattice_.gather(slopes_);
      for (std::size_t i = 0; i < forces.size(); ++i) {
        const Point force = nodes_[one.nodes[i]].allowed(forces[i]);
        for (int k = 0; k < mesh_.dim; ++k) gradient[3 * one.nodes[i] + k] += force[k];
      }
    }
    return sum;
  }

  /// Of a tree whose tangents have changed by tangents_. Lists their derivatives by the tangents in slopes_.
  double squared_deficits(const PatchTree& one) {
    double sum = 0;
    slopes_.clear();
    for (std::size_t q = 0; q < one.weights.size(); ++q) {
      const std::array<Point, 3> t{tangents_[0][q] + one.tangents[0][q], tangents_[1][q] + one.tangents[1][q],
                                   mesh_.dim == 3 ? tangents_[2][q] + one.tangents[2][q] : Point{0, 0, 1}};
      const double deficit = share_ - one.weights[q] * dot(t[0], cross(t[1], t[2]));
      if (deficit <= 0 || one.weights[q] == 0) continue;
      sum += deficit * deficit;
      largest_deficit_ = std::max(largest_deficit_, deficit);
      const double factor = -2 * deficit * one.weights[q];
      slopes_.push_back({q, {factor * cross(t[1], t[2]), factor * cross(t[2], t[0]), factor * cross(t[0], t[1])}});
    }
    return sum;
  }

  Geometry& geometry_;
  const MeshData& mesh_;
  const CurvedGeometry quadratic_;
  const Lattice linear_, lattice_, curved_;
  double share_, largest_deficit_ = infinity;
  std::map<Key, std::vector<int>> groups_of_;
  std::map<Key, Index> numbers_;
  std::vector<FreeNode> nodes_;
  std::vector<PatchTree> trees_;
  Tangents tangents_;
  std::vector<Lattice::Weight> slopes_;
};

/// Scales down the curved offsets by a field that is linear in each tree, so that neighbours still fit together.
void flatten(Geometry& geometry, std::set<Index> inverted) {
  const MeshData& mesh = geometry.mesh;
  const std::vector<CurvedGeometry> full = geometry.offsets;
  std::vector<double> scale(mesh.coordinates.size(), 1);
  while (!inverted.empty()) {
    std::set<Index> nodes;
    for (const Index tree : inverted) nodes.insert(mesh.cells[tree].begin(), mesh.cells[tree].end());
    for (const Index node : nodes) scale[node] = std::max(scale[node] - 0.125, 0.0);
    const std::set<Index> changed = geometry.with_neighbours(inverted);
    for (const Index tree : changed) {
      for (std::size_t i = 0; i < full[tree].values.size(); ++i) {
        double factor = 0;
        for (int a = 0; a < 1 << mesh.dim; ++a) factor += geometry.bases[i].value[a] * scale[mesh.cells[tree][a]];
        geometry.offsets[tree].values[i] = factor * full[tree].values[i];
      }
    }
    inverted = geometry.below(0, changed);
  }
}

/// Returns the trees that are still inverted. Each attempt takes a larger patch and a lower target for the Jacobians.
std::set<Index> bend(Geometry& geometry, const Ancestry& descent, std::set<Index> inverted, const Samples& checks,
                     int tries) {
  for (int i = 0; i < tries && !inverted.empty(); ++i) {
    std::set<Index> patch = inverted;
    for (int ring = 0; ring < 1 << i; ++ring) patch = geometry.with_neighbours(patch);
    Samples aims{checks.levels.size() > 1 && i == 0 ? 5 : checks.points, checks.levels, 0.05};
    // In 3D the first attempt leaves out the last level, which has many leaves.
    if (geometry.mesh.dim == 3 && i == 0 && aims.levels.size() > 1) aims.levels.pop_back();
    Untangler(geometry, descent, patch, 0.4 * std::pow(0.6, i), aims).bend();
    inverted = geometry.below(0, patch);
  }
  return inverted;
}

}  // namespace

void untangle(MeshData& coarse, const Ancestry& descent, std::vector<CurvedGeometry>& offsets, int level) {
  if (offsets.empty()) return;
  const Samples all{7, {0, 1, 2}};
  Geometry geometry(coarse, offsets, all);
  std::set<Index> doubtful;
  for (Index tree = 0; tree < count(offsets); ++tree) {
    if (geometry.least_ratio(tree) < 0.05) doubtful.insert(tree);
  }
  if (doubtful.empty()) return;
  const std::vector<CurvedGeometry> given = offsets;
  if (!bend(geometry, descent, doubtful, all, 2).empty()) {
    // A very thin tree cannot be valid on all levels at once.
    const int deepest = coarse.dim == 2 ? 4 : 2;
    const Samples needed =
        level >= 0 && level <= deepest ? Samples{0, {level}} : Samples{coarse.dim == 2 ? 15 : 7, {deepest}};
    Geometry relaxed(coarse, offsets = given, needed);
    const std::set<Index> inverted = bend(relaxed, descent, relaxed.below(0.05, doubtful), needed, 4);
    flatten(relaxed, inverted);
    if (!inverted.empty()) {
      coarse.warnings.push_back("the cell at " + show_point(coarse.outline(*inverted.begin()).centre(), coarse.dim) +
                                " is too thin to follow its curved boundary, so its new nodes lie nearer to its "
                                "straight edges. Mesh the curve more finely there.");
    }
  }
  // Checkpoints of version 0.1.0 have such trees straight, so a restart must allow their nodes to differ this much.
  coarse.moved = std::max(coarse.moved, 2 * (largest_of(given) + largest_of(offsets)));
}

}  // namespace fissura
