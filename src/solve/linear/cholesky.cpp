#include "solve/linear/cholesky.h"

#include <algorithm>
#include <numeric>

#include "solve/linear/blocks.h"
#include "solve/linear/direct.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// A front of fewer unknowns costs more to visit than it saves.
constexpr std::size_t most_in_leaf = 32;

/// Whether the interface's dense factor is small, or at most about as large as a sparse factor of the whole matrix.
bool fits_dense(double interface, double unknowns) {
  return interface <= 300 || (interface <= 2500 && interface * interface <= 50 * unknowns);
}

/// The nodes that are coupled to none of a lower rank, and the others, which are this rank's part of the interface.
std::array<std::vector<Index>, 2> find_interface(const Mesh& mesh, const Rows& pattern,
                                                 const std::vector<Index>& nodes) {
  Field owner(mesh.nodes(), infinity);
  for (const Index node : nodes) owner[node] = rank();
  mesh.update_ghosts(owner);
  std::array<std::vector<Index>, 2> parts;
  for (const Index node : nodes)
    parts[std::ranges::any_of(pattern[node], [&](Index other) { return owner[other] < owner[node]; }) ? 1 : 0]
        .push_back(node);
  return parts;
}

}  // namespace

std::unique_ptr<Cholesky> Cholesky::plan(const Mesh& mesh, const BlockRows& matrix, int n, std::vector<Index> nodes,
                                         Separators separators) {
  auto [interior, interface] = find_interface(mesh, matrix.pattern, nodes);
  std::array totals{1.0 * count(interface), 1.0 * count(nodes)};
  sum_over_ranks(totals);
  auto length = static_cast<Index>(totals[0]);
  std::unique_ptr<Redistribution> moved;
  if (separators == Separators::shortest && on_any_rank(!mesh.leaves.empty()))
    moved = Redistribution::plan(mesh, matrix, n, nodes, length);
  if (moved) length = count(moved->interface), interior = moved->interior;
  if (!fits_dense(n * length, n * totals[1])) return nullptr;

  Field on_interface(moved ? count(moved->coordinates) : mesh.nodes(), -1);
  Index next = moved ? 0 : sum_before(count(interface));
  for (const Index node : moved ? moved->interface : interface) on_interface[node] = static_cast<double>(next++);
  if (!moved) mesh.update_ghosts(on_interface);

  std::unique_ptr<Cholesky> c(new Cholesky(matrix, n, std::move(moved)));
  const std::vector<Point>& coordinates = c->moved_ ? c->moved_->coordinates : mesh.coordinates;
  std::vector<Index> places(nodes.size());
  std::iota(places.begin(), places.end(), 0);
  c->all_ = c->select(std::move(nodes), std::move(places));
  c->order(dissect(c->matrix_.pattern, coordinates, mesh.dim, std::move(interior), most_in_leaf / n, separators),
           on_interface, length);
  c->factorise_symbolically();
  c->lay_out_panels();
  note_factorisation(n * count(c->row_));
  return c;
}

Cholesky::Selection Cholesky::select(std::vector<Index> nodes, std::vector<Index> places) const {
  if (!moved_) return {std::move(nodes), std::move(places), std::nullopt, {}};
  Route route = moved_->route(nodes, places);
  nodes = route.arrivals;
  places.resize(nodes.size());
  std::iota(places.begin(), places.end(), 0);
  return {std::move(nodes), std::move(places), std::move(route), {}};
}

void Cholesky::order(Dissection tree, const Field& on_interface, Index length) {
  const Index first = count(tree.sets.items);
  row_ = std::move(tree.sets.items);
  row_.resize(first + length, -1);
  for (const double place : on_interface) place_.push_back(place < 0 ? -1 : first + static_cast<Index>(place));
  for (Index place = 0; place < first; ++place) place_[row_[place]] = place;
  for (const Index node : all_.nodes) row_[place_[node]] = node;
  tree.children.add(std::array{tree.sets.size() - 1});
  tree.sets.start.push_back(count(row_));
  children_ = std::move(tree.children);
  fronts_.resize(tree.sets.size());
  for (Index f = 0; f < tree.sets.size(); ++f) {
    fronts_[f].first = tree.sets.start[f];
    fronts_[f].pivots = tree.sets.start[f + 1] - tree.sets.start[f];
  }
}

