#include "mesh/mesh.h"

#include <algorithm>
#include <set>

#include "mesh/mesh_file.h"
#include "mesh/parallel_reader.h"
#include "mesh/plex_cones.h"
#include "mesh/whole_mesh.h"
#include "support/parallel.h"
#include "support/text.h"
#include "support/timing.h"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace fissura {
namespace {

constexpr std::array<const char*, 4> kinds{"points", "curves", "surfaces", "volumes"};

/// Gmsh frees millions of small blocks, which the allocator would otherwise keep.
void return_free_memory() {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
}

/// Its points are the cells and then the nodes. Edges and faces would take several times the time and the memory.
OwnedDM plex_of(const LocalMesh& local) {
  OwnedDM plex;
  check(DMPlexCreate(PETSC_COMM_WORLD, plex.out()));
  check(DMSetDimension(plex, local.dim));
  set_cones(plex, local.cells, count(local.coordinates));
  if (ranks() > 1) check(DMSetPointSF(plex, point_sf(local)));
  return plex;
}

/// Enough subdomains that a crack lies on several ranks, but none so small that its halo costs more than the better
/// balance gains. More than two ranks repartition instead.
long default_subdomains(const Case& c, Index cells, int dim) {
  const long own = cells / ranks() / (dim == 3 ? 4 : 1);
  // The first few subdomains gain the most, so they may be smaller.
  const long subdomains = std::max(std::min(own / 4000, 8L), own / 7000);
  return c.explicit_dynamics() && dim > 1 && ranks() <= 2 ? std::clamp(subdomains, 1L, 64L) : 1;
}

}  // namespace

Mesh::Mesh(MeshData whole, long subdomains_per_rank) : Mesh(distribute(std::move(whole), subdomains_per_rank)) {
  return_free_memory();
}

Mesh::Mesh(LocalMesh local) : LocalMesh(std::move(local)), halo_(*this) {
  plex_ = plex_of(*this);
  for (std::size_t g = 0; g < groups.size(); ++g) {
    const std::string name = std::string(kinds[groups[g].dim]) + " " + std::to_string(g) + " " + groups[g].name;
    check(DMCreateLabel(plex_, name.c_str()));
    check(DMGetLabel(plex_, name.c_str(), &labels_.emplace_back()));
    for (const Index node : group_nodes[g]) check(DMLabelSetValue(labels_.back(), cells.size() + node, 1));
  }
  group_nodes.clear();
  low.fill(-infinity);
  high.fill(-infinity);
  for (const Point& x : coordinates) {
    for (int k = 0; k < 3; ++k) {
      low[k] = std::max(low[k], -x[k]);
      high[k] = std::max(high[k], x[k]);
    }
  }
  max_over_ranks(low);
  max_over_ranks(high);
  low = -1.0 * low;
}

std::span<const Index> Mesh::cells_at(Index node) const {
  PetscInt size = 0;
  const PetscInt* support = nullptr;
  check(DMPlexGetSupportSize(plex_, cells.size() + node, &size));
  check(DMPlexGetSupport(plex_, cells.size() + node, &support));
  return {support, static_cast<std::size_t>(size)};
}

std::vector<std::string> Mesh::group_names() const {
  std::vector<std::string> names;
  for (const Group& g : groups) {
    if (!g.name.empty()) names.push_back(g.name);
    if (g.number > 0) names.push_back(std::to_string(g.number));
  }
  return names;
}

InputError Mesh::no_such_group(const std::string& name, const Setting& user) const {
  std::vector<std::string> known;
  for (const Group& g : groups) {
    if (g.number > 0 || g.all_nodes)
      known.push_back(excerpt(g.label()) + " (" + (g.all_nodes ? "by position" : kinds[g.dim]) + ")");
  }
  return user.error("names the group \"" + excerpt(name) + "\", which the mesh does not have. " +
                    (!why_no_groups.empty() ? why_no_groups
                     : known.empty() ? "It has no groups: add physical groups in Gmsh, or define one with -group_NAME."
                                     : "Its groups are: " + join(known) + ". -group_NAME defines another."));
}

