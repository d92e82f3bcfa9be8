#include "assembly/zone.h"

#include <algorithm>

#include "assembly/patch.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

constexpr Index touched = -1;
constexpr Index outside = -2;
/// Damage that has rested for so many explicit steps is expected to rest in the next.
constexpr int steps_to_rest = 3;

const Event& driving_event() {
  static const Event event("DrivingForce");
  return event;
}

}  // namespace

Zone::Zone(Batches& batches, bool remembers)
    : batches(batches),
      history_points(static_cast<int>(max_over_ranks(batches.most_corners))),
      remembers_(remembers),
      stride_(std::size_t{lanes} * batches.most_corners),
      slot_(batches.size(), -1),
      around_(batches.body.mesh.nodes(), outside) {
  // Without a floor at the onset, even a history below it counts once a band spreads that far.
  for (Index b = 0; b < batches.size() && remembers; ++b) {
    if (batches[b].material->breakable() && batches[b].material->floor == 0) take_in(b);
  }
}

Index Zone::take_in(Index batch) {
  if (slot_[batch] >= 0) return slot_[batch];
  slot_[batch] = size();
  members_.push_back(batch);
  driving_.resize(driving_.size() + stride_);
  if (remembers_) memory_.resize(driving_.size());
  for (const Index node : std::span(batches[batch].nodes, std::size_t{lanes} * batches[batch].kernels->corners)) {
    if (around_[node] != outside) continue;
    around_[node] = touched;
    (node < batches.body.mesh.owned_nodes ? owned_nodes_ : ghost_nodes_).push_back(node);
  }
  return slot_[batch];
}

void Zone::choose_strength(Index b, const Field& u, const Field& d) {
  const Batch& batch = batches[b];
  if (!batch.strength) return;
  batches.choose_strength(b, u, d);
  // What an intact cell remembers was measured against another strength.
  for (int lane = 0; lane < lanes && remembers_ && slot_[b] >= 0; ++lane) {
    if (std::ranges::any_of(batches.body.mesh.cells[batch.cells[lane]], [&](Index node) { return d[node] > 0; }))
      continue;
    for (std::size_t i = lane; i < stride_; i += lanes) memory_[slot_[b] * stride_ + i] = 0;
  }
}

void Zone::drive(Index slot, const Field& u, const Field& d) {
  choose_strength(members_[slot], u, d);
  const Batch& batch = (*this)[slot];
  batch.kernels->driving(batch, u.data(), d.data(), memory_of_batch(members_[slot]), &driving_[slot * stride_]);
  if (load_share == 1) return;
  const double* floor = batch.constants + std::ptrdiff_t{Constant::floor} * lanes;
  for (std::size_t i = 0; i < stride_; ++i) {
    double& driving = driving_[slot * stride_ + i];
    driving =
        std::max(square(load_share) * driving, floor[i % lanes] * (batch.strength ? batch.strength[i % lanes] : 1));
  }
}

const std::vector<Index>& Zone::working_nodes() const { return patch ? patch->damage_nodes : owned_nodes_; }

void Zone::each_working_slot(const std::function<void(Index)>& visit) const {
  for (Index k = 0, n = patch ? count(patch->slots) : size(); k < n; ++k) visit(patch ? patch->slots[k] : k);
}

void Zone::take_in_around(Index node, const Field& u, const Field& d) {
  std::vector<Index> slots;
  for (const Index cell : batches.body.mesh.cells_at(node)) {
    const Index before = size();
    const Index slot = take_in(batches.batch_of(cell));
    if (slot == before) drive(slot, u, d);
    if (std::ranges::find(slots, slot) == slots.end()) slots.push_back(slot);
  }
  around_[node] = slots_around_.size();
  slots_around_.add(slots);
}

void Zone::cover(const Field& u, const Field& d) {
  for (Index node = 0; node < count(d); ++node) {
    if (d[node] != 0 && !surrounds(node)) surround(node, u, d);
  }
}

