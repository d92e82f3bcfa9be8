#include "mesh/parallel_reader.h"

#include <petscdmplex.h>

#include <numeric>
#include <set>

#include "mesh/axis.h"
#include "mesh/mesh.h"
#include "mesh/mesh_file.h"
#include "mesh/partition.h"
#include "mesh/selection.h"
#include "mesh/selection_check.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

using OwnedSection = Handle<PetscSection, PetscSectionDestroy>;

/// Where each rank's slab begins if `total` items are split evenly, and then the total.
std::vector<Index> slab_offsets(Index total) {
  std::vector<Index> offsets(ranks() + 1);
  for (int r = 0; r <= ranks(); ++r) offsets[r] = static_cast<Index>(std::int64_t{total} * r / ranks());
  return offsets;
}

/// From these nodes to the ranks that read their coordinates.
OwnedSF sf_to_slabs(std::span<const Index> nodes, const std::vector<Index>& offsets) {
  std::vector<PetscSFNode> remote;
  remote.reserve(nodes.size());
  for (const Index node : nodes) {
    const int reader = rank_with(offsets, node);
    remote.push_back(on_rank(reader, node - offsets[reader]));
  }
  return make_sf(offsets[rank() + 1] - offsets[rank()], {}, remote);
}

/// Gives all leaves of a root the largest of their values.
void max_over_leaves(PetscSF sf, std::vector<Index>& roots, std::vector<Index>& leaves) {
  check(PetscSFReduceBegin(sf, MPIU_INT, leaves.data(), roots.data(), MPI_MAX));
  check(PetscSFReduceEnd(sf, MPIU_INT, leaves.data(), roots.data(), MPI_MAX));
  check(PetscSFBcastBegin(sf, MPIU_INT, roots.data(), leaves.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(sf, MPIU_INT, roots.data(), leaves.data(), MPI_REPLACE));
}

/// This rank's part of a DMPlex whose points are the cells and then the vertices, with a number for each vertex.
struct CellPlex {
  OwnedDM dm;
  Index cells = 0;
  std::vector<Index> node_id;

  Index points() const { return cells + count(node_id); }
  /// Its entries are points, so vertex v is `cells + v`.
  std::span<const Index> cone(Index cell) const {
    PetscInt size = 0;
    const PetscInt* vertices = nullptr;
    check(DMPlexGetConeSize(dm, cell, &size));
    check(DMPlexGetCone(dm, cell, &vertices));
    return {vertices, static_cast<std::size_t>(size)};
  }
};

/// PETSc's list has one size of cell, so a smaller cell repeats its last corner.
CellPlex plex_of_slab(const MeshFile& file, const Rows& cells) {
  std::vector<Index> list;
  list.reserve(std::size_t{1} * cells.size() * file.width());
  for (Index cell = 0; cell < cells.size(); ++cell) {
    for (Index a = 0; a < file.width(); ++a) list.push_back(cells[cell][std::min(a, count(cells[cell]) - 1)]);
  }
  CellPlex plex;
  plex.cells = cells.size();
  check(DMPlexCreate(PETSC_COMM_WORLD, plex.dm.out()));
  check(DMSetDimension(plex.dm, file.header().dim));
  check(DMPlexBuildFromCellListParallel(plex.dm, plex.cells, PETSC_DECIDE, file.nodes(), file.width(), list.data(),
                                        nullptr, nullptr));
  PetscInt points = 0;
  check(DMPlexGetChart(plex.dm, nullptr, &points));
  plex.node_id.resize(points - plex.cells);
  auto listed = list.begin();
  for (Index cell = 0; cell < plex.cells; ++cell) {
    for (const Index vertex : plex.cone(cell)) plex.node_id[vertex - plex.cells] = *listed++;
  }
  return plex;
}

/// This rank's rows of the graph in which tiles that share a node are neighbours.
Rows distributed_tile_graph(const CellPlex& plex, const Tiling& tiling, Index nodes) {
  const std::vector<Index> tiles = slab_offsets(tiling.tiles);
  const Index first = tiles[rank()];
  std::vector<std::set<Index>> neighbours(tiles[rank() + 1] - first);
  std::vector<Index> last_tile(plex.node_id.size(), -1);
  for (Index cell = 0; cell < plex.cells; ++cell) {
    const Index tile = first + cell / tiling.tile_size;
    for (const Index vertex : plex.cone(cell)) {
      const Index other = std::exchange(last_tile[vertex - plex.cells], tile);
      if (other < 0 || other == tile) continue;
      neighbours[tile - first].insert(other);
      neighbours[other - first].insert(tile);
    }
  }
  const std::vector<Index> offsets = slab_offsets(nodes);
  std::vector<Index> in_slab(offsets[rank() + 1] - offsets[rank()], -1);
  std::vector<Index> last_of_all = last_tile;
  max_over_leaves(sf_to_slabs(plex.node_id, offsets), in_slab, last_of_all);
  std::vector<std::vector<std::array<Index, 2>>> edges(ranks());
  for (std::size_t v = 0; v < last_tile.size(); ++v) {
    if (last_of_all[v] != last_tile[v] && neighbours[last_tile[v] - first].insert(last_of_all[v]).second)
      edges[rank_with(tiles, last_of_all[v])].push_back({last_of_all[v], last_tile[v]});
  }
  for (const auto& received : exchange(edges)) {
    for (const auto& [own, other] : received) neighbours[own - first].insert(other);
  }
  Rows graph;
  for (const std::set<Index>& row : neighbours) graph.add(std::vector(row.begin(), row.end()));
  return graph;
}

/// The rank of each cell of the slab, which begins at cell `first`.
std::vector<Index> partition_slab(const CellPlex& plex, const Tiling& tiling, Index first, Index nodes) {
  Rows graph = distributed_tile_graph(plex, tiling, nodes);
  const bool has_edges = on_any_rank(!graph.items.empty());
  const bool in_order = tiling.is_trivial() || !has_edges || !has_graph_partitioner();
  const std::vector<int> subdomain_of =
      in_order ? std::vector<int>() : partition_graph(PETSC_COMM_WORLD, graph, tiling.subdomains);
  std::vector<Index> rank_of(plex.cells);
  for (Index cell = 0; cell < plex.cells; ++cell)
    rank_of[cell] =
        (in_order ? tiling.subdomain_in_order(first + cell) : subdomain_of[cell / tiling.tile_size]) % ranks();
  return rank_of;
}

/// The result of DMPlexDistribute, with one layer of overlap, and the means to send data after the points.
class PlexDistribution {
 public:
  PlexDistribution(CellPlex from, const std::vector<Index>& rank_of)
      : old_cells_(from.cells), old_points_(from.points()) {
    std::vector<Index> sizes(ranks());
    for (const Index r : rank_of) ++sizes[r];
    std::vector<Index> cells(from.cells);
    std::iota(cells.begin(), cells.end(), 0);
    std::ranges::stable_sort(cells, {}, [&](Index cell) { return rank_of[cell]; });
    PetscPartitioner partitioner = nullptr;
    check(DMPlexGetPartitioner(from.dm, &partitioner));
    check(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSHELL));
    check(PetscPartitionerShellSetPartition(partitioner, ranks(), sizes.data(), cells.data()));
    // Cells that share a vertex are adjacent.
    check(DMSetBasicAdjacency(from.dm, PETSC_FALSE, PETSC_TRUE));
    check(DMPlexDistribute(from.dm, 1, migration_.out(), plex.dm.out()));
    from.dm = {};
    check(DMPlexGetChart(plex.dm, nullptr, &points_));
    std::vector<Index> node_id(old_cells_, -1);
    node_id.insert(node_id.end(), from.node_id.begin(), from.node_id.end());
    node_id = at_points(std::move(node_id));
    plex.cells = static_cast<Index>(std::ranges::count(node_id, -1));
    plex.node_id.assign(node_id.begin() + plex.cells, node_id.end());
  }

  /// A value for each new cell, from those of the old ones.
  std::vector<Index> at_cells(std::vector<Index> values) const {
    values = at_points(std::move(values));
    return {values.begin(), values.begin() + plex.cells};
  }

  /// The elements of the groups follow their cells.
  void move_elements(CellSlab& slab) const {
    constexpr Index each = sizeof(StoredElement) / sizeof(Index);
    OwnedSection before;
    OwnedSection after;
    check(PetscSectionCreate(PETSC_COMM_WORLD, before.out()));
    check(PetscSectionCreate(PETSC_COMM_WORLD, after.out()));
    check(PetscSectionSetChart(before, 0, old_points_));
    for (Index cell = 0; cell < old_cells_; ++cell)
      check(PetscSectionSetDof(before, cell, each * (slab.first_element[cell + 1] - slab.first_element[cell])));
    check(PetscSectionSetUp(before));
    void* received = nullptr;
    check(DMPlexDistributeData(plex.dm, migration_, before, MPIU_INT, slab.elements.data(), after, &received));
    slab.first_element = {0};
    for (Index cell = 0; cell < plex.cells; ++cell) {
      PetscInt size = 0;
      check(PetscSectionGetDof(after, cell, &size));
      slab.first_element.push_back(slab.first_element.back() + size / each);
    }
    const auto* elements = static_cast<const StoredElement*>(received);
    slab.elements.assign(elements, elements + slab.first_element.back());
    check(PetscFree(received));
  }

  CellPlex plex;

 private:
  std::vector<Index> at_points(std::vector<Index> values) const {
    values.resize(old_points_);
    std::vector<Index> result(points_);
    check(PetscSFBcastBegin(migration_, MPIU_INT, values.data(), result.data(), MPI_REPLACE));
    check(PetscSFBcastEnd(migration_, MPIU_INT, values.data(), result.data(), MPI_REPLACE));
    return result;
  }

  OwnedSF migration_;
  Index old_cells_, old_points_, points_ = 0;
};