std::vector<const Group*> Mesh::find_groups(const std::string& name, const std::vector<int>& dims, const Setting& user,
                                            bool as_boundary) const {
  std::vector<const Group*> found;
  const Group* wrong_dimension = nullptr;
  const auto search = [&](const auto& test, bool first_dimension_only) {
    for (const int wanted : dims) {
      if (first_dimension_only && !found.empty()) break;
      for (const Group& g : groups) {
        if (!test(g)) continue;
        if (!wrong_dimension) wrong_dimension = &g;
        if (g.dim == wanted && !(as_boundary && g.all_nodes)) found.push_back(&g);
      }
    }
  };
  const std::vector<std::string> names = meanings(name, group_names());
  search([&](const Group& g) { return std::ranges::count(names, g.name) > 0; }, false);
  // If the exact name is a group of the wrong dimension, try the names that differ only in letter case.
  if (found.empty()) search([&](const Group& g) { return !g.name.empty() && lower(g.name) == lower(name); }, false);
  if (found.empty()) search([&](const Group& g) { return g.number > 0 && std::to_string(g.number) == name; }, true);
  if (found.empty() && !wrong_dimension) throw no_such_group(name, user);
  if (found.empty() && wrong_dimension->number == 0) {
    throw user.error("needs " + std::string(dims[0] == dim ? "cells" : "facets of the boundary") + ", but -group_" +
                     wrong_dimension->name +
                     " selects none: one counts only if the formula holds at all of its nodes. Widen the formula, or "
                     "use another option.");
  }
  if (found.empty()) {
    throw user.error("needs a group of " + std::string(kinds[dims[0]]) + ", but " + wrong_dimension->label() +
                     " is a group of " + kinds[wrong_dimension->dim] + ". Name another group, or use another option.");
  }
  // In 1D the facets of a group by position are nodes, which the group lists already.
  if (std::ranges::any_of(found, &Group::all_nodes))
    std::erase_if(found, [](const Group* g) { return g->dim == 0 && !g->all_nodes; });
  for (const Group* group : found) {
    if (group->name != found[0]->name) {
      throw user.error("could mean the group \"" + found[0]->name + "\" or \"" + group->name + "\". Use its number.");
    }
    if (group->loose) {
      throw user.error("acts on " + group->label() + ", whose " + kinds[group->dim] +
                       " are not embedded in the mesh: they do not belong to any cell. Embed them in Gmsh, as with "
                       "\"Curve{1} In Surface{1};\".");
    }
  }
  return found;
}

std::vector<Index> Mesh::nodes_of(const std::vector<const Group*>& chosen) const {
  Field member(nodes());
  for (const Group* group : chosen) {
    // A group by position lists its own nodes. Its cells must not add more, as one may only cut across its corner.
    const auto lists_them = [&](const Group* other) { return other->all_nodes && other->name == group->name; };
    if (!group->entities.empty() && std::ranges::any_of(chosen, lists_them)) continue;
    const std::set<int> inside(group->entities.begin(), group->entities.end());
    for (Index cell = 0; cell < cells.size() && !inside.empty(); ++cell) {
      if (!inside.contains(entity[cell])) continue;
      for (const Index node : cells[cell]) member[node] = 1;
    }
    OwnedIS stratum;
    check(DMLabelGetStratumIS(labels_[group - groups.data()], 1, stratum.out()));
    if (!stratum) continue;
    PetscInt size = 0;
    const PetscInt* vertices = nullptr;
    check(ISGetLocalSize(stratum, &size));
    check(ISGetIndices(stratum, &vertices));
    for (Index i = 0; i < size; ++i) member[vertices[i] - cells.size()] = 1;
    check(ISRestoreIndices(stratum, &vertices));
  }
  update_ghosts(member);
  std::vector<Index> result;
  for (Index node = 0; node < nodes(); ++node) {
    if (member[node] > 0) result.push_back(node);
  }
  return result;
}

Mesh load_mesh(const Case& c) {
  static const Event event("MeshLoad");
  const Timed timed(event);
  const auto subdomains = [&](Index cells, int dim) {
    return c.solver.parts > 0 ? c.solver.parts : default_subdomains(c, cells, dim);
  };
  if (ranks() > 1 && is_mesh_file(c.mesh.file.path())) {
    LocalMesh local = read_in_parallel(c, subdomains);
    return_free_memory();
    return Mesh(std::move(local));
  }
  MeshData whole = read_whole_mesh(c);
  return_free_memory();
  const long subdomains_per_rank = subdomains(whole.cells.size(), whole.dim);
  return {std::move(whole), subdomains_per_rank};
}

}  // namespace fissura