void Zone::sweep_outside(const Field& u, const Field& d, double* force) {
  static const Event event("ForcesElastic");
  const Timed timed(event);
  std::array<double, std::size_t{lanes} * most_corners> nearness{};
  for (Index b = 0; b < batches.size(); ++b) {
    if (slot_[b] >= 0) continue;
    const Batch& batch = batches[b];
    const double onset = batch.onset / square(load_share);
    if (batch.kernels->elastic(batch, u.data(), onset, 1, force)) continue;
    batch.kernels->nearness(batch, u.data(), d.data(), nearness.data());
    // A model without an elastic stage takes damage at any stress.
    const double limit = onset > 0 ? 1 / square(load_share) : 0;
    if (std::any_of(nearness.begin(), nearness.begin() + std::ptrdiff_t{lanes} * batch.kernels->corners,
                    [limit](double value) { return value > limit; })) {
      take_in(b);
    } else if (force) {
      batch.kernels->elastic(batch, u.data(), infinity, 1, force);
    }
  }
}

void Zone::sweep(const Field& u, const Field& d) {
  if (!patch) sweep_outside(u, d, nullptr);
  const Timed timed(driving_event());
  each_working_slot([&](Index slot) { drive(slot, u, d); });
}

void Zone::begin_forces(const Field& u, const Field& d, const Field& d_old, double* force) {
  sweep_outside(u, d, force);
  const Timed timed(driving_event());
  resting_steps_.resize(size());
  for (Index slot = 0; slot < size(); ++slot) {
    if (resting_steps_[slot] < steps_to_rest) {
      drive(slot, u, d);
      continue;
    }
    choose_strength(members_[slot], u, d);
    const Batch& batch = (*this)[slot];
    batch.kernels->scaled_forces(batch, u.data(), d_old.data(), 1, force,
                                 {memory_of_batch(members_[slot]), &driving_[slot * stride_]});
  }
}

void Zone::end_forces(const Field& u, const Field& d, const Field& d_old, double* force) {
  static const Event event("ForcesDamaged");
  const Timed timed(event);
  for (Index slot = 0; slot < size(); ++slot) {
    const Batch& batch = (*this)[slot];
    // A batch that joined since the sweep has been counted as elastic.
    if (slot >= count(resting_steps_)) {
      batch.kernels->elastic(batch, u.data(), infinity, -1, force);
    } else if (batches.body.mesh.dim == 3) {
      const bool has_moved = std::ranges::any_of(std::span(batch.nodes, std::size_t{lanes} * batch.kernels->corners),
                                                 [&](Index node) { return d[node] != d_old[node]; });
      int& steps = resting_steps_[slot];
      const bool is_counted = steps == steps_to_rest;
      steps = has_moved ? 0 : std::min(steps + 1, steps_to_rest);
      if (is_counted && !has_moved) continue;
      if (is_counted) batch.kernels->scaled_forces(batch, u.data(), d_old.data(), -1, force, {});
    }
    batch.kernels->forces(batch, u.data(), d.data(), force);
  }
}

void Zone::accept() {
  if (remembers_) memory_ = driving_;
}

const double* Zone::memory_of_batch(Index batch) const {
  return remembers_ && slot_[batch] >= 0 ? &memory_[slot_[batch] * stride_] : nullptr;
}

double Zone::memory(Index cell, int q) const {
  const double* values = memory_of_batch(batches.batch_of(cell));
  return values ? values[q * lanes + batches.lane_of(cell)] : 0;
}

std::vector<double> Zone::history() const {
  const Rows& cells = batches.body.mesh.cells;
  std::vector<double> values(remembers_ ? std::size_t{1} * cells.size() * history_points : 0);
  for (Index cell = 0; cell < cells.size() && remembers_; ++cell) {
    for (int q = 0; q < count(cells[cell]); ++q) values[std::size_t{1} * cell * history_points + q] = memory(cell, q);
  }
  return values;
}

void Zone::set_history(const std::vector<double>& values) {
  const Rows& cells = batches.body.mesh.cells;
  std::ranges::fill(memory_, 0.0);
  for (Index cell = 0; cell < cells.size() && remembers_; ++cell) {
    for (int q = 0; q < count(cells[cell]); ++q)
      set_memory(cell, q, values.at(std::size_t{1} * cell * history_points + q));
  }
}

void Zone::set_memory(Index cell, int q, double value) {
  if (!remembers_ || value <= (batches.body.cell_strength.empty() ? batches.body.law(cell).floor : 0)) return;
  const Index slot = take_in(batches.batch_of(cell));
  memory_[slot * stride_ + std::size_t{lanes} * q + batches.lane_of(cell)] = value;
}

}  // namespace fissura
