// Four numbers at a time, for the inner loops of the linear solvers.
#pragma once

#include <cstdlib>

/// Compiles a function a second time for AVX with FMA, and lets the loader choose.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define FISSURA_WIDE [[gnu::target_clones("fma", "default"), gnu::flatten]]
#else
#define FISSURA_WIDE
#endif

namespace fissura {

/// So many numbers that lie side by side, anywhere in an array.
template <std::size_t width>
struct Lanes {
  using Vector [[gnu::vector_size(8 * width), gnu::aligned(8), gnu::may_alias]] = double;
  using Floats [[gnu::vector_size(4 * width), gnu::aligned(4), gnu::may_alias]] = float;
};
using Four = Lanes<4>::Vector;

/// The length of an array that holds so many numbers in whole Fours.
constexpr std::size_t padded(std::size_t size) { return (size + 3) / 4 * 4; }

[[gnu::always_inline]] inline Four& four(double* first) { return *reinterpret_cast<Four*>(first); }
[[gnu::always_inline]] inline const Four& four(const double* first) { return *reinterpret_cast<const Four*>(first); }

[[gnu::always_inline]] inline void add_widened(const float* a, const Four& factor, Four& sum) {
  sum += Four{a[0], a[1], a[2], a[3]} * factor;
}

}  // namespace fissura
