#include "mesh/local_mesh.h"

#include <algorithm>
#include <optional>

#include "mesh/partition.h"
#include "support/parallel.h"

namespace fissura {
namespace {

constexpr int everyone = -1;

/// Sends a piece field by field, or receives it.
class Transfer {
 public:
  Transfer(int partner, bool sending) : partner_(partner), sending_(sending) {}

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
    each(g.name, g.number, g.dim, g.entities, g.elements, g.borders, g.loose, g.interior, g.all_nodes, g.node_set,
         g.completes);
  }
  void operator()(CurvedCell& c) { each(c.cell, c.straight, c.bulge.dim, c.bulge.degree, c.bulge.values); }
  void operator()(MeshData& m) {
    each(m.dim, m.coordinates, m.cells, m.entity, m.entities, m.groups, m.part, m.part_places, m.joints, m.curved,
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

class Cutter {
 public:
  Cutter(const MeshData& whole, long parts_per_rank)
      : whole_(whole),
        cells_(ranks()),
        halo_(ranks()),
        nodes_(ranks()),
        owner_(whole.coordinates.size(), -1),
        index_(whole.coordinates.size()),
        local_node_(whole.coordinates.size(), -1),
        local_cell_(whole.cells.size(), -1),
        place_(ranks() > 1 ? whole.cells.size() : 0) {
    const std::vector<Index> order = tile_order(whole);
    const std::vector<int> rank_of = assign_ranks(whole, order, ranks(), parts_per_rank);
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

  LocalMesh cut(int rank) {
    LocalMesh piece = empty_local_mesh(whole_);
    piece.total_cells = whole_.cells.size();
    piece.total_nodes = count(whole_.coordinates);
    piece.cell_id = std::move(cells_[rank]);
    piece.owned_cells = count(piece.cell_id);
    piece.cell_id.insert(piece.cell_id.end(), halo_[rank].begin(), halo_[rank].end());
    add_nodes(piece, rank);
    for (const Index cell : piece.cell_id) {
      local_cell_[cell] = piece.cells.size();
      add_renamed(piece.cells, whole_.cells[cell]);
      piece.entity.push_back(whole_.entity[cell]);
      if (!place_.empty()) piece.places.push_back(place_[cell]);
      if (!whole_.part.empty()) piece.part.push_back(whole_.part[cell]);
    }
    for (std::size_t g = 0; g < piece.groups.size(); ++g) fill_group(piece, piece.groups[g], whole_.groups[g]);
    for (const Index node : piece.node_id) local_node_[node] = -1;
    for (const Index cell : piece.cell_id) local_cell_[cell] = -1;
    return piece;
  }

 private:
  void add_renamed(Rows& rows, std::span<const Index> nodes) const {
    for (const Index node : nodes) rows.items.push_back(local_node_[node]);
    rows.start.push_back(count(rows.items));
  }

  void add_nodes(LocalMesh& piece, int rank) {
    std::vector<Index> ghosts;
    for (const Index cell : piece.cell_id) {
      std::ranges::copy_if(whole_.cells[cell], std::back_inserter(ghosts), [&](Index n) { return owner_[n] != rank; });
    }
    std::ranges::sort(ghosts, {}, [&](Index node) { return std::pair(owner_[node], index_[node]); });
    ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
    piece.node_id = std::move(nodes_[rank]);
    piece.owned_nodes = count(piece.node_id);
    for (const Index node : ghosts) {
      piece.node_id.push_back(node);
      piece.ghost_rank.push_back(owner_[node]);
      piece.ghost_index.push_back(index_[node]);
    }
    piece.coordinates.reserve(piece.node_id.size());
    for (const Index node : piece.node_id) {
      local_node_[node] = count(piece.coordinates);
      piece.coordinates.push_back(whole_.coordinates[node]);
    }
  }

  void fill_group(LocalMesh& piece, Group& part, const Group& group) const {
    for (Index e = 0; e < group.elements.size(); ++e) {
      if (local_cell_[group.borders[e]] < 0) continue;
      add_renamed(part.elements, group.elements[e]);
      part.borders.push_back(local_cell_[group.borders[e]]);
    }
    std::vector<Index>& nodes = piece.group_nodes.emplace_back();
    for (const Index node : group.elements.items) {
      if (local_node_[node] >= 0) nodes.push_back(local_node_[node]);
    }
  }

  const MeshData& whole_;
  std::vector<std::vector<Index>> cells_, halo_, nodes_;  ///< By rank.
  std::vector<int> owner_;
  std::vector<Index> index_, local_node_, local_cell_, place_;
};

}  // namespace

LocalMesh empty_local_mesh(const MeshData& mesh) {
  LocalMesh piece;
  piece.dim = mesh.dim;
  piece.entities = mesh.entities;
  piece.part_places = mesh.part_places;
  piece.joints = mesh.joints;
  piece.notes = mesh.notes;
  piece.warnings = mesh.warnings;
  piece.why_no_groups = mesh.why_no_groups;
  piece.moved = mesh.moved;
  for (const Group& g : mesh.groups)
    piece.groups.push_back({g.name, g.number, g.dim, g.entities, {}, {}, g.loose, g.interior, g.all_nodes});
  return piece;
}

MeshData share(MeshData whole) {
  Transfer(everyone, is_root())(whole);
  return whole;
}

LocalMesh distribute(MeshData whole, long parts_per_rank) {
  std::optional<Cutter> cutter;
  on_root([&] { cutter.emplace(whole, parts_per_rank); });
  LocalMesh piece;
  if (!cutter) {
    Transfer(0, false)(piece);
    return piece;
  }
  for (int other = 1; other < ranks(); ++other) {
    piece = cutter->cut(other);
    Transfer(other, true)(piece);
  }
  return cutter->cut(0);
}

}  // namespace fissura
