#include "assembly/pointwise.h"

#include "model/gradient_energy.h"
#include "support/error.h"

namespace fissura {
namespace {

PointwiseContext context;

/// PETSc's raw arrays at one point, unpacked once.
template <int dim>
struct At {
  At(const double* u, const double* u_x, const double* a, const double* x)
      : cell(static_cast<Index>(std::lround(a[cell_number]))),
        material(context.body->current_law(cell)),
        d(u[dim]),
        radius(x[0]),
        section(context.body->section(cell, {radius})),
        scale(context.body->scale(cell)),
        least(max(a[history_field], material.floor)),
        increment(d - a[old_damage]),
        viscous_factor(material.viscosity * context.rate),
        g(material.g(d).value) {
    std::copy_n(u_x + std::ptrdiff_t{dim} * dim, dim, grad_d.begin());
    if (context.is_regularised) g = std::max(g, least_linearised_stiffness(material));
    for (int i = 0; i < dim; ++i) {
      for (int j = i; j < dim; ++j) strain(i, j) = (u_x[i * dim + j] + u_x[j * dim + i]) / 2;
    }
    if constexpr (dim == 2) strain(2, 2) = context.body->axisymmetric ? u[0] / radius : 0;
    strain = less_eigenstrain(strain, context.body->eigenstrain(cell));
  }

  Response<double, dim> response() const { return material.respond(material.load(strain, g), g); }
  Coupling<double, dim> coupled() const {
    return coupling(material, tangent(material, strain, g), d, scale, least, viscous_factor, context.kind);
  }

  GradientEnergy<double, dim> gradient_energy() const {
    GradientEnergy<double, dim> result{material.crack.gradient, false, material.crack.anisotropy, {}};
    if (result.epsilon == 0) return result;
    const Outline outline = context.body->mesh.outline(cell);
    result.is_anisotropic = !is_simplex(outline.shape);
    const std::array<Point, 3> edges = outline.tangents(centre_basis(outline.shape));
    for (int e = 0; e < dim * dim; ++e) result.edges[e / dim][e % dim] = edges[e / dim][e % dim] / norm(edges[e / dim]);
    return result;
  }

  Index cell;
  Material material;
  double d;
  double radius, section, scale, least, increment, viscous_factor, g;
  Tensor<double, dim> strain{};
  std::array<double, dim> grad_d{};
};

template <int dim>
struct PointwiseFunctions {
  using P = At<dim>;

  static void copy(const Tensor<double, dim>& tensor, double factor, double* out) {
    for (int i = 0; i < dim * dim; ++i) out[i] = factor * tensor(i / dim, i % dim);
  }

  static void stress(const P& p, double* out) { copy(p.response().stress, p.section * p.scale, out); }

  static void damage_source(const P& p, double* out) {
    const double driving = max(p.scale * p.material.load(p.strain, p.g).tension.energy, p.least);
    out[0] = p.section * p.material.damage_terms(p.d, driving, p.increment, p.viscous_factor).slope;
  }

  static void damage_flux(const P& p, double* out) {
    for (const double flux : p.gradient_energy().flux(p.grad_d)) *out++ = p.section * flux;
  }

  static void stiffness(const P& p, double* out) {
    const auto t = tangent(p.material, p.strain, p.g);
    for (int ik = 0; ik < dim * dim; ++ik) {
      for (int jl = 0; jl < dim * dim; ++jl) {
        const int k = ik % dim;
        const int l = jl % dim;
        *out++ =
            p.section * p.scale * t.column[Tensor<double, dim>::index(k, l)](ik / dim, jl / dim) * (k == l ? 1 : 0.5);
      }
    }
  }

  static void stress_by_damage(const P& p, double* out) { copy(p.coupled().stress_by_damage, p.section, out); }
  static void damage_by_strain(const P& p, double* out) { copy(p.coupled().damage_by_strain, p.section, out); }
  static void reaction(const P& p, double* out) { out[0] = p.section * p.coupled().damage_by_damage; }

  static void diffusion(const P& p, double* out) {
    const auto tangent = p.gradient_energy().tangent(p.grad_d);
    for (int e = 0; e < dim * dim; ++e) out[e] = p.section * tangent[e / dim][e % dim];
  }

  static void elastic_energy(const P& p, double* out) { out[0] = p.section * p.scale * p.response().energy; }

  static void crack_energy(const P& p, double* out) {
    out[0] = p.section * (p.material.crack.local(p.d).value + p.gradient_energy().energy(p.grad_d));
  }