/// The cells of a distributed DMPlex, with what the file says of each. The slab's `cells` are not filled.
struct DistributedCells {
  CellPlex plex;
  CellSlab slab;
  std::vector<Index> place, owner, corners;

  /// Counted from the first vertex.
  template <class Visit>
  void for_vertices(Index cell, const Visit& visit) const {
    for (const Index point : plex.cone(cell).first(corners[cell])) visit(point - plex.cells);
  }

  /// Gives each vertex the largest value that any rank has for it.
  void share_largest(std::vector<Index>& values) const {
    PetscSF points = nullptr;
    check(DMGetPointSF(plex.dm, &points));
    values.insert(values.begin(), plex.cells, -1);
    std::vector<Index> roots = values;
    // The point SF's leaves are only the points that this rank does not own.
    check(PetscSFReduceBegin(points, MPIU_INT, values.data(), roots.data(), MPI_MAX));
    check(PetscSFReduceEnd(points, MPIU_INT, values.data(), roots.data(), MPI_MAX));
    values = roots;
    check(PetscSFBcastBegin(points, MPIU_INT, roots.data(), values.data(), MPI_REPLACE));
    check(PetscSFBcastEnd(points, MPIU_INT, roots.data(), values.data(), MPI_REPLACE));
    values.erase(values.begin(), values.begin() + plex.cells);
  }
};

