#include "adapt/marker.h"

#include <bit>

#include "adapt/crack_paths.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

// Stresses over the strength. A mesh needs refining at the first. The next mesh is fine wherever the second is reached,
// so that it lasts a while; a static step costs as much as a mesh, so there it need not. Cells are coarsened below the
// last.
constexpr double refine_level = 0.95;
constexpr double fine_level = 0.8;
constexpr double static_fine_level = 0.88;
constexpr double solid_fine_level = 0.75;  ///< Where that asks only for cells of twice the finest size.
constexpr double coarsen_level = 0.7;
/// Waves bring one coarse cell on the boundary after another to the first level. So in the plane, where cells are
/// cheap, the first to get there has the next mesh refined in all of them that pass this.
constexpr double wave_level = 0.56;

/// Less damage than this is the far tail of the threshold's band.
constexpr double trace = 1e-3;

/// The most that the damage may change within a coarse cell.
constexpr double steepest_damage = 0.15;
/// The next mesh is finer wherever the damage has this share of what is allowed.
constexpr double damage_margin = 0.6;

/// The rim of a band is a tip where its stress has this share of the strength.
constexpr double tip_level = 0.9;

/// Round a tip each size of cell lies so many layers deep: as a rule, and in a mesh that is made before the peak. Such
/// a mesh needs refining once it has fewer than the last.
constexpr int usual_layers = 2, layers_before_peak = 4, fewest_layers_before_peak = 3;
/// An error of the elastic energy raises a peak by about half as much. So before one, only this share of it is allowed.
constexpr double error_before_peak = 0.5;

/// Coarsening a family may change the energy in it by this share of the onset.
constexpr double smooth_share = 2e-3;

/// The squared distances of a vector field at the nodes inside a family's edges and faces from what its parent would
/// have there, summed and shared among the children.
template <int dim>
double roughness(const Mesh& mesh, Index first, const Field& field) {
  constexpr int corners = 1 << dim;
  const auto value = [&](int child, int bits) {
    std::array<double, dim> result{};
    FISSURA_UNROLL for (int k = 0; k < dim; ++k) result[k] =
        mesh.at_corner(field, first + child, corner_bits(bits), dim, k);
    return result;
  };
  std::array<std::array<double, dim>, corners> outer;
  FISSURA_UNROLL for (int child = 0; child < corners; ++child) outer[child] = value(child, child);
  double sum = 0;
  FISSURA_UNROLL for (int child = 0; child < corners; ++child) {
    FISSURA_UNROLL for (unsigned along = 1; along < corners; ++along) {
      if ((along & child) != 0 || along == 7) continue;
      auto miss = value(child, child | along);
      FISSURA_UNROLL for (unsigned step = 0; step < corners; ++step) {
        if ((step & ~along) != 0) continue;
        for (int k = 0; k < dim; ++k) miss[k] -= outer[child | step][k] / (1 << std::popcount(along));
      }
      for (const double component : miss) sum += square(component);
    }
  }
  return sum / corners;
}

double roughness(const Mesh& mesh, Index first, const Field& field) {
  return (mesh.dim == 1 ? roughness<1> : mesh.dim == 2 ? roughness<2> : roughness<3>)(mesh, first, field);
}

/// Adds rings round the regions that reach `ahead` of a tip, so that each size of cell lies some `layers` deep there.
/// Cells that double at every layer shield the tip, and raise the peak by as much as their distance from it happens to
/// allow. Collective.
void grade_round_tips(std::vector<RefinementRegion>& regions, double ahead, double finest, int layers,
                      const Mesh& mesh) {
  const double levels = max_over_ranks(mesh.levels_left.empty() ? 0 : std::ranges::max(mesh.levels_left));
  for (std::size_t i = 0, given = regions.size(); i < given; ++i) {
    const RefinementRegion tip = regions[i];
    double radius = tip.radius;
    for (int level = 1; level < levels && tip.radius >= ahead; ++level)
      regions.push_back({tip.box, radius += layers * std::ldexp(finest, level), 1.0 * level});
  }
}

}  // namespace

