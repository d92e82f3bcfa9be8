// The batches in which damage matters, with their driving force and history field.
//
// Outside the zone d = 0 and the stress is below the strength. There a cell is linear elastic, and its share of the
// damage residual is not negative, so no node can move on its account. The zone only grows.
#pragma once

#include <functional>

#include "assembly/batches.h"

namespace fissura {

struct Patch;

class Zone {
 public:
  /// If the zone `remembers`, the driving force is its own maximum over the accepted steps.
  Zone(Batches& batches, bool remembers);

  /// A batch's position in the zone is its slot.
  Index size() const { return count(members_); }
  const Batch& operator[](Index slot) const { return batches[members_[slot]]; }
  Index slot_of(Index batch) const { return slot_[batch]; }
  const double* driving(Index slot) const { return &driving_[slot * stride_]; }
  /// The history field of a batch, or null if it has none.
  const double* memory_of_batch(Index batch) const;

  /// The nodes of the zone's batches, in the order in which they joined.
  const std::vector<Index>& owned_nodes() const { return owned_nodes_; }
  const std::vector<Index>& ghost_nodes() const { return ghost_nodes_; }

  /// The owned nodes whose damage a solve may change, and the slots round them: the patch's, or all.
  const std::vector<Index>& working_nodes() const;
  void each_working_slot(const std::function<void(Index)>& visit) const;

  /// Takes in every batch at a node, with its driving force, and returns their slots.
  std::span<const Index> surround(Index node, const Field& u, const Field& d) {
    if (!surrounds(node)) take_in_around(node, u, d);
    return slots_around_[around_[node]];
  }
  bool surrounds(Index node) const { return around_[node] >= 0; }
  /// Surrounds each node that has damage.
  void cover(const Field& u, const Field& d);

  /// One pass over the cells at a new displacement. It takes in the batches that have reached their strength, and
  /// updates the zone's driving force.
  void sweep(const Field& u, const Field& d);
  /// A sweep that also adds the forces of the batches whose damage is not expected to leave `d_old`.
  void begin_forces(const Field& u, const Field& d, const Field& d_old, double* force);
  /// Completes those forces, once the damage is known.
  void end_forces(const Field& u, const Field& d, const Field& d_old, double* force);

  /// With a strength surface, lets the intact cells of a batch choose their strength. Call it before their driving
  /// force.
  void choose_strength(Index batch, const Field& u, const Field& d);
  /// Commits the driving force to the history field.
  void accept();
  bool remembers() const { return remembers_; }
  /// The history field at a cell's Gauss point, which is the one nearest to corner q.
  double memory(Index cell, int q) const;
  void set_memory(Index cell, int q, double value);

  /// All of it, with room for `history_points` in each cell; empty if the zone does not remember.
  std::vector<double> history() const;
  void set_history(const std::vector<double>& values);

  /// While there is one, sweep() and the damage solve keep to it.
  const Patch* patch = nullptr;
  /// The driving force is that of this share of the strain.
  double load_share = 1;

  Batches& batches;
  const int history_points;  ///< The most Gauss points of a cell on any rank.

 private:
  Index take_in(Index batch);
  void take_in_around(Index node, const Field& u, const Field& d);
  void drive(Index slot, const Field& u, const Field& d);
  /// Adds the forces of the batches that stay outside, unless `force` is null.
  void sweep_outside(const Field& u, const Field& d, double* force);

  bool remembers_;
  std::size_t stride_;
  /// By slot, as of begin_forces(): the steps for which its damage has rested. They are counted only in a solid, where
  /// the energy split is dear enough for that to pay.
  std::vector<int> resting_steps_;
  std::vector<Index> members_, slot_;
  std::vector<double> driving_, memory_;
  std::vector<Index> owned_nodes_, ghost_nodes_;
  /// For each node: its row of slots_around_ if it is surrounded, else `touched` or `outside`.
  std::vector<Index> around_;
  Rows slots_around_;
};

}  // namespace fissura
