// The kernels of kernels.h, for the instruction set that the including file is compiled for.
#pragma once

#include "assembly/cell_matrices.h"
#include "assembly/damage_kernels.h"
#include "assembly/pack.h"

namespace fissura {
namespace {

using Law = MaterialOf<Real>;

/// The point law, compiled once for all cell shapes. A call costs too little to matter in any kernel but the few that
/// every explicit step runs, and inlining the law into all would double the time of a build.
template <int dim>
struct SharedLaw {
  using T = Tensor<Real, dim>;
  const Law& law;

  [[gnu::flatten, gnu::noinline]] Jet<Real> g(const Real& d) const { return law.g(d); }
  [[gnu::flatten, gnu::noinline]] Loading<Real, dim> load(const T& strain, const Real& g) const {
    return law.load(strain, g);
  }
  [[gnu::flatten, gnu::noinline]] Real nearness(const T& strain, const Real& g) const {
    return law.nearness(strain, g);
  }
  [[gnu::flatten, gnu::noinline]] Tangent<Real, dim> linearise(const T& strain, const Real& g) const {
    return tangent(law, strain, g);
  }
  [[gnu::flatten, gnu::noinline]] Coupling<Real, dim> couple(const Tangent<Real, dim>& t, const Real& d,
                                                             const Real& scale, const Real& least,
                                                             double viscous_factor, Linearisation kind) const {
    return coupling(law, t, d, scale, least, viscous_factor, kind);
  }
};

template <Shape shape, Form form>
struct Bodies {
  using P = Pack<shape, form>;
  using E = typename P::E;
  using Nodal = typename P::Nodal;
  using Frame = typename P::Frame;
  static constexpr int dim = P::dim;
  static constexpr int corners = P::corners;
  using T = Tensor<Real, dim>;
  using Modes = std::array<Nodal, dim>;
  using Damage = DamageKernels<shape, form>;
  using Shared = SharedLaw<dim>;
  using Matrices = CellMatrices<shape, P::ring>;
  template <int components>
  using Staged = std::array<double, components * corners * lanes>;

  using Monomial = typename E::Monomial;
  static constexpr bool by_monomials = P::affine && !E::simplex;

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

  /// Applies a map of nodal values to each component.
  template <class Map>
  static void each_component(std::array<T, corners>& tensors, const Map& map) {
    FISSURA_UNROLL for (int k = 0; k < T::size; ++k) {
      Nodal values;
      FISSURA_UNROLL for (int a = 0; a < corners; ++a) values[a] = tensors[a].c[k];
      values = map(values);
      FISSURA_UNROLL for (int a = 0; a < corners; ++a) tensors[a].c[k] = values[a];
    }
  }

  /// The forces of the stresses at the Gauss points.
  static Modes integrate(const P& pack, std::array<T, E::points>& stress, const Real& factor) {
    Modes result = no_modes();
    if constexpr (by_monomials && dim == 3) {
      const Frame frame = pack.frame(0);
      each_component(stress, E::to_modes);
      FISSURA_UNROLL for (int n = 0; n < E::monomials; ++n)
          frame.add_stress(result, Monomial{n}, (frame.volume * factor * Monomial{n}.size()) * stress[n]);
    } else {
      FISSURA_UNROLL for (int q = 0; q < E::points; ++q) {
        const Frame frame = pack.frame(q);
        frame.add_stress(result, q, (frame.volume * factor) * stress[q]);
      }
    }
    return result;
  }

  static std::array<T, E::points> strains(const P& pack, const double* u) {
    const Modes modes = pack.displacement_modes(u);
    std::array<T, E::points> result;
    if constexpr (by_monomials && dim == 3) {
      FISSURA_UNROLL for (int n = 0; n < E::monomials; ++n) result[n] =
          Real(Monomial{n}.size()) * pack.frame(0).strain(modes, Monomial{n});
      result[E::monomials] = T::spherical(Real(0.0));
      each_component(result, E::from_modes);
    } else {
      FISSURA_UNROLL for (int q = 0; q < E::points; ++q) result[q] = pack.frame(q).strain(modes, q);
    }
    for (int q = 0; q < E::points && pack.has_eigenstrain(); ++q) result[q] = pack.mechanical(result[q]);
    return result;
  }

