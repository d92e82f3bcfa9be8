#include "results/stored_order.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {
namespace {

Index slab_length(Index total) { return (total + ranks() - 1) / ranks(); }

OwnedSF sf_to_slabs(std::span<const Index> ids, Index total, Index size) {
  const Index length = slab_length(total);
  std::vector<PetscSFNode> remote;
  remote.reserve(ids.size());
  for (const Index id : ids) remote.push_back(on_rank(id / length, id % length));
  return make_sf(size, {}, remote);
}

}  // namespace

StoredOrder::StoredOrder(const std::vector<Index>& ids, Index owned, Index total)
    : total(total),
      first(std::min(total, rank() * slab_length(total))),
      size(std::min(total - first, slab_length(total))),
      ids_(ids),
      owned_(sf_to_slabs(std::span(ids).first(owned), total, size)) {}

std::vector<double> StoredOrder::collect(std::span<const double> values, int components) const {
  std::vector<double> slab(std::size_t{1} * size * components);
  check(PetscSFReduceBegin(owned_, doubles(components), values.data(), slab.data(), MPI_REPLACE));
  check(PetscSFReduceEnd(owned_, doubles(components), values.data(), slab.data(), MPI_REPLACE));
  return slab;
}

void StoredOrder::write(SharedHdf5File& file, const std::string& name, std::span<const double> values, int components,
                        std::vector<int> layout) const {
  const auto columns = static_cast<Index>(file.select(name).columns);
  while (count(layout) < columns) layout.push_back(static_cast<int>(layout.size()));
  const std::vector<double> slab = collect(values, components);
  const Index chunk = (1 << 19) / columns;
  std::vector<double> wide;
  // Every rank makes the same number of calls, however short its slab.
  for (Index row = 0; row < slab_length(total); row += chunk) {
    const Index rows = std::clamp<Index>(size - row, 0, chunk);
    wide.resize(std::size_t{1} * rows * columns);
    for (Index i = 0; i < rows; ++i) {
      const double* from = &slab[std::size_t{1} * (row + i) * components];
      for (Index k = 0; k < columns; ++k) wide[i * columns + k] = layout[k] < components ? from[layout[k]] : 0;
    }
    file.write(first + row, wide);
  }
}

std::vector<double> StoredOrder::read(const Hdf5File& file, const std::string& name, int components) const {
  std::vector<double> slab;
  collectively([&] {
    slab = file.read_rows(name, first, size);
    if (count(slab) != size * components) throw RunError("the stored array " + name + " has the wrong shape.");
  });
  std::vector<double> values(ids_.size() * components);
  const OwnedSF all = sf_to_slabs(ids_, total, size);
  check(PetscSFBcastBegin(all, doubles(components), slab.data(), values.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(all, doubles(components), slab.data(), values.data(), MPI_REPLACE));
  return values;
}

StoredMesh::StoredMesh(const Mesh& mesh)
    : mesh(mesh),
      nodes(mesh.node_id, mesh.owned_nodes, mesh.total_nodes),
      cells(mesh.cell_id, mesh.owned_cells, mesh.total_cells) {
  std::array<double, 2> extremes{0, -infinity};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    const double different = different_corners(mesh.cells[cell]);
    extremes = {std::max(extremes[0], different), std::max(extremes[1], -different)};
  }
  max_over_ranks(extremes);
  most_corners = static_cast<int>(extremes[0]);
  fewest_corners = static_cast<int>(-extremes[1]);
}

std::vector<double> StoredMesh::corners() const {
  std::vector<double> values(std::size_t{1} * mesh.cells.size() * most_corners, -1);
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    double* next = &values[std::size_t{1} * cell * most_corners];
    for (int a = 0; a < count(mesh.cells[cell]); ++a) {
      if (!is_repeated(mesh.cells[cell], a)) *next++ = static_cast<double>(mesh.node_id[mesh.cells[cell][a]]);
    }
  }
  return values;
}

}  // namespace fissura
