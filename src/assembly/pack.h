// As many cells of a batch as fill one vector register: their geometry, and the way to and from nodal arrays.
//
// Only the kernels_*.cpp files include this. Everything is local to the file, so that no code for one instruction
// set can stand in for another's.
#pragma once

#include <cstring>
#include <utility>

// The model's templates must see this header's min() and max(), so it comes first.
#include "assembly/real.h"

#include "assembly/element.h"
#include "assembly/kernels.h"
#include "model/gradient_energy.h"

namespace fissura {
namespace {

static_assert(lanes % width == 0 && width % 2 == 0, "the kernels need vectors of 2, 4 or 8 doubles");

/// The x and y of one node, which move between memory and registers together.
using Pair = std::experimental::simd<double, std::experimental::simd_abi::deduce_t<double, 2>>;
constexpr auto unaligned = std::experimental::element_aligned;

inline Real load(const double* from) { return {from, unaligned}; }
inline void store(const Real& value, double* to) { value.copy_to(to, unaligned); }

inline std::size_t offset(Index node, int components) {
  return std::size_t{static_cast<std::make_unsigned_t<Index>>(node)} * components;
}

// std::experimental::simd joins and shuffles vectors through memory, which doubles the time of a force pass. These
// functions use the compiler's portable vectors instead.

/// The vector of these lanes of a, followed by b.
template <std::size_t... lane, class Vector>
auto shuffle(const Vector& a, const Vector& b) {
#if defined(__clang__) || __GNUC__ >= 12
  return __builtin_shufflevector(a, b, lane...);
#else
  constexpr std::size_t n = sizeof(Vector) / sizeof(double);
  return typename Raw<sizeof...(lane)>::type{(lane < n ? a : b)[lane % n]...};
#endif
}

template <class Vector, std::size_t... lane>
auto join(const Vector& low, const Vector& high, std::index_sequence<lane...>) {
  return shuffle<lane...>(low, high);
}

/// The pairs at address(first), address(first + 1) and so on, side by side in `n` lanes.
template <int n = width, class Address>
auto load_pairs(const Address& address, int first = 0) {
  if constexpr (n == 2) {
    typename Raw<n>::type pair;
    std::memcpy(&pair, address(first), sizeof pair);
    return pair;
  } else {
    return join(load_pairs<n / 2>(address, first), load_pairs<n / 2>(address, first + n / 4),
                std::make_index_sequence<n>());
  }
}

/// Lane `which` of each pair of a, each followed by the same lane of b.
template <int which, class Vector>
Real interleave(const Vector& a, const Vector& b) {
  return [&]<std::size_t... lane>(std::index_sequence<lane...>) {
    return Real(shuffle<(lane % 2 * width + lane / 2 * 2 + which)...>(static_cast<Native>(a), static_cast<Native>(b)));
  }
  (std::make_index_sequence<width>());
}

/// 1 in the lanes from `first` on that lie below `end`, else 0.
inline Real below(int first, int end) {
  static constexpr std::array<double, 2 * lanes> steps{1, 1, 1, 1, 1, 1, 1, 1};
  return load(steps.data() + lanes - end + first);
}

template <Shape shape, Form form>
class Pack {
 public:
  static constexpr bool affine = form == Form::affine;
  static constexpr bool ring = form == Form::ring;
  using E = Element<Real, shape, ring>;
  using Nodal = typename E::Nodal;
  using Frame = typename E::Frame;
  static constexpr int dim = E::dim;
  static constexpr int corners = E::corners;
  /// An affine cell stores its linear modes, a ring all, and any other all but the constant one.
  static constexpr int stored_modes = affine ? dim : ring ? corners : corners - 1;

  /// Only the first `counted` lanes of the batch have a volume.
  Pack(const Batch& batch, int first, int counted)
      : batch_(batch), first_(first), section_(constant(Constant::section) * below(first, counted)) {
    if constexpr (affine) frame_ = compute_frame(0);
  }
  Pack(const Batch& batch, int first) : Pack(batch, first, batch.used) {}

