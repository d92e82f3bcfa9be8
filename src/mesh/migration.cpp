#include "mesh/migration.h"

#include <numeric>
#include <unordered_map>

#include "support/parallel.h"

namespace fissura {
namespace {

/// A node's global number in the old partition, and its new rank.
struct Address {
  Index old, rank;
};

/// A cell that is sent to a rank that will own it, or will own one of its nodes.
struct MigratedCell {
  Index place, id, old;
  int entity, part, corners;
  std::array<Address, most_corners> nodes;
};

/// An element of a group, which is sent with the cell that it adjacent_cells.
struct MigratedElement {
  Index place;
  int group, corners;
  std::array<Index, 4> nodes;  ///< Their old numbers.
};

std::vector<Address> addresses(const Mesh& mesh, const std::function<int(Index)>& rank_at, Index first) {
  Field both(std::size_t{2} * mesh.nodes());
  for (Index node = 0; node < mesh.owned_nodes; ++node) {
    const Index cell = std::ranges::min(mesh.cells_at(node), {}, [&](Index c) { return mesh.place(c); });
    both[std::size_t{2} * node] = static_cast<double>(first + node);
    both[std::size_t{2} * node + 1] = rank_at(mesh.place(cell));
  }
  mesh.update_ghosts(both, 2);
  std::vector<Address> result;
  for (std::size_t i = 0; i < both.size(); i += 2)
    result.push_back({static_cast<Index>(both[i]), static_cast<Index>(both[i + 1])});
  return result;
}

/// Sends each item to every rank that will hold its cell, and returns the items that this rank receives.
template <class T, class Fill>
std::vector<T> send_to_holders(const Mesh& mesh, const std::function<int(Index)>& rank_at,
                               const std::vector<Address>& address, const Fill& fill) {
  std::vector<std::vector<T>> lists(ranks());
  std::vector<Index> holders;
  fill([&](Index cell, const T& item) {
    holders = {rank_at(mesh.place(cell))};
    for (const Index node : mesh.cells[cell]) {
      if (std::ranges::count(holders, address[node].rank) == 0) holders.push_back(address[node].rank);
    }
    for (const Index holder : holders) lists[holder].push_back(item);
  });
  lists = exchange(lists);
  std::vector<T> all;
  for (const auto& list : lists) all.insert(all.end(), list.begin(), list.end());
  return all;
}

PetscSFNode old_owner_of(Index number, const std::vector<Index>& offsets) {
  const int owner = rank_with(offsets, number);
  return on_rank(owner, number - offsets[owner]);
}

/// The own nodes in the order of their use, and then the ghosts by rank.
std::vector<Address> order_nodes(const std::vector<MigratedCell>& cells,
                                 std::unordered_map<Index, Index>& local_number) {
  std::vector<Address> nodes;
  for (const MigratedCell& cell : cells) {
    for (const Address& node : std::span(cell.nodes).first(cell.corners)) {
      if (local_number.try_emplace(node.old).second) nodes.push_back(node);
    }
  }
  std::ranges::stable_sort(nodes, {}, [own = rank()](const Address& a) { return a.rank == own ? -1 : a.rank; });
  for (Index node = 0; node < count(nodes); ++node) local_number[nodes[node].old] = node;
  return nodes;
}

std::vector<double> fetch(PetscSF sf, std::span<const double> values, int components) {
  PetscInt leaves = 0;
  check(PetscSFGetGraph(sf, nullptr, &leaves, nullptr, nullptr));
  std::vector<double> result(std::size_t{1} * leaves * components);
  check(PetscSFBcastBegin(sf, doubles(components), values.data(), result.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(sf, doubles(components), values.data(), result.data(), MPI_REPLACE));
  return result;
}

}  // namespace

Migration::Migration(const Mesh& from, const std::function<int(Index)>& rank_at) : local(empty_local_mesh(from)) {
  const std::vector<Index> node_offsets = offsets_of(from.owned_nodes);
  const std::vector<Index> cell_offsets = offsets_of(from.owned_cells);
  const std::vector<Address> address = addresses(from, rank_at, node_offsets[rank()]);
  auto cells =
      send_to_holders<MigratedCell>(from, rank_at, address, [&, first = cell_offsets[rank()]](const auto& send) {
        for (Index cell = 0; cell < from.owned_cells; ++cell) {
          MigratedCell one{from.place(cell),
                           from.cell_id[cell],
                           first + cell,
                           from.entity[cell],
                           from.component_of(cell),
                           static_cast<int>(from.cells[cell].size()),
                           {}};
          std::ranges::transform(from.cells[cell], one.nodes.begin(), [&](Index node) { return address[node]; });
          send(cell, one);
        }
      });
  const auto elements = send_to_holders<MigratedElement>(from, rank_at, address, [&](const auto& send) {
    for (int g = 0; g < count(from.groups); ++g) {
      const Group& group = from.groups[g];
      for (Index e = 0; e < group.elements.size(); ++e) {
        if (group.adjacent_cells[e] >= from.owned_cells) continue;
        MigratedElement one{from.place(group.adjacent_cells[e]), g, static_cast<int>(group.elements[e].size()), {}};
        std::ranges::transform(group.elements[e], one.nodes.begin(), [&](Index node) { return address[node].old; });
        send(group.adjacent_cells[e], one);
      }
    }
  });

  std::ranges::sort(cells, {}, &MigratedCell::place);
  const auto is_own = [&, own = rank()](const MigratedCell& cell) { return rank_at(cell.place) == own; };
  local.owned_cells = static_cast<Index>(std::stable_partition(cells.begin(), cells.end(), is_own) - cells.begin());
  local.total_cells = from.total_cells;
  local.total_nodes = from.total_nodes;
  std::unordered_map<Index, Index> local_number(2 * cells.size());
  std::vector<PetscSFNode> old_owners;
  for (const Address& node : order_nodes(cells, local_number)) {
    old_owners.push_back(old_owner_of(node.old, node_offsets));
    node.rank == rank() ? void(++local.owned_nodes) : local.ghost_rank.push_back(node.rank);
  }
  nodes_ = make_sf(from.owned_nodes, {}, old_owners);

  old_owners.clear();
  for (const MigratedCell& cell : cells) {
    for (const Address& node : std::span(cell.nodes).first(cell.corners))
      local.cells.items.push_back(local_number[node.old]);
    local.cells.start.push_back(count(local.cells.items));
    local.places.push_back(cell.place);
    local.cell_id.push_back(cell.id);
    local.entity.push_back(cell.entity);
    if (from.component_places.size() > 1) local.part.push_back(cell.part);
    old_owners.push_back(old_owner_of(cell.old, cell_offsets));
  }
  cells_ = make_sf(from.owned_cells, {}, old_owners);

  for (MigratedElement one : elements) {
    const std::span all(local.places);
    const auto among = rank_at(one.place) == rank() ? all.first(local.owned_cells) : all.subspan(local.owned_cells);
    const auto nodes = std::span(one.nodes).first(one.corners);
    for (Index& node : nodes) node = local_number[node];
    local.groups[one.group].elements.add(nodes);
    local.groups[one.group].adjacent_cells.push_back(
        static_cast<Index>(&*std::ranges::lower_bound(among, one.place) - all.data()));
  }
  add_node_data(from);
}

void Migration::add_node_data(const Mesh& from) {
  const Field x = at_nodes({reinterpret_cast<const double*>(from.coordinates.data()), 3 * from.coordinates.size()}, 3);
  for (std::size_t i = 0; i < x.size(); i += 3) local.coordinates.push_back({x[i], x[i + 1], x[i + 2]});
  for (const double id : at_nodes(Field(from.node_id.begin(), from.node_id.end()), 1))
    local.node_id.push_back(static_cast<Index>(id));

  // A node's new owner sends its local number to the old owner, from which the ranks that have it as a ghost fetch it.
  Field numbers(local.node_id.size(), -1);
  std::iota(numbers.begin(), numbers.begin() + local.owned_nodes, 0.0);
  Field left(from.owned_nodes, -1);
  check(PetscSFReduceBegin(nodes_, MPI_DOUBLE, numbers.data(), left.data(), MPI_MAX));
  check(PetscSFReduceEnd(nodes_, MPI_DOUBLE, numbers.data(), left.data(), MPI_MAX));
  numbers = at_nodes(left, 1);
  local.ghost_index.assign(numbers.begin() + local.owned_nodes, numbers.end());

  for (const Group& group : from.groups) {
    std::vector<Index>& nodes = local.group_nodes.emplace_back();
    if (!group.entities.empty()) continue;
    Field member(from.nodes());
    for (const Index node : from.nodes_of({&group})) member[node] = 1;
    member = at_nodes(member, 1);
    for (Index node = 0; node < count(member); ++node) {
      if (member[node] > 0) nodes.push_back(node);
    }
  }
}

Field Migration::at_nodes(std::span<const double> field, int components) const {
  return fetch(nodes_, field, components);
}

std::vector<double> Migration::at_cells(std::span<const double> values, int components) const {
  return fetch(cells_, values, components);
}

}  // namespace fissura
