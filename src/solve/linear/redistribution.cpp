#include "solve/linear/redistribution.h"

#include <algorithm>

#include "solve/linear/blocks.h"
#include "solve/linear/dissection.h"
#include "support/parallel.h"

namespace fissura {

void Route::Buffer::add_rank(std::size_t size) {
  starts.push_back(count(values));
  sizes.push_back(static_cast<int>(size));
  values.resize(values.size() + size);
}

void Route::carry(const Buffer& from, Buffer& to) {
  MPI_Alltoallv(from.values.data(), from.sizes.data(), from.starts.data(), MPI_DOUBLE, to.values.data(),
                to.sizes.data(), to.starts.data(), MPI_DOUBLE, PETSC_COMM_WORLD);
}

std::span<double> Route::send(std::span<const double> vector) {
  with_size(n_, [&]<int n>(Size<n>) {
    for (std::size_t k = 0; k < departures_.size(); ++k)
      store<n>(load<n>(&vector[n * departures_[k]]), &sent_.values[n * k]);
  });
  carry(sent_, received_);
  return received_.values;
}

void Route::send_back(std::span<double> vector) {
  carry(received_, sent_);
  with_size(n_, [&]<int n>(Size<n>) {
    for (std::size_t k = 0; k < departures_.size(); ++k)
      store<n>(load<n>(&sent_.values[n * k]), &vector[n * departures_[k]]);
  });
}

std::unique_ptr<Redistribution> Redistribution::plan(const Mesh& mesh, const BlockRows& source, int n,
                                                     const std::vector<Index>& nodes, Index interface) {
  constexpr int most_ranks = 8;
  // Below this length, the interface's dense factor costs less than the messages would.
  constexpr Index shortest_to_mend = 80;
  if (ranks() > most_ranks || interface < shortest_to_mend) return nullptr;
  const std::vector<Index> offsets = offsets_of(count(nodes));
  if (square(1.0 * interface) < 0.5 * (ranks() - 1) * offsets.back()) return nullptr;

  std::unique_ptr<Redistribution> moved(new Redistribution(source, n));
  const Rows graph = moved->gather_graph(mesh, nodes);
  moved->rank_ = share_out(graph, moved->coordinates, mesh.dim, ranks());
  if (1.5 * static_cast<double>(std::ranges::count(moved->rank_, -1)) > interface) return nullptr;
  for (Index node = 0; node < graph.size(); ++node) {
    int& holder = moved->rank_[node];
    if (holder == rank()) moved->interior.push_back(node);
    if (holder < 0) moved->interface.push_back(node), holder = rank_with(offsets, node);
    moved->matrix.pattern.add(holder == rank() ? graph[node] : std::span<const Index>());
  }
  moved->matrix.values.resize(moved->matrix.pattern.items.size() * n * n);
  moved->update(nodes);
  return moved;
}

Rows Redistribution::gather_graph(const Mesh& mesh, const std::vector<Index>& nodes) {
  std::vector<Point> own;
  own.reserve(nodes.size());
  for (const Index node : nodes) own.push_back(mesh.coordinates[node]);
  coordinates = gather_all_structs(own);
  Field numbers(mesh.nodes(), static_cast<double>(coordinates.size()));
  coordinates.emplace_back();
  Index next = sum_before(count(nodes));
  for (const Index node : nodes) numbers[node] = next++;
  mesh.update_ghosts(numbers);
  number_.assign(numbers.begin(), numbers.end());

  std::vector<Index> lengths;
  std::vector<Index> columns;
  for (const Index node : nodes) {
    lengths.push_back(count(source_.pattern[node]));
    for (const Index other : source_.pattern[node]) columns.push_back(number_[other]);
  }
  Rows graph;
  graph.items = gather_all_indices(columns);
  for (const Index length : gather_all_indices(lengths)) graph.start.push_back(graph.start.back() + length);
  return graph;
}

std::vector<Index> Redistribution::update(const std::vector<Index>& rows) {
  const std::size_t block = std::size_t{1} * n_ * n_;
  std::vector<Index> arrived;
  const auto take = [&](Index row, const double* values) {
    arrived.push_back(row);
    const std::size_t size = block * matrix.pattern[row].size();
    std::copy_n(values, size, &matrix.values[block * matrix.pattern.start[row]]);
    return size;
  };
  // Each row's number, and then its values.
  std::vector<Field> lists(ranks());
  std::vector<char> is_sent(number_.size());
  for (const Index row : rows) {
    if (std::exchange(is_sent[row], 1) != 0) continue;
    const double* values = &source_.values[block * source_.pattern.start[row]];
    if (const int holder = rank_[number_[row]]; holder == rank()) {
      take(number_[row], values);
    } else {
      lists[holder].push_back(number_[row]);
      lists[holder].insert(lists[holder].end(), values, values + block * source_.pattern[row].size());
    }
  }
  for (const Field& list : exchange(lists)) {
    for (std::size_t at = 0; at < list.size();) at += 1 + take(static_cast<Index>(list[at]), &list[at + 1]);
  }
  return arrived;
}

Route Redistribution::route(const std::vector<Index>& nodes, const std::vector<Index>& places) const {
  std::vector<std::vector<Index>> numbers(ranks());
  std::vector<std::vector<Index>> departures(ranks());
  for (std::size_t k = 0; k < nodes.size(); ++k) {
    const int holder = rank_[number_[nodes[k]]];
    numbers[holder].push_back(number_[nodes[k]]);
    departures[holder].push_back(places[k]);
  }
  Route route;
  route.n_ = n_;
  for (const std::vector<Index>& list : departures) {
    route.departures_.insert(route.departures_.end(), list.begin(), list.end());
    route.sent_.add_rank(n_ * list.size());
  }
  for (const std::vector<Index>& list : exchange(numbers)) {
    route.arrivals.insert(route.arrivals.end(), list.begin(), list.end());
    route.received_.add_rank(n_ * list.size());
  }
  return route;
}

}  // namespace fissura
