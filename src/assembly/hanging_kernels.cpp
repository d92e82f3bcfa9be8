#include "assembly/hanging_kernels.h"

#include <numeric>

namespace fissura {
namespace {

template <int dim>
struct HangingKernels {
  static constexpr int corners = 1 << dim;
  static constexpr int places = corners * lanes;
  template <int components>
  using Copy = std::array<double, std::size_t{places} * components>;

  static Batch plain(Batch batch) {
    batch.kernels = batch.hanging->plain;
    batch.nodes = private_nodes();
    return batch;
  }

  /// Passes on a null field.
  template <int n>
  static const double* spread(const Batch& batch, const double* field, Copy<n>& copy) {
    if (!field) return nullptr;
    for (int i = 0; i < places; ++i) {
      FISSURA_UNROLL for (int k = 0; k < n; ++k) copy[i * n + k] = field[std::size_t{n} * batch.nodes[i] + k];
    }
    for (const auto& [i, a, b, c] : batch.hanging->in_faces) {
      FISSURA_UNROLL for (int k = 0; k < n; ++k) copy[i * n + k] =
          (copy[i * n + k] + copy[a * n + k] + copy[b * n + k] + copy[c * n + k]) / 4;
    }
    for (const auto& [i, a] : batch.hanging->in_edges) {
      FISSURA_UNROLL for (int k = 0; k < n; ++k) copy[i * n + k] = (copy[i * n + k] + copy[a * n + k]) / 2;
    }
    return copy.data();
  }

  /// The transpose of the means in spread(), on the `n` values that `at(place, k)` refers to.
  template <class At>
  static void condense(const HangingConstraints& hanging, int n, const At& at) {
    for (const auto& [i, a] : hanging.in_edges) {
      for (int k = 0; k < n; ++k) at(a, k) += at(i, k) /= 2;
    }
    for (const auto& [i, a, b, c] : hanging.in_faces) {
      for (int k = 0; k < n; ++k) {
        const double share = at(i, k) /= 4;
        at(a, k) += share, at(b, k) += share, at(c, k) += share;
      }
    }
  }

  /// Adds to a field what `kernel(batch, result)` adds to a private one.
  template <int n, class Kernel>
  static void collect(const Batch& batch, double* field, const Kernel& kernel) {
    Copy<n> result{};
    kernel(plain(batch), field ? result.data() : nullptr);
    if (!field) return;
    condense(*batch.hanging, n, [&](int place, int k) -> double& { return result[place * n + k]; });
    for (int i = 0; i < places; ++i) {
      FISSURA_UNROLL for (int k = 0; k < n; ++k) field[std::size_t{n} * batch.nodes[i] + k] += result[i * n + k];
    }
  }

  struct Fields {
    Fields(const Batch& batch, const Iterate& whole)
        : at{spread<dim>(batch, whole.u, u), spread<1>(batch, whole.d, d),
             spread<1>(batch, batch.material->viscosity > 0 ? whole.d_old : nullptr, d_old), whole.rate} {}

    Copy<dim> u;
    Copy<1> d, d_old;
    Iterate at;
  };

  static void volumes(const Batch& batch, const double* factors, double* at_nodes) {
    collect<1>(batch, at_nodes, [&](const Batch& b, double* to) { b.kernels->volumes(b, factors, to); });
  }

  static bool elastic(const Batch& batch, const double* u, double limit, double factor, double* force) {
    const Fields f(batch, {u, nullptr, nullptr, 0});
    bool is_below = false;
    collect<dim>(batch, force,
                 [&](const Batch& b, double* to) { is_below = b.kernels->elastic(b, f.at.u, limit, factor, to); });
    return is_below;
  }

  static void forces(const Batch& batch, const double* u, const double* d, double factor, double* force,
                     DrivingOutput also) {
    const Fields f(batch, {u, d, nullptr, 0});
    collect<dim>(batch, force,
                 [&](const Batch& b, double* to) { b.kernels->scaled_forces(b, f.at.u, f.at.d, factor, to, also); });
  }

  static void driving(const Batch& batch, const double* u, const double* d, const double* memory, double* result) {
    const Fields f(batch, {u, d, nullptr, 0});
    batch.hanging->plain->driving(plain(batch), f.at.u, f.at.d, memory, result);
  }

