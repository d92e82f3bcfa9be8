#include "solve/linear/subset_cg.h"

#include <set>

#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// The Newton iterations for which an unused ghost stays in the halo.
constexpr long ghost_lifetime = 500;
/// All ranks make a new halo when one needs it, so on more ranks than this the mesh's own is used.
constexpr int most_ranks_for_narrow_halo = 8;

}  // namespace

SubsetCG::SubsetCG(const Zone& zone)
    : zone_(zone),
      mesh_(zone.batches.body.mesh),
      is_narrow_(ranks() > 1 && ranks() <= most_ranks_for_narrow_halo),
      stride_(lanes * zone.batches.most_corners * (zone.batches.most_corners + 1) / 2),
      last_use_(mesh_.nodes() - mesh_.owned_nodes, -ghost_lifetime),
      in_halo_(last_use_.size()),
      diagonal_(mesh_.nodes()),
      in_(mesh_.nodes()),
      out_(mesh_.nodes()) {}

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
  if (anew) {
    assembled_ = 0;
    for (const Index node : zone_.working_nodes()) diagonal_[node] = 0;
  }
  if (matrices_.size() < slots.size() * stride_) matrices_.resize(slots.size() * stride_);
  for (; assembled_ < slots.size(); ++assembled_) {
    const Index slot = slots[assembled_];
    const Batch& batch = zone_[slot];
    batch.kernels->damage_matrix(batch, at, zone_.driving(slot), &matrices_[assembled_ * stride_], diagonal_.data());
  }
}

long SubsetCG::solve(const std::vector<Row>& rows, const std::vector<Index>& slots, double target, long most_iterations,
                     std::vector<double>& x) {
  static const Event event("DamageCG");
  const Timed timed(event);
  const std::size_t n = rows.size();
  for (auto* vector : {&x, &p_, &s_}) vector->assign(n, 0);
  for (auto* vector : {&r_, &z_, &w_, &inverse_}) vector->resize(n);
  for (std::size_t i = 0; i < n; ++i) {
    inverse_[i] = 1 / (diagonal_[rows[i].node] + rows[i].extra_diagonal);
    r_[i] = -rows[i].residual;
    z_[i] = inverse_[i] * r_[i];
  }

  long iteration = 0;
  for (double alpha = 1, last_rz = infinity; iteration < most_iterations; ++iteration) {
    for (std::size_t i = 0; i < n; ++i) {
      in_[rows[i].node] = z_[i];
      out_[rows[i].node] = rows[i].extra_diagonal * z_[i];
    }
    (is_narrow_ ? halo_ : mesh_.halo()).update(in_);
    for (std::size_t k = 0; k < slots.size(); ++k) {
      const Batch& batch = zone_[slots[k]];
      batch.kernels->multiply(batch, &matrices_[k * stride_], in_.data(), out_.data());
    }
    double rz = 0;
    double wz = 0;
    long above_target = 0;
    for (std::size_t i = 0; i < n; ++i) {
      w_[i] = out_[rows[i].node];
      rz += r_[i] * z_[i];
      wz += w_[i] * z_[i];
      above_target += std::abs(r_[i]) * rows[i].weight > target ? 1 : 0;
    }
    std::array sums{rz, wz, static_cast<double>(above_target)};
    sum_over_ranks(sums);
    const double beta = sums[0] / last_rz;
    alpha = sums[0] / (sums[1] - beta * sums[0] / alpha);
    last_rz = sums[0];
    if (!(alpha > 0 && alpha < infinity)) break;
    for (std::size_t i = 0; i < n; ++i) {
      p_[i] = z_[i] + beta * p_[i];
      x[i] += alpha * p_[i];
    }
    // The count is of the residual before this update, which therefore comes free.
    if (sums[2] == 0) break;
    for (std::size_t i = 0; i < n; ++i) {
      s_[i] = w_[i] + beta * s_[i];
      r_[i] -= alpha * s_[i];
      z_[i] = inverse_[i] * r_[i];
    }
  }
  for (const Row& row : rows) in_[row.node] = 0;
  return iteration + 1;
}

}  // namespace fissura