  static void viscous_potential(const P& p, double* out) {
    out[0] = p.section * p.viscous_factor * square(p.increment) / 2;
  }

  // The terms of the hoop strain u_x / x.
  using T = Tensor<double, dim>;
  static T hoop_column(const P& p) {
    return (p.section * p.scale / p.radius) * tangent(p.material, p.strain, p.g).column[T::zz];
  }
  static void hoop_stress(const P& p, double* out) {
    out[0] = p.section * p.scale * p.response().stress(2, 2) / p.radius;
  }
  static void hoop_by_hoop(const P& p, double* out) { out[0] = hoop_column(p)(2, 2) / p.radius; }
  static void hoop_by_strain(const P& p, double* out) { copy(hoop_column(p), 1, out); }
  static void stress_by_hoop(const P& p, double* out) {
    const T column = hoop_column(p);
    for (int i = 0; i < dim * dim; ++i) out[i / dim * dim * dim + i % dim] = column(i / dim, i % dim);
  }
  static void hoop_by_damage(const P& p, double* out) {
    out[0] = p.section * p.coupled().stress_by_damage(2, 2) / p.radius;
  }
  static void damage_by_hoop(const P& p, double* out) {
    out[0] = p.section * p.coupled().damage_by_strain(2, 2) / p.radius;
  }

  using Offsets = const PetscInt*;
  using Values = const double*;

  /// PETSc's signature for a residual, or with one more number for a Jacobian.
  template <void (*term)(const P&, double*), class... Shift>
  static void adapt(PetscInt, PetscInt, PetscInt, Offsets, Offsets, Values u, Values, Values u_x, Offsets, Offsets,
                    Values a, Values, Values, double, Shift..., Values x, PetscInt, Values, double* out) {
    term(P(u, u_x, a, x), out);
  }

  template <void (*term)(const P&, double*)>
  static constexpr auto derivative = adapt<term, double>;

  /// Null unless the body is axisymmetric.
  template <void (*term)(const P&, double*), class... Shift>
  static auto hoop() {
    decltype(&adapt<term, Shift...>) function = nullptr;
    if constexpr (dim == 2) function = context.body->axisymmetric ? adapt<term, Shift...> : nullptr;
    return function;
  }

  static void set(PetscWeakForm weak, DMLabel cells, Integrand integrand) {
    const auto residual = [&](int field, auto... functions) {
      check(PetscWeakFormAddResidual(weak, cells, 1, field, 0, functions...));
    };
    const auto jacobian = [&](int field, int by, auto... functions) {
      check(PetscWeakFormAddJacobian(weak, cells, 1, field, by, 0, functions...));
    };
    if (integrand == Integrand::forces) residual(0, hoop<hoop_stress>(), adapt<stress>);
    if (integrand == Integrand::damage_residual) residual(1, adapt<damage_source>, adapt<damage_flux>);
    if (integrand == Integrand::stiffness || integrand == Integrand::coupled) {
      jacobian(0, 0, hoop<hoop_by_hoop, double>(), hoop<hoop_by_strain, double>(), hoop<stress_by_hoop, double>(),
               derivative<stiffness>);
    }
    if (integrand == Integrand::damage_block || integrand == Integrand::coupled)
      jacobian(1, 1, derivative<reaction>, nullptr, nullptr, derivative<diffusion>);
    if (integrand == Integrand::coupled) {
      jacobian(0, 1, hoop<hoop_by_damage, double>(), nullptr, derivative<stress_by_damage>, nullptr);
      jacobian(1, 0, hoop<damage_by_hoop, double>(), derivative<damage_by_strain>, nullptr, nullptr);
    }
    if (integrand == Integrand::energies) {
      residual(0, adapt<elastic_energy>, nullptr);
      residual(1, adapt<crack_energy>, nullptr);
    }
    if (integrand == Integrand::viscous_potential) residual(1, adapt<viscous_potential>, nullptr);
  }
};

}  // namespace

void use_context(const PointwiseContext& next) { context = next; }

void set_weak_form(PetscDS system, DMLabel cells, Integrand integrand) {
  constexpr std::array setters{PointwiseFunctions<1>::set, PointwiseFunctions<2>::set, PointwiseFunctions<3>::set};
  PetscWeakForm weak = nullptr;
  check(PetscDSGetWeakForm(system, &weak));
  check(PetscWeakFormClear(weak));
  setters[context.body->mesh.dim - 1](weak, cells, integrand);
}

}  // namespace fissura
