#include <boost/test/unit_test.hpp>

#include "model/crack_models.h"
#include "model/tangent.h"
#include "support/random.h"

using namespace fissura;
using boost::test_tools::tolerance;
using Solid = Tensor<double, 3>;
using Values = std::array<double, 3>;

namespace {

constexpr Elasticity steel{120, 80};

/// The tensor with these principal values, along the axes mirrored in a random plane.
Solid turned(const Values& values, int seed) {
  const Values v{gaussian(seed, 0), gaussian(seed, 1), gaussian(seed, 2)};
  const auto mirror = [&](int i, int j) {
    return (i == j ? 1 : 0) - 2 * v[i] * v[j] / (v[0] * v[0] + v[1] * v[1] + v[2] * v[2]);
  };
  Solid t{};
  for (int i = 0; i < 3; ++i) {
    for (int j = i; j < 3; ++j) {
      for (int k = 0; k < 3; ++k) t(i, j) += mirror(i, k) * values[k] * mirror(j, k);
    }
  }
  return t;
}

double size(const Solid& t) { return std::sqrt(contract(t, t)); }

const std::vector<Values> awkward{{0, 0, 0},   {1, 1, 1},           {-1, -1, -1},     {1, 1, -2},
                                  {2, -1, -1}, {1, 0, 0},           {1, 1, 0},        {1, 0, -1},
                                  {3, 2, 0.5}, {1, 1 + 1e-9, -0.3}, {1, 1e-9, -1e-9}, {1, 1 + 1e-15, 1}};

/// The stress is the slope of the energy, and the tangent that of the stress, where cracks are open and sheared.
template <int dim>
void check_open_crack_by_differences(const Material& material) {
  using T = Tensor<double, dim>;
  constexpr double h = 1e-6;
  constexpr double g = 0.1;
  for (int seed = 0; seed < 40; ++seed) {
    const T strain = T::generate([&](int k) { return k == 0 ? 2 : gaussian(seed, k); });
    const auto columns = tangent(material, strain, g).column;
    const T stress = material.respond(material.load(strain, g), g).stress;
    for (int k = 0; k < T::size; ++k) {
      const T unit = T::generate([&](int i) { return i == k ? 1.0 : 0.0; });
      const auto above = material.respond(material.load(strain + h * unit, g), g);
      const auto below = material.respond(material.load(strain - h * unit, g), g);
      const T miss = (0.5 / h) * (above.stress - below.stress) - columns[k];
      BOOST_TEST(std::abs((above.energy - below.energy) / (2 * h) - contract(stress, unit)) < 1e-5);
      BOOST_TEST(std::sqrt(contract(miss, miss)) < 1e-5);
    }
  }
}

}  // namespace

BOOST_AUTO_TEST_SUITE(model)

BOOST_AUTO_TEST_CASE(the_3d_split_is_exact_at_equal_and_zero_principal_strains) {
  for (const Values& e : awkward) {
    for (int seed = 0; seed < 50; ++seed) {
      const double swelling = positive(e[0] + e[1] + e[2]);
      double energy = steel.lambda / 2 * swelling * swelling;
      Values stress{};
      for (int k = 0; k < 3; ++k) {
        energy += steel.mu * square(positive(e[k]));
        stress[k] = steel.lambda * swelling + 2 * steel.mu * positive(e[k]);
      }
      const auto found = Spectral::tension(steel, turned(e, seed));
      BOOST_TEST(std::abs(found.energy - energy) < 1e-10);
      BOOST_TEST(size(found.stress - turned(stress, seed)) < 1e-10);
    }
  }
}

BOOST_AUTO_TEST_CASE(the_tangent_is_elastic_in_all_round_tension_and_nil_in_compression) {
  const Solid change = turned({0.3, -1, 2}, 99);
  for (const Values& e : awkward) {
    const Solid response = Spectral::tangent(steel, turned(e, 7))(change);
    BOOST_TEST(size(response) <= size(steel.stress(change)) + steel.lambda * size(change));
    if (std::ranges::min(e) > 0.1) BOOST_TEST(size(response - steel.stress(change)) < 1e-9);
    if (std::ranges::max(e) < -0.1) BOOST_TEST(size(response) == 0);
  }
}

BOOST_AUTO_TEST_CASE(the_2d_split_is_the_3d_one_in_the_plane) {
  for (int seed = 0; seed < 100; ++seed) {
    const double xx = gaussian(seed, 0);
    const bool round = seed % 4 == 0;
    const Tensor<double, 2> flat{{xx, round ? xx : gaussian(seed, 1), 0, round ? 0 : gaussian(seed, 2)}};
    const Solid solid{{flat.c[0], flat.c[1], 0, flat.c[3], 0, 0}};
    for (int k = 0; k < 4; ++k) {
      BOOST_TEST(std::abs(Spectral::tension(steel, flat).stress.c[k] - Spectral::tension(steel, solid).stress.c[k]) <
                 1e-10);
    }
  }
}

