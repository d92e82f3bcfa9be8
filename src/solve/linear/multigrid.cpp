#include "solve/linear/multigrid.h"

#include <numeric>

#include "solve/linear/aggregates.h"
#include "solve/linear/coarse_solver.h"
#include "solve/linear/gauss_seidel.h"
#include "support/parallel.h"
#include "support/random.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// A connection below this share of a node's strongest is ignored in aggregation, so aggregates end at a broken band.
constexpr double strength_threshold = 0.05;
/// Aggregates are too stiff, so their correction falls short. Any factor keeps the cycle positive definite.
constexpr double over_correction = 1.12;

/// Approximates the inverse of a level's matrix. The vectors have room for ghosts.
struct Solver {
  virtual ~Solver() = default;
  virtual void solve(const double* b, Field& x) = 0;
  std::unique_ptr<Layout> layout;
};

class LastLevel final : public Solver {
 public:
  LastLevel(const BlockRows& a, int n, std::unique_ptr<Layout> nodes, const Field& near_null, double floor)
      : solver_(a, n, *nodes, near_null, floor) {
    layout = std::move(nodes);
  }

  void solve(const double* b, Field& x) override { solver_.solve(b, x); }

 private:
  CoarseSolver solver_;
};

/// A level that has a coarser one.
struct Smoothed : Solver {
  /// Takes the values of these rows.
  virtual void copy(const BlockRows& a, const std::vector<Index>& rows) = 0;
  /// `near_null` holds a block for each owned node, with a vector in each column. `floor` is added to the diagonals of
  /// the coarser matrices, to keep them regular.
  virtual void coarsen(const BlockRows& a, Field near_null, double floor) = 0;
  virtual void multiply(Field& x, double* y) const = 0;
};

/// The size of the near-null space, and so the unknowns of an aggregate: the rigid-body modes and the displacement.
constexpr int modes_in(int dim) { return dim * (dim + 1) / 2 + 1; }

/// QR factorisation: makes the near-null vectors orthonormal on the rows of one aggregate, and returns their
/// coefficients in that basis. A vector that depends on the earlier ones becomes zero.
template <int modes>
Small<modes * modes> orthonormalise(const std::vector<double*>& rows) {
  const auto inner = [&](int j, int k) {
    double sum = 0;
    for (const double* row : rows) sum += row[j] * row[k];
    return sum;
  };
  Small<modes * modes> r{};
  for (int k = 0; k < modes; ++k) {
    const double whole = inner(k, k);
    for (int j = 0; j < k; ++j) {
      const double share = r[j * modes + k] = inner(j, k);
      for (double* row : rows) row[k] -= share * row[j];
    }
    const double left = inner(k, k);
    const double length = r[k * modes + k] = left > 1e-16 * whole ? std::sqrt(left) : 0;
    for (double* row : rows) row[k] = length > 0 ? row[k] / length : 0;
  }
  return r;
}

/// A level whose nodes have n unknowns, and whose aggregates have `modes`.
template <int n, int modes>
class Level final : public Smoothed {
 public:
  Level(const BlockRows& a, std::unique_ptr<Layout> nodes) : matrix(a.pattern, *nodes), residual_(n * nodes->owned()) {
    layout = std::move(nodes);
    std::vector<Index> rows(layout->owned());
    std::iota(rows.begin(), rows.end(), 0);
    matrix.copy(a, rows);
  }

  void copy(const BlockRows& a, const std::vector<Index>& rows) override { matrix.copy(a, rows); }
  void multiply(Field& x, double* y) const override { matrix.multiply(x, y); }

  void coarsen(const BlockRows& a, Field near_null, double floor) override {
    coarser_.reset();
    const Rows aggregates = aggregate(strong_connections(a));
    auto coarse = std::make_unique<Layout>(aggregates.size());
    if (coarse->total() == 0) return;
    Field coarse_near_null;
    BlockRows p = smoothed(a, tentative(aggregates, near_null, coarse_near_null), *coarse);
    weights_.assign(p.values.begin(), p.values.end());
    sources_ = p.pattern;
    std::ranges::copy(weights_, p.values.begin());
    reached_ = coarse->connected_copy();

    layout->add_ghost_rows(p, n * modes, *coarse);
    BlockRows galerkin = product<n, n, modes>(a, p, coarse->size());
    layout->add_ghost_rows(galerkin, n * modes, *coarse);
    p = transposed<n, modes>(p, coarse->owned());
    galerkin = product<modes, n, modes>(p, galerkin, coarse->size());
    p = {};
    for (Index row = 0; row < coarse->owned(); ++row) {
      const std::size_t k = galerkin.diagonal_place(row);
      for (int i = 0; i < modes; ++i) galerkin.values[(k * modes + i) * modes + i] += floor;
    }

    coarse->connect();
    coarse_b_.resize(std::size_t{modes} * coarse->size());
    coarse_x_.resize(coarse_b_.size());
    if (CoarseSolver::takes(*coarse, layout->total())) {
      coarser_ = std::make_unique<LastLevel>(galerkin, modes, std::move(coarse), coarse_near_null, floor);
    } else {
      auto next = std::make_unique<Level<modes, modes>>(galerkin, std::move(coarse));
      next->coarsen(galerkin, std::move(coarse_near_null), floor);
      coarser_ = std::move(next);
    }
  }

