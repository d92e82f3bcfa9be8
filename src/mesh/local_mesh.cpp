#include "mesh/local_mesh.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "mesh/partition.h"
#include "support/parallel.h"

namespace fissura {
namespace {

constexpr int everyone = -1;

/// Sends a mesh field by field, or receives it.
class Channel {
 public:
  Channel(int partner, bool sending) : partner_(partner), sending_(sending) {}

  template <class T>
  void operator()(T& value) {
    if constexpr (std::is_trivially_copyable_v<T>) {
      bytes(&value, sizeof value);
    } else {
      std::size_t size = value.size();
      bytes(&size, sizeof size);
      value.resize(size);
      if constexpr (std::is_trivially_copyable_v<typename T::value_type>) {
        bytes(value.data(), size * sizeof(typename T::value_type));
      } else {
        for (auto& item : value) (*this)(item);
      }
    }
  }
  void operator()(Rows& rows) { each(rows.start, rows.items); }
  void operator()(Group& g) {
    each(g.name, g.number, g.dim, g.entities, g.elements, g.adjacent_cells, g.loose, g.interior, g.all_nodes,
         g.node_set, g.completes);
  }
  void operator()(CurvedCell& c) { each(c.cell, c.straight, c.geometry.dim, c.geometry.degree, c.geometry.values); }
  void operator()(MeshData& m) {
    each(m.dim, m.coordinates, m.cells, m.entity, m.entities, m.groups, m.part, m.component_places, m.joints, m.curved,
         m.notes, m.warnings, m.why_no_groups, m.moved);
  }
  void operator()(LocalMesh& p) {
    each(static_cast<MeshData&>(p), p.owned_cells, p.owned_nodes, p.total_cells, p.total_nodes, p.cell_id, p.node_id,
         p.places, p.ghost_rank, p.ghost_index, p.group_nodes);
  }

 private:
  template <class... T>
  void each(T&... values) {
    ((*this)(values), ...);
  }

  void bytes(void* data, std::size_t size) const {
    constexpr std::size_t chunk = std::size_t{1} << 30;
    for (std::size_t done = 0; done < size; done += chunk) {
      char* first = static_cast<char*>(data) + done;
      const int length = static_cast<int>(std::min(chunk, size - done));
      if (partner_ == everyone) {
        MPI_Bcast(first, length, MPI_BYTE, 0, PETSC_COMM_WORLD);
      } else if (sending_) {
        MPI_Send(first, length, MPI_BYTE, partner_, 0, PETSC_COMM_WORLD);
      } else {
        MPI_Recv(first, length, MPI_BYTE, partner_, 0, PETSC_COMM_WORLD, MPI_STATUS_IGNORE);
      }
    }
  }

  int partner_;
  bool sending_;
};

/// The groups' elements and nodes, found from a cell or a node, so that no group is scanned for each rank.
class GroupIndex {
 public:
  /// A group, and the number of one of its elements or nodes.
  using Member = std::pair<std::size_t, Index>;

  explicit GroupIndex(Index keys) : has_any_(keys) {}

  void add(Index key, Member member) {
    has_any_[key] = true;
    entries_.emplace_back(key, member);
  }
  void sort() { std::ranges::sort(entries_); }

  /// In rising order.
  std::vector<Member> at(const std::vector<Index>& keys) const {
    std::vector<Member> found;
    for (const Index key : keys) {
      if (!has_any_[key]) continue;
      for (auto entry = std::ranges::lower_bound(entries_, key, {}, &Entry::first);
           entry != entries_.end() && entry->first == key; ++entry)
        found.push_back(entry->second);
    }
    std::ranges::sort(found);
    return found;
  }

 private:
  using Entry = std::pair<Index, Member>;

  std::vector<bool> has_any_;
  std::vector<Entry> entries_;
};

class Distributor {
 public:
  Distributor(const MeshData& whole, long subdomains_per_rank)
      : whole_(whole),
        cells_(ranks()),
        halo_(ranks()),
        nodes_(ranks()),
        owner_(whole.coordinates.size(), -1),
        index_(whole.coordinates.size()),
        local_node_(whole.coordinates.size(), -1),
        local_cell_(whole.cells.size(), -1),
        place_(ranks() > 1 ? whole.cells.size() : 0),
        elements_of_cell_(whole.cells.size()),
        groups_of_node_(count(whole.coordinates)) {
    index_groups();
    const std::vector<Index> order = tile_order(whole);
    const std::vector<int> rank_of = assign_ranks(whole, order, ranks(), subdomains_per_rank);
    for (std::size_t i = 0; i < order.size(); ++i) {
      cells_[rank_of[i]].push_back(order[i]);
      if (!place_.empty()) place_[order[i]] = static_cast<Index>(i);
      // A node belongs to the first cell that touches it, so nodes are numbered in the order of their use.
      for (const Index node : whole.cells[order[i]]) {
        if (owner_[node] < 0) {
          owner_[node] = rank_of[i];
          index_[node] = count(nodes_[rank_of[i]]);
          nodes_[rank_of[i]].push_back(node);
        }
        std::vector<Index>& halo = halo_[owner_[node]];
        if (owner_[node] != rank_of[i] && (halo.empty() || halo.back() != order[i])) halo.push_back(order[i]);
      }
    }
  }

