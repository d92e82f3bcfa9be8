#include "studies/manufactured.h"

#include <petscdt.h>

#include <numbers>

#include "assembly/sampling.h"
#include "support/parallel.h"
#include "support/random.h"
#include "support/text.h"

namespace fissura {
namespace {

using std::numbers::pi;

// The material of every study. A long L keeps the softening solutions stable on the unit box.
constexpr double young = 10;
constexpr double poisson = 0.25;
constexpr double toughness = 4;
constexpr double strength = 1.5;
constexpr double length = 2;
constexpr double crack_density = 3 * toughness / (4 * length);
constexpr double m = crack_density / (strength * strength / (2 * young));

std::string material() {
  return "-material_E " + show(young) + " -material_nu " + show(poisson) + " -material_Gc " + show(toughness) +
         " -material_sigma_c " + show(strength) + " -damage_L " + show(length) + " -material_rho 3 ";
}

const std::string one_static_step =
    "-ts_dt 1 -check_stability off -staggered_tolerance 1e-9 -damage_tolerance 1e-9 -force_tolerance 1e-10 ";

struct Lame {
  explicit Lame(int dim)
      : lambda(dim == 1 ? 0 : young * poisson / ((1 + poisson) * (1 - 2 * poisson))),
        mu(dim == 1 ? young / 2 : young / (2 + 2 * poisson)) {}
  double lambda, mu;
};

/// The first `dim` components, as a unit vector.
Point direction(Point v, int dim) {
  std::fill(v.begin() + dim, v.end(), 0.0);
  return (1 / norm(v)) * v;
}

double degradation(double d) { return square(1 - d) / (square(1 - d) + m * d * (1 + d)); }
double degradation_slope(double d) { return -m * (1 - d) * (1 + 3 * d) / square(square(1 - d) + m * d * (1 + d)); }

/// The driving force under which this damage, with this Laplacian, is in balance.
double balancing_force(double d, double laplacian) {
  return crack_density * (1 - square(length) / 2 * laplacian) / -degradation_slope(d);
}

/// Two oblique waves of displacement, far below the strength.
Manufactured elasticity(int dim) {
  const std::array<std::pair<Point, Point>, 2> waves{
      {{1e-4 * direction({1, -2, 1}, dim), 3 * direction({2, 1, 1}, dim)},
       {1e-4 * direction({1, 1, -2}, dim), 2 * direction({1, -2, 2}, dim)}}};
  Manufactured problem{material() + one_static_step};
  problem.displacement = [waves](const Point& x, double) {
    Point u{};
    for (const auto& [a, k] : waves) u = u + std::sin(dot(k, x) + 0.3) * a;
    return u;
  };
  problem.body_force = [waves, c = Lame(dim)](const Point& x) {
    Point b{};
    for (const auto& [a, k] : waves)
      b = b + std::sin(dot(k, x) + 0.3) * (c.mu * dot(k, k) * a + (c.lambda + c.mu) * dot(a, k) * k);
    return b;
  };
  return problem;
}

/// The damage equation alone, under a prescribed driving force.
Manufactured damage(int dim) {
  const Point k = 2.5 * direction({2, 1, 1.5}, dim);
  const auto wave = [k](const Point& x) { return 0.06 * std::sin(dot(k, x) + 0.4); };
  Manufactured problem{material() + one_static_step + "-scheme history -damage_driving energy"};
  problem.damage = [=](const Point& x) { return 0.4 + wave(x); };
  problem.driving = [=](const Point& x) { return balancing_force(0.4 + wave(x), -dot(k, k) * wave(x)); };
  return problem;
}

/// Both fields vary along an oblique direction n, and u = f(n.x) a. The strain f' sym(a n) has the principal values
/// f' (a.n + 1) / 2 > 0 and f' (a.n - 1) / 2 < 0, so the split is active, and psi+ is a constant times f'^2.
/// The damage equation then gives f', and the balance of forces the body force.
Manufactured coupled(int dim) {
  const Point n = direction({2, 1, 1.5}, dim);
  const Point a = direction({1, -0.5, 0.2}, dim);
  const Lame c(dim);
  const double stretch = (dot(a, n) + 1) / 2;
  // The tractions on the plane with normal n, for f' = 1: of the whole strain, and of its tensile part.
  const Point whole = (c.lambda + c.mu) * dot(a, n) * n + c.mu * a;
  const Point tensile = c.lambda * dot(a, n) * n + c.mu * stretch * (a + n);
  const double tension = c.lambda / 2 * square(dot(a, n)) + c.mu * square(stretch);

  const auto d = [](double s) { return 0.3 + 0.05 * std::sin(2.2 * s + 0.5); };
  const auto slope = [=](double s) { return std::sqrt(balancing_force(d(s), -square(2.2) * (d(s) - 0.3)) / tension); };
  const auto traction = [=](double s) { return slope(s) * (whole - (1 - degradation(d(s))) * tensile); };
  std::array<double, 16> points{};
  std::array<double, 16> weights{};
  check(PetscDTGaussQuadrature(count(points), 0, 1, points.data(), weights.data()));

  Manufactured problem{material() + one_static_step};
  problem.damage = [=](const Point& x) { return d(dot(n, x)); };
  problem.displacement = [=](const Point& x, double) {
    double f = 0;
    for (std::size_t i = 0; i < points.size(); ++i) f += weights[i] * dot(n, x) * slope(points[i] * dot(n, x));
    return f * a;
  };
  problem.body_force = [=](const Point& x) {
    constexpr double h = 1e-5;
    return (0.5 / h) * (traction(dot(n, x) - h) - traction(dot(n, x) + h));
  };
  return problem;
}

/// An oblique pressure wave. The stable step falls with h, so this measures the time stepping too.
Manufactured wave(int dim) {
  const Point n = direction({2, 1, 1.5}, dim);
  const Lame c(dim);
  const double speed = std::sqrt((c.lambda + 2 * c.mu) / 3);
  const auto phase = [=](const Point& x, double t) { return 1.5 * pi * (dot(n, x) - speed * t); };
  Manufactured problem{material() + "-analysis dynamic -ts_max_time 0.25"};
  problem.displacement = [=](const Point& x, double t) { return 1e-4 * std::sin(phase(x, t)) * n; };
  problem.velocity = [=](const Point& x, double t) { return -1e-4 * 1.5 * pi * speed * std::cos(phase(x, t)) * n; };
  return problem;
}

/// A rule of far higher order than the solver's, so that no superconvergent point can flatter the error.
std::vector<std::pair<Basis, double>> fine_rule(Shape shape) {
  const int dim = dimension_of(shape);
  Handle<PetscQuadrature, PetscQuadratureDestroy> rule;
  check((is_simplex(shape) ? PetscDTStroudConicalQuadrature : PetscDTGaussTensorQuadrature)(dim, 1, 3, -1, 1,
                                                                                            rule.out()));
  PetscInt n = 0;
  const double* points = nullptr;
  const double* weights = nullptr;
  check(PetscQuadratureGetData(rule, nullptr, nullptr, &n, &points, &weights));
  std::vector<std::pair<Basis, double>> result;
  for (Index q = 0; q < n; ++q) {
    Point xi{};
    for (int k = 0; k < dim; ++k) xi[k] = is_simplex(shape) ? (points[q * dim + k] + 1) / 2 : points[q * dim + k];
    result.emplace_back(reference_basis(shape, xi), weights[q]);
  }
  return result;
}

}  // namespace

const std::vector<std::string>& study_names() {
  static const std::vector<std::string> names{"elasticity", "damage", "coupled", "wave"};
  return names;
}

Manufactured manufacture(const std::string& study, int dim) {
  const std::array makers{elasticity, damage, coupled, wave};
  return makers.at(std::ranges::find(study_names(), study) - study_names().begin())(dim);
}

MeshData unit_box(Shape shape, Index cells, bool distorted) {
  MeshData mesh = box_mesh(shape, {cells, cells, cells});
  for (Index node = 0; node < count(mesh.coordinates) && distorted; ++node) {
    const Point x = mesh.coordinates[node];
    for (int k = 0; k < mesh.dim; ++k) {
      if (x[k] == 0 || x[k] == 1) continue;
      mesh.coordinates[node][k] += 0.08 * std::sin(pi * x[k]) * std::cos(2 * x[(k + 1) % 3] + k) +
                                   0.2 * (uniform(k, node) - 0.5) / static_cast<double>(cells);
    }
  }
  return mesh;
}

Case case_of(const Manufactured& p, int dim, const std::vector<std::string>& more) {
  using enum Condition::Kind;
  Case c = case_from(p.options, more);
  for (int k = 0; k < dim; ++k) {
    const auto component = [k](const auto& field) {
      return Formula([=](const Point& x, double t) { return field(x, t)[k]; });
    };
    if (p.displacement) c.conditions.push_back({displacement, "boundary", k, component(p.displacement), {}});
    if (p.body_force)
      c.conditions.push_back(
          {body, "", k, Formula([=](const Point& x, double) { return p.body_force(x)[k]; }, false), {}});
    if (!p.velocity) continue;
    c.initial.push_back({displacement, "", k, component(p.displacement), {}});
    c.initial.push_back({velocity, "", k, component(p.velocity), {}});
  }
  if (!p.damage) return c;
  c.conditions.push_back({Condition::Kind::damage,
                          "boundary",
                          0,
                          Formula([=](const Point& x, double) { return p.damage(x); }, false),
                          {}});
  // A start below the solution, so that the bound is not active there.
  c.initial.push_back({Condition::Kind::damage, "", 0, Formula("0.2"), {}});
  return c;
}

double solution_error(const Manufactured& problem, Simulation& simulation) {
  if (problem.driving) simulation.prescribe_driving(problem.driving);
  simulation.run();
  const State& state = simulation.stepper->state;
  const auto rule =
      simulation.mesh.owned_cells > 0 ? fine_rule(simulation.mesh.shape(0)) : std::vector<std::pair<Basis, double>>();
  std::array<double, 4> squares{};
  for (Index cell = 0; cell < simulation.mesh.owned_cells; ++cell) {
    const Outline outline = simulation.mesh.outline(cell);
    for (const auto& [basis, weight] : rule) {
      const Point x = outline.position(basis);
      const double volume = weight * outline.determinant(basis);
      const Sample found = sample(simulation.system.body, state, cell, basis);
      const Point u = problem.displacement ? problem.displacement(x, state.time) : found.displacement;
      const double d = problem.damage ? problem.damage(x) : found.damage;
      squares[0] += volume * dot(u - found.displacement, u - found.displacement);
      squares[1] += volume * dot(u, u);
      squares[2] += volume * square(d - found.damage);
      squares[3] += volume * square(d);
    }
  }
  sum_over_ranks(squares);
  return std::sqrt(std::max(squares[0] / (squares[1] + tiny), squares[2] / (squares[3] + tiny)));
}

}  // namespace fissura