/// The positions of the cells are all different if, but for a chance of 2^-64, their hashes sum to those of the rows.
void check_positions(const MeshFile& file, const CellSlab& slab, Index first) {
  const auto hash = [](std::uint64_t x) {
    for (const std::uint64_t factor : {0x9e3779b97f4a7c15U, 0xbf58476d1ce4e5b9U, 0x94d049bb133111ebU})
      x = (x ^ x >> 29) * factor;
    return x ^ x >> 32;
  };
  std::uint64_t difference = 0;
  for (Index row = 0; row < count(slab.position); ++row) difference += hash(slab.position[row]) - hash(first + row);
  MPI_Allreduce(MPI_IN_PLACE, &difference, 1, MPI_UINT64_T, MPI_SUM, PETSC_COMM_WORLD);
  if (difference != 0) throw file.damaged("cells/position");
}

DistributedCells read_and_distribute(const MeshFile& file, const Tiling& tiling) {
  static const Event event("MeshDistribute");
  const Timed timed(event);
  const std::vector<Index> tiles = slab_offsets(tiling.tiles);
  const auto first_cell = [&](int r) { return std::min(tiles[r] * tiling.tile_size, file.cells()); };
  const Index first = first_cell(rank());
  const Index size = first_cell(rank() + 1) - first;
  DistributedCells cells;
  CellSlab& slab = cells.slab;
  collectively([&] { slab = file.read_cells(first, size); }, Exit::bad_input);
  check_positions(file, slab, first);
  for (Index cell = 0; cell < size; ++cell) {
    cells.place.push_back(first + cell);
    cells.corners.push_back(count(slab.cells[cell]));
  }
  CellPlex plex = plex_of_slab(file, std::exchange(slab.cells, {}));
  cells.owner = partition_slab(plex, tiling, first, file.nodes());
  PlexDistribution distribution(std::move(plex), cells.owner);
  for (std::vector<Index>* values :
       {&cells.place, &cells.owner, &cells.corners, &slab.position, &slab.entity, &slab.component, &slab.boundary})
    *values = distribution.at_cells(std::move(*values));
  distribution.move_elements(slab);
  cells.plex = std::move(distribution.plex);
  return cells;
}