  Frame frame(int q) const { return affine ? frame_ : compute_frame(q); }
  Real scale() const { return batch_.scale ? load(batch_.scale + first()) : Real(1.0); }

  Real constant(Constant::Entry entry) const { return get(batch_.constants, entry); }

  MaterialOf<Real> material() const {
    const Material& kind = *batch_.material;
    // Member by member, as GCC clears the whole object before it runs a list of initialisers.
    MaterialOf<Real> law;
    law.elasticity = {constant(Constant::lambda), constant(Constant::mu)};
    law.split = kind.split;
    law.degradation = kind.degradation;
    law.m = constant(Constant::m);
    law.early_rate = constant(Constant::early_rate);
    law.open_swelling = constant(Constant::open_swelling);
    if (batch_.confined) law.open_swelling = select(get(batch_.confined, 0) > 0.0, Real(HUGE_VAL), law.open_swelling);
    law.has_gaping = batch_.gaping != nullptr;
    if (law.has_gaping) law.gaping = get(batch_.gaping, 0);
    if (batch_.severed) law.weakening = max(Real(severed_weakening * get(batch_.severed, 0)), Real(1.0));
    law.is_corrected = batch_.is_corrected;
    law.is_rounded = kind.is_rounded;
    law.crack = {constant(Constant::crack_linear), constant(Constant::crack_quadratic),
                 constant(Constant::crack_gradient), constant(Constant::crack_anisotropy)};
    law.dilatancy = kind.dilatancy;
    law.surface = kind.surface;
    law.strength_energy = constant(Constant::strength_energy);
    law.tensile_strength = constant(Constant::tensile_strength);
    law.strength_ratio = constant(Constant::strength_ratio);
    law.plane_stress = kind.plane_stress;
    law.floor = constant(Constant::floor);
    if (batch_.strength) law.adopt({get(batch_.strength, 0), get(batch_.strength, 1)});
    return law;
  }

  GradientEnergy<Real, dim> gradient_energy() const {
    GradientEnergy<Real, dim> result;
    result.kappa = constant(Constant::crack_gradient);
    result.is_anisotropic = !E::simplex && batch_.is_anisotropic;
    if (!result.is_anisotropic) return result;
    result.epsilon = constant(Constant::crack_anisotropy);
    FISSURA_UNROLL for (int k = 0; k < dim; ++k) {
      auto& edge = result.edges[k];
      const int place = affine ? k : E::linear_mode(k) - stored(0);
      FISSURA_UNROLL for (int j = 0; j < dim; ++j) edge[j] = get(batch_.geometry, j * stored_modes + place);
      const Real scale = 1.0 / sqrt(dot(edge, edge));
      FISSURA_UNROLL for (Real& component : edge) component *= scale;
    }
    return result;
  }

  /// A strain less the eigenstrain.
  Tensor<Real, dim> mechanical(const Tensor<Real, dim>& strain) const {
    auto result = shifted(strain, -get(batch_.eigenstrain, 0));
    if constexpr (dim == 2) result(2, 2) = strain(2, 2) - get(batch_.eigenstrain, 1);
    return result;
  }
  bool has_eigenstrain() const { return batch_.eigenstrain != nullptr; }

  /// Entry i of an array over the batch.
  Real get(const double* array, int i) const { return load(array + i * lanes + first()); }
  void put(double* array, int i, const Real& value) const { store(value, array + i * lanes + first()); }

  Nodal gather(const double* field, int components = 1) const {
    Nodal values;
    FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
      const Index* nodes = batch_.nodes + a * lanes + first();
      values[a] = Real([&](auto lane) { return field[offset(nodes[lane], components)]; });
    }
    return values;
  }