Marker::Marker(Stepper& stepper, const Trees& trees, double finest)
    : stepper_(stepper),
      system_(stepper.system),
      mesh_(system_.mesh),
      trees_(trees),
      finest_(finest),
      coarse_(system_.body, system_.setup) {
  const Constraints& constraints = system_.constraints;
  const auto is_held = [&](Index node) {
    return constraints.damage_is_fixed()[node] != 0 && constraints.stays_elastic()[node] == 0 &&
           !constraints.holds_damage(node);
  };
  for (Index cell = 0; cell < mesh_.cells.size(); ++cell) {
    if (coarse_.holds_intact(mesh_, cell)) continue;
    if (cell < mesh_.owned_cells && mesh_.is_coarse(cell)) limited_.push_back(cell);
    if (std::ranges::none_of(mesh_.cells[cell], is_held)) continue;
    std::ranges::copy_if(mesh_.cells[cell], std::back_inserter(edge_),
                         [&](Index node) { return constraints.damage_is_fixed()[node] == 0; });
  }
}

/// At a notch the stress rises with the root of the number of cells across, and there alone does it vary much within a
/// cell. Elsewhere it is smooth, and its slope carries on to the corners.
double Marker::hidden_level(Index cell, const Level& level, int refinements) const {
  const double notch = 2 * (std::sqrt(1 << refinements) - 1);
  return level.high +
         (trees_.is_inner(mesh_.leaves[cell].tree) ? std::min(notch, 1.0) : notch) * (level.high - level.low);
}

template <class Visit>
void Marker::each_level(bool coarse_only, const Visit& visit) const {
  const State& state = stepper_.state;
  system_.terms.update(state);
  const Field temperature = system_.variables.values_of("temperature");
  const double load_share = stepper_.load_share();
  std::array<double, std::size_t{lanes} * most_corners> nearness{};
  for (const Batch& batch : system_.batches) {
    const Index* cells = batch.cells;
    if (!batch.material->breakable() || (coarse_only && !mesh_.is_coarse(cells[0]))) continue;
    batch.kernels->nearness(batch, state.u.data(), state.d.data(), nearness.data());
    for (int lane = 0; lane < batch.owned; ++lane) {
      Level level;
      // Which point is hottest is as good as random, so this loop does not branch on it.
      for (int q = 0; q < batch.kernels->corners; ++q) {
        const double value = nearness[q * lanes + lane];
        level.hottest += (q - level.hottest) * static_cast<int>(value > level.high);
        level.high = std::max(level.high, value);
        level.low = std::min(level.low, value);
      }
      level.high = std::sqrt(level.high);
      level.low = std::sqrt(level.low);
      if (!temperature.empty()) {
        // A cell feels only its mean temperature, and its coldest part would be pulled harder.
        const NamedMaterial& m = system_.body.local(cells[lane]);
        const auto [cold, warm] =
            std::ranges::minmax(mesh_.cells[cells[lane]], {}, [&](Index node) { return temperature[node]; });
        const double more =
            std::abs(m.alpha) * (temperature[warm] - temperature[cold]) / 2 * m.E / ((1 - m.nu) * m.strength);
        level.high += more, level.low += more;
      }
      level.high *= load_share, level.low *= load_share;
      visit(cells[lane], level);
    }
  }
}

std::pair<double, double> Marker::damage_range(Index cell) const {
  const Field& d = stepper_.state.d;
  const auto [least, most] = std::ranges::minmax(mesh_.cells[cell], {}, [&](Index node) { return d[node]; });
  return {d[least], d[most]};
}

bool Marker::damage_has_outgrown_own_cells() const {
  return std::ranges::any_of(edge_, [&](Index node) { return stepper_.state.d[node] > trace; }) ||
         std::ranges::any_of(limited_, [&](Index cell) {
           const auto [least, most] = damage_range(cell);
           return most > coarse_.limit || most - least > steepest_damage;
         });
}

bool Marker::damage_has_outgrown_the_mesh() const { return on_any_rank(damage_has_outgrown_own_cells()); }

int Marker::levels_to_finest(Index cell) const {
  return system_.body.material(cell).law.breakable() ? mesh_.levels_left[cell]
                                                     : trees_.refinements(mesh_.leaves[cell], finest_);
}

