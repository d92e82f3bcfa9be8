// The Forest on p4est. It is compiled for squares, and for cubes after p4est_to_p8est.h.
#pragma once

#ifdef P4_TO_P8
#include <p8est_communication.h>
#include <p8est_extended.h>
#else
#include <p4est_communication.h>
#include <p4est_extended.h>
#endif

#include <bit>

#include "forest/forest.h"
#include "forest/p4est_connectivity_builder.h"
#include "support/parallel.h"

namespace fissura {
namespace {

template <class T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

class P4estForest final : public Forest {
 public:
  explicit P4estForest(const MeshData& coarse)
      : dim_(coarse.dim), connectivity_(nullptr, p4est_connectivity_destroy), forest_(nullptr, p4est_destroy) {
    sc_set_log_defaults(stderr, nullptr, SC_LP_ERROR);
    connectivity_.reset(make_connectivity(coarse, pinches_));
    forest_.reset(p4est_new_ext(PETSC_COMM_WORLD, connectivity_.get(), 0, 0, 1, 0, nullptr, this));
  }

  std::vector<Leaf> leaves() const override {
    std::vector<Leaf> result;
    result.reserve(forest_->local_num_quadrants);
    each_quadrant([&](p4est_topidx_t tree, const p4est_quadrant_t& q) {
      if (is_cell(q)) result.push_back(leaf_of(tree, q));
    });
    return result;
  }

  void coarsen(const std::vector<char>& marks) override {
    if (dim_ == 1) {
      p4est_coarsen(
          forest_.get(), 1,
          [](p4est_t*, p4est_topidx_t, p4est_quadrant_t** family) { return family[0]->y > 0 ? 1 : 0; }, nullptr);
    }
    label([&](Index leaf) { return marks[leaf]; });
    p4est_coarsen(
        forest_.get(), 0, [](p4est_t*, p4est_topidx_t, p4est_quadrant_t** family) { return family[0]->p.user_int; },
        nullptr);
  }

  void refine(const std::function<bool(const Leaf&)>& wanted) override {
    wanted_ = &wanted;
    p4est_refine(
        forest_.get(), 1,
        [](p4est_t* forest, p4est_topidx_t tree, p4est_quadrant_t* q) {
          const auto& self = *static_cast<P4estForest*>(forest->user_pointer);
          return self.is_cell(*q) && q->level < deepest_level && (*self.wanted_)(leaf_of(tree, *q)) ? 1 : 0;
        },
        nullptr);
  }

  void balance() override { p4est_balance(forest_.get(), P4EST_CONNECT_FULL, nullptr); }

  void partition(const std::vector<int>& weights, std::vector<double>& values, std::size_t per_leaf) override {
    if (ranks() == 1) return;
    const std::vector<p4est_gloidx_t> before =
        offsets(label([&](Index leaf) { return weights.empty() ? 1 : weights[leaf]; }));
    // Families stay together, so that coarsening does not depend on the partition.
    p4est_partition(forest_.get(), 1, [](p4est_t*, p4est_topidx_t, p4est_quadrant_t* q) { return q->p.user_int; });
    if (per_leaf == 0) return;
    const Index own = label([](Index) { return 0; });
    std::vector<double> moved(own * per_leaf);
    constexpr int tag = 12;
    p4est_transfer_fixed(offsets(own).data(), before.data(), PETSC_COMM_WORLD, tag, moved.data(), values.data(),
                         per_leaf * sizeof(double));
    values = std::move(moved);
  }