  std::array<Nodal, dim> displacement_modes(const double* u) const {
    std::array<Nodal, dim> values;
    FISSURA_UNROLL for (int a = 0; a < corners && dim > 1; ++a) {
      const Index* nodes = batch_.nodes + a * lanes + first();
      const auto even = load_pairs([&](int i) { return u + offset(nodes[2 * i], dim); });
      const auto odd = load_pairs([&](int i) { return u + offset(nodes[2 * i + 1], dim); });
      values[0][a] = interleave<0>(even, odd);
      values[dim > 1 ? 1 : 0][a] = interleave<1>(even, odd);
    }
    if constexpr (dim % 2 == 1) values[dim - 1] = gather(u + dim - 1, dim);
    FISSURA_UNROLL for (int i = 0; i < dim; ++i) values[i] = E::to_modes(values[i]);
    return values;
  }

  /// Stores nodal values for scatter(): for each component, corner and lane, except that x and y go in pairs.
  template <class Components>
  void stage(const Components& values, double* staged) const {
    constexpr int components = std::tuple_size_v<Components>;
    FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
      if constexpr (components > 1) {
        put(staged, a, interleave<0>(values[0][a], values[1][a]));
        put(staged, corners + a, interleave<1>(values[0][a], values[1][a]));
      }
      if constexpr (components % 2 == 1) put(staged, (components - 1) * corners + a, values[components - 1][a]);
    }
  }

  /// Adds staged values to a field. Neighbouring cells share nodes, so this goes lane by lane.
  template <int components>
  static void scatter(const Batch& batch, const double* __restrict staged, double* __restrict field) {
    const Index* nodes = batch.nodes;
    // Else the compiler keeps every address from the gather on the stack, which costs more than to compute it again.
    asm("" : "+r"(nodes));
    FISSURA_UNROLL for (int a = 0; a < corners; ++a) {
      FISSURA_UNROLL for (int lane = 0; lane < lanes; ++lane) {
        double* to = field + offset(nodes[a * lanes + lane], components);
        if constexpr (components > 1) {
          const Pair share(staged + (lane % 2 * corners + a) * lanes + lane / 2 * 2, unaligned);
          (Pair(to, unaligned) + share).copy_to(to, unaligned);
        }
        if constexpr (components % 2 == 1)
          to[components - 1] += staged[((components - 1) * corners + a) * lanes + lane];
      }
    }
  }

  static void describe(const Index* nodes, const Point* coordinates, double* geometry) {
    for (int first = 0; first < lanes; first += width) {
      for (int j = 0; j < dim; ++j) {
        Nodal x;
        for (int a = 0; a < corners; ++a)
          x[a] = Real([&](auto l) { return coordinates[nodes[a * lanes + first + l]][j]; });
        x = E::to_modes(x);
        for (int m = 0; m < stored_modes; ++m) store(x[stored(m)], geometry + (j * stored_modes + m) * lanes + first);
      }
    }
  }

 private:
  /// The compiler does not always see that a vector of a whole batch starts at zero.
  int first() const { return width == lanes ? 0 : first_; }
  static constexpr int stored(int m) { return affine ? E::linear_mode(m) : ring ? m : m + 1; }

  Frame compute_frame(int q) const {
    std::array<typename E::Vector, dim> jacobian;
    [[maybe_unused]] Real radius = 0.0;
    FISSURA_UNROLL for (int j = 0; j < dim; ++j) {
      Nodal x = E::zeros();
      FISSURA_UNROLL for (int m = 0; m < stored_modes; ++m) x[stored(m)] = get(batch_.geometry, j * stored_modes + m);
      FISSURA_UNROLL for (int k = 0; k < dim; ++k) jacobian[j][k] = x[E::linear_mode(k)];
      if constexpr (!affine) jacobian[j] = E::reference_gradient(x, q);
      if constexpr (ring) radius = j == 0 ? E::value_at(x, q) : radius;
    }
    Frame f = Frame::of(jacobian);
    f.volume *= section_;
    if constexpr (ring) f.volume *= 2 * std::numbers::pi * radius, f.over_radius = 1.0 / radius;
    return f;
  }

  const Batch& batch_;
  int first_;
  Real section_;
  Frame frame_{};
};

}  // namespace
}  // namespace fissura
