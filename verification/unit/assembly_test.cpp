#include <boost/test/unit_test.hpp>
#include <numeric>

#include "studies/manufactured.h"
#include "support/parallel.h"
#include "support/random.h"

using namespace fissura;

namespace {

constexpr std::array shapes{Shape::segment, Shape::triangle, Shape::quadrilateral, Shape::tetrahedron,
                            Shape::hexahedron};

const std::vector<std::string> laws{
    "",
    "-damage_split voldev -damage_degradation quasi_linear",
    "-damage_split none -damage_softening hordijk",
    "-damage_degradation quasi_linear -model_plane stress",
    "-damage_softening linear -damage_split voldev -model_plane stress",
    "-damage_split none -damage_p 3 -model_plane stress",
    "-damage_model at1 -damage_split voldev",
    "-damage_model at2",
    "-damage_model pfczm",
    "-damage_split no_tension",
    "-damage_split no_tension -model_plane stress",
    "-model_plane axisymmetric",
    "-damage_split no_tension -model_plane axisymmetric -material_alpha 0.1 -temperature t*(x-y)",
    "-material_alpha 0.1*(1+x) -temperature t*(x-y) -model_plane stress",
    "-material_E 10+3*x -material_nu 0.3-0.1*x -material_Gc 1+x*y -material_sigma_c 2-x -material_thickness 1+x",
    "-material_sigma_comp 8+x -damage_L 0.2",
    "-material_sigma_comp 8 -damage_strength drucker_prager -damage_L 0.2 -model_plane stress",
    "-damage_toughness_correction on -damage_degradation quasi_linear -damage_split none",
    "-damage_toughness_correction on -damage_softening linear -damage_split none -model_plane axisymmetric",
    "-scheme history"};

enum class Strain { random, zero, spherical };

/// A small damaged body, strained about as far as its strength.
struct Specimen {
  Specimen(Shape shape, bool distorted, const std::string& options, Strain strain = Strain::random)
      : simulation(
            case_from("-material_E 10 -material_nu 0.3 -material_Gc 1 -material_sigma_c 2 -damage_L 0.4 "
                      "-material_thickness 1.5 -material_area 2 -damage_viscosity 0.3 -initial_damage 0.1 " +
                      options),
            [&] {
              return unit_box(shape, dimension_of(shape) == 1 ? 11 : dimension_of(shape) == 2 ? 3 : 2, distorted);
            }),
        mesh(simulation.mesh),
        assembly(*simulation.system.assembly) {
    state = {.u = noise(1, mesh.dim, 0.2), .d = noise(2, 1, 0.6), .d_old = noise(3, 1, 0.1), .rate = 2};
    for (double& d : state.d) d += 0.4;
    state.time = 1;
    simulation.system.terms.update(state);
    for (Index i = 0; i < count(state.u) && strain != Strain::random; ++i) {
      state.u[i] = strain == Strain::zero ? 0 : 0.25 * mesh.coordinates[i / mesh.dim][i % mesh.dim];
    }
    if (simulation.system.zone.remembers())
      simulation.prescribe_driving([](const Point& x) { return x[0] + 0.3 * x[1] + 0.1 * x[2]; });
  }

  Field noise(int seed, int components, double size) const {
    Field field;
    for (const Index id : mesh.node_id) {
      for (int k = 0; k < components; ++k) field.push_back(size * (uniform(seed, id * components + k) - 0.5));
    }
    return field;
  }

  /// The coupled unknowns moved along a direction.
  State moved(const Field& direction, double h) const {
    State result = state;
    for (Index k = 0; k < count(direction); ++k) {
      const Index node = k / (mesh.dim + 1);
      (k % (mesh.dim + 1) == mesh.dim ? result.d[node] : result.u[k - node]) += h * direction[k];
    }
    return result;
  }

  Field residual(const State& at) const {
    Field force;
    Field damage;
    assembly.forces(at, force);
    assembly.damage_residual(at, damage);
    Field both;
    for (Index node = 0; node < mesh.owned_nodes; ++node) {
      for (int k = 0; k < mesh.dim; ++k) both.push_back(force[node * mesh.dim + k]);
      both.push_back(damage[node]);
    }
    return both;
  }

  Field jacobian_times(const Field& direction, Block block = Block::coupled) const {
    NodeMatrix matrix(mesh, block);
    assembly.jacobian(state, Linearisation::exact, matrix);
    Field product;
    matrix.multiply(direction, product);
    product.resize(std::size_t{1} * mesh.owned_nodes * matrix.per_node);
    return product;
  }

  double energy(const State& at) const {
    const Energies e = assembly.energies(at);
    return sum_over_ranks(e.elastic + e.fracture + e.viscous);
  }