RefinementRegions Marker::regions_of_terms(int slack) const {
  std::vector<SizeRequest> requests;
  for (const auto& term : system_.terms) term->request_sizes(stepper_.state, requests);
  std::vector<RefinementRegion> regions;
  for (const auto& [box, radius, size] : requests) {
    const double levels_left = std::floor(std::log2(size / finest_));
    regions.push_back({box, slack > 0 ? 0.6 * radius : radius, levels_left < 0 ? 0 : levels_left + slack});
  }
  return {regions, trees_, std::span(mesh_.leaves).first(mesh_.owned_cells)};
}

bool Marker::is_unmet(const RefinementRegions& regions) const {
  bool is_coarse = false;
  for (Index cell = 0; cell < mesh_.owned_cells && !is_coarse; ++cell) {
    Box box;
    const Outline outline = mesh_.outline(cell);
    for (int a = 0; a < outline.corners(); ++a) box.add(outline.corner[a]);
    is_coarse = regions.asks_to_refine(box, deepest_level) &&
                regions.asks_to_refine(trees_.bounds(mesh_.leaves[cell]), levels_to_finest(cell));
  }
  return on_any_rank(is_coarse);
}

bool Marker::is_rim(Index cell) const {
  const auto [least, most] = damage_range(cell);
  if (coarse_.is_everywhere) return most > coarse_.limit;
  return least < 0.02 && most > trace && !coarse_.holds_intact(mesh_, cell);
}

bool Marker::nears_peak() const {
  return grades_tips() && stepper_.climbs_to_peak() &&
         on_any_rank(std::ranges::any_of(stepper_.state.d, [](double d) { return d > 0; }));
}

RefinementRegions Marker::least_grading() const {
  std::vector<RefinementRegion> regions;
  each_level(false, [&](Index cell, const Level& level) {
    if (level.high > tip_level && is_rim(cell))
      regions.push_back({trees_.bounds(mesh_.leaves[cell]), 2 * band_cell(), deepest_level});
  });
  grade_round_tips(regions, 0, band_cell(), fewest_layers_before_peak, mesh_);
  return {regions, trees_, std::span(mesh_.leaves).first(mesh_.owned_cells)};
}

std::optional<ElasticError> Marker::elastic_error() const {
  if (system_.setup.mesh.energy_error == 0 || mesh_.dim == 1 || !stepper_.state.is_loaded) return std::nullopt;
  std::vector<int> refinements(mesh_.cells.size());
  for (Index cell = 0; cell < count(refinements); ++cell) refinements[cell] = levels_to_finest(cell);
  return ElasticError(stepper_, std::move(refinements),
                      system_.setup.mesh.energy_error * (nears_peak() ? error_before_peak : 1));
}

std::map<Leaf, int> Marker::levels_for(const ElasticError& error) const {
  std::map<Leaf, int> levels;
  for (Index cell = 0; cell < mesh_.owned_cells; ++cell) {
    const Leaf& leaf = mesh_.leaves[cell];
    if (const int times = error.levels_wanted(cell); times > 0) levels[leaf] = leaf.level + times;
  }
  return levels;
}

std::optional<RefinementPlan> Marker::plan_for_first_load() const {
  const State& state = stepper_.state;
  if (stepper_.most_work() > 0 || on_any_rank(state.d != state.d_old)) return std::nullopt;
  const std::optional<ElasticError> error = elastic_error();
  if (!error || error->total() <= 1) return std::nullopt;
  return RefinementPlan{{}, {}, levels_for(*error), std::vector<char>(mesh_.owned_cells)};
}

bool Marker::needs_refining(bool converged) const {
  static const Event event("AdaptCheck");
  const Timed timed(event);
  bool must_refine = damage_has_outgrown_own_cells();
  each_level(true, [&](Index cell, const Level& level) {
    const int refinements = mesh_.levels_left[cell];
    // Most cells are too far below that level for their own place to matter.
    if (level.high + (1 << refinements) * (level.high - level.low) <= refine_level) return;
    must_refine |= is_watched(cell) && hidden_level(cell, level, refinements) > refine_level;
  });
  if (must_refine = on_any_rank(must_refine); must_refine || !converged) return must_refine;
  if (system_.terms.properties().requests_sizes && is_unmet(regions_of_terms(1))) return true;
  if (nears_peak() && is_unmet(least_grading())) return true;
  const std::optional<ElasticError> error = elastic_error();
  return error && error->total() > 1;
}

