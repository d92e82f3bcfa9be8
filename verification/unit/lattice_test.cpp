// The tangents of a curved tree, against a map whose derivatives are known, and their transpose.
#include <boost/test/unit_test.hpp>

#include "forest/lattice.h"
#include "support/random.h"

namespace fissura {
namespace {

const Samples samples{5, {0, 2}};

Point random_point(std::uint64_t seed, std::uint64_t index) {
  return {uniform(seed, 3 * index), uniform(seed, 3 * index + 1), uniform(seed, 3 * index + 2)};
}

}  // namespace

BOOST_AUTO_TEST_SUITE(lattices)

BOOST_AUTO_TEST_CASE(an_affine_map_has_its_axes_as_tangents) {
  for (const int dim : {2, 3}) {
    for (const int degree : {1, 2, 3}) {
      const CurvedGeometry nodes{dim, degree, {}};
      std::vector<Point> values(nodes.size());
      for (Index i = 0; i < nodes.size(); ++i) {
        for (int k = 0; k < dim; ++k) values[i] = values[i] + nodes.place(i)[k] * random_point(1, k);
      }
      const Tangents tangents = Lattice(dim, degree, samples).tangents(values);
      for (int k = 0; k < dim; ++k) {
        BOOST_TEST(tangents[k].size() == (dim == 2 ? 25U + 4 + 64 : 125U + 8 + 512));
        for (const Point& tangent : tangents[k]) BOOST_TEST(norm(tangent - random_point(1, k)) < 1e-12);
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(gathering_is_the_transpose_of_taking_tangents) {
  for (const int dim : {2, 3}) {
    const Lattice lattice(dim, 2, samples);
    std::vector<Point> values(CurvedGeometry{dim, 2, {}}.size());
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = random_point(2, i);
    const Tangents tangents = lattice.tangents(values);
    for (std::size_t q = 0; q < tangents[0].size(); ++q) {
      const Lattice::Weight weight{q, {random_point(3, q), random_point(4, q), random_point(5, q)}};
      const std::vector<Point> gathered = lattice.gather({weight});
      double difference = 0;
      for (int k = 0; k < dim; ++k) difference += dot(weight.by_axis[k], tangents[k][q]);
      for (std::size_t i = 0; i < values.size(); ++i) difference -= dot(gathered[i], values[i]);
      BOOST_TEST(std::abs(difference) < 1e-12);
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace fissura