BOOST_AUTO_TEST_CASE(plane_stress_has_no_stress_through_the_thickness_at_any_damage) {
  for (Split split : entries(Split{})) {
    if (std::holds_alternative<NoTension>(split)) split = NoTension{true};
    const Material material{.elasticity = steel, .split = split, .plane_stress = true};
    for (int seed = 0; seed < 100; ++seed) {
      const double g = seed % 10 == 0 ? 0 : uniform(seed, 9);
      const Tensor<double, 2> strain{{gaussian(seed, 0), gaussian(seed, 1), 0, gaussian(seed, 2)}};
      BOOST_TEST(std::abs(material.respond(material.load(strain, g), g).stress(2, 2)) < 1e-11);
    }
    const Tensor<double, 2> opening{{1, 0, 0, 0}};
    BOOST_TEST(std::abs(material.respond(material.load(opening, 0.0), 0.0).stress(0, 0)) < 1e-11);
  }
}

BOOST_AUTO_TEST_CASE(what_no_tension_leaves_is_a_compression_that_does_no_work_on_the_opening) {
  // These are the conditions for the least energy over the cone of free strains, and over its polar cone of stresses.
  std::vector<Values> strains = awkward;
  for (int seed = 0; seed < 200; ++seed) strains.push_back({gaussian(seed, 5), gaussian(seed, 6), gaussian(seed, 7)});
  for (const double r : {0.0, 0.1, 0.6}) {
    for (std::size_t i = 0; i < strains.size(); ++i) {
      const Solid strain = turned(strains[i], static_cast<int>(i));
      const auto [energy, stress] = NoTension().tension(SplitConstants<double>{steel, r}, strain);
      const Solid opening = (0.5 / steel.mu) * shifted(stress, -steel.lambda * trace(stress) / (3 * steel.bulk()));
      const Solid left = steel.stress(strain) - stress;
      double slack = 0;
      for (const double value : spectrum(opening).value) slack += value > 0 ? r * value : value;
      const auto [least, most] = std::ranges::minmax(spectrum(left).value);
      BOOST_TEST(slack > -1e-10);
      BOOST_TEST(most - r * least < 1e-8);
      BOOST_TEST(std::abs(contract(left, opening)) < 1e-8);
      BOOST_TEST(std::abs(energy - contract(stress, opening) / 2) < 1e-9);
    }
  }
}

