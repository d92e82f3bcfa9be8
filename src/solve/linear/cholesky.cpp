#include "solve/linear/cholesky.h"

#include <algorithm>

#include "solve/linear/blocks.h"
#include "solve/linear/direct.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// A front of fewer unknowns costs more to visit than it saves.
constexpr std::size_t most_in_leaf = 16;

/// Whether the interface's dense factor is small, or at most about as large as a sparse factor of the whole matrix.
bool fits_dense(double interface, double unknowns) {
  return interface <= 300 || (interface <= 2500 && interface * interface <= 50 * unknowns);
}

}  // namespace

std::unique_ptr<Cholesky> Cholesky::plan(const Mesh& mesh, const BlockRows& matrix, int n, std::vector<Index> nodes,
                                         Separators separators) {
  // The interface is the nodes that are coupled to a node of a lower rank.
  Field mark(mesh.nodes(), infinity);
  for (const Index node : nodes) mark[node] = rank();
  mesh.update_ghosts(mark);
  std::vector<Index> interior;
  std::vector<Index> interface;
  for (const Index node : nodes) {
    const bool on_interface =
        std::ranges::any_of(matrix.pattern[node], [&](Index other) { return mark[other] < mark[node]; });
    (on_interface ? interface : interior).push_back(node);
  }
  std::array totals{1.0 * count(interface), 1.0 * count(nodes)};
  sum_over_ranks(totals);
  if (!fits_dense(n * totals[0], n * totals[1])) return nullptr;
  std::ranges::fill(mark, -1.0);
  Index next = sum_before(count(interface));
  for (const Index node : interface) mark[node] = static_cast<double>(next++);
  mesh.update_ghosts(mark);

  std::unique_ptr<Cholesky> c(new Cholesky(matrix, n, std::move(nodes)));
  Dissection tree =
      dissect(matrix.pattern, mesh.coordinates, mesh.dim, std::move(interior), most_in_leaf / n, separators);
  const Index first = count(tree.sets.items);
  c->row_ = std::move(tree.sets.items);
  c->row_.resize(first + static_cast<Index>(totals[0]), -1);
  c->place_.assign(mesh.nodes(), -1);
  for (Index place = 0; place < first; ++place) c->place_[c->row_[place]] = place;
  for (Index node = 0; node < mesh.nodes(); ++node) {
    if (mark[node] >= 0) c->place_[node] = first + static_cast<Index>(mark[node]);
  }
  for (const Index node : interface) c->row_[c->place_[node]] = node;
  tree.children.add(std::array{tree.sets.size() - 1});
  tree.sets.start.push_back(count(c->row_));
  c->children_ = std::move(tree.children);
  c->fronts_.resize(tree.sets.size());
  for (Index f = 0; f < tree.sets.size(); ++f) {
    c->fronts_[f].first = tree.sets.start[f];
    c->fronts_[f].pivots = tree.sets.start[f + 1] - tree.sets.start[f];
  }
  c->factorise_symbolically();
  c->lay_out_panels();
  note_factorisation(n * count(c->row_));
  return c;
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
    all_fronts_.push_back(f);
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
  std::size_t length = 0;
  for (const Front& front : fronts_) {
    const PanelShape shape{pivots(front), n_ * front.rest.size()};
    panels_.push_back({shape, stored, length, 0});
    stored += shape.entries();
    length += padded(shape.pivots);
  }
  entries_.resize(stored);
  x_.resize(length + 1);
  const auto in_x = [&](Index place) {
    return static_cast<Index>(panels_[front_at_[place]].own + n_ * (place - fronts_[front_at_[place]].first));
  };
  for (const Index place : place_) in_x_.push_back(place < 0 ? -1 : in_x(place));
  for (std::size_t f = 0; f < fronts_.size(); ++f) {
    panels_[f].rest = rests_.size();
    for (const Index place : fronts_[f].rest) {
      for (Index i = 0, first = in_x(place); i < static_cast<Index>(n_); ++i) rests_.push_back(first + i);
    }
    rests_.resize(padded(rests_.size()), static_cast<Index>(length));
  }
}

