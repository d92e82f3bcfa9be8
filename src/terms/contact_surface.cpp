#include "terms/contact_surface.h"

#include <unordered_map>

#include "support/parallel.h"
#include "support/random.h"

namespace fissura {
namespace {

/// A point is in contact if its gap is below this share of its facet's size.
constexpr double touching_share = 1e-5;

/// Equal for the two sides of a facet. A hanging corner stands for all the nodes that it is the mean of, so a small
/// facet matches the large one that it lies in.
std::uint64_t facet_key(const Mesh& mesh, Index cell, const Facet& facet) {
  const auto nodes = mesh.cells[cell];
  unsigned members = 0;
  for (const Index node : facet.nodes()) {
    const auto corner = static_cast<int>(std::ranges::find(nodes, node) - nodes.begin());
    const NodeConstraint constraint = mesh.hanging_of(cell).constraint(corner);
    for (const int a : constraint.corners()) members |= 1U << a;
  }
  std::uint64_t key = 0;
  for (int a = 0; a < count(nodes); ++a) key += (members >> a & 1) != 0 ? scramble(nodes[a]) : 0;
  return key;
}

}  // namespace

ContactSurface::ContactSurface(const System& system) : mesh_(system.mesh) {
  const auto each_facet = [&](const std::function<void(Index, const Facet&)>& visit) {
    for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
      for (int f = 0; f < facets_of(mesh_.shape(cell)); ++f) {
        if (const Facet facet = mesh_.facet(cell, f); facet.corners > 0) visit(cell, facet);
      }
    }
  };
  std::unordered_map<std::uint64_t, int> sides;
  each_facet([&](Index cell, const Facet& facet) { ++sides[facet_key(mesh_, cell, facet)]; });
  Field area_at(mesh_.nodes());
  each_facet([&](Index cell, const Facet& facet) {
    // Only at an owned node does this rank have every cell.
    if (std::ranges::min(facet.nodes()) >= mesh_.owned_nodes || sides[facet_key(mesh_, cell, facet)] > 1) return;
    const Outline outline = mesh_.outline(facet.nodes(), mesh_.dim - 1, cell);
    double size = 0;
    for (int q = 0; q < outline.corners(); ++q) {
      const Basis& basis = gauss_basis(outline.shape, q);
      const double area = norm(outline.area_vector(basis)) * gauss_weight(outline.shape) *
                          system.body.section(cell, outline.position(basis));
      const Basis shares = mesh_.of_nodes(basis, facet.nodes(), cell);
      for (int a = 0; a < facet.corners; ++a) area_at[facet.node[a]] += area * shares.value[a];
      size = std::max(size, 2 * norm(outline.corner[q] - outline.centre()));
    }
    const bool is_on_axis = system.body.axisymmetric && outline.centre()[0] <= 1e-9 * mesh_.diameter();
    if (!is_on_axis) facets_.push_back({facet, cell, outline.centre(), size});
  });
  std::map<Index, std::vector<Point>> normals_at;
  for (const BoundaryFacet& facet : facets_) {
    const Outline outline = mesh_.outline(facet.corners.nodes(), mesh_.dim - 1, facet.cell);
    const Point area = outline.area_vector(gauss_basis(outline.shape, 0));
    for (const Index node : facet.corners.nodes()) normals_at[node].push_back((1 / norm(area)) * area);
  }
  for (auto& [node, normals] : normals_at) {
    if (node >= mesh_.owned_nodes) break;
    nodes.push_back(node);
    areas.push_back(area_at[node]);
    normals_.push_back(std::move(normals));
  }
}

double ContactSurface::facing(std::size_t i, const Point& direction) const {
  double sum = 0;
  for (const Point& normal : normals_[i]) sum += square(dot(normal, direction));
  return sum / count(normals_[i]);
}