/// Whether a family's parent could stand for it: its inner nodes are near the means of the outer ones.
bool Marker::is_smooth(Index first, const Field& velocity) const {
  const NamedMaterial& m = system_.body.local(first);
  const double stiffness = m.E / square(trees_.width(mesh_.leaves[first]));
  double energy = stiffness * roughness(mesh_, first, stepper_.state.u);
  if (!velocity.empty()) energy += m.law.density * roughness(mesh_, first, velocity) / 2;
  return energy < smooth_share * m.law.onset();
}

std::vector<char> Marker::coarsenable_families(const std::vector<Level>& levels,
                                               const std::optional<ElasticError>& error) const {
  const int corners = 1 << mesh_.dim;
  const Field velocity = system_.variables.values_of("velocity");
  std::vector<char> coarsenable(mesh_.owned_cells);
  for (Index first = 0; first + corners <= mesh_.owned_cells; ++first) {
    const Leaf& leaf = mesh_.leaves[first];
    if (leaf.level == 0 || leaf.sibling() != 0 ||
        mesh_.leaves[first + corners - 1] != leaf.ancestor().child(corners - 1))
      continue;
    Level all;
    bool intact = system_.body.law(first).breakable();
    for (Index cell = first; cell < first + corners && intact; ++cell) {
      intact = mesh_.leaves[cell].level == leaf.level &&
               std::ranges::all_of(mesh_.cells[cell], [&](Index node) { return stepper_.state.d[node] == 0; });
      all = {std::max(all.high, levels[cell].high), std::min(all.low, levels[cell].low)};
    }
    // The parent's Gauss points lie closer together than the outer ones of its children.
    const double low = all.high - 0.75 * (all.high - all.low);
    coarsenable[first] = intact && hidden_level(first, {all.high, low}, mesh_.levels_left[first] + 1) < coarsen_level &&
                                 is_smooth(first, velocity) && (!error || error->allows_parent(first))
                             ? 1
                             : 0;
  }
  return coarsenable;
}

