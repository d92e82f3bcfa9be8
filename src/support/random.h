// Random numbers that depend on a seed and an index alone, and so not on the ranks or the C++ library.
#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace fissura {

/// The finaliser of the SplitMix64 generator.
inline std::uint64_t scramble(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15ULL;
  x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9ULL;
  x = (x ^ (x >> 27)) * 0x94d049bb133111ebULL;
  return x ^ (x >> 31);
}

/// Uniform in (0, 1).
inline double uniform(std::uint64_t seed, std::uint64_t index) {
  return (static_cast<double>(scramble(scramble(seed) + index) >> 12) + 0.5) * 0x1p-52;
}

/// Standard normal, by the Box-Muller transform.
inline double gaussian(std::uint64_t seed, std::uint64_t index) {
  return std::sqrt(-2 * std::log(uniform(seed, 2 * index))) *
         std::cos(2 * std::numbers::pi * uniform(seed, 2 * index + 1));
}

}  // namespace fissura