BOOST_AUTO_TEST_CASE(no_tension_agrees_with_differences_at_repeated_principal_strains) {
  constexpr double h = 1e-6;
  for (const Values& e :
       std::vector<Values>{{1, 1, 1}, {-1, -1, -1}, {1, 1, -2}, {2, -0.6, -0.6}, {2, 0.5, 0.5}, {1, 0.1, -1}}) {
    for (int seed = 0; seed < 20; ++seed) {
      const SplitConstants<double> c{steel, seed % 2 * 0.2};
      const Solid strain = turned(e, seed);
      const Solid change = turned({0.3, -1, 2}, 99 + seed);
      const auto above = NoTension().tension(c, strain + h * change);
      const auto below = NoTension().tension(c, strain - h * change);
      BOOST_TEST(std::abs((above.energy - below.energy) / (2 * h) -
                          contract(NoTension().tension(c, strain).stress, change)) < 1e-6);
      BOOST_TEST(size((0.5 / h) * (above.stress - below.stress) - NoTension().tangent(c, strain)(change)) < 1e-6);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_corrected_crack_that_opens_obliquely_carries_nothing_and_a_closed_one_keeps_its_law) {
  const Material plain{.elasticity = steel};
  const Material corrected{.elasticity = steel, .open_swelling = 0.01};
  const auto stress = [](const Material& law, double opening, double slip) {
    return law.respond(law.load(Solid{{opening, 0, 0, slip / 2, 0, 0}}, 0.0), 0.0).stress;
  };
  BOOST_TEST(size(stress(plain, 1, 1)) > 10);
  BOOST_TEST(size(stress(corrected, 1, 1)) < 1e-11);
  BOOST_TEST(size(stress(corrected, 1, 3)) > 10);
  for (const double opening : {-1.0, 0.0, 0.009})
    BOOST_TEST(size(stress(corrected, opening, 1) - stress(plain, opening, 1)) == 0);
}

BOOST_AUTO_TEST_CASE(the_law_of_an_open_crack_agrees_with_differences) {
  for (const Split& split : {Split(Spectral{}), Split(VolumetricDeviatoric{}), Split(NoSplit{}), Split(NoTension{})}) {
    Material material{.elasticity = steel, .split = split, .open_swelling = 0.5};
    check_open_crack_by_differences<1>(material);
    check_open_crack_by_differences<3>(material);
    check_open_crack_by_differences<2>(material);
    material.plane_stress = true;
    if (std::holds_alternative<NoTension>(split)) material.split = NoTension{true};
    check_open_crack_by_differences<2>(material);
  }
}

BOOST_AUTO_TEST_CASE(a_rounded_law_agrees_with_differences) {
  for (const Split& split : {Split(Spectral{}), Split(VolumetricDeviatoric{}), Split(NoTension{true})}) {
    for (const double open_swelling : {0.5, 100.0}) {
      check_open_crack_by_differences<2>({.elasticity = steel,
                                          .split = split,
                                          .open_swelling = open_swelling,
                                          .is_rounded = true,
                                          .strength_energy = 2e4,
                                          .plane_stress = std::holds_alternative<NoTension>(split)});
    }
  }
}

BOOST_AUTO_TEST_CASE(rounding_keeps_a_broken_point_convex_and_moves_a_thousandth_of_the_energy_at_the_strength) {
  using T = Tensor<double, 2>;
  const Material plain{.elasticity = steel, .strength_energy = 1};
  const Material rounded{.elasticity = steel, .is_rounded = true, .strength_energy = 1};
  double most = 0;
  for (int seed = 0; seed < 500; ++seed) {
    const auto random = [&](int first) {
      return T::generate([&](int k) { return k == T::zz ? 0 : std::ldexp(gaussian(seed, first + k), -seed % 12); });
    };
    const T a = random(0);
    const T b = a + 0.01 * random(4);
    const auto stress = [&](const T& strain) { return rounded.respond(rounded.load(strain, 0.0), 0.0).stress; };
    BOOST_TEST(contract(stress(b) - stress(a), b - a) >= -1e-14);
    most = std::max(most, std::abs(rounded.load(a, 1.0).tension.energy - plain.load(a, 1.0).tension.energy));
  }
  BOOST_TEST(most == 1e-3, tolerance(0.01));
}

BOOST_AUTO_TEST_CASE(under_no_tension_an_oblique_open_crack_in_a_plate_carries_nothing) {
  for (const bool plane_stress : {false, true}) {
    const Material law{
        .elasticity = steel, .split = NoTension{plane_stress}, .open_swelling = 0.01, .plane_stress = plane_stress};
    const auto [stress, energy] = law.respond(law.load(Tensor<double, 2>{{1, 0, 0, 0.5}}, 0.0), 0.0);
    BOOST_TEST(contract(stress, stress) < 1e-20);
    BOOST_TEST(std::abs(energy) < 1e-11);
  }
}

BOOST_AUTO_TEST_CASE(degradation_falls_from_one_to_zero_with_the_slope_m) {
  const SofteningLaw hordijk(named_softening("hordijk"));
  for (const Degradation& law :
       {Degradation(QuasiQuadratic{2}), Degradation(QuasiLinear{}), Degradation(Tabulated{&hordijk.traction})}) {
    const Material material{.degradation = law, .m = 12};
    BOOST_TEST(material.g(0.0).value == 1, tolerance(1e-14));
    BOOST_TEST(material.g(0.0).slope == -12, tolerance(1e-13));
    BOOST_TEST(std::abs(material.g(1.0).value) < 1e-20);
    for (int i = 0; i < 20; ++i) {
      const double d = 0.013 + 0.05 * i;
      const auto above = material.g(d + 1e-6);
      const auto below = material.g(d - 1e-6);
      BOOST_TEST(material.g(d).slope < 0);
      BOOST_TEST(material.g(d).slope == (above.value - below.value) / 2e-6, tolerance(1e-6));
      BOOST_TEST(material.g(d).curvature == (above.slope - below.slope) / 2e-6, tolerance(1e-5));
    }
  }
}

BOOST_AUTO_TEST_CASE(inverting_the_quasi_quadratic_law_gives_back_its_function) {
  // w = (3/2) s int phi / sqrt(d - s^2 phi) dd, with phi = d (1 + d) / (1 - d)^2 and d = peak sin^2(angle).
  const auto traction = [](double d) { return (1 - d) / std::sqrt(1 + d); };
  SofteningCurve curve{{0, 1}};
  for (int i = 1; i < 200; ++i) {
    const double peak = i / 200.0;
    double sum = 0;
    for (int k = 0; k < 2000; ++k) {
      const double angle = (k + 0.5) * std::numbers::pi / 4000;
      const double d = peak * square(std::sin(angle));
      const double phi = d / square(traction(d));
      sum += phi / std::sqrt(d - square(traction(peak)) * phi) * peak * std::sin(2 * angle) * std::numbers::pi / 4000;
    }
    curve.push_back({1.5 * traction(peak) * sum, traction(peak)});
  }
  curve.push_back({0.75 * std::numbers::pi * std::numbers::sqrt2, 0});
  const SofteningLaw law(curve);
  for (int i = 1; i < 20; ++i) BOOST_TEST(std::abs(law.traction(i / 20.0).value - traction(i / 20.0)) < 2e-4);
  BOOST_TEST(law.least_m == 3, tolerance(0.01));
}

BOOST_AUTO_TEST_CASE(only_the_straight_laws_narrow_their_band) {
  BOOST_TEST(SofteningLaw(named_softening("exponential")).narrowing < 0.01);
  BOOST_TEST(SofteningLaw(named_softening("hordijk")).narrowing < 0.01);
  BOOST_TEST(SofteningLaw(named_softening("linear")).narrowing == 1 - 1 / 1.18, tolerance(0.15));
  BOOST_TEST(SofteningLaw(named_softening("bilinear")).narrowing == 1 - 0.88 / 0.99, tolerance(0.25));
}

BOOST_AUTO_TEST_SUITE_END()
