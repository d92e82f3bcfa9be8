#include "results/drawn_mesh.h"

#include "support/parallel.h"

namespace fissura {
namespace {

/// The sorted stored positions of a hanging corner's nodes.
using Key = std::array<Index, 4>;

/// Numbers the different keys of all ranks in their order, from `nodes` on. Each rank numbers one slab of them.
std::vector<Index> number_keys(const std::vector<Key>& keys, Index nodes) {
  const auto owner = [&](const Key& key) { return key[0] / (nodes / ranks() + 1); };
  std::vector<std::vector<Key>> questions(ranks());
  for (const Key& key : keys) questions[owner(key)].push_back(key);
  questions = exchange(questions);
  std::vector<Key> different;
  for (const auto& list : questions) different.insert(different.end(), list.begin(), list.end());
  std::ranges::sort(different);
  different.erase(std::unique(different.begin(), different.end()), different.end());
  const Index first = nodes + sum_before(count(different));
  std::vector<std::vector<Index>> answers(ranks());
  for (int r = 0; r < ranks(); ++r) {
    for (const Key& key : questions[r])
      answers[r].push_back(first + static_cast<Index>(std::ranges::lower_bound(different, key) - different.begin()));
  }
  answers = exchange(answers);
  std::vector<std::size_t> next(ranks());
  std::vector<Index> numbers;
  numbers.reserve(keys.size());
  for (const Key& key : keys) numbers.push_back(answers[owner(key)][next[owner(key)]++]);
  return numbers;
}

}  // namespace

DrawnMesh::DrawnMesh(const StoredMesh& stored) : stored(stored) {
  const Mesh& mesh = stored.mesh;
  std::vector<Key> keys;
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    for (int a = 0; mesh.hanging_of(cell).any() && a < count(mesh.cells[cell]); ++a) {
      const NodeConstraint constraint = mesh.hanging[cell].constraint(a);
      if (constraint.size == 1) continue;
      std::vector<Index> nodes;
      for (const int b : constraint.corners()) nodes.push_back(mesh.cells[cell][b]);
      std::ranges::sort(nodes, {}, [&](Index node) { return mesh.node_id[node]; });
      std::ranges::transform(nodes, keys.emplace_back().begin(), [&](Index node) { return mesh.node_id[node]; });
      means_.add(nodes);
      places_.push_back(std::size_t{1} * cell * stored.most_corners + a);
    }
  }
  if (!on_any_rank(!keys.empty())) return;
  ids_.assign(mesh.node_id.begin(), mesh.node_id.begin() + mesh.owned_nodes);
  std::ranges::copy(number_keys(keys, mesh.total_nodes), std::back_inserter(ids_));
  with_hanging_.emplace(ids_, count(ids_),
                        static_cast<Index>(max_over_ranks(ids_.empty() ? 0 : std::ranges::max(ids_))) + 1);
}

std::vector<double> DrawnMesh::corners() const {
  std::vector<double> values = stored.corners();
  for (std::size_t i = 0; i < places_.size(); ++i)
    values[places_[i]] = static_cast<double>(ids_[stored.mesh.owned_nodes + i]);
  return values;
}

void DrawnMesh::write(SharedHdf5File& file, const std::string& name, std::span<const double> field, int components,
                      bool is_label) const {
  if (!with_hanging_) return stored.nodes.write(file, name, field, components);
  std::vector<double> values(field.begin(), field.begin() + std::ptrdiff_t{components} * stored.mesh.owned_nodes);
  for (Index i = 0; i < means_.size(); ++i) {
    const auto nodes = is_label ? means_[i].first(1) : means_[i];
    for (int k = 0; k < components; ++k) {
      values.push_back(0);
      for (const Index node : nodes) values.back() += field[node * components + k] / count(nodes);
    }
  }
  with_hanging_->write(file, name, values, components);
}

}  // namespace fissura