  LeafNodes number() override {
    const Owned<p4est_ghost_t> ghosts(p4est_ghost_new(forest_.get(), P4EST_CONNECT_FULL), p4est_ghost_destroy);
    const Owned<p4est_lnodes_t> found(p4est_lnodes_new(forest_.get(), ghosts.get(), 1), p4est_lnodes_destroy);
    LeafNodes result;
    std::vector<Index> numbers(found->num_local_nodes, -1);
    Index own = 0;
    std::size_t element = 0;
    result.nodes.reserve(std::size_t{P4EST_CHILDREN} * found->num_local_elements);
    each_quadrant([&](p4est_topidx_t, const p4est_quadrant_t& q) {
      const std::size_t e = element++;
      if (!is_cell(q)) return;
      const Hanging hanging = result.hanging.emplace_back(dim_ == 1 ? Hanging{} : decode(found->face_code[e]));
      for (int a = 0; a < 1 << dim_; ++a) {
        const p4est_locidx_t node = found->element_nodes[e * P4EST_CHILDREN + corner_bits(a)];
        result.nodes.push_back(node);
        if (node < found->owned_count && numbers[node] < 0 && (hanging.corners >> corner_bits(a) & 1) == 0)
          numbers[node] = own++;
      }
    });
    result.offsets = offsets_of(own);
    const Index first = result.offsets[rank()];
    for (Index& number : numbers) number += first;
    sc_array_t view;
    sc_array_init_data(&view, numbers.data(), sizeof(Index), numbers.size());
    p4est_lnodes_share_owned(&view, found.get());
    for (Index& node : result.nodes) node = numbers[node];
    if (!pinches_.empty()) merge_nodes(pinches_, leaves(), dim_, result);
    return result;
  }

 private:
  bool is_cell(const p4est_quadrant_t& q) const { return dim_ > 1 || q.y == 0; }

  static Leaf leaf_of(p4est_topidx_t tree, const p4est_quadrant_t& q) {
    const int shift = P4EST_MAXLEVEL - q.level;
#ifdef P4_TO_P8
    return {tree, q.level, { q.x >> shift, q.y >> shift, q.z >> shift }};
#else
    return {tree, q.level, {q.x >> shift, q.y >> shift, 0}};
#endif
  }

  /// The code holds the anchor, then a bit for each face there that hangs, then one for each edge.
  static Hanging decode(int code) {
    Hanging hanging{static_cast<std::uint8_t>(code % P4EST_CHILDREN)};
    for (int apart = 1; apart < P4EST_CHILDREN && code >= P4EST_CHILDREN; ++apart) {
      const int faces = code >> P4EST_DIM & (P4EST_CHILDREN - 1);
      const int edges = code >> 2 * P4EST_DIM;
      const bool hangs =
          (faces & ~apart) != 0 || (std::has_single_bit(static_cast<unsigned>(apart)) && (edges & apart) != 0);
      if (hangs) hanging.corners |= 1 << (hanging.anchor ^ apart);
    }
    return hanging;
  }

  template <class Visit>
  void each_quadrant(const Visit& visit) const {
    for (p4est_topidx_t t = forest_->first_local_tree; t <= forest_->last_local_tree; ++t) {
      sc_array_t& quadrants = p4est_tree_array_index(forest_->trees, t)->quadrants;
      for (std::size_t i = 0; i < quadrants.elem_count; ++i) visit(t, *p4est_quadrant_array_index(&quadrants, i));
    }
  }

  /// Stores a number in each leaf for the next p4est callback. Returns the number of leaves.
  template <class Value>
  Index label(const Value& value) {
    Index leaf = 0;
    each_quadrant(
        [&](p4est_topidx_t, p4est_quadrant_t& q) { q.p.user_int = is_cell(q) ? static_cast<int>(value(leaf++)) : 0; });
    return leaf;
  }

  static std::vector<p4est_gloidx_t> offsets(Index own) {
    const std::vector<Index> all = offsets_of(own);
    return {all.begin(), all.end()};
  }

  int dim_;
  std::vector<Pinch> pinches_;
  Owned<p4est_connectivity_t> connectivity_;
  Owned<p4est_t> forest_;
  const std::function<bool(const Leaf&)>* wanted_ = nullptr;
};

}  // namespace
}  // namespace fissura