  /// The same, compiled once for the kernels that use the shared law.
  [[gnu::flatten, gnu::noinline]] static std::array<T, E::points> shared_strains(const P& pack, const double* u) {
    return strains(pack, u);
  }
  [[gnu::flatten, gnu::noinline]] static Frame shared_frame(const P& pack, int q) { return pack.frame(q); }

  static Nodal damage_at_points(const P& pack, const double* d) {
    return d ? E::interpolate(pack.gather(d)) : E::zeros();
  }

  /// Calls visit(q, loading, g) at each Gauss point. A simplex is split once, unless the split depends on g.
  template <bool shared, class Visit>
  static void each_loading(const P& pack, const Law& material, const double* u, const double* d, const Visit& visit) {
    Nodal stiffness = damage_at_points(pack, d);
    const auto degrade = [&](const auto& g) {
      for (Real& value : stiffness) value = g(value).value;
    };
    if constexpr (shared) {
      if (d) degrade([&](const Real& value) { return Shared{material}.g(value); });
    } else if (d) {
      material.with_g(degrade);
    }
    const auto strain = shared ? shared_strains(pack, u) : strains(pack, u);
    const auto split = [&](const auto& load) {
      Loading<Real, dim> loading{};
      for (int q = 0; q < corners; ++q) {
        const Real g = d ? stiffness[q] : Real(1.0);
        if (q < E::points || material.plane_stress) loading = load(strain[point(q)], g);
        visit(q, loading, g);
      }
    };
    if constexpr (shared) {
      split([&](const T& at, const Real& g) { return Shared{material}.load(at, g); });
    } else {
      material.with_load(split);
    }
  }

  [[gnu::flatten]] static void volumes(const Batch& batch, const double* factors, double* at_nodes) {
    Staged<1> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Real factor = factors ? pack.get(factors, 0) : Real(1.0);
      Nodal volume;
      for (int q = 0; q < corners; ++q) volume[q] = factor * shared_frame(pack, point(q)).volume;
      pack.stage(std::array<Nodal, 1>{E::interpolate(volume)}, staged.data());
    }
    P::template scatter<1>(batch, staged.data(), at_nodes);
  }

  static bool elastic(const Batch& batch, const double* u, double limit, double factor, double* force) {
    return batch.eigenstrain ? linear<true>(batch, u, limit, factor, force)
                             : linear<false>(batch, u, limit, factor, force);
  }

  /// Twice the largest elastic energy density at a Gauss point.
  [[gnu::flatten, gnu::noinline]] static Real most_work(const Batch& batch, int first, const double* u) {
    const P pack(batch, first);
    const ElasticityOf<Real> law{pack.constant(Constant::plane_lambda), pack.constant(Constant::mu)};
    Real most = 0.0;
    for (const T& strain : shared_strains(pack, u)) most = max(most, contract(law.stress(strain), strain));
    return most;
  }