void Cholesky::factorise_symbolically() {
  position_.assign(row_.size(), -1);
  for (Index f = 0; f < count(fronts_); ++f) {
    Front& front = fronts_[f];
    const Index end = front.first + front.pivots;
    const auto include = [&](Index place) {
      if (place >= end && std::exchange(position_[place], f) != f) front.rest.push_back(place);
    };
    for (Index place = front.first; place < end; ++place) {
      front_at_.push_back(f);
      if (row_[place] < 0) continue;
      for (const Index other : matrix_.pattern[row_[place]]) include(place_[other]);
    }
    front.subtree = front.pivots;
    for (const Index child : children_[f]) {
      fronts_[child].parent = f;
      front.subtree += fronts_[child].subtree;
      std::ranges::for_each(fronts_[child].rest, include);
    }
    std::ranges::sort(front.rest);
  }
}

void Cholesky::lay_out_panels() {
  std::size_t stored = 0;
  std::size_t rows = 0;
  for (const Front& front : fronts_) {
    const PanelShape shape{pivots(front), n_ * front.rest.size()};
    all_.panels.push_back({shape, nullptr, nullptr});
    stored += shape.entries();
    rows += shape.length();
    work_.resize(std::max(work_.size(), shape.length()));
  }
  const std::size_t run = n_ == 2 ? 2 : 1;
  entries_.resize(stored);
  x_.resize(n_ * row_.size() + 2);
  in_x_.assign(rows / run, count(x_) - 2);
  float* entries = entries_.data();
  Index* places = in_x_.data();
  for (std::size_t f = 0; f < fronts_.size(); ++f) {
    Panel& panel = all_.panels[f];
    panel.entries = std::exchange(entries, entries + panel.shape.entries());
    Index* next = std::exchange(places, places + panel.shape.length() / run);
    panel.places = next;
    const auto list = [&](Index place) {
      for (std::size_t i = 0; i < n_; i += run) *next++ = static_cast<Index>(n_ * place + i);
    };
    for (Index k = 0; k < fronts_[f].pivots; ++k) list(fronts_[f].first + k);
    std::ranges::for_each(fronts_[f].rest, list);
  }
}

void Cholesky::touch(const std::vector<Index>& rows) {
  for (const Index row : moved_ ? moved_->update(rows) : rows) {
    for (Index f = front_at_[place_[row]]; f >= 0 && !fronts_[f].stale; f = fronts_[f].parent) fronts_[f].stale = true;
  }
}

double Cholesky::cost() {
  // Counted in multiplications. Those of a factorisation are cheap, as they run from the cache, but every entry of a
  // front is also gathered and passed to its parent.
  std::array<double, 2> work{0, 2.0 * static_cast<double>(entries_.size())};
  for (const Front& front : fronts_) {
    if (front.stale)
      work[0] += square(static_cast<double>(size(front))) * (0.2 * static_cast<double>(pivots(front)) + 3);
  }
  max_over_ranks(work);
  return work[0] / work[1];
}

void Cholesky::factorise() {
  static const Event event("Factorise");
  const Timed timed(event);
  fronts_.back().stale = true;
  refactorise(count(fronts_) - 1);
  fronts_.back().stale = false;
  dense_ = Field();
}

/// Sums the front's rows of the matrix and its children's updates.
void Cholesky::assemble(Index index) {
  const Front& front = fronts_[index];
  const std::size_t length = all_.panels[index].shape.length();
  dense_.resize(std::max(dense_.size(), length * length));
  for (std::size_t j = 0; j < length; ++j)
    std::fill(&dense_[j * length + j / 8 * 8], dense_.data() + (j + 1) * length, 0.0);
  for (Index k = 0; k < front.pivots; ++k) position_[front.first + k] = k;
  for (Index k = 0; k < count(front.rest); ++k) position_[front.rest[k]] = front.pivots + k;
  for (Index k = 0; k < front.pivots; ++k) {
    const Index row = row_[front.first + k];
    if (row < 0) continue;
    const double* block = &matrix_.values[n_ * n_ * matrix_.pattern.start[row]];
    for (const Index other : matrix_.pattern[row]) {
      for (std::size_t i = 0; i < n_ && place_[other] >= front.first + k; ++i)
        std::copy_n(block + i * n_, n_, &dense_[(n_ * k + i) * length + n_ * position_[place_[other]]]);
      block += n_ * n_;
    }
  }
  std::vector<std::size_t> to;
  for (const Index child : children_[index]) {
    to.clear();
    for (const Index place : fronts_[child].rest) {
      for (std::size_t i = 0; i < n_; ++i) to.push_back(n_ * position_[place] + i);
    }
    const double* value = fronts_[child].update.data();
    for (std::size_t j = 0; j < to.size(); ++j) {
      double* column = &dense_[to[j] * length];
      for (std::size_t i = j; i < to.size(); ++i) column[to[i]] += *value++;
    }
  }
}

