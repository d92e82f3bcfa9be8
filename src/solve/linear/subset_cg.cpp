#include "solve/linear/subset_cg.h"

#include <set>

#include "solve/linear/vectors.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// The Newton iterations for which an unused ghost stays in the halo.
constexpr long ghost_lifetime = 500;
/// All ranks make a new halo when one needs it, so on more ranks than this the mesh's own is used.
constexpr int most_ranks_for_narrow_halo = 8;
/// After so many iterations it shows which rows will reach their bounds.
constexpr long iterations_before_bounds = 2;

}  // namespace

SubsetCG::SubsetCG(const Zone& zone)
    : zone_(zone),
      mesh_(zone.batches.body.mesh),
      is_narrow_(ranks() > 1 && ranks() <= most_ranks_for_narrow_halo),
      last_use_(mesh_.nodes() - mesh_.owned_nodes, -ghost_lifetime),
      in_halo_(last_use_.size()),
      matrix_(zone),
      row_of_(mesh_.nodes(), -1),
      exchanged_(mesh_.nodes()) {}

bool SubsetCG::halo_is_outdated(const std::vector<Index>& slots) {
  if (!is_narrow_) return false;
  while (ghosts_of_slot_.size() < zone_.size()) {
    const Batch& batch = zone_[ghosts_of_slot_.size()];
    std::set<Index> ghosts;
    for (const Index node : std::span(batch.nodes, std::size_t{lanes} * batch.kernels->corners)) {
      if (node >= mesh_.owned_nodes) ghosts.insert(node - mesh_.owned_nodes);
    }
    ghosts_of_slot_.add(std::vector(ghosts.begin(), ghosts.end()));
  }
  bool outdated = ++clock_ > renewed_ + ghost_lifetime;
  for (const Index slot : slots) {
    for (const Index ghost : ghosts_of_slot_[slot]) {
      last_use_[ghost] = clock_;
      outdated |= in_halo_[ghost] == 0;
    }
  }
  return outdated;
}

void SubsetCG::renew_halo() {
  std::vector<Index> ghosts;
  for (const Index node : zone_.ghost_nodes()) {
    const Index ghost = node - mesh_.owned_nodes;
    in_halo_[ghost] = last_use_[ghost] > clock_ - ghost_lifetime ? 1 : 0;
    if (in_halo_[ghost] != 0) ghosts.push_back(node);
  }
  halo_ = mesh_.halo().only(ghosts);
  renewed_ = clock_;
}

void SubsetCG::assemble(const std::vector<Index>& slots, const Iterate& at, bool anew) {
  static const Event event("DamageMatrix");
  const Timed timed(event);
  if (anew) matrix_.clear(), assembled_ = 0;
  for (; assembled_ < slots.size(); ++assembled_) matrix_.add(slots[assembled_], at);
}

void SubsetCG::extract(const std::vector<Row>& rows) {
  to_ghosts_.clear();
  Index* const row_of = row_of_.data();
  for (Index i = 0; i < count(rows); ++i) row_of[rows[i].node] = i;
  std::size_t used = 0;
  for (Index i = 0; i < count(rows); ++i) {
    const std::span<const Index> columns = matrix_.columns(rows[i].node);
    const double* values = matrix_.values(rows[i].node);
    diagonal_[i] = values[0] + rows[i].extra_diagonal;
    if (pairs_.size() < used + columns.size()) pairs_.resize(2 * used + columns.size());
    Entry* const pairs = pairs_.data();
    Index last = 0;
    // Whether a neighbour is a row is as good as random, so this loop does not branch on it.
    for (std::size_t k = 1; k < columns.size(); ++k) {
      const Index column = row_of[columns[k]];
      pairs[used] = {i, column, values[k]};
      used += column < 0 ? 0 : 1;
      last = std::max(last, columns[k]);
    }
    for (std::size_t k = 1; last >= mesh_.owned_nodes && k < columns.size(); ++k) {
      if (columns[k] >= mesh_.owned_nodes) to_ghosts_.push_back({i, columns[k], values[k]});
    }
  }
  pairs_used_ = used;
  for (const Row& row : rows) row_of[row.node] = -1;
}