/// Numbers the cells and the nodes of a distributed DMPlex as a LocalMesh has them.
class LocalMeshBuilder {
 public:
  LocalMeshBuilder(const MeshFile& file, DistributedCells cells)
      : mesh(empty_local_mesh(file.header())), from_(std::move(cells)), order_(from_.plex.cells) {
    mesh.total_cells = file.cells();
    mesh.total_nodes = file.nodes();
    std::iota(order_.begin(), order_.end(), 0);
    std::ranges::sort(order_, {}, [&](Index cell) { return from_.place[cell]; });
    find_node_owners();
    choose_cells();
    number_nodes();
    add_cells();
    add_elements();
  }

  LocalMesh mesh;
  BoundaryFacets boundary;

 private:
  /// A node belongs to the rank of the first cell that touches it. The overlap shows a rank all cells round the nodes
  /// of its own cells, but not round those further out.
  void find_node_owners() {
    std::vector<Index> first_cell(from_.plex.node_id.size(), -1);
    std::vector<bool> is_surrounded(first_cell.size());
    for (const Index cell : order_) {
      from_.for_vertices(cell, [&](Index v) {
        if (first_cell[v] < 0) first_cell[v] = cell;
        if (from_.owner[cell] == rank_) is_surrounded[v] = true;
      });
    }
    node_owner_.assign(first_cell.size(), -1);
    for (std::size_t v = 0; v < first_cell.size(); ++v) {
      if (is_surrounded[v]) node_owner_[v] = from_.owner[first_cell[v]];
    }
    from_.share_largest(node_owner_);
  }

  /// Its own cells, and then the others that touch a node of its own.
  void choose_cells() {
    std::erase_if(order_, [&](Index cell) {
      bool is_needed = from_.owner[cell] == rank_;
      from_.for_vertices(cell, [&](Index v) { is_needed |= node_owner_[v] == rank_; });
      return !is_needed;
    });
    const auto ghosts =
        std::stable_partition(order_.begin(), order_.end(), [&](Index cell) { return from_.owner[cell] == rank_; });
    mesh.owned_cells = static_cast<Index>(ghosts - order_.begin());
  }

  /// The owned nodes in the order of their use, and then the ghosts in the order of their owners' numbers.
  void number_nodes() {
    local_node_.assign(node_owner_.size(), -1);
    std::vector<Index> ghosts;
    for (const Index cell : order_) {
      from_.for_vertices(cell, [&](Index v) {
        if (node_owner_[v] != rank_) {
          ghosts.push_back(v);
        } else if (local_node_[v] < 0) {
          add_node(v);
        }
      });
    }
    mesh.owned_nodes = count(mesh.node_id);
    std::vector<Index> index = local_node_;
    from_.share_largest(index);
    std::ranges::sort(ghosts, {}, [&](Index v) { return std::pair(node_owner_[v], index[v]); });
    ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
    for (const Index v : ghosts) {
      add_node(v);
      mesh.ghost_rank.push_back(node_owner_[v]);
      mesh.ghost_index.push_back(index[v]);
    }
  }

  void add_node(Index vertex) {
    local_node_[vertex] = count(mesh.node_id);
    mesh.node_id.push_back(from_.plex.node_id[vertex]);
  }

  void add_cells() {
    const CellSlab& slab = from_.slab;
    for (const Index cell : order_) {
      from_.for_vertices(cell, [&](Index v) { mesh.cells.items.push_back(local_node_[v]); });
      const Index added = mesh.cells.size();
      mesh.cells.start.push_back(count(mesh.cells.items));
      mesh.cell_id.push_back(slab.position[cell]);
      mesh.places.push_back(from_.place[cell]);
      mesh.entity.push_back(static_cast<int>(slab.entity[cell]));
      if (mesh.component_places.size() > 1) mesh.part.push_back(static_cast<int>(slab.component[cell]));
      for (int f = 0; f < facets_of(mesh.shape(added)); ++f) {
        if ((slab.boundary[cell] >> f & 1) != 0 && mesh.facet(added, f).corners > 0) boundary.emplace_back(added, f);
      }
    }
  }

