#include "assembly/batches.h"

#include <algorithm>

#include "problem/catalogue.h"
#include "support/parallel.h"

namespace fissura {
namespace {

const Kernels* kernels_of(Simd simd, Shape shape, bool affine) {
  return (simd == Simd::avx512 ? avx512_kernels : simd == Simd::avx2 ? avx2_kernels : baseline_kernels)(shape, affine);
}

bool runs_here(Simd simd) {
  if (simd == Simd::baseline) return true;
#ifdef __x86_64__
  const bool v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
  const bool v4 = v3 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                  __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return (simd == Simd::avx2 ? v3 : v4) && kernels_of(simd, Shape::segment, true) != nullptr;
#else
  return false;
#endif
}

/// Whether parallel edges are equal, up to the rounding in a mesh file.
bool is_affine(const Mesh& mesh, Index cell) {
  if (is_simplex(mesh.shape(cell))) return true;
  const auto corners = mesh.cells[cell];
  const auto at = [&](int bits) { return mesh.coordinates[corners[corner_bits(bits)]]; };
  for (int axis = 1; axis < count(corners); axis *= 2) {
    const Point edge = at(axis) - at(0);
    for (int bits = 1; bits < count(corners); ++bits) {
      const Point miss = at(bits | axis) - at(bits) - edge;
      if ((bits & axis) == 0 && dot(miss, miss) > 1e-20 * dot(edge, edge)) return false;
    }
  }
  return true;
}

}  // namespace

Simd choose_simd(Simd wanted) {
  if (wanted == Simd::automatic)
    return runs_here(Simd::avx512) ? Simd::avx512 : runs_here(Simd::avx2) ? Simd::avx2 : Simd::baseline;
  if (on_any_rank(!runs_here(wanted))) {
    throw InputError("-assembly_simd " + simd_names[static_cast<int>(wanted)] +
                     " does not run on this processor. Use auto.");
  }
  return wanted;
}

Batches::Batches(const Body& body, Simd wanted) : body(body), simd(choose_simd(wanted)) {
  const Mesh& mesh = body.mesh;
  std::map<std::pair<Shape, int>, std::vector<Index>> kinds;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    kinds[{mesh.shape(cell), body.material_of_entity[mesh.entity[cell]]}].push_back(cell);
  }
  // Batches point into these arrays, which therefore must not move. Pages that stay unused cost nothing.
  const std::size_t most_lanes = mesh.cells.size() + lanes * kinds.size();
  for (const auto& kind : kinds) most_corners = std::max(most_corners, corners_of(kind.first.first));
  nodes_.reserve(most_lanes * most_corners);
  geometry_.reserve(most_lanes * most_corners * mesh.dim + lanes);
  scale_.reserve(body.modulus_scale.empty() ? 0 : most_lanes);
  // A row of the geometry should fill one cache line, not straddle two.
  geometry_.resize((64 - reinterpret_cast<std::uintptr_t>(geometry_.data()) % 64) % 64 / sizeof(double));
  place_.resize(mesh.cells.size());
  for (const auto& [kind, cells] : kinds) {
    for (std::size_t first = 0; first < cells.size(); first += lanes) {
      add(std::span(cells).subspan(first, std::min<std::size_t>(lanes, cells.size() - first)));
    }
  }
}

void Batches::add(std::span<const Index> cells) {
  const Mesh& mesh = body.mesh;
  const bool affine = std::ranges::all_of(cells, [&](Index cell) { return is_affine(mesh, cell); });
  const Kernels* kernels = kernels_of(simd, mesh.shape(cells[0]), affine);
  const auto cell_in = [&](int lane) { return cells[std::min<std::size_t>(lane, cells.size() - 1)]; };
  const Index* nodes = nodes_.data() + nodes_.size();
  for (int a = 0; a < kernels->corners; ++a) {
    for (int lane = 0; lane < lanes; ++lane) nodes_.push_back(mesh.cells[cell_in(lane)][a]);
  }
  double* geometry = geometry_.data() + geometry_.size();
  geometry_.resize(geometry_.size() + kernels->geometry_size);
  kernels->describe(nodes, mesh.coordinates.data(), geometry);
  const double* scale = body.modulus_scale.empty() ? nullptr : scale_.data() + scale_.size();
  for (int lane = 0; lane < lanes && scale; ++lane) scale_.push_back(body.scale(cell_in(lane)));
  for (int lane = 0; lane < count(cells); ++lane) place_[cells[lane]] = size() * lanes + lane;
  const auto owned = std::ranges::count_if(cells, [&](Index cell) { return cell < mesh.owned_cells; });
  batches_.push_back({kernels, &body.material(cells[0]).law, nodes, geometry, scale, static_cast<int>(cells.size()),
                      static_cast<int>(owned)});
}

Field Batches::lump(double Material::*property) const {
  Field result(body.mesh.nodes());
  for (const Batch& batch : batches_)
    batch.kernels->volumes(batch, property ? batch.material->*property : 1, result.data());
  body.mesh.update_ghosts(result);
  return result;
}

std::size_t Batches::bytes() const {
  return batches_.size() * sizeof(Batch) + nodes_.size() * sizeof(Index) +
         (geometry_.size() + scale_.size()) * sizeof(double);
}

}  // namespace fissura