  Simulation simulation;
  const Mesh& mesh;
  Assembly& assembly;
  State state;
};

/// Relative to the larger field; infinite if either has a value that is not a number.
double difference(const Field& a, const Field& b) {
  std::array<double, 2> largest{};
  for (std::size_t i = 0; i < a.size(); ++i) {
    raise_to_magnitude(largest[0], a[i] - b.at(i));
    raise_to_magnitude(largest[1], a[i]);
  }
  max_over_ranks(largest);
  return largest[0] < infinity ? largest[0] / largest[1] : infinity;
}

void compare(const Specimen& a, const Specimen& b) {
  BOOST_TEST(difference(a.residual(a.state), b.residual(b.state)) < 1e-11);
  BOOST_TEST(a.energy(a.state) == b.energy(b.state), boost::test_tools::tolerance(1e-11));
  for (const Block block : {Block::displacement, Block::damage, Block::coupled}) {
    const Field direction = a.noise(4, NodeMatrix(a.mesh, block).per_node, 1);
    const double found = difference(a.jacobian_times(direction, block), b.jacobian_times(direction, block));
    BOOST_TEST(found < 1e-10);
  }
}

void for_each_case(const std::function<void(Shape, const std::string&)>& test) {
  for (const Shape shape : shapes) {
    for (const std::string& law : laws) {
      if (dimension_of(shape) != 2 && law.find("axisymmetric") != std::string::npos) continue;
      BOOST_TEST_CONTEXT(name_of(shape) << " " << law) { test(shape, law); }
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_SUITE(assembly)

BOOST_AUTO_TEST_CASE(the_two_paths_agree_to_rounding) {
  for_each_case([](Shape shape, const std::string& law) {
    compare(Specimen(shape, true, law), Specimen(shape, true, law + " -assembly petscfe"));
  });
}

BOOST_AUTO_TEST_CASE(they_agree_on_affine_cells_at_zero_and_at_equal_principal_strains) {
  for (const Shape shape : shapes) {
    for (const Strain strain : {Strain::random, Strain::zero, Strain::spherical}) {
      BOOST_TEST_CONTEXT(name_of(shape) << " " << static_cast<int>(strain)) {
        compare(Specimen(shape, false, "", strain), Specimen(shape, false, "-assembly petscfe", strain));
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(every_instruction_set_gives_the_same_numbers) {
  const std::array<const char*, 4> names{"", "baseline", "avx2", "avx512"};
  for (int simd = 1; simd < static_cast<int>(choose_simd(Simd::automatic)); ++simd) {
    for_each_case([&](Shape shape, const std::string& law) {
      compare(Specimen(shape, true, law), Specimen(shape, true, law + " -assembly_simd " + names[simd]));
    });
  }
}

BOOST_AUTO_TEST_CASE(the_jacobian_is_the_derivative_of_the_residual) {
  const auto test = [](const Specimen& s) {
    constexpr double h = 1e-7;
    const Field direction = s.noise(5, s.mesh.dim + 1, 1);
    Field slope = s.residual(s.moved(direction, h));
    const Field behind = s.residual(s.moved(direction, -h));
    for (std::size_t i = 0; i < slope.size(); ++i) slope[i] = (slope[i] - behind[i]) / (2 * h);
    BOOST_TEST(difference(slope, s.jacobian_times(direction)) < 1e-6);
  };
  for_each_case([&](Shape shape, const std::string& law) {
    test(Specimen(shape, true, law));
    test(Specimen(shape, true, law, Strain::spherical));
  });
}

BOOST_AUTO_TEST_CASE(the_residual_is_the_derivative_of_the_energy) {
  for_each_case([](Shape shape, const std::string& law) {
    if (law == "-scheme history") return;
    for (const Strain strain : {Strain::random, Strain::zero, Strain::spherical}) {
      constexpr double h = 1e-7;
      const Specimen s(shape, true, law, strain);
      const Field direction = s.noise(6, s.mesh.dim + 1, 1);
      const Field residual = s.residual(s.state);
      const double work = sum_over_ranks(std::inner_product(residual.begin(), residual.end(), direction.begin(), 0.0));
      BOOST_TEST(std::abs(work - (s.energy(s.moved(direction, h)) - s.energy(s.moved(direction, -h))) / (2 * h)) <
                 1e-5);
    }
  });
}

BOOST_AUTO_TEST_CASE(the_elastic_shortcut_gives_the_forces_of_the_full_law) {
  for (const Shape shape : shapes) {
    for (const std::string plane : {"", "-model_plane stress", "-material_alpha 0.1 -temperature t*x",
                                    "-material_alpha 0.1 -temperature t*x -model_plane stress -material_E 10+x"}) {
      Specimen quick(shape, true, plane);
      Specimen full(shape, true, plane + " -assembly petscfe");
      for (Specimen* s : {&quick, &full}) std::ranges::fill(s->state.d, 0.0);
      BOOST_TEST(difference(quick.residual(quick.state), full.residual(full.state)) < 1e-11);
      BOOST_TEST(quick.simulation.system.zone.size() == 0);
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()
