// The dense arithmetic of a front, against Gaussian elimination and against the equations that it must solve.
#include <boost/test/unit_test.hpp>
#include <numeric>

#include "solve/linear/panels.h"
#include "support/random.h"

namespace fissura {
namespace {

using Elimination = void (*)(double*, const Panel&);

/// A random definite front, padded as the factorisation pads it.
struct RandomFront {
  RandomFront(PanelShape shape, std::uint64_t seed)
      : size(shape.pivots + shape.rest),
        length(shape.length()),
        matrix(length * length),
        entries(shape.entries()),
        places(length, static_cast<Index>(size)),
        panel{shape, entries.data(), places.data()} {
    std::iota(places.begin(), places.begin() + static_cast<Index>(size), 0);
    for (std::size_t j = 0; j < size; ++j) {
      for (std::size_t i = j + 1; i < size; ++i) at(i, j) = at(j, i) = uniform(seed, i * size + j) - 0.5;
      at(j, j) = 1 + std::sqrt(static_cast<double>(size));
    }
  }

  double& at(std::size_t row, std::size_t column) { return matrix[column * length + row]; }

  void eliminate_by_hand() {
    for (std::size_t k = 0; k < panel.shape.pivots; ++k) {
      for (std::size_t j = k + 1; j < size; ++j) {
        for (std::size_t i = k + 1; i < size; ++i) at(i, j) -= at(i, k) * at(k, j) / at(k, k);
      }
    }
  }

  std::size_t size, length;
  Field matrix;
  std::vector<float> entries;
  std::vector<Index> places;
  Panel panel;
};

/// The largest difference between the Schur complements.
double error_of_update(Elimination method, PanelShape shape) {
  RandomFront front(shape, shape.pivots), exact(shape, shape.pivots);
  method(front.matrix.data(), front.panel);
  exact.eliminate_by_hand();
  double error = 0;
  for (std::size_t j = shape.pivots; j < front.size; ++j) {
    for (std::size_t i = j; i < front.size; ++i) raise_to_magnitude(error, front.at(i, j) - exact.at(i, j));
  }
  return error;
}

/// The two passes leave the rest at x2 = b2 - B A^-1 b1, and solve A x1 + B' x2 = b1. Returns the largest residual.
double residual_of_substitution(Elimination method, PanelShape shape) {
  RandomFront front(shape, shape.pivots), given(shape, shape.pivots);
  method(front.matrix.data(), front.panel);
  Field b(front.size + 2);
  for (std::size_t i = 0; i < front.size; ++i) b[i] = uniform(7, i) - 0.5;
  Field x = b, work(front.length);
  for (const Pass pass : {Pass::forward, Pass::backward})
    substitute(pass, {&front.panel, 1}, false, x.data(), work.data());
  double error = 0;
  for (std::size_t i = 0; i < shape.pivots; ++i)
    raise_to_magnitude(error, std::inner_product(&given.at(0, i), &given.at(0, i) + front.size, x.begin(), -b[i]));
  return error;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(panels)

BOOST_AUTO_TEST_CASE(each_width_of_vector_eliminates_a_front_of_any_shape) {
  for (const Elimination method : {&eliminate, &eliminate_by_fours}) {
    for (const std::size_t pivots : {1, 2, 3, 4, 5, 7, 8, 9, 12, 13, 16, 23, 48, 49, 101}) {
      for (const std::size_t rest : {0, 1, 3, 4, 8, 11, 30, 57}) {
        BOOST_TEST_CONTEXT(pivots << " pivots and " << rest << " more") {
          BOOST_TEST(error_of_update(method, {pivots, rest}) < 1e-13);
          // A panel has single precision.
          BOOST_TEST(residual_of_substitution(method, {pivots, rest}) < 1e-6);
        }
      }
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace fissura
