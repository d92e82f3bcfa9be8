#include "solve/linear/cholesky.h"

#include <algorithm>

#include "solve/linear/direct.h"
#include "solve/linear/dissection.h"
#include "solve/linear/panels.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// Whether the interface's dense factor is small, or at most about as large as a sparse factor of the whole matrix.
bool fits_dense(double interface, double unknowns) {
  return interface <= 300 || (interface <= 2500 && interface * interface <= 50 * unknowns);
}

}  // namespace

std::unique_ptr<Cholesky> Cholesky::plan(const Mesh& mesh, const BlockRows& matrix, int n, std::vector<Index> nodes) {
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
  Dissection tree = dissect(matrix.pattern, mesh.coordinates, mesh.dim, std::move(interior));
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
  note_factorisation(n * count(c->row_));
  return c;
}

/// The symbolic factorisation.
void Cholesky::factorise_symbolically() {
  position_.assign(row_.size(), -1);
  std::size_t stored = 0;
  std::size_t longest = 0;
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
    front.panel = std::exchange(stored, stored + panel_entries(size(front), pivots(front)));
    longest = std::max(longest, padded(size(front)));
  }
  panels_.resize(stored);
  x_.resize(n_ * row_.size());
  work_.resize(longest);
  own_.resize(longest);
}

void Cholesky::touch(const std::vector<Index>& rows) {
  for (const Index row : rows) {
    for (Index f = front_at_[place_[row]]; f >= 0 && !fronts_[f].stale; f = fronts_[f].parent) fronts_[f].stale = true;
  }
}

double Cholesky::cost() {
  // Counted in multiplications. Those of a factorisation are cheap, as they run from the cache, but every entry of a
  // front is also gathered and passed to its parent.
  std::array<double, 2> work{0, 2.0 * static_cast<double>(panels_.size())};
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
  const std::size_t length = padded(size(front));
  dense_.resize(std::max(dense_.size(), length * length));
  for (std::size_t j = 0; j < length; ++j)
    std::fill(&dense_[j * length + j / 4 * 4], dense_.data() + (j + 1) * length, 0.0);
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
  if (front.parent < 0) sum_over_ranks(std::span(dense_).first(square(padded(size(front)))));
  eliminate(dense_.data(), size(front), pivots(front), panels_.data() + front.panel);
  const std::size_t length = padded(size(front));
  front.update.clear();
  front.update.reserve(n_ * front.rest.size() * (n_ * front.rest.size() + 1) / 2);
  for (std::size_t j = pivots(front); j < size(front); ++j) {
    const double* column = dense_.data() + j * length;
    front.update.insert(front.update.end(), column + j, column + size(front));
  }
}

template <int n>
void Cholesky::substitute(const std::vector<Index>& order) {
  double* const work = work_.data();
  for (const Index f : order) {
    const Front& front = fronts_[f];
    double* own = x_.data() + n * front.first;
    if (front.parent < 0 && front.pivots > 0) sum_over_ranks({own, pivots(front)});
    const std::size_t length = padded(size(front));
    std::fill_n(work, length, 0.0);
    std::fill_n(std::copy_n(own, pivots(front), own_.data()), padded(pivots(front)) - pivots(front), 0.0);
    add_panel_product(panels_.data() + front.panel, size(front), pivots(front), own_.data(), work);
    std::copy_n(work, pivots(front), own);
    const double* value = work + pivots(front);
    for (const Index place : front.rest) {
      FISSURA_UNROLL for (int i = 0; i < n; ++i) x_[n * place + i] += *value++;
    }
  }
  for (auto f = order.rbegin(); f != order.rend(); ++f) {
    const Front* front = &fronts_[*f];
    double* own = x_.data() + n * front->first;
    double* value = std::copy_n(own, pivots(*front), work);
    for (const Index place : front->rest) {
      FISSURA_UNROLL for (int i = 0; i < n; ++i)* value++ = x_[n * place + i];
    }
    const std::size_t length = padded(size(*front));
    std::fill(value, work + length, 0.0);
    transposed_panel_product(panels_.data() + front->panel, size(*front), pivots(*front), work, own_.data());
    std::copy_n(own_.data(), pivots(*front), own);
  }
}

void Cholesky::solve(std::span<const double> b, std::span<double> x) {
  static const Event event("Substitute");
  const Timed timed(event);
  std::fill(x_.begin() + static_cast<std::ptrdiff_t>(n_ * fronts_.back().first), x_.end(), 0.0);
  with_size(static_cast<int>(n_), [&]<int n>(Size<n>) {
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      FISSURA_UNROLL for (int i = 0; i < n; ++i) x_[n * place_[nodes_[k]] + i] = b[n * k + i];
    }
    substitute<n>(all_fronts_);
    for (std::size_t k = 0; k < nodes_.size(); ++k) {
      FISSURA_UNROLL for (int i = 0; i < n; ++i) x[n * k + i] = x_[n * place_[nodes_[k]] + i];
    }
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
  std::array<double, 2> entries{0, static_cast<double>(panels_.size())};
  for (const Index f : chosen_fronts_)
    entries[0] += static_cast<double>(panel_entries(size(fronts_[f]), pivots(fronts_[f])));
  max_over_ranks(entries);
  return entries[0] / entries[1];
}

void Cholesky::solve_within(const Field& b, Field& x) {
  for (const Index f : chosen_fronts_) std::fill_n(x_.data() + n_ * fronts_[f].first, pivots(fronts_[f]), 0.0);
  with_size(static_cast<int>(n_), [&]<int n>(Size<n>) {
    for (const Index node : chosen_nodes_) std::copy_n(&b[n * node], n, &x_[n * place_[node]]);
    substitute<n>(chosen_fronts_);
    for (const Index node : chosen_nodes_) std::copy_n(&x_[n * place_[node]], n, &x[n * node]);
  });
}

}  // namespace fissura
