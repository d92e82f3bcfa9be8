#include "solve/linear/layout.h"

#include <algorithm>

#include "support/parallel.h"

namespace fissura {
namespace {

void broadcast_over(PetscSF sf, MPI_Datatype type, const void* roots, void* leaves) {
  check(PetscSFBcastBegin(sf, type, roots, leaves, MPI_REPLACE));
  check(PetscSFBcastEnd(sf, type, roots, leaves, MPI_REPLACE));
}

}  // namespace

Layout::Layout(Index owned) : owned_(owned), firsts_{0} {
  for (const double size : gather_all(std::array{static_cast<double>(owned)}))
    firsts_.push_back(firsts_.back() + static_cast<Index>(size));
  first_ = firsts_[rank()];
}

Index Layout::local(Index global) {
  if (global >= first_ && global < first_ + owned_) return global - first_;
  const auto [entry, is_new] = local_of_ghost_.try_emplace(global, size());
  if (is_new) ghosts_.push_back(global);
  return entry->second;
}

PetscSFNode Layout::owner_of(Index global) const {
  const auto owner = std::ranges::upper_bound(firsts_, global) - firsts_.begin() - 1;
  return {.rank = static_cast<decltype(PetscSFNode::rank)>(owner), .index = global - firsts_[owner]};
}

void Layout::connect() {
  if (ranks() == 1) return;
  std::vector<PetscSFNode> remote(ghosts_.size());
  std::ranges::transform(ghosts_, remote.begin(), [&](Index ghost) { return owner_of(ghost); });
  sf_ = make_sf(owned_, {}, remote);
}

std::unique_ptr<Layout> Layout::connected_copy() const {
  auto copy = std::make_unique<Layout>(owned_);
  for (const Index ghost : ghosts_) copy->local(ghost);
  copy->connect();
  return copy;
}

void Layout::update(std::span<double> field, int components) const {
  if (sf_) broadcast_over(sf_, doubles(components), field.data(), field.data() + std::size_t{1} * owned_ * components);
}

void Layout::accumulate(std::span<double> field, int components) const {
  if (!sf_) return;
  const double* ghosts = field.data() + std::size_t{1} * owned_ * components;
  check(PetscSFReduceBegin(sf_, doubles(components), ghosts, field.data(), MPIU_SUM));
  check(PetscSFReduceEnd(sf_, doubles(components), ghosts, field.data(), MPIU_SUM));
}

void Layout::add_ghost_rows(BlockRows& matrix, int block_size, Layout& columns) const {
  if (!sf_) return;
  Rows& pattern = matrix.pattern;
  std::vector<Index> begin(ghosts_.size());
  std::vector<Index> end(ghosts_.size());
  broadcast_over(sf_, MPIU_INT, pattern.start.data(), begin.data());
  broadcast_over(sf_, MPIU_INT, pattern.start.data() + 1, end.data());
  const Index own = count(pattern.items);
  std::vector<PetscSFNode> remote;
  for (std::size_t g = 0; g < ghosts_.size(); ++g) {
    PetscSFNode entry = owner_of(ghosts_[g]);
    for (entry.index = begin[g]; entry.index < end[g]; ++entry.index) remote.push_back(entry);
    pattern.start.push_back(own + count(remote));
  }
  const OwnedSF entries = make_sf(own, {}, remote);
  std::vector<Index> sent(own);
  std::vector<Index> received(remote.size());
  std::ranges::transform(pattern.items, sent.begin(), [&](Index column) { return columns.global(column); });
  broadcast_over(entries, MPIU_INT, sent.data(), received.data());
  for (const Index column : received) pattern.items.push_back(columns.local(column));
  matrix.values.reserve(pattern.items.size() * block_size);
  matrix.values.resize(pattern.items.size() * block_size);
  broadcast_over(entries, doubles(block_size), matrix.values.data(),
                 matrix.values.data() + std::size_t{1} * own * block_size);
}

}  // namespace fissura
