// The cell matrices of a pack of cells, from the tangents at their Gauss points. Only kernel_bodies.h includes this.
#pragma once

#include "assembly/pack.h"

namespace fissura {
namespace {

/// A `matrix` points at the pack's first lane.
template <Shape shape, bool ring>
struct CellMatrices {
  using E = Element<Real, shape, ring>;
  using Nodal = typename E::Nodal;
  using Frame = typename E::Frame;
  static constexpr int dim = E::dim;
  static constexpr int corners = E::corners;
  using T = Tensor<Real, dim>;
  using Gradient = GradientEnergy<Real, dim>;

  static constexpr int point(int q) { return E::points == 1 ? 0 : q; }
  static void put(double* matrix, int entry, const Real& value) { store(value, matrix + entry * lanes); }

  /// The hoop strain at point q of a ring whose corner a moves out by one.
  static Real hoop(const Frame& frame, int q, int a) { return E::basis[q].value[a] * frame.over_radius; }

  /// Adds the force of a stress at point q on corner a, whose shape function has this gradient.
  static void add_force(const T& stress, const typename E::Vector& gradient, const Frame& frame, int q, int a,
                        typename E::Vector& force) {
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) {
      FISSURA_UNROLL for (int j = 0; j < dim; ++j) force[i] += stress(i, j) * gradient[j];
    }
    if constexpr (ring) force[0] += stress(2, 2) * hoop(frame, q, a);
  }

  using Gradients = std::array<typename E::Vector, corners>;

  /// What the cell matrices need to know of each point at which the strain differs.
  struct Sample {
    Frame frame;
    Gradients gradient;
    std::array<T, T::size> column;  ///< Of the tangent, times the volume that the point stands for.
  };

  /// Stores the displacement's part of the cell matrices. It is symmetric.
  [[gnu::flatten, gnu::noinline]] static void put_stiffness(const std::array<Sample, E::points>& samples, int per_node,
                                                            double* matrix) {
    const int size = corners * per_node;
    for (int b = 0; b < corners; ++b) {
      std::array<std::array<T, dim>, E::points> stress;
      for (int q = 0; q < E::points; ++q) {
        const Sample& s = samples[q];
        FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
          T sum = s.gradient[b][k] * s.column[k];
          FISSURA_UNROLL for (int l = 0; l < dim; ++l) {
            if (l != k) sum = sum + (0.5 * s.gradient[b][l]) * s.column[T::index(k, l)];
          }
          if constexpr (ring) sum = k == 0 ? sum + hoop(s.frame, q, b) * s.column[T::zz] : sum;
          stress[q][k] = sum;
        }
      }
      for (int a = b; a < corners; ++a) {
        std::array<typename E::Vector, dim> block{};
        for (int q = 0; q < E::points; ++q) {
          FISSURA_UNROLL for (int k = 0; k < dim; ++k)
              add_force(stress[q][k], samples[q].gradient[a], samples[q].frame, q, a, block[k]);
        }
        FISSURA_UNROLL for (int e = 0; e < dim * dim; ++e) {
          const int row = a * per_node + e % dim;
          const int column = b * per_node + e / dim;
          put(matrix, row * size + column, block[e / dim][e % dim]);
          put(matrix, column * size + row, block[e / dim][e % dim]);
        }
      }
    }
  }

  /// Stores the damage's rows and columns of the cell matrices, from the coefficients at the Gauss points.
  [[gnu::flatten, gnu::noinline]] static void put_coupling(const std::array<Sample, E::points>& samples,
                                                           const std::array<Coupling<Real, dim>, corners>& c,
                                                           const Gradient& gradient, const Nodal& damage_modes,
                                                           int per_node, double* matrix) {
    const int size = corners * per_node;
    const int last = per_node - 1;
    std::array<typename Gradient::Matrix, E::points> diffusion;
    for (int q = 0; q < E::points; ++q) diffusion[q] = gradient.tangent(samples[q].frame.gradient(damage_modes, q));
    for (int a = 0; a < corners; ++a) {
      std::array<Nodal, dim> force;
      std::array<Nodal, dim> drive;
      Nodal reaction;
      Nodal spread = E::zeros();
      for (int q = 0; q < corners; ++q) {
        const Sample& s = samples[point(q)];
        reaction[q] = E::basis[q].value[a] * c[q].damage_by_damage;
        auto flux = Gradient::times(diffusion[point(q)], s.gradient[a]);
        FISSURA_UNROLL for (Real& component : flux) component *= s.frame.volume;
        FISSURA_UNROLL for (int b = 0; b < corners; ++b) spread[b] += dot(flux, s.gradient[b]);
        typename E::Vector by_damage{};
        typename E::Vector by_strain{};
        add_force(c[q].stress_by_damage, s.gradient[a], s.frame, q, a, by_damage);
        add_force(c[q].damage_by_strain, s.gradient[a], s.frame, q, a, by_strain);
        FISSURA_UNROLL for (int i = 0; i < dim; ++i) force[i][q] = by_damage[i], drive[i][q] = by_strain[i];
      }
      reaction = E::interpolate(reaction);
      FISSURA_UNROLL for (int b = 0; b < corners; ++b)
          put(matrix, (a * per_node + last) * size + b * per_node + last, reaction[b] + spread[b]);
      for (int i = 0; i < last; ++i) {
        const Nodal row = E::interpolate(force[i]);
        const Nodal column = E::interpolate(drive[i]);
        FISSURA_UNROLL for (int b = 0; b < corners; ++b) {
          put(matrix, (a * per_node + i) * size + b * per_node + last, row[b]);
          put(matrix, (b * per_node + last) * size + a * per_node + i, column[b]);
        }
      }
    }
  }
};

}  // namespace
}  // namespace fissura
