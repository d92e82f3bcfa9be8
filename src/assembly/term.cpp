#include "assembly/term.h"

#include <numeric>

namespace fissura {
namespace {

std::map<std::string, RegisterTerm::Factory>& term_factories() {
  static std::map<std::string, RegisterTerm::Factory> factories;
  return factories;
}

}  // namespace

void NodalStiffness::add_product(std::span<const double> x, std::span<double> y) const {
  if (values.empty()) return;
  const double* value = values.data();
  for (Index first = 0; first < nodes * dim; first += dim) {
    for (int row = 0; row < dim; ++row) {
      for (int column = 0; column < dim; ++column) y[first + row] += *value++ * x[first + column];
    }
  }
}

std::vector<Index> NodalStiffness::changes_from(const NodalStiffness& other) const {
  std::vector<Index> changed;
  for (std::size_t i = 0; i < std::max(values.size(), other.values.size()); ++i) {
    if (entry(i) == other.entry(i)) continue;
    const auto node = static_cast<Index>(i / (dim * dim));
    if (changed.empty() || changed.back() != node) changed.push_back(node);
  }
  return changed;
}

double WorkIntegral::advance(Conjugates now) {
  double work = 0;
  for (std::size_t k = 0; k < last_.forces.size(); ++k)
    work += (now.forces[k] + last_.forces[k]) * (now.travels[k] - last_.travels[k]) / 2;
  last_ = std::move(now);
  return work;
}

double Term::force_scale() const { return std::inner_product(forces.begin(), forces.end(), forces.begin(), 0.0); }

RegisterTerm::RegisterTerm(const char* name, Factory factory) noexcept { term_factories()[name] = factory; }

void Terms::create(System& system) {
  for (const auto& entry : term_factories()) {
    std::unique_ptr<Term> term = entry.second(system);
    if (!term) continue;
    properties_.scales_with_load &= term->properties.scales_with_load;
    properties_.global_unknown += term->properties.global_unknown;
    properties_.requests_sizes |= term->properties.requests_sizes;
    terms_.push_back(std::move(term));
  }
}

/// A global unknown balances all the rest, so its term comes last.
void Terms::update(const State& state) const {
  for (const bool is_global : {false, true}) {
    for (const auto& term : terms_) {
      if (term->properties.global_unknown.empty() != is_global) term->update(state);
    }
  }
}

void Terms::subtract_forces(Field& internal) const {
  for (const auto& term : terms_) {
    for (std::size_t k = 0; k < term->forces.size(); ++k) internal[term->unknowns[k]] -= term->forces[k];
  }
}

bool Terms::update_lagged(const State& state, double tolerance) const {
  bool has_changed = false;
  for (const auto& term : terms_) has_changed |= term->update_lagged(state, tolerance);
  return has_changed;
}

NodalStiffness Terms::stiffness(const State& state, const Mesh& mesh) const {
  NodalStiffness sum{mesh.owned_nodes, mesh.dim};
  for (const auto& term : terms_) term->add_stiffness(state, sum);
  return sum;
}

std::optional<GlobalCoupling> Terms::global_coupling(const State& state, bool with_damage) const {
  for (const auto& term : terms_) {
    if (!term->properties.global_unknown.empty()) return term->global_coupling(state, with_damage);
  }
  return std::nullopt;
}

Field Terms::prescribed(Term::Control control, double time) const {
  Field all;
  for (const auto& term : terms_) {
    if (term->properties.control != control) continue;
    const Field own = term->prescribed(time);
    all.insert(all.end(), own.begin(), own.end());
  }
  return all;
}

Conjugates Terms::conjugates(Term::Control control, const State& state) const {
  Conjugates all;
  for (const auto& term : terms_) {
    if (term->properties.control != control) continue;
    const Conjugates own = term->conjugates(state);
    all.forces.insert(all.forces.end(), own.forces.begin(), own.forces.end());
    all.travels.insert(all.travels.end(), own.travels.begin(), own.travels.end());
  }
  return all;
}

std::vector<Column> Terms::columns() const {
  std::vector<Column> all;
  for (const auto& term : terms_) term->report(all);
  return all;
}

}  // namespace fissura