  void solve(const double* b, Field& x) override {
    matrix.forward(b, x, residual_);
    if (coarser_) correct(x);
    matrix.backward(b, x);
  }

  GaussSeidel<n> matrix;

 private:
  Rows strong_connections(const BlockRows& a) const {
    Rows strong;
    std::vector<std::pair<double, Index>> found;
    const double* block = a.values.data();
    for (Index row = 0; row < layout->owned(); ++row) {
      found.clear();
      for (const Index column : a.pattern[row]) {
        if (column != row) found.emplace_back(matrix.strength(row, column, block), column);
        block += n * n;
      }
      std::ranges::sort(found, std::greater());
      for (const auto& [strength, column] : found) {
        if (strength > strength_threshold * found[0].first && column < layout->owned()) strong.items.push_back(column);
      }
      // A node whose strong connections are all to other ranks makes an aggregate of its own.
      if (count(strong.items) == strong.start.back() && !found.empty() && found[0].first > 0)
        strong.items.push_back(row);
      strong.start.push_back(count(strong.items));
    }
    return strong;
  }

  /// The prolongation that moves each aggregate on its own.
  BlockRows tentative(const Rows& aggregates, Field& near_null, Field& coarse_near_null) const {
    std::vector<double*> rows;
    for (Index k = 0; k < aggregates.size(); ++k) {
      rows.clear();
      for (const std::size_t node : aggregates[k]) {
        for (int i = 0; i < n; ++i) rows.push_back(&near_null[(node * n + i) * modes]);
      }
      const auto in_basis = orthonormalise<modes>(rows);
      coarse_near_null.insert(coarse_near_null.end(), in_basis.begin(), in_basis.end());
    }
    BlockRows t{aggregates.transposed(layout->owned()), {}};
    for (Index node = 0; node < layout->owned(); ++node) {
      const double* block = &near_null[std::size_t{n} * modes * node];
      if (!t.pattern[node].empty()) t.values.insert(t.values.end(), block, block + n * modes);
    }
    return t;
  }

  /// The largest eigenvalue of D^-1 A, where D is the block diagonal, by the power method.
  double largest_eigenvalue() const {
    Field x(std::size_t{n} * layout->size());
    Field y(residual_.size());
    for (std::size_t i = 0; i < y.size(); ++i) y[i] = uniform(rank(), i) - 0.5;
    double last = 0;
    double squared = 0;
    for (int iteration = 0; iteration <= 8; ++iteration) {
      if (iteration > 0) matrix.multiply(x, y.data());
      for (Index node = 0; node < layout->owned(); ++node)
        store<n>(times<n, n, 1>(matrix.diagonal_inverse(node), &y[n * node]), &x[n * node]);
      last = std::exchange(squared, sum_over_ranks(std::transform_reduce(y.begin(), y.end(), x.begin(), 0.0)));
    }
    return std::sqrt(squared / last);
  }

  /// Smooths the tentative prolongation by one step of Jacobi's method on each column.
  BlockRows smoothed(const BlockRows& a, BlockRows t, Layout& coarse) const {
    const double damping = 4.0 / 3 / largest_eigenvalue();
    layout->add_ghost_rows(t, n * modes, coarse);
    BlockRows p = product<n, n, modes>(a, t, coarse.size());
    double* block = p.values.data();
    for (Index row = 0; row < layout->owned(); ++row) {
      for (const Index column : p.pattern[row]) {
        const auto step = times<n, n, modes>(matrix.diagonal_inverse(row), block);
        const bool own = !t.pattern[row].empty() && t.pattern[row][0] == column;
        const std::size_t first = std::size_t{n} * modes * t.pattern.start[row];
        for (int e = 0; e < n * modes; ++e) *block++ = (own ? t.values[first + e] : 0) - damping * step[e];
      }
    }
    return p;
  }

  void correct(Field& x) {
    restrict_residual();
    reached_->accumulate(coarse_b_, modes);
    coarser_->solve(coarse_b_.data(), coarse_x_);
    for (double& value : coarse_x_) value *= over_correction;
    reached_->update(coarse_x_, modes);
    subtract_error(x);
  }

  // These two take a row of weights as one four, or as two that overlap.
  static_assert(modes == 4 || modes == 7);

