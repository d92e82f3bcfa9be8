#include "results/stored_order.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {
namespace {

Index stretch_length(Index total) { return (total + ranks() - 1) / ranks(); }

OwnedSF forest_to_stretches(std::span<const Index> ids, Index total, Index size) {
  const Index length = stretch_length(total);
  std::vector<PetscSFNode> remote;
  remote.reserve(ids.size());
  for (const Index id : ids)
    remote.push_back({.rank = static_cast<decltype(PetscSFNode::rank)>(id / length), .index = id % length});
  return make_forest(size, {}, remote);
}

template <class T>
void write_as(OutputFile& file, std::size_t offset, std::span<const double> values) {
  std::vector<T> chunk;
  for (std::size_t done = 0; done < values.size(); done += chunk.size()) {
    const auto part = values.subspan(done, std::min<std::size_t>(values.size() - done, 1 << 17));
    chunk.assign(part.begin(), part.end());
    file.write_at(offset + done * sizeof(T), chunk.data(), chunk.size() * sizeof(T));
  }
}

}  // namespace

void write_values(const Path& file, const Room& room, std::size_t first, std::span<const double> values) {
  OutputFile output(file, OutputFile::Mode::update);
  const auto write = room.type == Number::float64   ? write_as<double>
                     : room.type == Number::float32 ? write_as<float>
                                                    : write_as<std::int64_t>;
  write(output, room.offset + first * bytes_of(room.type), values);
}

StoredOrder::StoredOrder(const std::vector<Index>& ids, Index owned, Index total)
    : total(total),
      first(std::min(total, rank() * stretch_length(total))),
      size(std::min(total - first, stretch_length(total))),
      ids_(ids),
      owned_(forest_to_stretches(std::span(ids).first(owned), total, size)) {}

std::vector<double> StoredOrder::collect(std::span<const double> values, int components) const {
  std::vector<double> stretch(std::size_t{1} * size * components);
  check(PetscSFReduceBegin(owned_, doubles(components), values.data(), stretch.data(), MPI_REPLACE));
  check(PetscSFReduceEnd(owned_, doubles(components), values.data(), stretch.data(), MPI_REPLACE));
  return stretch;
}

void StoredOrder::write(const Path& file, const Room& room, std::span<const double> values, int components,
                        std::vector<int> layout) const {
  while (layout.size() < room.columns) layout.push_back(static_cast<int>(layout.size()));
  const std::vector<double> stretch = collect(values, components);
  collectively([&] {
    constexpr std::size_t chunk = 1 << 15;
    std::vector<double> wide;
    for (std::size_t row = 0; row < static_cast<std::size_t>(size); row += chunk) {
      const std::size_t rows = std::min(chunk, size - row);
      wide.resize(rows * room.columns);
      for (std::size_t i = 0; i < rows; ++i) {
        for (std::size_t k = 0; k < room.columns; ++k) {
          wide[i * room.columns + k] = layout[k] < components ? stretch[(row + i) * components + layout[k]] : 0;
        }
      }
      write_values(file, room, (first + row) * room.columns, wide);
    }
  });
}

std::vector<double> StoredOrder::read(const Hdf5File& file, const std::string& name, int components) const {
  std::vector<double> stretch;
  collectively([&] {
    stretch = file.read_rows(name, first, size);
    if (count(stretch) != size * components) throw RunError("the stored array " + name + " has the wrong shape.");
  });
  std::vector<double> values(ids_.size() * components);
  const OwnedSF all = forest_to_stretches(ids_, total, size);
  check(PetscSFBcastBegin(all, doubles(components), stretch.data(), values.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(all, doubles(components), stretch.data(), values.data(), MPI_REPLACE));
  return values;
}

StoredMesh::StoredMesh(const Mesh& mesh)
    : mesh(mesh),
      nodes(mesh.node_id, mesh.owned_nodes, mesh.total_nodes),
      cells(mesh.cell_id, mesh.owned_cells, mesh.total_cells) {
  std::array<double, 2> extremes{0, -infinity};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    const auto n = static_cast<double>(mesh.cells[cell].size());
    extremes = {std::max(extremes[0], n), std::max(extremes[1], -n)};
  }
  max_over_ranks(extremes);
  most_corners = static_cast<int>(extremes[0]);
  fewest_corners = static_cast<int>(-extremes[1]);
}

std::vector<double> StoredMesh::corners() const {
  std::vector<double> values(std::size_t{1} * mesh.cells.size() * most_corners, -1);
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    std::ranges::transform(mesh.cells[cell], &values[std::size_t{1} * cell * most_corners],
                           [&](Index node) { return mesh.node_id[node]; });
  }
  return values;
}

}  // namespace fissura