void SubsetCG::multiply(const std::vector<Row>& rows) {
  const double* __restrict z = z_.data();
  double* __restrict w = w_.data();
  for (const Entry& entry : to_ghosts_) exchanged_[rows[entry.row].node] = z[entry.row];
  const Halo& halo = is_narrow_ ? halo_ : mesh_.halo();
  halo.begin_update(exchanged_);
  for (std::size_t i = 0; i < rows.size(); ++i) w[i] = diagonal_[i] * z[i];
  const auto add = [&](const Entry& entry) {
    w[entry.row] += entry.value * z[entry.column];
    w[entry.column] += entry.value * z[entry.row];
  };
  // Neighbouring entries add to the same rows, and would wait for each other. So four distant ones take turns.
  const Entry* const pairs = pairs_.data();
  const std::size_t quarter = pairs_used_ / 4;
  for (std::size_t i = 0; i < quarter; ++i) {
    FISSURA_UNROLL for (std::size_t part = 0; part < 4; ++part) add(pairs[i + part * quarter]);
  }
  std::for_each(pairs + 4 * quarter, pairs + pairs_used_, add);
  halo.end_update(exchanged_);
  for (const auto& [row, ghost, value] : to_ghosts_) w[row] += value * exchanged_[ghost];
}

void SubsetCG::hold_at_bounds(const std::vector<Row>& rows, std::vector<double>& x) {
  for (std::size_t i = 0; i < rows.size(); ++i) {
    // Which rows are held is as good as random, so this loop does not branch on it.
    const auto held = static_cast<double>(x[i] + z_[i] < rows[i].least_step);
    x[i] += z_[i] = held * (rows[i].least_step - x[i]);
    inverse_[i] *= 1 - held;
    target_[i] += held * std::numeric_limits<double>::max();
  }
  multiply(rows);
  for (std::size_t i = 0; i < rows.size(); ++i) z_[i] = inverse_[i] * (r_[i] -= w_[i]);
}

FISSURA_WIDE std::array<double, 3> SubsetCG::products() const {
  Four rz{}, wz{}, excess{};
  for (std::size_t i = 0; i < r_.size(); i += 4) {
    rz += four(&r_[i]) * four(&z_[i]);
    wz += four(&w_[i]) * four(&z_[i]);
    excess += four(&r_[i]) * four(&r_[i]) > four(&target_[i]) ? Four{1, 1, 1, 1} : Four{};
  }
  const auto total = [](const Four& parts) { return parts[0] + parts[1] + parts[2] + parts[3]; };
  return {total(rz), total(wz), total(excess)};
}

FISSURA_WIDE void SubsetCG::step(double alpha, double beta, double* x) {
  double *r = r_.data(), *z = z_.data(), *p = p_.data(), *s = s_.data();
  const double *w = w_.data(), *inverse = inverse_.data();
  for (std::size_t i = 0, n = r_.size(); i < n; i += 4) {
    four(p + i) = four(z + i) + beta * four(p + i);
    four(x + i) += alpha * four(p + i);
    four(s + i) = four(w + i) + beta * four(s + i);
    four(r + i) -= alpha * four(s + i);
    four(z + i) = four(inverse + i) * four(r + i);
  }
}

long SubsetCG::solve(const std::vector<Row>& rows, double target, long most_iterations, bool keeps_bounds,
                     std::vector<double>& x) {
  static const Event event("DamageCG");
  const Timed timed(event);
  for (auto* vector : {&x, &p_, &s_, &r_, &z_, &w_, &inverse_, &diagonal_, &target_})
    vector->assign(padded(rows.size()), 0);
  extract(rows);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    inverse_[i] = 1 / diagonal_[i];
    target_[i] = square(target / rows[i].weight);
    r_[i] = -rows[i].residual;
    z_[i] = inverse_[i] * r_[i];
  }

  long iteration = 0;
  for (double alpha = 1, last_rz = infinity; iteration < most_iterations; ++iteration) {
    if (keeps_bounds && iteration == iterations_before_bounds) hold_at_bounds(rows, x), last_rz = infinity;
    multiply(rows);
    std::array<double, 3> sums = products();
    sum_over_ranks(sums);
    const auto [rz, wz, above_target] = sums;
    const double beta = rz / std::exchange(last_rz, rz);
    alpha = rz / (wz - beta * rz / alpha);
    if (!(alpha > 0 && alpha < infinity)) break;
    step(alpha, beta, x.data());
    // The count is of the residual before this update, which therefore comes free.
    if (above_target == 0) break;
  }
  for (const Entry& entry : to_ghosts_) exchanged_[rows[entry.row].node] = 0;
  return iteration + 1;
}

}  // namespace fissura
