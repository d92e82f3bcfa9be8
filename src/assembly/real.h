// The kernels' scalar type: as many doubles as fill one vector register.
#pragma once

// GCC 12 takes the deliberately undefined operand of its own AVX-512 intrinsics for a fault.
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Wuninitialized"
#endif

#include <experimental/simd>

namespace fissura {
namespace {

using Real = std::experimental::native_simd<double>;
constexpr int width = static_cast<int>(Real::size());

/// The compiler's own vector of n doubles.
template <int n>
struct Raw {
  using type [[gnu::vector_size(n * sizeof(double))]] = double;
};
using Native = Raw<width>::type;

// The library's min() and max() carry optimisation flags of their own. GCC passes those on to a caller, and then
// refuses to inline anything else into it.
inline Real max(const Real& a, const Real& b) {
  const auto x = static_cast<Native>(a), y = static_cast<Native>(b);
  return Real(y > x ? y : x);
}

inline Real min(const Real& a, const Real& b) {
  const auto x = static_cast<Native>(a), y = static_cast<Native>(b);
  return Real(y < x ? y : x);
}

}  // namespace
}  // namespace fissura