RefinementPlan Marker::plan(int attempts, bool converged) const {
  static const Event event("AdaptPlan");
  const Timed timed(event);
  const Case& c = system_.setup;
  std::vector<Level> levels(mesh_.owned_cells);
  std::array<double, 2> maxima{};
  double &highest = maxima[0], &highest_on_boundary = maxima[1];
  each_level(false, [&](Index cell, const Level& level) {
    levels[cell] = level;
    if (!is_watched(cell)) return;
    highest = std::max(highest, level.high);
    if (!trees_.is_inner(mesh_.leaves[cell].tree))
      highest_on_boundary = std::max(highest_on_boundary, hidden_level(cell, level, mesh_.levels_left[cell]));
  });
  max_over_ranks(maxima);
  // A long step overloads much of the body. The first crack will unload most of that, so the worst comes first.
  const double wanted = (c.dynamic()                ? fine_level
                         : coarse_.refinements == 1 ? solid_fine_level
                                                    : static_fine_level) *
                        std::max(highest, 1.0);
  const bool has_waves = c.explicit_dynamics() && mesh_.dim == 2 && highest_on_boundary > refine_level;
  const double wanted_on_boundary = has_waves ? wanted * wave_level / fine_level : wanted;

  // The margins buy steps: an explicit tip moves a fraction of a cell in each.
  const double band = band_cell();
  const bool solid = mesh_.dim == 3;
  const int cells_ahead = c.explicit_dynamics() ? (solid ? 8 : 24) : (solid ? 2 : 5);
  // A crack that is followed across the body takes many meshes in one step, and they coarsen behind its tip.
  const bool is_followed = stepper_.follows_cracks();
  const double ahead = cells_ahead * band * (1 << std::clamp(attempts - 1, 0, is_followed ? 1 : solid ? 2 : 3));
  const double beside = (c.damage.driving == Driving::threshold ? 5 : solid ? 0.5 : 2) * band;
  Field at_edge(mesh_.nodes());
  for (const Index node : edge_) at_edge[node] = stepper_.state.d[node] > trace ? 1 : 0;
  // Only its owner has every cell at a node.
  mesh_.update_ghosts(at_edge);
  std::vector<RefinementRegion> regions;
  // The stress and the rim of a band ask for cells that may take damage, and much damage asks for the finest.
  const double levels_left = coarse_.is_everywhere ? 0 : coarse_.refinements;
  std::vector<Point> tips;
  Leaf last{-1, 0, {}};
  // Those of a cell's parent take in the nodes of its hanging corners too.
  const auto surround = [&](const Leaf& leaf, double radius) {
    const Leaf parent = leaf.ancestor(std::min(leaf.level, 1));
    if (std::exchange(last, parent) != parent) regions.push_back({trees_.bounds(parent), radius, levels_left});
    regions.back().radius = std::max(regions.back().radius, radius);
  };
  const auto add = [&](const RefinementRegion& region) { regions.push_back(region), last.tree = -1; };
  for (Index cell = 0; cell < mesh_.owned_cells; ++cell) {
    const Leaf& leaf = mesh_.leaves[cell];
    const Level& level = levels[cell];
    const int refinements = mesh_.levels_left[cell];
    if (is_watched(cell) &&
        hidden_level(cell, level, refinements) > (trees_.is_inner(leaf.tree) ? wanted : wanted_on_boundary)) {
      const Point x = trees_.corner(leaf, corner_bits(level.hottest));
      add(level.high > wanted ? RefinementRegion{trees_.bounds(leaf), finest_, levels_left}
                              : RefinementRegion{{x, x}, 0, std::max(refinements - 2.0, levels_left)});
    }
    const auto [least, most] = damage_range(cell);
    if (coarse_.holds_intact(mesh_, cell) || most <= trace) continue;
    if (refinements > 0 && (most > damage_margin * coarse_.limit || most - least > damage_margin * steepest_damage)) {
      const Point centre = trees_.position(leaf, {0.5, 0.5, 0.5});
      add(most > coarse_.limit && !coarse_.is_everywhere ? RefinementRegion{trees_.bounds(leaf), ahead}
                                                         : RefinementRegion{{centre, centre}, 0, refinements - 1.0});
    }
    // Only the rim of a band needs a margin. It runs where it is pulled, or where it has used up the last one.
    const bool runs = level.high > tip_level ||
                      std::ranges::any_of(mesh_.cells[cell], [&](Index node) { return at_edge[node] != 0; });
    if (!is_rim(cell)) continue;
    if (runs || !coarse_.is_everywhere) surround(leaf, runs ? ahead : beside);
    if (runs) tips.push_back(mesh_.coordinates[mesh_.cells[cell][0]]);
  }
  if (grades_tips()) grade_round_tips(regions, ahead, band, nears_peak() ? layers_before_peak : usual_layers, mesh_);
  // A crack that has used up one margin is likely to run on.
  if (mesh_.dim == 2 && damage_has_outgrown_the_mesh()) {
    std::ranges::copy(straight_paths(system_, stepper_.state.d, tips, 5 * band, c.explicit_dynamics() ? ahead : 0),
                      std::back_inserter(regions));
  }
  const bool may_coarsen = attempts == 0 || stepper_.load_share() < 1;
  const std::optional<ElasticError> error = converged || may_coarsen ? elastic_error() : std::nullopt;
  return {RefinementRegions(regions, trees_, std::span(mesh_.leaves).first(mesh_.owned_cells)),
          system_.terms.properties().requests_sizes ? regions_of_terms(0) : RefinementRegions(),
          error && converged ? levels_for(*error) : std::map<Leaf, int>(),
          may_coarsen ? coarsenable_families(levels, error) : std::vector<char>(mesh_.owned_cells)};
}

}  // namespace fissura