  static void nearness(const Batch& batch, const double* u, const double* d, double* result) {
    const Fields f(batch, {u, d, nullptr, 0});
    batch.hanging->plain->nearness(plain(batch), f.at.u, f.at.d, result);
  }

  static void kept_energy(const Batch& batch, const double* u, const double* d, double* result) {
    const Fields f(batch, {u, d, nullptr, 0});
    batch.hanging->plain->kept_energy(plain(batch), f.at.u, f.at.d, result);
  }

  static void choose_strength(const Batch& batch, const double* u, const double* d) {
    const Fields f(batch, {u, d, nullptr, 0});
    batch.hanging->plain->choose_strength(plain(batch), f.at.u, f.at.d);
  }

  static void damage_residual(const Batch& batch, const Iterate& at, const double* drive, double* share,
                              double* residual) {
    const Fields f(batch, {nullptr, at.d, at.d_old, at.rate});
    collect<1>(batch, residual,
               [&](const Batch& b, double* to) { b.kernels->damage_residual(b, f.at, drive, share, to); });
  }

  /// Condenses the rows and the columns of cell matrices with `n` unknowns at each corner.
  static void condense_matrices(const Batch& batch, int n, double* matrix) {
    const int size = corners * n;
    condense(*batch.hanging, n * size, [&](int place, int k) -> double& {
      return matrix[(place / lanes * n * size + k) * lanes + place % lanes];
    });
    for (int row = 0; row < size; ++row) {
      condense(*batch.hanging, n, [&](int place, int k) -> double& {
        return matrix[(row * size + place / lanes * n + k) * lanes + place % lanes];
      });
    }
  }

  static void damage_matrix(const Batch& batch, const Iterate& at, const double* drive, double* matrix) {
    const Fields f(batch, {nullptr, at.d, at.d_old, at.rate});
    batch.hanging->plain->damage_matrix(plain(batch), f.at, drive, matrix);
    condense_matrices(batch, 1, matrix);
  }

  static void energies(const Batch& batch, const Iterate& at, Energies& total) {
    batch.hanging->plain->energies(plain(batch), Fields(batch, at).at, total);
  }

  static void traces(const Batch& batch, const double* u, const double* d, Traces& result) {
    const Fields f(batch, {u, d, nullptr, 0});
    batch.hanging->plain->traces(plain(batch), f.at.u, f.at.d, result);
  }

  static void jacobian(const Batch& batch, const Iterate& at, const double* memory, Block block, Linearisation kind,
                       double* matrix) {
    batch.hanging->plain->jacobian(plain(batch), Fields(batch, at).at, memory, block, kind, matrix);
    condense_matrices(batch, block == Block::coupled ? dim + 1 : block == Block::damage ? 1 : dim, matrix);
  }

  static constexpr Kernels table{corners,  0,        nullptr,     volumes,         elastic,         forces,
                                 driving,  nearness, kept_energy, choose_strength, damage_residual, damage_matrix,
                                 energies, traces,   jacobian};
};

}  // namespace

HangingConstraints::HangingConstraints(const Kernels* plain, const std::array<Hanging, lanes>& cells) : plain(plain) {
  for (int lane = 0; lane < lanes; ++lane) {
    for (int a = 0; a < plain->corners; ++a) {
      const NodeConstraint constraint = cells[lane].constraint(a);
      const auto place = [&](int k) { return static_cast<std::uint8_t>(constraint.corner[k] * lanes + lane); };
      if (constraint.size == 2) in_edges.push_back({place(0), place(1)});
      if (constraint.size == 4) in_faces.push_back({place(0), place(1), place(2), place(3)});
    }
  }
}

const Kernels* hanging_kernels(int dim) { return dim == 2 ? &HangingKernels<2>::table : &HangingKernels<3>::table; }

const Index* private_nodes() {
  static constexpr auto nodes = [] {
    std::array<Index, std::size_t{lanes} * most_corners> list{};
    std::iota(list.begin(), list.end(), 0);
    return list;
  }();
  return nodes.data();
}

}  // namespace fissura