  template <bool has_eigenstrain>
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
      // Adds the forces of a Gauss point or a monomial, and returns twice its energy density.
      const auto add = [&](const Frame& frame, auto where, bool is_offset, double weight) {
        const T strain = is_offset ? pack.mechanical(frame.strain(modes, where)) : frame.strain(modes, where);
        const T stress = law.stress(strain);
        frame.add_stress(result, where, (frame.volume * scale * (factor * weight)) * stress);
        return contract(stress, strain);
      };
      if constexpr (by_monomials) {
        const Real mean = add(pack.frame(0), Monomial{0}, has_eigenstrain, corners);
        Real rest = 0.0;
        FISSURA_UNROLL for (int n = 1; n < E::monomials; ++n) {
          const double share = square(Monomial{n}.size());
          rest += ((E::monomials - 1) * share) * add(pack.frame(0), Monomial{n}, false, corners * share);
        }
        // By the triangle inequality and Young's, no Gauss point has more than this.
        most = 1.125 * mean + 9.0 * rest;
        if (any_of(scale * most > 2 * limit)) most = most_work(batch, first, u);
      } else {
        FISSURA_UNROLL for (int q = 0; q < E::points; ++q) {
          const Real work = add(pack.frame(q), q, has_eigenstrain, 1.0 * corners / E::points);
          most = q == 0 ? work : max(most, work);
        }
      }
      if (any_of(scale * most > 2 * limit)) return false;
      stage_forces(pack, result, staged.data());
    }
    if (force) P::template scatter<dim>(batch, staged.data(), force);
    return true;
  }

  [[gnu::flatten]] static void forces(const Batch& batch, const double* u, const double* d, double factor,
                                      double* force, DrivingOutput also) {
    alignas(64) Staged<dim> staged;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      std::array<T, E::points> stress;
      each_loading<false>(pack, material, u, d, [&](int q, const auto& loading, const Real& g) {
        const T here = material.respond(loading, g).stress;
        stress[point(q)] = q < E::points ? here : stress[0] + here;
        if (also.driving) put_driving(pack, material, loading, also, q);
      });
      stage_forces(pack, integrate(pack, stress, pack.scale() * factor), staged.data());
    }
    P::template scatter<dim>(batch, staged.data(), force);
  }

  static Real least_driving(const P& pack, const Law& material, const double* memory, int q) {
    return memory ? max(pack.get(memory, q), material.floor) : material.floor;
  }

  static void put_driving(const P& pack, const Law& material, const Loading<Real, dim>& loading, DrivingOutput to,
                          int q) {
    pack.put(to.driving, q, max(pack.scale() * loading.tension.energy, least_driving(pack, material, to.memory, q)));
  }

  [[gnu::flatten]] static void driving(const Batch& batch, const double* u, const double* d, const double* memory,
                                       double* result) {
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      each_loading<false>(pack, material, u, material.plane_stress ? d : nullptr,
                          [&](int q, const auto& loading, const Real&) {
                            put_driving(pack, material, loading, {memory, result}, q);
                          });
    }
  }

  [[gnu::flatten]] static void nearness(const Batch& batch, const double* u, const double* d, double* result) {
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      const Shared law{material};
      const auto strain = shared_strains(pack, u);
      const Nodal damage = damage_at_points(pack, material.plane_stress ? d : nullptr);
      Real here = 0.0;
      for (int q = 0; q < corners; ++q) {
        if (q < E::points || material.plane_stress)
          here =
              pack.scale() * law.nearness(strain[point(q)], material.plane_stress ? law.g(damage[q]).value : Real(1.0));
        pack.put(result, q, here);
      }
    }
  }

  [[gnu::flatten]] static void kept_energy(const Batch& batch, const double* u, const double* d, double* result) {
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      Law material = pack.material();
      material.open_swelling = pack.constant(Constant::open_swelling);
      Real sum = 0.0, opening = 0.0;
      each_loading<true>(pack, material, u, material.plane_stress ? d : nullptr,
                         [&](int, const auto& loading, const Real&) {
                           sum += material.respond(loading, Real(0.0)).energy;
                           opening += material.opening(loading.strain);
                         });
      pack.put(result, 0, select(opening > 0.0, Real(NAN), pack.scale() * sum * (1.0 / corners)));
    }
  }

  [[gnu::flatten]] static void choose_strength(const Batch& batch, const double* u, const double* d) {
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      Real most_damage = 0.0;
      for (const Real& value : pack.gather(d)) most_damage = max(most_damage, value);
      if (all_of(most_damage > 0.0)) continue;
      Law material = pack.material();
      material.dilatancy = pack.constant(Constant::dilatancy);
      const Shared law{material};
      Real nearness = 0.0, tension = 0.0, energy = 0.0;
      for (const T& strain : shared_strains(pack, u)) {
        const auto loading = law.load(strain, Real(1.0));
        nearness = max(nearness, law.nearness(strain, Real(1.0)));
        tension = max(tension, loading.tension.energy);
        energy = max(energy, material.respond(loading, Real(1.0)).energy);
      }
      const Real unit = pack.scale() / material.strength_energy;
      const auto chosen =
          strength_for<Real>(pack.scale() * nearness, unit * tension, unit * energy, material.dilatancy);
      pack.put(batch.strength, 0, select(most_damage > 0.0, pack.get(batch.strength, 0), chosen.factor));
      pack.put(batch.strength, 1, select(most_damage > 0.0, pack.get(batch.strength, 1), chosen.dilatancy));
    }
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
      const Nodal increment = Damage::increments(pack, local, at, viscous_factor);
      const auto gradient = pack.gradient_energy();
      Nodal volume;
      FISSURA_UNROLL for (int q = 0; q < corners; ++q) {
        const Frame frame = pack.frame(point(q));
        volume[q] = frame.volume;
        fracture_sum +=
            volume[q] * (material.crack.local(local[q]).value + gradient.energy(frame.gradient(modes, point(q))));
        viscous_sum += volume[q] * (0.5 * viscous_factor) * square(increment[q]);
      }
      if (!at.u) continue;
      each_loading<true>(pack, material, at.u, at.d, [&](int q, const auto& loading, const Real& g) {
        elastic_sum += volume[q] * pack.scale() * material.respond(loading, g).energy;
      });
    }
    total.elastic += reduce(elastic_sum);
    total.fracture += reduce(fracture_sum);
    total.viscous += reduce(viscous_sum);
  }

  [[gnu::flatten]] static void traces(const Batch& batch, const double* u, const double* d, Traces& result) {
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first, batch.owned);
      const Law material = pack.material();
      T sum = T::spherical(Real(0.0));
      Real swelling = 0.0;
      Real whole = tiny;
      each_loading<true>(pack, material, u, d, [&](int q, const auto& loading, const Real& g) {
        const Real volume = pack.frame(point(q)).volume;
        whole += volume;
        sum = sum + (pack.scale() * volume) * material.respond(loading, g).stress;
        FISSURA_UNROLL for (int i = 0; i < (P::ring ? 3 : dim); ++i) swelling += volume * loading.strain(i, i);
      });
      Real across = 0.0;
      if constexpr (dim == 2) across = sum(2, 2);
      pack.put(result.stress.data(), 0, trace(sum) - across);
      pack.put(result.stress_across.data(), 0, across);
      pack.put(result.strain.data(), 0, swelling);
      for (int k = 0; k < T::size; ++k) pack.put(result.mean_stress.data(), k, sum.c[k] / whole);
    }
  }

  [[gnu::flatten]] static void jacobian(const Batch& batch, const Iterate& at, const double* memory, Block block,
                                        Linearisation kind, double* matrix) {
    const int per_node = block == Block::coupled ? dim + 1 : block == Block::damage ? 1 : dim;
    for (int first = 0; first < lanes; first += width) {
      const P pack(batch, first);
      const Law material = pack.material();
      const Shared law{material};
      const auto strain = shared_strains(pack, at.u);
      const Nodal d = E::interpolate(pack.gather(at.d));
      const Real least = least_linearised_stiffness(material) * (block == Block::displacement ? 1.0 : material.gaping);
      Nodal g;
      Real mean = 0.0;
      for (int q = 0; q < corners; ++q) mean += (g[q] = max(law.g(d[q]).value, least)) * (1.0 / corners);
      // Except in plane stress the tangent is linear in g, so a simplex needs one.
      const bool once = E::points == 1 && !material.plane_stress;
      std::array<typename Matrices::Sample, E::points> samples;
      std::array<Coupling<Real, dim>, corners> couplings;
      Tangent<Real, dim> t;
      for (int q = 0; q < corners; ++q) {
        typename Matrices::Sample& s = samples[point(q)];
        if (q < E::points) s.frame = shared_frame(pack, q), s.gradient = s.frame.shape_gradients(q);
        const Real volume = s.frame.volume;
        if (q == 0 || !once) t = law.linearise(strain[point(q)], once ? mean : g[q]);
        FISSURA_UNROLL for (int k = 0; k < T::size; ++k) {
          const T share = (volume * pack.scale()) * t.column[k];
          s.column[k] = q < E::points ? share : s.column[k] + share;
        }
        if (block == Block::displacement) continue;
        const auto c = law.couple(t, d[q], pack.scale(), least_driving(pack, material, memory, q),
                                  batch.material->viscosity * at.rate, kind);
        couplings[q] = {volume * c.stress_by_damage, volume * c.damage_by_strain, volume * c.damage_by_damage};
      }
      if (block != Block::damage) Matrices::put_stiffness(samples, per_node, matrix + first);
      if (block != Block::displacement) {
        Matrices::put_coupling(samples, couplings, pack.gradient_energy(), E::to_modes(pack.gather(at.d)), per_node,
                               matrix + first);
      }
    }
  }

  static constexpr Kernels table{corners,          dim* P::stored_modes* lanes,
                                 P::describe,      volumes,
                                 elastic,          forces,
                                 driving,          nearness,
                                 kept_energy,      choose_strength,
                                 Damage::residual, Damage::matrix,
                                 energies,         traces,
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
