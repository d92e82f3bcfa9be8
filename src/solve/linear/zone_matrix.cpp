#include "solve/linear/zone_matrix.h"

#include <algorithm>

namespace fissura {

ZoneMatrix::ZoneMatrix(const Zone& zone) : zone_(zone), mesh_(zone.batches.body.mesh), rows_(mesh_.nodes()) {}

void ZoneMatrix::clear() {
  if (!zone_.patch) {
    std::ranges::fill(values_, 0.0);
    return;
  }
  for (const Index node : zone_.working_nodes())
    std::fill(values_.begin() + rows_[node].first, values_.begin() + rows_[node].end, 0.0);
}

/// By their order along an oblique line, which gives the rows of a grid equal lengths.
bool ZoneMatrix::holds_entry(Index node, Index other) const {
  if (std::max(node, other) >= mesh_.owned_nodes) return node < other;
  const double ahead = dot(mesh_.coordinates[other] - mesh_.coordinates[node], Point{1, 0.0317, 0.00113});
  return ahead > 0 || (ahead == 0 && node < other);
}

void ZoneMatrix::add_row(Index node) {
  const Index first = count(columns_);
  columns_.push_back(node);
  for (const Index cell : mesh_.cells_at(node)) {
    for (const Index other : mesh_.cells[cell]) {
      if (holds_entry(node, other) && std::find(columns_.begin() + first, columns_.end(), other) == columns_.end())
        columns_.push_back(other);
    }
  }
  rows_[node] = {first, count(columns_)};
  values_.resize(columns_.size());
}

void ZoneMatrix::find_places(Index slot) {
  const Batch& batch = zone_[slot];
  const int corners = batch.kernels->corners;
  for (const Index node : std::span(batch.nodes, std::size_t{lanes} * corners)) {
    if (rows_[node].end == 0) add_row(node);
  }
  places_[slot].reserve(std::size_t{lanes} * corners * (corners + 1) / 2);
  for (int a = 0; a < corners; ++a) {
    for (int i = 0; i < (a + 1) * lanes; ++i) {
      Index node = batch.nodes[a * lanes + i % lanes];
      Index other = batch.nodes[i];
      if (!holds_entry(node, other)) std::swap(node, other);
      const auto row = columns(node);
      places_[slot].push_back(rows_[node].first + static_cast<Index>(std::ranges::find(row, other) - row.begin()));
    }
  }
}

void ZoneMatrix::add(Index slot, const Iterate& at) {
  if (slot >= count(places_)) places_.resize(zone_.size());
  if (places_[slot].empty()) find_places(slot);
  const Batch& batch = zone_[slot];
  alignas(64) std::array<double, std::size_t{lanes} * most_corners * most_corners> matrices;
  batch.kernels->damage_matrix(batch, at, zone_.driving(slot), matrices.data());
  const Index* place = places_[slot].data();
  double* const values = values_.data();
  for (int a = 0, corners = batch.kernels->corners; a < corners; ++a) {
    for (int b = 0; b <= a; ++b, place += lanes) {
      FISSURA_UNROLL for (int lane = 0; lane < lanes; ++lane) values[place[lane]] +=
          matrices[(a * corners + b) * lanes + lane];
    }
  }
}

}  // namespace fissura