  FISSURA_WIDE void restrict_residual() {
    std::ranges::fill(coarse_b_, 0.0);
    const float* weight = weights_.data();
    for (Index row = 0; row < layout->owned(); ++row) {
      const auto residual = load<n>(&residual_[n * row]);
      for (const Index column : sources_[row]) {
        Four low{}, high{};
        FISSURA_UNROLL for (int i = 0; i < n; ++i, weight += modes) {
          const Four factor{residual[i], residual[i], residual[i], residual[i]};
          add_widened(weight, factor, low);
          if constexpr (modes > 4) add_widened(weight + 3, factor, high);
        }
        double* sum = &coarse_b_[modes * column];
        four(sum) += low;
        FISSURA_UNROLL for (int k = 4; k < modes; ++k) sum[k] += high[k - 3];
      }
    }
  }

  FISSURA_WIDE void subtract_error(Field& x) const {
    const float* weight = weights_.data();
    for (Index row = 0; row < layout->owned(); ++row) {
      Four error[n] = {};  // NOLINT(modernize-avoid-c-arrays): a template would drop the vector's attributes
      for (const Index column : sources_[row]) {
        const Four low = four(&coarse_x_[modes * column]);
        const Four high = four(&coarse_x_[modes * column + modes - 4]) * Four{0, 1, 1, 1};
        FISSURA_UNROLL for (int i = 0; i < n; ++i, weight += modes) {
          add_widened(weight, low, error[i]);
          if constexpr (modes > 4) add_widened(weight + 3, high, error[i]);
        }
      }
      FISSURA_UNROLL for (int i = 0; i < n; ++i) x[n * row + i] -=
          error[i][0] + error[i][1] + error[i][2] + error[i][3];
    }
  }

  std::unique_ptr<Solver> coarser_;
  /// The prolongation. Its rounding is in the coarse matrix too, and so does no harm.
  Rows sources_;
  std::vector<float> weights_;
  /// The coarse nodes in it. They lie on fewer ranks than those in the coarse matrix.
  std::unique_ptr<Layout> reached_;
  Field residual_, coarse_b_, coarse_x_;
};

std::unique_ptr<Smoothed> finest_level(const Mesh& mesh, const NodeMatrix& matrix) {
  auto layout = std::make_unique<Layout>(mesh.owned_nodes);
  for (Index ghost = mesh.owned_nodes; ghost < mesh.nodes(); ++ghost)
    layout->local(matrix.global(mesh.dim * ghost) / mesh.dim);
  layout->connect();
  if (mesh.dim == 2) return std::make_unique<Level<2, modes_in(2)>>(matrix.blocks(), std::move(layout));
  return std::make_unique<Level<3, modes_in(3)>>(matrix.blocks(), std::move(layout));
}

}  // namespace

struct Multigrid::Finest {
  std::unique_ptr<Smoothed> level;
  Field x;
};

Multigrid::Multigrid(const Mesh& mesh, const NodeMatrix& matrix, const std::vector<char>& prescribed)
    : mesh_(mesh),
      matrix_(matrix),
      prescribed_(prescribed),
      finest_(new Finest{finest_level(mesh, matrix), Field(prescribed.size())}) {}

Multigrid::~Multigrid() = default;

void Multigrid::refresh() { finest_->level->copy(matrix_.blocks(), matrix_.selection()); }

void Multigrid::coarsen(const Field& u) {
  static const Event event("MultigridSetUp");
  const Timed timed(event);
  const int dim = mesh_.dim;
  const std::size_t modes = modes_in(dim);
  Field near_null(modes * dim * mesh_.owned_nodes);
  for (Index i = 0; i < dim * mesh_.owned_nodes; ++i) {
    if (prescribed_[i] != 0) continue;
    const Point x = mesh_.coordinates[i / dim] - mesh_.low;
    const Index axis = i % dim;
    double* row = &near_null[modes * i];
    row[axis] = 1;
    if (dim == 2) {
      row[2] = axis == 0 ? -x[1] : x[0];
    } else {
      row[3 + (axis + 1) % 3] = x[(axis + 2) % 3];
      row[3 + (axis + 2) % 3] = -x[(axis + 1) % 3];
    }
    row[modes - 1] = u[i];
  }
  double largest = 0;
  for (const double value : matrix_.blocks().values) largest = std::max(largest, value);
  finest_->level->coarsen(matrix_.blocks(), std::move(near_null), 1e-14 * max_over_ranks(largest));
}

void Multigrid::multiply(std::span<const double> x, std::span<double> y) {
  std::ranges::copy(x, finest_->x.begin());
  finest_->level->multiply(finest_->x, y.data());
}

void Multigrid::cycle(std::span<const double> x, std::span<double> y) {
  static const Event event("MultigridCycle");
  const Timed timed(event);
  finest_->level->solve(x.data(), finest_->x);
  std::copy_n(finest_->x.begin(), y.size(), y.begin());
}

}  // namespace fissura