  LocalMesh local_mesh(int rank) {
    LocalMesh local = empty_local_mesh(whole_);
    local.total_cells = whole_.cells.size();
    local.total_nodes = count(whole_.coordinates);
    local.cell_id = std::move(cells_[rank]);
    local.owned_cells = count(local.cell_id);
    local.cell_id.insert(local.cell_id.end(), halo_[rank].begin(), halo_[rank].end());
    add_nodes(local, rank);
    for (const Index cell : local.cell_id) {
      local_cell_[cell] = local.cells.size();
      add_renamed(local.cells, whole_.cells[cell]);
      local.entity.push_back(whole_.entity[cell]);
      if (!place_.empty()) local.places.push_back(place_[cell]);
      if (!whole_.part.empty()) local.part.push_back(whole_.part[cell]);
    }
    fill_groups(local);
    for (const Index node : local.node_id) local_node_[node] = -1;
    for (const Index cell : local.cell_id) local_cell_[cell] = -1;
    return local;
  }

 private:
  void add_renamed(Rows& rows, std::span<const Index> nodes) const {
    for (const Index node : nodes) rows.items.push_back(local_node_[node]);
    rows.start.push_back(count(rows.items));
  }

  void add_nodes(LocalMesh& local, int rank) {
    std::vector<Index> ghosts;
    for (const Index cell : local.cell_id) {
      std::ranges::copy_if(whole_.cells[cell], std::back_inserter(ghosts), [&](Index n) { return owner_[n] != rank; });
    }
    std::ranges::sort(ghosts, {}, [&](Index node) { return std::pair(owner_[node], index_[node]); });
    ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
    local.node_id = std::move(nodes_[rank]);
    local.owned_nodes = count(local.node_id);
    for (const Index node : ghosts) {
      local.node_id.push_back(node);
      local.ghost_rank.push_back(owner_[node]);
      local.ghost_index.push_back(index_[node]);
    }
    local.coordinates.reserve(local.node_id.size());
    for (const Index node : local.node_id) {
      local_node_[node] = count(local.coordinates);
      local.coordinates.push_back(whole_.coordinates[node]);
    }
  }

  void index_groups() {
    std::vector<int> last_group(whole_.coordinates.size(), -1);
    for (int g = 0; g < count(whole_.groups); ++g) {
      const Group& group = whole_.groups[g];
      for (Index e = 0; e < group.elements.size(); ++e) elements_of_cell_.add(group.adjacent_cells[e], {g, e});
      for (const Index node : group.elements.items) {
        if (std::exchange(last_group[node], g) != g) groups_of_node_.add(node, {g, node});
      }
    }
    elements_of_cell_.sort();
    groups_of_node_.sort();
  }

  void fill_groups(LocalMesh& local) const {
    for (const auto& [g, e] : elements_of_cell_.at(local.cell_id)) {
      add_renamed(local.groups[g].elements, whole_.groups[g].elements[e]);
      local.groups[g].adjacent_cells.push_back(local_cell_[whole_.groups[g].adjacent_cells[e]]);
    }
    local.group_nodes.resize(local.groups.size());
    for (const auto& [g, node] : groups_of_node_.at(local.node_id)) local.group_nodes[g].push_back(local_node_[node]);
  }

  const MeshData& whole_;
  std::vector<std::vector<Index>> cells_, halo_, nodes_;  ///< By rank.
  std::vector<int> owner_;
  std::vector<Index> index_, local_node_, local_cell_, place_;
  GroupIndex elements_of_cell_, groups_of_node_;
};

}  // namespace

LocalMesh empty_local_mesh(const MeshData& mesh) {
  LocalMesh local;
  local.dim = mesh.dim;
  local.entities = mesh.entities;
  local.component_places = mesh.component_places;
  local.joints = mesh.joints;
  local.notes = mesh.notes;
  local.warnings = mesh.warnings;
  local.why_no_groups = mesh.why_no_groups;
  local.moved = mesh.moved;
  for (const Group& g : mesh.groups)
    local.groups.push_back({g.name, g.number, g.dim, g.entities, {}, {}, g.loose, g.interior, g.all_nodes});
  return local;
}

MeshData share(MeshData whole) {
  Channel(everyone, is_root())(whole);
  return whole;
}

LocalMesh distribute(MeshData whole, long subdomains_per_rank) {
  std::optional<Distributor> distributor;
  on_root([&] { distributor.emplace(whole, subdomains_per_rank); });
  LocalMesh local;
  if (!distributor) {
    Channel(0, false)(local);
    return local;
  }
  for (int other = 1; other < ranks(); ++other) {
    local = distributor->local_mesh(other);
    Channel(other, true)(local);
  }
  return distributor->local_mesh(0);
}

}  // namespace fissura
