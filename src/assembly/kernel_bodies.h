// The kernels of kernels.h, for the instruction set that the including file is compiled for.
#pragma once

#include "assembly/pack.h"

namespace fissura {
namespace {

template <Shape shape, Form form>
struct Bodies {
  using P = Pack<shape, form>;
  using Law = MaterialOf<Real>;
  using E = typename P::E;
  using Nodal = typename P::Nodal;
  using Frame = typename P::Frame;
  static constexpr int dim = P::dim;
  static constexpr int corners = P::corners;
  using T = Tensor<Real, dim>;
  using Modes = std::array<Nodal, dim>;
  template <int components>
  using Staged = std::array<double, components * corners * lanes>;

  /// The entry of a list of gradients that serves Gauss point q.
  static constexpr int point(int q) { return E::points == 1 ? 0 : q; }

  static Modes no_modes() {
    Modes modes;
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) modes[i] = E::zeros();
    return modes;
  }

  static void stage_forces(const P& pack, Modes modes, double* staged) {
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) modes[i] = E::from_modes(modes[i]);
    pack.stage(modes, staged);
  }

  static std::array<T, E::points> strains(const P& pack, const double* u) {
    const Modes modes = pack.displacement_modes(u);
    std::array<T, E::points> result;
    FISSURA_UNROLL for (int q = 0; q < E::points; ++q) result[q] = pack.frame(q).strain(modes, q);
    for (int q = 0; q < E::points && pack.is_heated(); ++q) result[q] = pack.mechanical(result[q]);
    return result;
  }

  /// Calls visit(q, loading, g) at each Gauss point. A simplex is split once, unless the split depends on g.
  template <class Visit>
  static void each_loading(const P& pack, const Law& material, const double* u, const double* d, const Visit& visit) {
    const auto strain = strains(pack, u);
    const Nodal damage = d ? E::interpolate(pack.gather(d)) : E::zeros();
    Loading<Real, dim> loading{};
    for (int q = 0; q < corners; ++q) {
      const Real g = d ? material.g(damage[q]).value : Real(1.0);
      if (q < E::points || material.plane_stress) loading = material.load(strain[point(q)], g);
      visit(q, loading, g);
    }
  }

