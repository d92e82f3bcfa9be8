#include "adapt/meshes.h"

#include "adapt/fixed_regions.h"
#include "adapt/repartition.h"
#include "adapt/solution_transfer.h"
#include "forest/leaf_mesh.h"
#include "forest/regrow.h"
#include "forest/valid_leaves.h"
#include "mesh/migration.h"
#include "mesh/whole_mesh.h"
#include "results/checkpoint.h"
#include "support/features.h"
#include "support/memory.h"
#include "support/parallel.h"
#include "support/text.h"
#include "support/timing.h"

namespace fissura {
namespace {

/// What a leaf takes in p4est and in our lists, and what it takes with the solution that is transferred to the next
/// mesh.
constexpr double bytes_per_bare_leaf = 100;
double bytes_per_transferred_leaf(int dim) { return 300 << (dim - 1); }

/// The corners of one rank's cells must have numbers, which p4est keeps in 32 bits in any build.
constexpr double most_cells_on_a_rank = 2.5e8;
double most_numbered_cells() { return std::min(most_indexed_cells, most_cells_on_a_rank * ranks()); }

/// Why there cannot be that many cells, and the cure.
std::string lack_of_numbers(double cells) {
  return cells > most_indexed_cells
             ? index_limit(most_indexed_cells) + ". Build fissura with a PETSc that has 64-bit indices"
             : "p4est's 32-bit indices allow " + show(most_cells_on_a_rank, 2) + " on a rank. Use more ranks";
}

/// About what a cell takes, with its solvers, its frames and its way to the next mesh.
double bytes_per_cell(const Case& c, int dim) {
  const double plain =
      c.explicit_dynamics() ? std::array{300, 500, 900}[dim - 1] : std::array{800, 2500, 6000}[dim - 1];
  return plain * (c.coupled() ? 2 : 1) + (c.mesh.adapts ? bytes_per_transferred_leaf(dim) : 0) +
         (c.solver.assembly == AssemblyPath::petscfe ? 500 << dim : 0);
}

/// The most cells of a mesh, if each rank has this much memory.
double cells_in(double bytes, const Case& c, int dim) {
  return std::min(ranks() * bytes / bytes_per_cell(c, dim), most_numbered_cells());
}

std::string option_of(const MeshSource& source) {
  return source.refinements ? source.refinements->source.cite()
         : source.finest    ? source.finest->source.cite()
                            : "-mesh_adapt";
}

}  // namespace

Meshes::Meshes(const Case& given) : case_(given) {
  if (given.mesh.is_refined()) make_forest(given);
  mesh_ = forest_ ? build() : std::make_unique<Mesh>(load_mesh(given));
  case_ = with_groups(given, mesh_->group_names());
  if (trees_) case_.mesh.tree_order = trees_->order;
}

double Meshes::bytes_for(double cells, int dim) const {
  constexpr double bytes_of_libraries = 8e7;
  // At a new mesh, the solvers of the old one are still there.
  const double meshes = case_.mesh.adapts && !case_.explicit_dynamics() ? 2 : 1;
  return meshes * cells * bytes_per_cell(case_, dim) + ranks() * bytes_of_libraries;
}

double Meshes::capacity(int dim) const { return cells_in(memory_left(case_.output.max_memory), case_, dim); }

void Meshes::make_forest(const Case& given) {
  static const Event event("MeshLoad");
  const Timed timed(event);
  const Trees& trees = trees_.emplace(share(read_whole_mesh(given)), given.mesh, option_of(given.mesh));
  const int dim = trees.coarse.dim;
  forest_ = (dim == 3 ? make_octree_forest : make_quadtree_forest)(trees.coarse);
  if (!forest_) throw InputError(option_of(given.mesh) + " " + lack_of("p4est"));
  if (!given.mesh.refinements) return;

  // The cut into boxes is the first refinement.
  const double levels = given.mesh.refinements->value - (trees.descent.was_cut ? 1 : 0);
  const double cells = trees.size() * std::exp2(dim * levels);
  if (const double most = capacity(dim); cells > most || levels > deepest_level) {
    const double fitting = std::min<double>(std::floor(std::log2(most / trees.size()) / dim), deepest_level) +
                           (trees.descent.was_cut ? 1 : 0);
    std::vector<std::string> limits;
    if (cells > most && most < most_numbered_cells())
      limits.push_back("the memory that is free holds about " + show(most, 2) + ". Use more machines");
    if (cells > most_numbered_cells()) limits.push_back(lack_of_numbers(cells));
    if (limits.empty())
      limits.push_back("p4est halves a cell no more than " + std::to_string(deepest_level) +
                       " times. Start from a finer mesh");
    throw given.mesh.refinements->source.error("would make " + show(cells, 3) + " cells, and " +
                                               join(limits, "; and ") + ". Or use at most " +
                                               show(std::max(fitting, 0.0)) + ", or -mesh_adapt.");
  }
  for (; least_level_ < levels; ++least_level_) {
    forest_->refine([&](const Leaf& leaf) { return leaf.level == least_level_; });
    partition();
  }
}

void Meshes::partition() {
  std::vector<double> nothing;
  forest_->partition({}, nothing, 0);
}

std::unique_ptr<Mesh> Meshes::build() {
  static const Event event("AdaptMesh");
  const Timed timed(event);
  LocalMesh local = local_mesh_of(trees(), *forest_, case_.mesh.selections);
  // Nothing is solved on the mesh from which an adaptive run starts to grow.
  if (!case_.mesh.adapts || !breaks_.empty()) check_curved_cells(local, trees());
  for (std::size_t cell = 0; cell < local.leaves.size() && !breaks_.empty(); ++cell) {
    local.levels_left.push_back(breaks_[local.entity[cell]] != 0 ? trees().refinements(local.leaves[cell], finest_)
                                                                 : 0);
  }
  if (!case_.mesh.adapts) local.leaves = {}, local.hanging = {}, forest_.reset();
  return std::make_unique<Mesh>(std::move(local));
}

void Meshes::prepare_to_adapt() {
  const Mesh& mesh = *mesh_;
  const Body body(mesh, case_, random());
  finest_ = case_.mesh.finest ? case_.mesh.finest->value : body.half_width() / 5;
  for (const int material : body.material_of_entity)
    breaks_.push_back(body.materials[material].law.breakable() ? 1 : 0);

  const double wave_size = size_for_waves(case_, body, finest_);
  int deepest = 0;
  double everywhere = 0;
  for (std::int32_t tree = 0; tree < trees().size(); ++tree) {
    const int refinements = trees().refinements({tree, 0, {}}, finest_);
    deepest = std::max(deepest, refinements);
    everywhere += std::exp2(mesh.dim * refinements);
    // A polygon's corners start false cracks. In 3D, more than one refinement of every curved cell costs too much.
    const double levels = std::ceil(std::log2(std::max(trees().bend(tree) / 0.015, 1.0)));
    const int for_waves = std::min(trees().refinements({tree, 0, {}}, wave_size), mesh.dim == 3 ? 1 : 2);
    least_levels_.push_back(std::max(std::min(static_cast<int>(levels), mesh.dim == 3 ? 1 : 3), for_waves));
  }
  if (case_.dynamic()) warn_of_coarse_curves();
  const double shortest_crack = std::min(std::pow(4 * body.half_width() / finest_, mesh.dim), everywhere);
  const std::string cited =
      case_.mesh.finest ? case_.mesh.finest->source.cite() : "-mesh_adapt, with its cells of " + show(finest_, 3) + ",";
  const std::string cure = ". A fifth of the band's half-width, " + show(body.half_width() / 5, 3) +
                           ", is enough; check the units of it and of -damage_L.";
  if (deepest >= deepest_level)
    throw InputError(cited + " would halve a cell " + std::to_string(deepest) + " times, and the limit is " +
                     std::to_string(deepest_level - 1) + cure);
  if (const double most = capacity(mesh.dim); shortest_crack > most) {
    throw InputError(
        cited + " would take " + show(shortest_crack, 2) + " cells for the shortest crack, and " +
        (most < most_numbered_cells() ? "the memory that is free holds about " + show(most, 2) : index_limit(most)) +
        cure);
  }
  fixed_regions_ = fixed_regions(case_, body, trees(), finest_);
}

/// A new node on a curve takes the motion of its place on the old chord, which strains its cells.
void Meshes::warn_of_coarse_curves() const {
  constexpr double most_bend = 0.04;
  for (std::int32_t tree = 0; tree < trees().size(); ++tree) {
    const int level = std::max(least_levels_[tree], least_level_);
    if (breaks_[trees().coarse.entity[tree]] == 0 || std::ldexp(trees().bend(tree), -level) <= most_bend ||
        trees().refinements({tree, 0, {}}, finest_) <= level)
      continue;
    return warn("the mesh is coarse on the curve near " +
                show_point(trees().position({tree, 0, {}}, {0.5, 0.5, 0.5}), trees().coarse.dim) +
                ". Refining it while the body moves would disturb the stress there by a tenth or more. Mesh the curve "
                "more finely, or halve all cells with -mesh_refine.");
  }
}

bool Meshes::must_refine(const Leaf& leaf, const RefinementPlan& plan) const {
  if (leaf.level < least_level_) return true;
  const int refinements = trees().refinements(leaf, finest_);
  if (refinements == 0) return false;
  if (leaf.level < least_levels_[leaf.tree]) return true;
  for (int up = 0; up <= std::min(leaf.level, 1); ++up) {
    const auto found = plan.levels.find(leaf.ancestor(up));
    if (found != plan.levels.end() && leaf.level < found->second) return true;
  }
  const Box box = trees().bounds(leaf);
  return fixed_regions_.asks_to_refine(box, refinements) || plan.of_terms.asks_to_refine(box, refinements) ||
         (breaks_[trees().coarse.entity[leaf.tree]] != 0 && plan.regions.asks_to_refine(box, refinements));
}

void Meshes::grow(const RefinementPlan& plan, double bytes_per_leaf) {
  static const Event event("AdaptForest");
  const Timed timed(event);
  const int dim = trees().coarse.dim;
  const double left = memory_left(case_.output.max_memory);
  const double most = cells_in(left, case_, dim);
  const double most_here = std::min({most, left / bytes_per_leaf, most_cells_on_a_rank});
  double own = count(forest_->leaves());
  forest_->refine(
      [&](const Leaf& leaf) { return own <= most_here && must_refine(leaf, plan) && (own += (1 << dim) - 1) > 0; });
  const bool was_cut_short = on_any_rank(own > most_here);
  if (!was_cut_short) {
    forest_->balance();
    keep_leaves_valid(trees(), *forest_);
  }
  own = count(forest_->leaves());
  const double cells = sum_over_ranks(own);
  const double busiest = max_over_ranks(own);
  if (cells <= most && busiest <= most_here) return;
  const std::string start = "the next mesh would have " + std::string(was_cut_short ? "over " : "");
  if (cells > most_numbered_cells() || busiest > most_cells_on_a_rank)
    throw OutOfMemory(start + show(cells, 3) + " cells, and " + lack_of_numbers(cells) +
                      ", or a larger -mesh_adapt_size.");
  const bool is_one_rank = cells <= most;
  throw OutOfMemory(start + (is_one_rank ? show(busiest, 3) + " cells on one rank" : show(cells, 3) + " cells") +
                    " and need about " +
                    show_bytes(is_one_rank ? busiest * bytes_per_leaf : cells * bytes_per_cell(case_, dim)) +
                    " more memory, and " + show_bytes((is_one_rank ? 1 : ranks()) * left) + " is left. Use " +
                    (is_one_rank ? "fewer ranks on each machine" : "more machines") +
                    ", a larger -max_memory if that is the limit, or a larger -mesh_adapt_size.");
}

std::unique_ptr<Mesh> Meshes::first() {
  if (case_.random) random_.emplace(*mesh_, *case_.random, case_.mesh.adapts);
  if (!case_.mesh.adapts) return std::move(mesh_);
  prepare_to_adapt();
  try {
    // If the checkpoint is of another mesh, reading its fields will show it.
    case_.output.restart ? regrow(*forest_, least_level_, read_leaves(*case_.output.restart))
                         : grow({}, bytes_per_bare_leaf);
  } catch (const OutOfMemory& failure) {
    throw InputError(option_of(case_.mesh) + " cannot start: " + failure.what());
  }
  mesh_.reset();
  partition();
  return build();
}

std::unique_ptr<Mesh> Meshes::repartition(const Mesh& last, Snapshot& snapshot) {
  static const Event event("Repartition");
  const Timed timed(event);
  Field moving = snapshot.fields.at("damage_increment").values;
  for (double& value : moving) value = std::abs(value) > 1e-9 ? 1 : 0;
  last.update_ghosts(moving);
  const Repartition partition(last, moving);
  Migration migration(last, [&](Index place) { return partition.rank_at(place); });
  for (auto& entry : snapshot.fields) {
    auto& [location, components, values] = entry.second;
    values =
        location == Location::node ? migration.at_nodes(values, components) : migration.at_cells(values, components);
  }
  return std::make_unique<Mesh>(std::move(migration.local));
}

double Meshes::savings(const Mesh& last, const RefinementPlan& plan) const {
  double families = 0;
  for (Index cell = 0; cell < last.owned_cells; ++cell)
    families += plan.coarsenable[cell] != 0 && !must_refine(last.leaves[cell].ancestor(), plan) ? 1 : 0;
  return sum_over_ranks(families) * ((1 << last.dim) - 1) / last.total_cells;
}

std::unique_ptr<Mesh> Meshes::next(const Mesh& last, const RefinementPlan& plan, Snapshot* snapshot) {
  forest_->coarsen(plan.coarsenable);
  grow(plan, snapshot ? bytes_per_transferred_leaf(last.dim) : bytes_per_bare_leaf);
  if (!snapshot) return partition(), build();
  static const Event event("AdaptTransfer");
  std::optional<Timed> timed(event);
  SolutionTransfer transfer(last, *snapshot);
  transfer.interpolate_to(forest_->leaves());
  std::vector<int> weights;
  for (const char damaged : transfer.is_positive("damage"))
    weights.push_back(damaged == 0 ? 2 : case_.explicit_dynamics() ? 10 : 3);
  transfer.partition(*forest_, weights);
  timed.reset();
  auto mesh = build();
  timed.emplace(event);
  *snapshot = transfer.finish(*mesh);
  return mesh;
}

}  // namespace fissura
