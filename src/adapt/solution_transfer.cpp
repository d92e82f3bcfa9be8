#include "adapt/solution_transfer.h"

#include "support/parallel.h"

namespace fissura {

SolutionTransfer::SolutionTransfer(const Mesh& mesh, const Snapshot& snapshot)
    : dim_(mesh.dim),
      corners_(1 << dim_),
      leaves_(mesh.leaves.begin(), mesh.leaves.begin() + mesh.owned_cells),
      numbers_(snapshot.numbers) {
  // A rank without nodes cannot tell a field's components from its size.
  std::vector<double> sizes;
  for (const auto& field : snapshot.fields) sizes.push_back(count(field.second) > mesh.nodes() ? dim_ : 1);
  sizes.push_back(snapshot.history.empty() ? 0 : 1);
  max_over_ranks(sizes);
  for (const auto& field : snapshot.fields) {
    entries_.push_back({field.first, static_cast<int>(sizes[entries_.size()]), nodal_});
    nodal_ += std::size_t{1} * entries_.back().components * corners_;
  }
  per_leaf_ = nodal_ + (sizes.back() > 0 ? corners_ : 0);

  std::vector<const Field*> fields;
  for (const auto& field : snapshot.fields) fields.push_back(&field.second);
  values_.resize(per_leaf_ * leaves_.size());
  double* next = values_.data();
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    const auto nodes = mesh.cells[cell];
    const bool hangs = mesh.hanging_of(cell).any();
    for (std::size_t f = 0; f < fields.size(); ++f) {
      for (int k = 0, n = entries_[f].components; k < n; ++k) {
        for (int bits = 0; bits < corners_; ++bits) {
          *next++ = hangs ? mesh.at_corner(*fields[f], cell, corner_bits(bits), n, k)
                          : (*fields[f])[nodes[corner_bits(bits)] * n + k];
        }
      }
    }
    for (int bits = 0; bits < corners_ && per_leaf_ > nodal_; ++bits)
      *next++ = snapshot.history[cell * corners_ + corner_bits(bits)];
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
  // The history of the nearest Gauss point.
  std::fill(to + nodal_, to + per_leaf_,
            per_leaf_ > nodal_ ? from[nodal_ + leaf.ancestor(generations - 1).sibling()] : 0);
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

std::vector<char> SolutionTransfer::damaged() const {
  const std::size_t first = std::ranges::find(entries_, "damage", &Entry::name)->first;
  std::vector<char> result(leaves_.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    result[i] =
        std::ranges::any_of(std::span(&values_[i * per_leaf_ + first], corners_), [](double d) { return d > 0; }) ? 1
                                                                                                                  : 0;
  }
  return result;
}

/// The cells of other ranks need theirs too.
std::vector<double> SolutionTransfer::unload_history(const Mesh& mesh) const {
  std::vector<double> history(std::size_t{1} * mesh.cells.size() * corners_);
  for (Index i = 0; i < mesh.owned_cells * corners_; ++i)
    history[i] = values_[i / corners_ * per_leaf_ + nodal_ + corner_bits(static_cast<int>(i % corners_))];
  const std::vector<Index> offsets = offsets_of(mesh.owned_cells);
  std::vector<PetscSFNode> homes;
  for (const Index id : std::span(mesh.cell_id).subspan(mesh.owned_cells))
    homes.push_back(on_rank(rank_with(offsets, id), id - offsets[rank_with(offsets, id)]));
  const OwnedSF forest = make_forest(mesh.owned_cells, {}, homes);
  double* others = history.data() + std::ptrdiff_t{corners_} * mesh.owned_cells;
  check(PetscSFBcastBegin(forest, doubles(corners_), history.data(), others, MPI_REPLACE));
  check(PetscSFBcastEnd(forest, doubles(corners_), history.data(), others, MPI_REPLACE));
  return history;
}

Snapshot SolutionTransfer::unload(const Mesh& mesh) const {
  std::vector<std::size_t> source(mesh.owned_nodes);
  for (Index cell = mesh.owned_cells - 1; cell >= 0; --cell) {
    for (int bits = 0; bits < corners_; ++bits) {
      const Index node = mesh.cells[cell][corner_bits(bits)];
      if (node < mesh.owned_nodes && (mesh.hanging_of(cell).corners >> bits & 1) == 0)
        source[node] = cell * per_leaf_ + bits;
    }
  }
  Snapshot snapshot{{}, numbers_, {}};
  for (const auto& [name, components, first] : entries_) {
    Field& field = snapshot.fields[name] = Field(std::size_t{1} * mesh.nodes() * components);
    for (Index node = 0; node < mesh.owned_nodes; ++node) {
      for (int k = 0; k < components; ++k)
        field[node * components + k] = values_[source[node] + first + std::size_t{1} * k * corners_];
    }
    mesh.update_ghosts(field, components);
  }
  if (per_leaf_ > nodal_) snapshot.history = unload_history(mesh);
  return snapshot;
}

}  // namespace fissura