std::vector<ContactSurface::Gaps> ContactSurface::gaps_to(const RigidTool& tool, const State& state) const {
  constexpr int intervals = 4;
  const int dim = mesh_.dim;
  const Point travel = tool.travel(state);
  std::vector<Gaps> found;
  for (const BoundaryFacet& facet : facets_) {
    const auto nodes = facet.corners.nodes();
    const auto moved = [&](Point x, const Basis& shares) {
      for (int i = 0; i < count(nodes) * dim; ++i)
        x[i % dim] += shares.value[i / dim] * state.u[nodes[i / dim] * dim + i % dim];
      return x - travel;
    };
    if (dim == 1 || tool.plane_at(moved(facet.centre, {.value = {1}})).gap > 2 * facet.size) continue;
    const Outline outline = mesh_.outline(nodes, dim - 1, facet.cell);
    Point outwards = outline.area_vector(centre_basis(outline.shape));
    outwards = (std::copysign(1.0, dot(outwards, facet.centre - mesh_.outline(facet.cell).centre())) / norm(outwards)) *
               outwards;
    Gaps gaps{&facet};
    double points = 0;
    bool faces_tool = false;
    for (int i = 0; i < (dim == 3 ? square(intervals + 1) : intervals + 1); ++i) {
      const int along = i % (intervals + 1);
      const int across = i / (intervals + 1);
      const Point unit{1.0 * along / intervals, 1.0 * across / intervals, 0};
      if (is_simplex(outline.shape) && along + across > intervals) continue;
      const Basis basis = reference_basis(outline.shape, is_simplex(outline.shape) ? unit : 2 * unit - Point{1, 1, 0});
      const auto [gap, normal] =
          tool.plane_at(moved(outline.position(basis), mesh_.of_nodes(basis, nodes, facet.cell)));
      faces_tool |= dot(normal, outwards) < -0.7;
      gaps.least = std::min(gaps.least, gap);
      gaps.most = std::max(gaps.most, gap);
      if (along % intervals == 0 && across % intervals == 0) gaps.most_at_corners = std::max(gaps.most_at_corners, gap);
      gaps.share_in_contact += gap <= touching_share * facet.size ? 1 : 0;
      ++points;
    }
    gaps.share_in_contact /= points;
    // The side of a block meets a platen at its edge, and does not face it.
    if (faces_tool && std::abs(dot(tool.plane_at(moved(facet.centre, {.value = {1}})).normal, outwards)) > 0.1)
      found.push_back(gaps);
  }
  return found;
}

void ContactSurface::request_sizes(const RigidTool& tool, const State& state,
                                   std::vector<SizeRequest>& requests) const {
  std::vector<Gaps> near = gaps_to(tool, state);
  // Until the tool touches, the facet that it is nearest to stands for the zone.
  const double reach =
      std::max(min_over_ranks(near.empty() ? infinity : std::ranges::min(near, {}, &Gaps::least).least), 0.0);
  std::erase_if(near, [&](const Gaps& gaps) { return gaps.least > reach + touching_share * gaps.facet->size; });
  double area = 0;
  double coarsest_edge = 0;
  for (const Gaps& gaps : near) {
    const BoundaryFacet& facet = *gaps.facet;
    if (facet.corners.node[0] < mesh_.owned_nodes)
      area += gaps.share_in_contact * mesh_.outline(facet.corners.nodes(), mesh_.dim - 1, facet.cell).area();
    const bool is_parallel = gaps.most - gaps.least < (reach > 0 ? 1e-3 : touching_share) * facet.size;
    if (!is_parallel && gaps.most_at_corners > touching_share * facet.size)
      coarsest_edge = std::max(coarsest_edge, facet.size);
  }
  area = sum_over_ranks(area);
  if (coarsest_edge = max_over_ranks(coarsest_edge); coarsest_edge == 0) return;
  // Hertz's stresses vary over the zone's width, and to about that depth. Further down they vary more slowly.
  const double width = mesh_.dim == 3 ? std::sqrt(area) : area;
  const double size = width / (mesh_.dim == 3 ? 12 : 40);
  const bool is_resolved = width > 2 * coarsest_edge;
  for (const Gaps& gaps : near) {
    Box box;
    const Outline outline = mesh_.outline(gaps.facet->corners.nodes(), mesh_.dim - 1, gaps.facet->cell);
    for (int a = 0; a < outline.corners(); ++a) box.add(outline.corner[a]);
    requests.push_back(is_resolved ? SizeRequest{box, width, size} : SizeRequest{box, 0, coarsest_edge / 5});
    if (is_resolved) requests.push_back({box, 2.5 * width, 2.4 * size});
  }
}

double ContactSurface::deepest_overlap(const RigidTool& tool, const State& state) const {
  double deepest = 0;
  for (const Gaps& gaps : gaps_to(tool, state)) deepest = std::max(deepest, -gaps.least);
  return max_over_ranks(deepest);
}

}  // namespace fissura