void Cholesky::touch(const std::vector<Index>& rows) {
  for (const Index row : rows) {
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
  const std::size_t length = column_length(size(front));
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
        (front.stale && !below.stale) || below.kept || (!chosen_fronts_.empty() && below.subtree > count(row_) / 100);
    below.stale = false;
    if (!below.kept) below.update = Field();
  }
  if (front.parent < 0) sum_over_ranks(std::span(dense_).first(square(column_length(size(front)))));
  eliminate(dense_.data(), panels_[index].shape, entries_.data() + panels_[index].entries);
  const std::size_t length = column_length(size(front));
  front.update.clear();
  front.update.reserve(n_ * front.rest.size() * (n_ * front.rest.size() + 1) / 2);
  for (std::size_t j = pivots(front); j < size(front); ++j) {
    const double* column = dense_.data() + j * length;
    front.update.insert(front.update.end(), column + j, column + size(front));
  }
}

void Cholesky::substitute(const std::vector<Index>& order) {
  double* const x = x_.data();
  for (const Index f : order) {
    const Panel& panel = panels_[f];
    if (f == order.back() && panel.shape.pivots > 0) sum_over_ranks({x + panel.own, panel.shape.pivots});
    substitute_forward(entries_.data() + panel.entries, panel.shape, x + panel.own, rests_.data() + panel.rest, x);
  }
  for (auto f = order.rbegin(); f != order.rend(); ++f) {
    const Panel& panel = panels_[*f];
    substitute_backward(entries_.data() + panel.entries, panel.shape, x + panel.own, rests_.data() + panel.rest, x);
  }
}

void Cholesky::solve(std::span<const double> b, std::span<double> x) {
  static const Event event("Substitute");
  const Timed timed(event);
  std::ranges::fill(x_, 0.0);
  with_size(static_cast<int>(n_), [&]<int n>(Size<n>) {
    for (std::size_t k = 0; k < nodes_.size(); ++k) store<n>(load<n>(&b[n * k]), &x_[in_x_[nodes_[k]]]);
    substitute(all_fronts_);
    for (std::size_t k = 0; k < nodes_.size(); ++k) store<n>(load<n>(&x_[in_x_[nodes_[k]]]), &x[n * k]);
  });
}

void Cholesky::choose(const std::vector<Index>& nodes) {
  chosen_nodes_ = nodes;
  std::vector<char> is_chosen(fronts_.size());
  is_chosen.back() = 1;
  for (const Index node : nodes) {
    for (Index f = front_at_[place_[node]]; is_chosen[f] == 0; f = fronts_[f].parent) is_chosen[f] = 1;
  }
  chosen_fronts_.clear();
  std::ranges::copy_if(all_fronts_, std::back_inserter(chosen_fronts_), [&](Index f) { return is_chosen[f] != 0; });
}

double Cholesky::cost_within() const {
  std::array<double, 2> entries{0, static_cast<double>(entries_.size())};
  for (const Index f : chosen_fronts_) entries[0] += static_cast<double>(panels_[f].shape.entries());
  max_over_ranks(entries);
  return entries[0] / entries[1];
}

void Cholesky::solve_within(const Field& b, Field& x) {
  for (const Index f : chosen_fronts_) std::fill_n(&x_[panels_[f].own], padded(panels_[f].shape.pivots), 0.0);
  x_.back() = 0;
  with_size(static_cast<int>(n_), [&]<int n>(Size<n>) {
    for (const Index node : chosen_nodes_) store<n>(load<n>(&b[n * node]), &x_[in_x_[node]]);
    substitute(chosen_fronts_);
    for (const Index node : chosen_nodes_) store<n>(load<n>(&x_[in_x_[node]]), &x[n * node]);
  });
}

}  // namespace fissura
