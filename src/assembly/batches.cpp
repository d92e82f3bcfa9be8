#include "assembly/batches.h"

#include <algorithm>

#include "problem/catalogue.h"
#include "support/parallel.h"

namespace fissura {
namespace {

const Kernels* kernels_of(Simd simd, Shape shape, Form form) {
  return (simd == Simd::avx512 ? avx512_kernels : simd == Simd::avx2 ? avx2_kernels : baseline_kernels)(shape, form);
}

bool runs_here(Simd simd) {
  if (simd == Simd::baseline) return true;
#ifdef __x86_64__
  const bool v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
  const bool v4 = v3 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                  __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
  return (simd == Simd::avx2 ? v3 : v4) && kernels_of(simd, Shape::segment, Form::affine) != nullptr;
#else
  return false;
#endif
}

/// Whether parallel edges are equal, up to the rounding in a mesh file.
bool is_affine(const Outline& outline) {
  if (is_simplex(outline.shape)) return true;
  const auto at = [&](int bits) { return outline.corner[corner_bits(bits)]; };
  for (int axis = 1; axis < outline.corners(); axis *= 2) {
    const Point edge = at(axis) - at(0);
    for (int bits = 1; bits < outline.corners(); ++bits) {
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

Batches::Batches(Body& body, Simd wanted) : body(body), simd(choose_simd(wanted)) {
  const Mesh& mesh = body.mesh;
  std::map<std::tuple<Shape, int, bool, bool, CrackPart>, std::vector<Index>> kinds;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    kinds[{mesh.shape(cell), body.material_of_entity[mesh.entity[cell]], mesh.is_coarse(cell),
           mesh.hanging_of(cell).any(), body.crack_part(cell)}]
        .push_back(cell);
  }
  // Batches point into these arrays, which therefore must not move. Pages that stay unused cost nothing.
  const std::size_t most_lanes = mesh.cells.size() + lanes * kinds.size();
  for (const auto& kind : kinds) most_corners = std::max(most_corners, corners_of(std::get<Shape>(kind.first)));
  nodes_.reserve(most_lanes * most_corners);
  geometry_.reserve(most_lanes * most_corners * mesh.dim + lanes);
  scale_.reserve(body.modulus_scale.empty() ? 0 : most_lanes);
  cells_.reserve(most_lanes);
  strength_.resize(body.cell_strength.empty() ? 0 : 2 * most_lanes, 1);
  // A row of the geometry should fill one cache line, not straddle two.
  geometry_.resize((64 - reinterpret_cast<std::uintptr_t>(geometry_.data()) % 64) % 64 / sizeof(double));
  place_.resize(mesh.cells.size());
  for (const auto& [kind, cells] : kinds) {
    for (std::size_t first = 0; first < cells.size(); first += lanes) {
      add(std::span(cells).subspan(first, std::min<std::size_t>(lanes, cells.size() - first)));
    }
  }
  if (!strength_.empty()) set_strength(body.cell_strength);
}

const double* Batches::constants_of(const std::array<Index, lanes>& cells) {
  const NamedMaterial& material = body.material(cells[0]);
  const double*& shared = shared_tables_[&material];
  if (shared && !material.is_graded && body.crack_costs.empty()) return shared;
  Table table{};
  for (int lane = 0; lane < lanes; ++lane) {
    const Material law = body.corrected_law(cells[lane]);
    const std::array<double, Constant::entries> values{law.elasticity.lambda,
                                                       law.elasticity.mu,
                                                       law.in_plane().lambda,
                                                       law.m,
                                                       law.early_rate,
                                                       law.open_swelling,
                                                       law.crack.linear,
                                                       law.crack.quadratic,
                                                       law.crack.gradient,
                                                       law.crack.anisotropy,
                                                       law.floor,
                                                       law.section,
                                                       law.density,
                                                       law.strength_energy,
                                                       law.tensile_strength,
                                                       law.strength_ratio,
                                                       law.dilatancy};
    for (int entry = 0; entry < Constant::entries; ++entry) table[entry * lanes + lane] = values[entry];
  }
  if (shared && std::equal(table.begin(), table.end(), shared)) return shared;
  return shared = tables_.emplace_back(table).data();
}

void Batches::add(std::span<const Index> some) {
  const Mesh& mesh = body.mesh;
  const int corners = count(mesh.cells[some[0]]);
  std::array<Index, lanes> cells{};
  std::array<Hanging, lanes> hanging{};
  std::array<Point, std::size_t{lanes} * fissura::most_corners> points;
  bool affine = true;
  for (int lane = 0; lane < lanes; ++lane) {
    cells[lane] = some[std::min<std::size_t>(lane, some.size() - 1)];
    hanging[lane] = mesh.hanging_of(cells[lane]);
    const Outline outline = mesh.outline(cells[lane]);
    affine = affine && is_affine(outline);
    for (int a = 0; a < corners; ++a) points[a * lanes + lane] = outline.corner[a];
  }

  Batch batch{};
  batch.kernels = kernels_of(simd, mesh.shape(cells[0]),
                             body.axisymmetric ? Form::ring
                             : affine          ? Form::affine
                                               : Form::general);
  batch.material = &body.kind_of_law(cells[0]);
  batch.cells = cells_.data() + cells_.size();
  cells_.insert(cells_.end(), cells.begin(), cells.end());
  batch.nodes = nodes_.data() + nodes_.size();
  for (int a = 0; a < corners; ++a) {
    for (const Index cell : cells) nodes_.push_back(mesh.cells[cell][a]);
  }
  double* geometry = geometry_.data() + geometry_.size();
  geometry_.resize(geometry_.size() + batch.kernels->geometry_size);
  batch.kernels->describe(private_nodes(), points.data(), geometry);
  batch.geometry = geometry;
  batch.constants = constants_of(cells);
  batch.is_anisotropic =
      std::ranges::max(std::span(batch.constants + std::ptrdiff_t{Constant::crack_anisotropy} * lanes, lanes)) > 0;
  batch.scale = body.modulus_scale.empty() ? nullptr : scale_.data() + scale_.size();
  for (int lane = 0; lane < lanes && batch.scale; ++lane) scale_.push_back(body.scale(cells[lane]));
  batch.strength = strength_.empty() ? nullptr : &strength_[2 * batches_.size() * lanes];
  if (hanging[0].any()) {
    batch.hanging = &hanging_.emplace_back(batch.kernels, hanging);
    batch.kernels = hanging_kernels(mesh.dim);
  }
  batch.is_corrected = !body.crack_costs.empty();
  batch.onset = infinity;
  for (const Index cell : some.first(body.material(cells[0]).is_graded ? some.size() : 1))
    batch.onset = std::min(batch.onset, body.law(cell).least_onset());
  batch.used = static_cast<int>(some.size());
  batch.owned = static_cast<int>(std::ranges::count_if(some, [&](Index cell) { return cell < mesh.owned_cells; }));
  for (int lane = 0; lane < batch.used; ++lane) place_[cells[lane]] = size() * lanes + lane;
  batches_.push_back(batch);
}

void Batches::update_eigenstrain(Index cell) {
  if (eigenstrain_.empty()) eigenstrain_.resize(2 * batches_.size() * lanes);
  double* values = &eigenstrain_[std::size_t{2} * lanes * batch_of(cell)];
  Batch& batch = batches_[batch_of(cell)];
  batch.eigenstrain = values;
  const auto [along, across] = body.eigenstrain(cell);
  // Spare lanes repeat the last cell.
  for (int lane = lane_of(cell); lane < lanes && batch.cells[lane] == cell; ++lane) {
    values[lane] = along;
    // In plane stress the thickness strain is free.
    values[lanes + lane] = batch.material->plane_stress ? 0 : across;
  }
  ++version_;
}

void Batches::set(CellFlag flag, Index cell, bool value) {
  if (value == body.has(flag, cell)) return;
  const auto which = static_cast<std::size_t>(flag);
  body.flags.resize(place_.size());
  body.flags[cell] ^= 1U << which;
  flags_[which].resize(batches_.size() * lanes);
  flags_[which][place_[cell]] = value ? 1 : 0;
  constexpr std::array in_batch{&Batch::gaping, &Batch::confined, &Batch::severed};
  batches_[batch_of(cell)].*in_batch[which] = &flags_[which][std::size_t{lanes} * batch_of(cell)];
  ++version_;
}

Variable Batches::variable_of(CellFlag flag, std::string name) {
  const auto get = [this, flag] {
    Field values(place_.size());
    for (Index cell = 0; cell < count(values); ++cell) values[cell] = body.has(flag, cell) ? 1 : 0;
    return values;
  };
  const auto put = [this, flag](const Field& values) {
    for (Index cell = 0; cell < count(values); ++cell) set(flag, cell, values[cell] > 0.5);
  };
  return {.name = std::move(name), .location = Location::cell, .get = get, .set = put, .exists = [] { return true; }};
}

double Batches::eigenstrain_work(const Field& u, const Field& d) const {
  if (eigenstrain_.empty()) return 0;
  double sum = 0;
  Traces traces{};
  for (const Batch& batch : batches_) {
    if (!batch.eigenstrain) continue;
    batch.kernels->traces(batch, u.data(), d.data(), traces);
    for (int lane = 0; lane < batch.owned; ++lane)
      sum +=
          batch.eigenstrain[lane] * traces.stress[lane] + batch.eigenstrain[lanes + lane] * traces.stress_across[lane];
  }
  return sum;
}

void Batches::choose_strength(Index b, const Field& u, const Field& d) {
  const Batch& batch = batches_[b];
  if (!batch.strength || !batch.material->breakable()) return;
  batch.kernels->choose_strength(batch, u.data(), d.data());
  for (int i = 0; i < 2 * batch.used; ++i)
    body.cell_strength[2 * batch.cells[i / 2] + i % 2] = batch.strength[i % 2 * lanes + i / 2];
}

void Batches::set_strength(const Field& cell_strength) {
  body.cell_strength = cell_strength;
  for (const Batch& batch : batches_) {
    for (int i = 0; i < 2 * lanes; ++i) batch.strength[i] = cell_strength[2 * batch.cells[i % lanes] + i / lanes];
  }
}

Field Batches::lump(bool with_density) const {
  Field result(body.mesh.nodes());
  for (const Batch& batch : batches_) {
    batch.kernels->volumes(batch, with_density ? batch.constants + std::ptrdiff_t{Constant::density} * lanes : nullptr,
                           result.data());
  }
  body.mesh.update_ghosts(result);
  return result;
}

std::size_t Batches::bytes() const {
  return batches_.size() * sizeof(Batch) + nodes_.size() * sizeof(Index) +
         (geometry_.size() + scale_.size()) * sizeof(double);
}

}  // namespace fissura
