#include "solve/solvers/patch_displacement.h"

#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {

PatchDisplacement::PatchDisplacement(System& system, const Equilibrium& equilibrium, LaggedFactors& lagged)
    : system_(system), equilibrium_(equilibrium), lagged_(lagged) {}

template <class Visit>
void PatchDisplacement::each_unknown(const std::vector<Index>& nodes, const Visit& visit) const {
  with_size(system_.mesh.dim, [&]<int dim>(Size<dim>) {
    for (const Index node : nodes) {
      FISSURA_UNROLL for (int k = 0; k < dim; ++k) visit(node * dim + k);
    }
  });
}

void PatchDisplacement::enter(const Patch& patch, const State& state) {
  if (!lagged_.is_factorised()) lagged_.renew(state);
  patch_ = &patch;
  first_u_ = state.u;
  for (Field* field : {&force_, &residual_, &last_residual_, &correction_, &direction_})
    field->assign(state.u.size(), 0);
  lagged_.factors->choose(patch.nodes);
}

/// A term may have spread with the damage.
void PatchDisplacement::find_term_forces(const State& state) {
  system_.terms.update(state);
  term_forces_.clear();
  for (const auto& term : system_.terms) {
    for (std::size_t k = 0; k < term->unknowns.size(); ++k) {
      if (patch_->role[term->unknowns[k] / system_.mesh.dim] >= Patch::interior)
        term_forces_.emplace_back(term.get(), k);
    }
  }
  has_term_forces_ = on_any_rank(!term_forces_.empty());
}

void PatchDisplacement::evaluate(const State& state) {
  each_unknown(patch_->interior_nodes, [&](Index i) { force_[i] = 0; });
  if (has_term_forces_) system_.terms.update(state);
  for (const auto& [term, k] : term_forces_) force_[term->unknowns[k]] -= term->forces[k];
  for (const Index slot : patch_->slots) {
    const Batch& batch = system_.zone[slot];
    batch.kernels->forces(batch, state.u.data(), state.d.data(), force_.data());
  }
  double squares = 0;
  double slope = 0;
  each_unknown(patch_->interior_nodes, [&](Index i) {
    residual_[i] = equilibrium_.prescribed[i] != 0 ? 0 : force_[i];
    squares += square(residual_[i]);
    slope += residual_[i] * direction_[i];
  });
  std::array sums{squares, slope};
  sum_over_ranks(sums);
  norm_ = std::sqrt(sums[0]), slope_ = sums[1];
}

/// By Polak and Ribière's formula.
bool PatchDisplacement::choose_direction() {
  lagged_.factors->solve_within(residual_, correction_);
  double product = 0;
  double earlier = 0;
  each_unknown(patch_->interior_nodes, [&](Index i) {
    product += residual_[i] * correction_[i];
    earlier += std::exchange(last_residual_[i], residual_[i]) * correction_[i];
  });
  std::array sums{product, earlier};
  sum_over_ranks(sums);
  double beta = last_product_ > 0 ? std::max((sums[0] - sums[1]) / last_product_, 0.0) : 0;
  if (beta * slope_ > 0.5 * sums[0]) beta = 0;
  each_unknown(patch_->nodes, [&](Index i) { direction_[i] = beta * direction_[i] - correction_[i]; });
  slope_ = beta * slope_ - sums[0];
  last_product_ = sums[0];
  return slope_ < 0;
}

/// The energy's slope along the direction rises, so its zero can be bracketed.
bool PatchDisplacement::search(State& state) {
  constexpr int most_trials = 25;
  constexpr double longest = 8;
  const double first = slope_;
  std::pair low{0.0, first};
  std::pair high{infinity, 0.0};
  double reached = 0;
  const auto move_to = [&](double length) {
    const double more = length - std::exchange(reached, length);
    each_unknown(patch_->nodes, [&](Index i) { state.u[i] += more * direction_[i]; });
    system_.mesh.update_ghosts(state.u, system_.mesh.dim);
    evaluate(state);
  };
  double length = 1;
  for (int trial = 0; trial < most_trials; ++trial) {
    move_to(length);
    if (!std::isfinite(norm_)) return false;
    if (std::abs(slope_) <= (trial == 0 ? -0.15 : -0.3) * first) return true;
    const auto before = std::exchange(slope_ < 0 ? low : high, {length, slope_});
    if (high.first == infinity) {
      // The slope leaves out the forces on the rim, so it need not ever turn.
      if (length == longest) return false;
      length = std::min(length * first / std::min(first - slope_, 0.1 * first), longest);
      continue;
    }
    // Past a kink the slope is steep, and a chord falls far short of the zero. Two points on one side do better.
    const double chord = low.first + (high.first - low.first) * low.second / (low.second - high.second);
    const double secant = length - slope_ * (length - before.first) / (slope_ - before.second);
    length = trial == 0 ? chord : secant > low.first && secant < high.first ? secant : std::sqrt(chord * high.first);
  }
  move_to(low.first);
  return false;
}

bool PatchDisplacement::solve(State& state, double reduction) {
  static const Event event("PatchForceSolve");
  const Timed timed(event);
  constexpr int most_iterations = 200;
  constexpr double slow_reduction = 0.3;
  find_term_forces(state);
  evaluate(state);
  const double goal = std::max(reduction * norm_, equilibrium_.tolerance);
  last_product_ = 0;
  for (int iteration = 0; !(norm_ <= goal); ++iteration, ++iterations) {
    if (iteration == most_iterations || !std::isfinite(norm_)) return false;
    const bool is_fresh = wasted_ > renewal_cost_;
    if (is_fresh) {
      renewal_cost_ = 3 + 0.1 * lagged_.renew(state, patch_) / lagged_.factors->cost_within();
      wasted_ = last_product_ = 0;
    }
    const double before = norm_;
    const bool has_descended = choose_direction() && search(state);
    if (!has_descended && is_fresh) return false;
    wasted_ += !has_descended ? infinity : norm_ > slow_reduction * before ? 1 : 0;
  }
  return true;
}

/// The change of the displacement is the factorised body's response to some forces in the patch. Rounding spoils that
/// response where a broken band leaves nodes without stiffness, so the patch keeps its own values.
void PatchDisplacement::leave(State& state) {
  Field change(first_u_.size());
  for (std::size_t i = 0; i < change.size(); ++i) change[i] = state.u[i] - first_u_[i];
  lagged_.matrix.multiply(change, force_);
  each_unknown(patch_->interior_nodes, [&](Index i) { residual_[i] = force_[i]; });
  lagged_.factors->solve(residual_, correction_);
  std::array<double, 3> largest{};
  auto& [inside, outside, before] = largest;
  for (Index i = 0, dim = system_.mesh.dim; i < system_.unknowns(); ++i) {
    const bool is_outside = patch_->role[i / dim] == Patch::outside;
    raise_to_magnitude(is_outside ? outside : inside, is_outside ? correction_[i] : change[i]);
    raise_to_magnitude(before, first_u_[i]);
    if (is_outside) state.u[i] += correction_[i];
  }
  max_over_ranks(largest);
  // It is spoilt everywhere if a piece has broken off. The solve of the whole body then starts from where it was.
  if (!(outside <= 1e3 * inside && std::max(inside, outside) <= 2 * before)) state.u = first_u_;
  system_.mesh.update_ghosts(state.u, system_.mesh.dim);
}

}  // namespace fissura