void Cholesky::refactorise(Index index) {
  Front& front = fronts_[index];
  if (!front.stale && front.kept) return;
  for (const Index child : children_[index]) refactorise(child);
  assemble(index);
  // An update matrix is worth keeping only where an unchanged subtree is the child of a front that changes.
  for (const Index child : children_[index]) {
    Front& below = fronts_[child];
    below.kept =
        (front.stale && !below.stale) || below.kept || (!chosen_.panels.empty() && below.subtree > count(row_) / 100);
    below.stale = false;
    if (!below.kept) below.update = Field();
  }
  const Panel& panel = all_.panels[index];
  const std::size_t length = panel.shape.length();
  if (front.parent < 0) sum_over_ranks(std::span(dense_).first(square(length)));
  eliminate(dense_.data(), panel);
  front.update.clear();
  front.update.reserve(n_ * front.rest.size() * (n_ * front.rest.size() + 1) / 2);
  for (std::size_t j = pivots(front); j < size(front); ++j) {
    const double* column = dense_.data() + j * length;
    front.update.insert(front.update.end(), column + j, column + size(front));
  }
}

void Cholesky::substitute(std::span<const Panel> panels) {
  const auto run = [&](Pass pass, std::span<const Panel> some) {
    fissura::substitute(pass, some, n_ == 2, x_.data(), work_.data());
  };
  run(Pass::forward, panels.first(panels.size() - 1));
  if (const Front& interface = fronts_.back(); interface.pivots > 0)
    sum_over_ranks({&x_[n_ * interface.first], pivots(interface)});
  run(Pass::forward, panels.last(1));
  run(Pass::backward, panels);
}

void Cholesky::solve(Selection& selection, std::span<const double> b, std::span<double> x) {
  const std::span<double> result = selection.route ? selection.route->send(b) : x;
  if (selection.route) b = result;
  const std::vector<Index>& nodes = selection.nodes;
  with_size(static_cast<int>(n_), [&]<int n>(Size<n>) {
    for (std::size_t k = 0; k < nodes.size(); ++k)
      store<n>(load<n>(&b[n * selection.places[k]]), &x_[n * place_[nodes[k]]]);
    substitute(selection.panels);
    for (std::size_t k = 0; k < nodes.size(); ++k)
      store<n>(load<n>(&x_[n * place_[nodes[k]]]), &result[n * selection.places[k]]);
  });
  if (selection.route) selection.route->send_back(x);
}

void Cholesky::solve(std::span<const double> b, std::span<double> x) {
  static const Event event("Substitute");
  const Timed timed(event);
  std::ranges::fill(x_, 0.0);
  solve(all_, b, x);
}

void Cholesky::choose(const std::vector<Index>& nodes) {
  chosen_ = select(nodes, nodes);
  std::vector<char> is_chosen(fronts_.size());
  is_chosen.back() = 1;
  for (const Index node : chosen_.nodes) {
    for (Index f = front_at_[place_[node]]; is_chosen[f] == 0; f = fronts_[f].parent) is_chosen[f] = 1;
  }
  for (std::size_t f = 0; f < fronts_.size(); ++f) {
    if (is_chosen[f] != 0) chosen_.panels.push_back(all_.panels[f]);
  }
}

double Cholesky::cost_within() const {
  std::array<double, 2> entries{0, static_cast<double>(entries_.size())};
  for (const Panel& panel : chosen_.panels) entries[0] += static_cast<double>(panel.shape.entries());
  max_over_ranks(entries);
  return entries[0] / entries[1];
}

void Cholesky::solve_within(const Field& b, Field& x) {
  for (const Panel& panel : chosen_.panels) {
    if (panel.shape.pivots > 0) std::fill_n(&x_[panel.places[0]], panel.shape.pivots, 0.0);
  }
  std::ranges::fill(std::span(x_).last(2), 0.0);
  solve(chosen_, b, x);
}

}  // namespace fissura
