// As many cells of a batch as fill one vector register: their geometry, and the way to and from nodal arrays.
//
// Only the kernels_*.cpp files include this. Everything is local to the file, so that no code for one instruction
// set can stand in for another's.
#pragma once

// GCC 12 takes the deliberately undefined operand of its own AVX-512 intrinsics for a fault.
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#endif

#include <cstring>
#include <experimental/simd>

#include "assembly/element.h"
#include "assembly/kernels.h"

namespace fissura {
namespace {

using Real = std::experimental::native_simd<double>;
constexpr int width = static_cast<int>(Real::size());
static_assert(lanes % width == 0);

inline Real load(const double* from) { return {from, std::experimental::element_aligned}; }
inline void store(const Real& value, double* to) { value.copy_to(to, std::experimental::element_aligned); }

/// 1 in the lanes from `first` on that lie below `end`, else 0.
inline Real below(int first, int end) {
  static constexpr std::array<double, 2 * lanes> steps{1, 1, 1, 1, 1, 1, 1, 1};
  return load(steps.data() + lanes - end + first);
}

template <Shape shape, bool affine>
class Pack {
 public:
  using E = Element<Real, shape>;
  using Nodal = typename E::Nodal;
  using Frame = typename E::Frame;
  static constexpr int dim = E::dim;
  static constexpr int corners = E::corners;
  /// An affine cell stores its linear modes, and any other all but the constant one.
  static constexpr int stored_modes = affine ? dim : corners - 1;

  /// Only the first `counted` lanes of the batch have a volume.
  Pack(const Batch& batch, int first, int counted)
      : batch_(batch), first_(first), section_(batch.material->section * below(first, counted)) {
    if constexpr (affine) frame_ = compute_frame(0);
  }
  Pack(const Batch& batch, int first) : Pack(batch, first, batch.used) {}

  Frame frame(int q) const { return affine ? frame_ : compute_frame(q); }
  Real scale() const { return batch_.scale ? load(batch_.scale + first_) : Real(1.0); }

  /// Entry i of an array over the batch.
  Real get(const double* array, int i) const { return load(array + i * lanes + first_); }
  void put(double* array, int i, const Real& value) const { store(value, array + i * lanes + first_); }

  Nodal gather(const double* field, int components = 1) const {
    Nodal values;
    FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
      const Index* nodes = batch_.nodes + a * lanes + first_;
      values[a] = Real([&](auto lane) { return field[static_cast<std::size_t>(nodes[lane]) * components]; });
    }
    return values;
  }

  std::array<Nodal, dim> displacement_modes(const double* u) const {
    std::array<Nodal, dim> modes;
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) modes[i] = E::to_modes(gather(u + i, dim));
    return modes;
  }

  /// Stores nodal values with their components side by side, ready for scatter().
  template <class Components>
  void stage(const Components& values, double* staged) const {
    constexpr std::size_t components = std::tuple_size_v<Components>;
    FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
      double* to = staged + (a * lanes + first_) * components;
      FISSURA_UNROLL for (std::size_t part = 0; part < components; ++part) {
        store(Real([&](auto lane) {
                const std::size_t i = part * width + lane;
                return static_cast<double>(values[i % components][a][i / components]);
              }),
              to + part * width);
      }
    }
  }

  template <int components>
  static void scatter(const Batch& batch, const double* __restrict staged, double* __restrict field) {
    const Index* __restrict nodes = batch.nodes;
    for (int a = 0; a < corners; ++a) {
      FISSURA_UNROLL for (int lane = 0; lane < lanes; ++lane) {
        const int i = a * lanes + lane;
        double* to = field + static_cast<std::size_t>(nodes[i]) * components;
        FISSURA_UNROLL for (int c = 0; c < components; ++c) to[c] += staged[i * components + c];
      }
    }
  }

  static void describe(const Index* nodes, const Point* coordinates, double* geometry) {
    for (int first = 0; first < lanes; first += width) {
      for (int j = 0; j < dim; ++j) {
        Nodal x;
        for (int a = 0; a < corners; ++a) x[a] = Real([&](auto l) { return coordinates[nodes[a * lanes + first + l]][j]; });
        x = E::to_modes(x);
        for (int m = 0; m < stored_modes; ++m) store(x[stored(m)], geometry + (j * stored_modes + m) * lanes + first);
      }
    }
  }

 private:
  static constexpr int stored(int m) { return affine ? E::linear_mode(m) : m + 1; }

  Frame compute_frame(int q) const {
    std::array<typename E::Vector, dim> jacobian;
    FISSURA_UNROLL for (int j = 0; j < dim; ++j) {
      Nodal x = E::zeros();
      FISSURA_UNROLL for (int m = 0; m < stored_modes; ++m) x[stored(m)] = get(batch_.geometry, j * stored_modes + m);
      FISSURA_UNROLL for (int k = 0; k < dim; ++k) jacobian[j][k] = x[E::linear_mode(k)];
      if constexpr (!affine) jacobian[j] = E::reference_gradient(x, q);
    }
    Frame f = Frame::of(jacobian);
    f.volume *= section_;
    return f;
  }

  const Batch& batch_;
  int first_;
  Real section_;
  Frame frame_{};
};

}  // namespace
}  // namespace fissura
