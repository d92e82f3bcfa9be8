// The kernels of the damage equation at a given driving force. Only kernel_bodies.h includes this.
#pragma once

#include "assembly/pack.h"

namespace fissura {
namespace {

template <Shape shape, Form form>
struct DamageKernels {
  using P = Pack<shape, form>;
  using E = typename P::E;
  using Nodal = typename P::Nodal;
  using Frame = typename P::Frame;
  using Monomial = typename E::Monomial;
  using Gradient = GradientEnergy<Real, P::dim>;
  static constexpr int corners = P::corners;

  /// d - d_old at the Gauss points, where viscosity needs it.
  static Nodal increments(const P& pack, const Nodal& damage, const Iterate& at, double viscous_factor) {
    if (viscous_factor == 0) return E::zeros();
    Nodal result = E::interpolate(pack.gather(at.d_old));
    FISSURA_UNROLL for (int q = 0; q < corners; ++q) result[q] = damage[q] - result[q];
    return result;
  }

  [[gnu::flatten]] static void residual(const Batch& batch, const Iterate& at, const double* drive, double* share,
                                        double* residual) {
    const double viscous_factor = batch.material->viscosity * at.rate;
    alignas(64) std::array<double, std::size_t{corners} * lanes> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const MaterialOf<Real> material = pack.material();
      const Gradient gradient = pack.gradient_energy();
      const Nodal d = pack.gather(at.d);
      const Nodal modes = E::to_modes(d);
      Nodal local = E::interpolate(d);
      const Nodal increment = increments(pack, local, at, viscous_factor);
      material.with_g([&](const auto& g) {
        for (int q = 0; q < corners; ++q)
          local[q] =
              material.damage_terms(g(local[q]), local[q], pack.get(drive, q), increment[q], viscous_factor).slope;
      });
      Nodal spread = E::zeros();
      const auto diffuse = [&](const Frame& frame, auto where, double weight) {
        auto flux = gradient.flux(frame.gradient(modes, where));
        FISSURA_UNROLL for (Real& component : flux) component *= frame.volume * weight;
        frame.add_flux(spread, where, flux);
      };
      if (P::affine && !E::simplex && !gradient.is_anisotropic) {
        FISSURA_UNROLL for (int n = 0; n < E::monomials; ++n)
            diffuse(pack.frame(0), Monomial{n}, corners * square(Monomial{n}.size()));
        FISSURA_UNROLL for (Real& value : local) value *= pack.frame(0).volume;
      } else {
        FISSURA_UNROLL for (int q = 0; q < corners; ++q) {
          const Frame frame = pack.frame(q % E::points);
          local[q] *= frame.volume;
          if (q < E::points) diffuse(frame, q, 1.0 * corners / E::points);
        }
      }
      local = E::interpolate(local);
      spread = E::from_modes(spread);
      FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
        const Real value = local[a] + spread[a];
        pack.put(staged.data(), a, value - pack.get(share, a));
        pack.put(share, a, value);
      }
    }
    P::template scatter<1>(batch, staged.data(), residual);
  }

  static constexpr int triangle(int a, int b) { return a < b ? b * (b + 1) / 2 + a : a * (a + 1) / 2 + b; }

  /// The tangent of the gradient term is taken at each cell's mean gradient.
  [[gnu::flatten]] static void matrix(const Batch& batch, const Iterate& at, const double* drive, double* matrix) {
    const double viscous_factor = batch.material->viscosity * at.rate;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const MaterialOf<Real> material = pack.material();
      const Nodal nodal = pack.gather(at.d);
      const Nodal d = E::interpolate(nodal);
      const Frame first_frame = pack.frame(0);
      const Nodal modes = E::to_modes(nodal);
      const auto tangent = pack.gradient_energy().tangent(E::simplex ? first_frame.gradient(modes, 0)
                                                                     : first_frame.gradient(modes, Monomial{0}));
      std::array<Real, triangle(corners, 0)> sum{};
      Nodal reaction;
      material.with_g([&](const auto& g) {
        for (int q = 0; q < corners; ++q)
          reaction[q] = material.damage_terms(g(d[q]), d[q], pack.get(drive, q), Real(0.0), viscous_factor).curvature;
      });
      for (int q = 0; q < corners; ++q) {
        const Frame frame = pack.frame(q % E::points);
        reaction[q] = frame.volume * max(reaction[q], Real(1e-4 * material.crack.scale()));
        if constexpr (!P::affine) {
          const auto gradient = frame.shape_gradients(q);
          FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
            const auto flux = Gradient::times(tangent, gradient[a]);
            FISSURA_UNROLL for (int b = 0; b <= a; ++b) sum[triangle(a, b)] += frame.volume * dot(flux, gradient[b]);
          }
        }
      }
      const auto metric = first_frame.metric(tangent);
      FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
        FISSURA_UNROLL for (int b = 0; b <= a; ++b) {
          Real entry = P::affine ? E::diffusion(metric, a, b) : sum[triangle(a, b)];
          FISSURA_UNROLL for (int q = 0; q < corners; ++q) entry +=
              reaction[q] * (E::basis[q].value[a] * E::basis[q].value[b]);
          pack.put(matrix, a * corners + b, entry);
          pack.put(matrix, b * corners + a, entry);
        }
      }
    }
  }
};

}  // namespace
}  // namespace fissura