  [[gnu::flatten]] static void volumes(const Batch& batch, const double* factors, double* at_nodes) {
    Staged<1> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Real factor = factors ? pack.get(factors, 0) : Real(1.0);
      Nodal volume;
      for (int q = 0; q < corners; ++q) volume[q] = factor * pack.frame(point(q)).volume;
      pack.stage(std::array<Nodal, 1>{E::interpolate(volume)}, staged.data());
    }
    P::template scatter<1>(batch, staged.data(), at_nodes);
  }

  static bool elastic(const Batch& batch, const double* u, double limit, double factor, double* force) {
    return batch.expansion ? linear<true>(batch, u, limit, factor, force)
                           : linear<false>(batch, u, limit, factor, force);
  }

  template <bool heated>
  [[gnu::flatten, gnu::noinline]] static bool linear(const Batch& batch, const double* u, double limit, double factor,
                                                     double* force) {
    alignas(64) Staged<dim> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const ElasticityOf<Real> law{pack.constant(Constant::plane_lambda), pack.constant(Constant::mu)};
      const Modes modes = pack.displacement_modes(u);
      const Real scale = pack.scale();
      Modes result = no_modes();
      Real most = 0.0;
      FISSURA_UNROLL for (int q = 0; q < E::points; ++q) {
        const Frame frame = pack.frame(q);
        const T strain = heated ? pack.mechanical(frame.strain(modes, q)) : frame.strain(modes, q);
        const T stress = law.stress(strain);
        const Real work = contract(stress, strain);
        most = q == 0 ? work : max(most, work);
        frame.add_stress(result, q, (frame.volume * scale * (factor * corners / E::points)) * stress);
      }
      if (any_of(scale * most > 2 * limit)) return false;
      stage_forces(pack, result, staged.data());
    }
    if (force) P::template scatter<dim>(batch, staged.data(), force);
    return true;
  }

  [[gnu::flatten]] static void forces(const Batch& batch, const double* u, const double* d, double* force) {
    alignas(64) Staged<dim> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      std::array<T, E::points> stress;
      each_loading(pack, material, u, d, [&](int q, const auto& loading, const Real& g) {
        const T here = material.respond(loading, g).stress;
        stress[point(q)] = q < E::points ? here : stress[0] + here;
      });
      Modes result = no_modes();
      FISSURA_UNROLL for (int q = 0; q < E::points; ++q) {
        const Frame frame = pack.frame(q);
        frame.add_stress(result, q, (frame.volume * pack.scale()) * stress[q]);
      }
      stage_forces(pack, result, staged.data());
    }
    P::template scatter<dim>(batch, staged.data(), force);
  }

  static Real least_driving(const P& pack, const Law& material, const double* memory, int q) {
    return memory ? max(pack.get(memory, q), material.floor) : material.floor;
  }

  [[gnu::flatten]] static void driving(const Batch& batch, const double* u, const double* d, const double* memory,
                                       double* result) {
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      each_loading(
          pack, material, u, material.plane_stress ? d : nullptr, [&](int q, const auto& loading, const Real&) {
            pack.put(result, q, max(pack.scale() * loading.tension.energy, least_driving(pack, material, memory, q)));
          });
    }
  }

  /// d - d_old at the Gauss points, where viscosity needs it.
  static Nodal increments(const P& pack, const Nodal& damage, const Iterate& at, double viscous_factor) {
    if (viscous_factor == 0) return E::zeros();
    Nodal result = E::interpolate(pack.gather(at.d_old));
    FISSURA_UNROLL for (int q = 0; q < corners; ++q) result[q] = damage[q] - result[q];
    return result;
  }

  [[gnu::flatten]] static void damage_residual(const Batch& batch, const Iterate& at, const double* drive,
                                               double* share, double* residual) {
    const double viscous_factor = batch.material->viscosity * at.rate;
    alignas(64) Staged<1> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      const Nodal d = pack.gather(at.d);
      const Nodal modes = E::to_modes(d);
      Nodal local = E::interpolate(d);
      const Nodal increment = increments(pack, local, at, viscous_factor);
      for (int q = 0; q < corners; ++q) {
        local[q] = material.damage_terms(local[q], pack.get(drive, q), increment[q], viscous_factor).slope;
      }
      Nodal spread = E::zeros();
      FISSURA_UNROLL for (int q = 0; q < corners; ++q) {
        const Frame frame = pack.frame(point(q));
        local[q] *= frame.volume;
        if (q >= E::points) continue;
        auto flux = frame.gradient(modes, q);
        FISSURA_UNROLL for (int j = 0; j < dim; ++j) flux[j] *=
            frame.volume * ((2.0 * corners / E::points) * material.crack.gradient);
        frame.add_flux(spread, q, flux);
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

  static Real dot(const typename E::Vector& a, const typename E::Vector& b) {
    Real sum = a[0] * b[0];
    FISSURA_UNROLL for (int j = 1; j < dim; ++j) sum += a[j] * b[j];
    return sum;
  }

  static constexpr int triangle(int a, int b) { return a < b ? b * (b + 1) / 2 + a : a * (a + 1) / 2 + b; }

  [[gnu::flatten]] static void damage_matrix(const Batch& batch, const Iterate& at, const double* drive, double* matrix,
                                             double* diagonal) {
    const double viscous_factor = batch.material->viscosity * at.rate;
    alignas(64) Staged<1> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      const Nodal d = E::interpolate(pack.gather(at.d));
      std::array<Real, triangle(corners, 0)> sum{};
      for (int q = 0; q < corners; ++q) {
        const Frame frame = pack.frame(point(q));
        const auto gradient = frame.shape_gradients(q);
        const Real curvature = material.damage_terms(d[q], pack.get(drive, q), Real(0.0), viscous_factor).curvature;
        const Real reaction = frame.volume * max(curvature, Real(1e-4 * material.crack.scale()));
        const Real diffusion = frame.volume * (2 * material.crack.gradient);
        FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
          FISSURA_UNROLL for (int b = 0; b <= a; ++b) {
            sum[triangle(a, b)] +=
                reaction * (E::basis[q].value[a] * E::basis[q].value[b]) + diffusion * dot(gradient[a], gradient[b]);
          }
        }
      }
      for (int i = 0; i < triangle(corners, 0); ++i) pack.put(matrix, i, sum[i]);
      FISSURA_UNROLL for (int a = 0; a < corners; ++a) pack.put(staged.data(), a, sum[triangle(a, a)]);
    }
    P::template scatter<1>(batch, staged.data(), diagonal);
  }

  [[gnu::flatten]] static void multiply(const Batch& batch, const double* matrix, const double* x, double* y) {
    alignas(64) Staged<1> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Nodal values = pack.gather(x);
      FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
        Real sum = 0.0;
        FISSURA_UNROLL for (int b = 0; b < corners; ++b) sum += pack.get(matrix, triangle(a, b)) * values[b];
        pack.put(staged.data(), a, sum);
      }
    }
    P::template scatter<1>(batch, staged.data(), y);
  }

  [[gnu::flatten]] static void energies(const Batch& batch, const Iterate& at, Energies& total) {
    const double viscous_factor = batch.material->viscosity * at.rate;
    Real elastic_sum = 0.0;
    Real fracture_sum = 0.0;
    Real viscous_sum = 0.0;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first, batch.owned);
      const Law material = pack.material();
      const Nodal d = pack.gather(at.d);
      const Nodal modes = E::to_modes(d);
      const Nodal local = E::interpolate(d);
      const Nodal increment = increments(pack, local, at, viscous_factor);
      Nodal volume;
      FISSURA_UNROLL for (int q = 0; q < corners; ++q) {
        const Frame frame = pack.frame(point(q));
        const auto gradient = frame.gradient(modes, point(q));
        volume[q] = frame.volume;
        fracture_sum +=
            volume[q] * (material.crack.local(local[q]).value + material.crack.gradient * dot(gradient, gradient));
        viscous_sum += volume[q] * (0.5 * viscous_factor) * square(increment[q]);
      }
      if (!at.u) continue;
      each_loading(pack, material, at.u, at.d, [&](int q, const auto& loading, const Real& g) {
        elastic_sum += volume[q] * pack.scale() * material.respond(loading, g).energy;
      });
    }
    total.elastic += reduce(elastic_sum);
    total.fracture += reduce(fracture_sum);
    total.viscous += reduce(viscous_sum);
  }

  [[gnu::flatten]] static void traces(const Batch& batch, const double* u, const double* d, double* result) {
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first, batch.owned);
      const Law material = pack.material();
      Real sum = 0.0;
      each_loading(pack, material, u, d, [&](int q, const auto& loading, const Real& g) {
        sum += pack.frame(point(q)).volume * trace(material.respond(loading, g).stress);
      });
      pack.put(result, 0, pack.scale() * sum);
    }
  }

  /// The hoop strain at point q of a ring whose corner a moves out by one.
  static Real hoop(const Frame& frame, int q, int a) { return E::basis[q].value[a] * frame.over_radius; }

  /// Adds the force of a stress at point q on corner a, whose shape function has this gradient.
  static void add_force(const T& stress, const typename E::Vector& gradient, const Frame& frame, int q, int a,
                        typename E::Vector& force) {
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) {
      FISSURA_UNROLL for (int j = 0; j < dim; ++j) force[i] += stress(i, j) * gradient[j];
    }
    if constexpr (P::ring) force[0] += stress(2, 2) * hoop(frame, q, a);
  }

  using Gradients = std::array<typename E::Vector, corners>;

  /// What the cell matrices need to know of each point at which the strain differs.
  struct Sample {
    Frame frame;
    Gradients gradient;
    std::array<T, T::size> column;  ///< Of the tangent, times the volume that the point stands for.
  };

  /// Stores the displacement's part of the cell matrices. It is symmetric.
  static void put_stiffness(const P& pack, const std::array<Sample, E::points>& samples, int per_node, double* matrix) {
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
          if constexpr (P::ring) sum = k == 0 ? sum + hoop(s.frame, q, b) * s.column[T::zz] : sum;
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
          pack.put(matrix, row * size + column, block[e / dim][e % dim]);
          pack.put(matrix, column * size + row, block[e / dim][e % dim]);
        }
      }
    }
  }

  /// Stores the damage's rows and columns of the cell matrices, from the coefficients at the Gauss points.
  static void put_coupling(const P& pack, const std::array<Sample, E::points>& samples,
                           const std::array<Coupling<Real, dim>, corners>& c, const Real& diffusion, int per_node,
                           double* matrix) {
    const int size = corners * per_node;
    const int last = per_node - 1;
    for (int a = 0; a < corners; ++a) {
      std::array<Nodal, dim> force;
      std::array<Nodal, dim> drive;
      Nodal reaction;
      typename E::Vector flux;
      Nodal spread = E::zeros();
      for (int q = 0; q < corners; ++q) {
        const Sample& s = samples[point(q)];
        reaction[q] = E::basis[q].value[a] * c[q].damage_by_damage;
        FISSURA_UNROLL for (int j = 0; j < dim; ++j) flux[j] = s.gradient[a][j] * (s.frame.volume * diffusion);
        FISSURA_UNROLL for (int b = 0; b < corners; ++b) spread[b] += dot(flux, s.gradient[b]);
        typename E::Vector by_damage{};
        typename E::Vector by_strain{};
        add_force(c[q].stress_by_damage, s.gradient[a], s.frame, q, a, by_damage);
        add_force(c[q].damage_by_strain, s.gradient[a], s.frame, q, a, by_strain);
        FISSURA_UNROLL for (int i = 0; i < dim; ++i) force[i][q] = by_damage[i], drive[i][q] = by_strain[i];
      }
      reaction = E::interpolate(reaction);
      FISSURA_UNROLL for (int b = 0; b < corners; ++b)
          pack.put(matrix, (a * per_node + last) * size + b * per_node + last, reaction[b] + spread[b]);
      for (int i = 0; i < last; ++i) {
        const Nodal row = E::interpolate(force[i]);
        const Nodal column = E::interpolate(drive[i]);
        FISSURA_UNROLL for (int b = 0; b < corners; ++b) {
          pack.put(matrix, (a * per_node + i) * size + b * per_node + last, row[b]);
          pack.put(matrix, (b * per_node + last) * size + a * per_node + i, column[b]);
        }
      }
    }
  }

  [[gnu::flatten]] static void jacobian(const Batch& batch, const Iterate& at, const double* memory, Block block,
                                        Linearisation kind, double* matrix) {
    const int per_node = block == Block::coupled ? dim + 1 : block == Block::damage ? 1 : dim;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      const auto strain = strains(pack, at.u);
      const Nodal d = E::interpolate(pack.gather(at.d));
      Nodal g;
      Real mean = 0.0;
      for (int q = 0; q < corners; ++q) mean += (g[q] = material.g(d[q]).value) * (1.0 / corners);
      // Except in plane stress the tangent is linear in g, so a simplex needs one.
      const bool once = E::points == 1 && !material.plane_stress;
      std::array<Sample, E::points> samples;
      std::array<Coupling<Real, dim>, corners> couplings;
      Tangent<Real, dim> t;
      for (int q = 0; q < corners; ++q) {
        Sample& s = samples[point(q)];
        if (q < E::points) s.frame = pack.frame(q), s.gradient = s.frame.shape_gradients(q);
        const Real volume = s.frame.volume;
        if (q == 0 || !once) t = tangent(material, strain[point(q)], once ? mean : g[q]);
        FISSURA_UNROLL for (int k = 0; k < T::size; ++k) {
          const T share = (volume * pack.scale()) * t.column[k];
          s.column[k] = q < E::points ? share : s.column[k] + share;
        }
        if (block == Block::displacement) continue;
        const auto c = coupling(material, t, d[q], pack.scale(), least_driving(pack, material, memory, q),
                                batch.material->viscosity * at.rate, kind);
        couplings[q] = {volume * c.stress_by_damage, volume * c.damage_by_strain, volume * c.damage_by_damage};
      }
      if (block != Block::damage) put_stiffness(pack, samples, per_node, matrix);
      if (block != Block::displacement)
        put_coupling(pack, samples, couplings, 2 * material.crack.gradient, per_node, matrix);
    }
  }

  static constexpr Kernels table{corners,       dim* P::stored_modes* lanes,
                                 P::describe,   volumes,
                                 elastic,       forces,
                                 driving,       damage_residual,
                                 damage_matrix, multiply,
                                 energies,      traces,
                                 jacobian};
};

inline const Kernels* kernels_for(Shape shape, Form form) {
  using enum Shape;
  using enum Form;
  if (form == ring) return shape == triangle ? &Bodies<triangle, ring>::table : &Bodies<quadrilateral, ring>::table;
  switch (shape) {
    case segment: return &Bodies<segment, affine>::table;
    case triangle: return &Bodies<triangle, affine>::table;
    case tetrahedron: return &Bodies<tetrahedron, affine>::table;
    case quadrilateral:
      return form == affine ? &Bodies<quadrilateral, affine>::table : &Bodies<quadrilateral, general>::table;
    case hexahedron: return form == affine ? &Bodies<hexahedron, affine>::table : &Bodies<hexahedron, general>::table;
    default: return nullptr;
  }
}

}  // namespace
}  // namespace fissura