  void add_elements() {
    const CellSlab& slab = from_.slab;
    std::vector<std::pair<StoredElement, Index>> elements;
    for (Index cell = 0; cell < count(order_); ++cell) {
      for (Index e = slab.first_element[order_[cell]]; e < slab.first_element[order_[cell] + 1]; ++e)
        elements.emplace_back(slab.elements[e], cell);
    }
    std::ranges::sort(elements, {}, [](const auto& entry) { return entry.first.position; });
    for (const auto& [element, cell] : elements) {
      Group& group = mesh.groups[element.group];
      for (const Index id : element.corners())
        group.elements.items.push_back(
            *std::ranges::find(mesh.cells[cell], id, [&](Index n) { return mesh.node_id[n]; }));
      group.elements.start.push_back(count(group.elements.items));
      group.adjacent_cells.push_back(cell);
    }
  }

  DistributedCells from_;
  const int rank_ = rank();
  std::vector<Index> order_;                    ///< For each local cell, its point.
  std::vector<Index> node_owner_, local_node_;  ///< By vertex.
};

void fetch_coordinates(const MeshFile& file, LocalMesh& mesh) {
  const std::vector<Index> offsets = slab_offsets(file.nodes());
  std::vector<Point> slab;
  collectively([&] { slab = file.read_coordinates(offsets[rank()], offsets[rank() + 1] - offsets[rank()]); },
               Exit::bad_input);
  mesh.coordinates.resize(mesh.node_id.size());
  const OwnedSF sf = sf_to_slabs(mesh.node_id, offsets);
  check(PetscSFBcastBegin(sf, doubles(3), slab.data(), mesh.coordinates.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(sf, doubles(3), slab.data(), mesh.coordinates.data(), MPI_REPLACE));
}

/// As in a whole mesh, a node of a group by position goes with the first of its cells in the stored order.
void attach_selected_nodes(LocalMesh& mesh, const Ownership& ownership) {
  Field first_cell(mesh.node_id.size(), infinity);
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    for (const Index node : mesh.cells[cell]) first_cell[node] = std::min(first_cell[node], 1.0 * mesh.cell_id[cell]);
  }
  ownership.update_ghosts(first_cell);
  std::vector<Index> border(first_cell.size(), -1);
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    for (const Index node : mesh.cells[cell]) {
      if (first_cell[node] == 1.0 * mesh.cell_id[cell]) border[node] = cell;
    }
  }
  for (Group& group : mesh.groups) {
    if (!group.all_nodes) continue;
    for (const Index node : std::exchange(group.elements, {}).items) {
      if (border[node] < 0) continue;
      group.elements.add({&node, 1});
      group.adjacent_cells.push_back(border[node]);
    }
  }
}

}  // namespace

LocalMesh read_in_parallel(const Case& c, const std::function<long(Index, int)>& subdomains_per_rank) {
  std::optional<MeshFile> opened;
  collectively([&] { opened.emplace(c.mesh); }, Exit::bad_input);
  const MeshFile& file = opened.value();
  const Tiling tiling(file.cells(), ranks(), subdomains_per_rank(file.cells(), file.header().dim));
  LocalMeshBuilder builder(file, read_and_distribute(file, tiling));
  LocalMesh mesh = std::move(builder.mesh);
  if (sum_over_ranks(1.0 * mesh.owned_nodes) != 1.0 * file.nodes()) throw file.damaged("cells/nodes");
  fetch_coordinates(file, mesh);

  const Ownership ownership = Ownership::of_distributed(mesh);
  ownership.together([&] { check_oriented(mesh, c.mesh.file.cite()); });
  for (const Selection& selection : c.mesh.selections) {
    add_group_by_position(mesh, builder.boundary, selection, ownership);
    check_selection(mesh, builder.boundary, selection, ownership);
  }
  if (!c.mesh.selections.empty()) attach_selected_nodes(mesh, ownership);
  snap_to_axis(mesh, c, ownership);
  // An owned node has all its cells here, and so all its elements.
  for (const Group& group : mesh.groups) mesh.group_nodes.push_back(group.elements.items);
  return mesh;
}

}  // namespace fissura
