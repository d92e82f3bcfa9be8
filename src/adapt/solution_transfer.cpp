#include "adapt/solution_transfer.h"

#include "support/parallel.h"

namespace fissura {

SolutionTransfer::SolutionTransfer(const Mesh& mesh, const Snapshot& snapshot)
    : dim_(mesh.dim),
      corners_(1 << dim_),
      leaves_(mesh.leaves.begin(), mesh.leaves.begin() + mesh.owned_cells),
      numbers_(snapshot.numbers) {
  for (const bool is_nodal : {true, false}) {
    for (const auto& [name, field] : snapshot.fields) {
      if ((field.location == Location::node) != is_nodal) continue;
      entries_.push_back({name, field.location, field.components, per_leaf_});
      per_leaf_ += std::size_t{1} * per_corner(entries_.back()) * corners_;
    }
    if (is_nodal) nodal_ = per_leaf_;
  }
  values_.resize(per_leaf_ * leaves_.size());
  for (const Entry& entry : entries_) {
    const Field& field = snapshot.fields.at(entry.name).values;
    const int n = entry.components;
    for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
      const auto nodes = mesh.cells[cell];
      const bool hangs = mesh.hanging_of(cell).any();
      double* next = &values_[cell * per_leaf_ + entry.first];
      for (int k = 0; k < per_corner(entry); ++k) {
        for (int bits = 0; bits < corners_; ++bits) {
          const int corner = corner_bits(bits);
          if (entry.location == Location::node) {
            *next++ = hangs ? mesh.at_corner(field, cell, corner, n, k) : field[nodes[corner] * n + k];
          } else {
            *next++ = field[cell * n + (entry.location == Location::cell ? k : corner)];
          }
        }
      }
    }
  }
}

void SolutionTransfer::interpolate(const Leaf& ancestor, const double* from, const Leaf& leaf, double* to) const {
  const int generations = leaf.level - ancestor.level;
  const double width = 1.0 / (1 << generations);
  std::copy_n(from, nodal_, to);
  for (int k = 0; k < dim_; ++k) {
    const double start = width * (leaf.at[k] - (ancestor.at[k] << generations));
    for (std::size_t low = 0; low < nodal_; ++low) {
      if ((low >> k & 1) != 0) continue;
      const double rise = to[low + (1 << k)] - to[low];
      to[low + (1 << k)] = to[low] + (start + width) * rise;
      to[low] += start * rise;
    }
  }
  // The others take the value of the nearest Gauss point.
  for (std::size_t first = nodal_; first < per_leaf_; first += corners_)
    std::fill_n(to + first, corners_, from[first + leaf.ancestor(generations - 1).sibling()]);
}

void SolutionTransfer::interpolate_to(const std::vector<Leaf>& leaves) {
  std::vector<double> values(per_leaf_ * leaves.size());
  std::size_t old = 0;
  for (std::size_t i = 0; i < leaves.size(); ++i) {
    const Leaf& leaf = leaves[i];
    const auto covers = [&](const Leaf& other) {
      return other.level <= leaf.level && leaf.ancestor(leaf.level - other.level) == other;
    };
    while (!covers(leaves_[old]) && leaves_[old] != leaf.child(0)) ++old;
    const double* from = &values_[old * per_leaf_];
    double* to = &values[i * per_leaf_];
    if (leaves_[old].level == leaf.level) {
      std::copy_n(from, per_leaf_, to);
    } else if (leaves_[old].level < leaf.level) {
      interpolate(leaves_[old], from, leaf, to);
    } else {
      for (std::size_t k = 0; k < per_leaf_; ++k) to[k] = from[k % corners_ * per_leaf_ + k];
    }
  }
  leaves_ = leaves;
  values_ = std::move(values);
}

std::vector<char> SolutionTransfer::is_positive(const std::string& name) const {
  const std::size_t first = std::ranges::find(entries_, name, &Entry::name)->first;
  std::vector<char> result(leaves_.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] =
        std::ranges::any_of(std::span(&values_[i * per_leaf_ + first], corners_), [](double d) { return d > 0; }) ? 1
                                                                                                                  : 0;
  }
  return result;
}

/// The cells of other ranks need theirs too.
Field SolutionTransfer::on_cells(const Entry& entry, const Mesh& mesh) const {
  const int n = entry.components;
  Field field(std::size_t{1} * mesh.cells.size() * n);
  for (Index i = 0; i < mesh.owned_cells * n; ++i) {
    const auto k = static_cast<int>(i % n);
    field[i] =
        values_[i / n * per_leaf_ + entry.first + (entry.location == Location::cell ? k * corners_ : corner_bits(k))];
  }
  const std::vector<Index> offsets = offsets_of(mesh.owned_cells);
  std::vector<PetscSFNode> homes;
  for (const Index id : std::span(mesh.cell_id).subspan(mesh.owned_cells))
    homes.push_back(on_rank(rank_with(offsets, id), id - offsets[rank_with(offsets, id)]));
  const OwnedSF forest = make_sf(mesh.owned_cells, {}, homes);
  double* others = field.data() + std::ptrdiff_t{n} * mesh.owned_cells;
  check(PetscSFBcastBegin(forest, doubles(n), field.data(), others, MPI_REPLACE));
  check(PetscSFBcastEnd(forest, doubles(n), field.data(), others, MPI_REPLACE));
  return field;
}

Snapshot SolutionTransfer::finish(const Mesh& mesh) const {
  std::vector<std::size_t> source(mesh.owned_nodes);
  for (Index cell = mesh.owned_cells - 1; cell >= 0; --cell) {
    for (int bits = 0; bits < corners_; ++bits) {
      const Index node = mesh.cells[cell][corner_bits(bits)];
      if (node < mesh.owned_nodes && (mesh.hanging_of(cell).corners >> bits & 1) == 0)
        source[node] = cell * per_leaf_ + bits;
    }
  }
  Snapshot snapshot{{}, numbers_};
  for (const Entry& entry : entries_) {
    const int n = entry.components;
    Field& field = (snapshot.fields[entry.name] = {entry.location, n, {}}).values;
    if (entry.location != Location::node) {
      field = on_cells(entry, mesh);
      continue;
    }
    field.resize(std::size_t{1} * mesh.nodes() * n);
    for (Index node = 0; node < mesh.owned_nodes; ++node) {
      for (int k = 0; k < n; ++k)
        field[node * n + k] = values_[source[node] + entry.first + std::size_t{1} * k * corners_];
    }
    mesh.update_ghosts(field, n);
  }
  return snapshot;
}

}  // namespace fissura
