#include "terms/wet_cells.h"

#include <bit>

#include "support/parallel.h"

namespace fissura {
namespace {

/// Few change at a time, so a block is first checked as a whole, in a loop that the compiler can vectorise.
std::vector<Index> changed_nodes(const Field& d, const Field& was_damaged) {
  constexpr Index block = 64;
  std::vector<Index> changed;
  const auto differs = [&](Index node) { return std::abs((d[node] > 0 ? 1.0 : 0.0) - was_damaged[node]); };
  for (Index first = 0; first < count(d); first += block) {
    const Index end = std::min(first + block, count(d));
    std::uint64_t bits = 0;
    for (Index node = first; node < end; ++node) bits |= std::bit_cast<std::uint64_t>(differs(node));
    for (Index node = first; node < end && bits != 0; ++node) {
      if (differs(node) != 0) changed.push_back(node);
    }
  }
  return changed;
}

}  // namespace

WetCells::WetCells(const System& system)
    : system_(system),
      mesh_(system.mesh),
      is_damaged_(mesh_.nodes()),
      is_near_(mesh_.nodes()),
      damaged_cells_(mesh_.nodes()),
      damaged_nodes_(mesh_.cells.size()),
      near_nodes_(mesh_.cells.size()),
      is_wet_(mesh_.cells.size()),
      first_swelling_(mesh_.cells.size(), -1),
      first_place_(mesh_.owned_nodes, -1) {}

/// With the kernels' own Gauss rule, so that in an intact cell the pressure cancels to rounding.
WetCell WetCells::describe(Index cell) {
  const Body& body = system_.body;
  const int dim = mesh_.dim;
  const Outline outline = mesh_.outline(cell);
  const auto nodes = mesh_.cells[cell];
  WetCell wet{cell, outline.centre(), 0, body.compliance(cell)};
  Field swelling(nodes.size() * dim);
  for (int q = 0; q < outline.corners(); ++q) {
    const Basis& reference = gauss_basis(outline.shape, q);
    const Basis basis = mesh_.of_nodes(outline.in_space(reference), nodes, cell);
    const Point x = outline.position(reference);
    const double volume = outline.determinant(reference) * gauss_weight(outline.shape) * body.section(cell, x);
    wet.volume += volume;
    for (int a = 0; a < count(nodes); ++a) {
      for (int k = 0; k < dim; ++k)
        swelling[a * dim + k] +=
            volume * (basis.gradient[a][k] + (body.axisymmetric && k == 0 ? basis.value[a] / x[0] : 0));
    }
  }
  if (first_swelling_[cell] < 0) {
    first_swelling_[cell] = std::ssize(swellings_);
    swellings_.insert(swellings_.end(), swelling.begin(), swelling.end());
  }
  for (const Index node : nodes) {
    if (node >= mesh_.owned_nodes || first_place_[node] >= 0) continue;
    first_place_[node] = count(unknowns_);
    for (int k = 0; k < dim; ++k) unknowns_.push_back(node * dim + k);
  }
  unit_forces_.resize(unknowns_.size());
  return wet;
}

/// Returns the nodes of the cells that have gained their first damage, or lost their last.
std::vector<Index> WetCells::update_damaged(const Field& d) {
  std::vector<Index> touched;
  for (const Index node : changed_nodes(d, is_damaged_)) {
    is_damaged_[node] = 1 - is_damaged_[node];
    const int change = is_damaged_[node] != 0 ? 1 : -1;
    for (const Index cell : mesh_.cells_at(node)) {
      const bool had_damage = has_damage(cell);
      damaged_nodes_[cell] += change;
      if (had_damage == has_damage(cell)) continue;
      for (const Index corner : mesh_.cells[cell]) damaged_cells_[corner] += change, touched.push_back(corner);
    }
  }
  return touched;
}

/// Returns the cells of the nodes that have come near to damage, or no longer are.
std::vector<Index> WetCells::update_near(std::vector<Index> nodes) {
  // Only its owner has every cell at a node.
  mesh_.update_ghosts(damaged_cells_);
  for (Index ghost = mesh_.owned_nodes; ghost < mesh_.nodes(); ++ghost) nodes.push_back(ghost);
  std::vector<Index> touched;
  for (const Index node : nodes) {
    if ((damaged_cells_[node] > 0) == (is_near_[node] != 0)) continue;
    is_near_[node] ^= 1;
    for (const Index cell : mesh_.cells_at(node))
      near_nodes_[cell] += is_near_[node] != 0 ? 1 : -1, touched.push_back(cell);
  }
  return touched;
}

void WetCells::sum_unit_force(Index node) {
  const int dim = mesh_.dim;
  double* force = &unit_forces_[first_place_[node]];
  std::fill_n(force, dim, 0.0);
  std::vector<Index> cells(mesh_.cells_at(node).begin(), mesh_.cells_at(node).end());
  // A cell with hanging corners may have a node twice.
  cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
  for (const Index cell : cells) {
    const auto nodes = mesh_.cells[cell];
    for (int a = 0; a < count(nodes) && is_wet_[cell] != 0; ++a) {
      for (int k = 0; k < dim && nodes[a] == node; ++k) force[k] += swelling(cell)[a * dim + k];
    }
  }
}

bool WetCells::update(const Field& d) {
  wetted_.clear();
  dried_.clear();
  std::vector<Index> nodes = update_damaged(d);
  if (!on_any_rank(!nodes.empty())) return false;

  const std::vector<Index> cells = update_near(std::move(nodes));
  for (const Index cell : cells) {
    if ((near_nodes_[cell] > 0) == (is_wet_[cell] != 0)) continue;
    if ((is_wet_[cell] ^= 1) != 0) {
      wetted_.push_back(describe(cell));
    } else {
      dried_.push_back(cell);
    }
  }
  const auto renew_forces = [this](Index cell) {
    for (const Index node : mesh_.cells[cell]) {
      if (node < mesh_.owned_nodes) sum_unit_force(node);
    }
  };
  std::ranges::for_each(wetted_, renew_forces, &WetCell::cell);
  std::ranges::for_each(dried_, renew_forces);

  if (!dried_.empty()) std::erase_if(wet_, [this](const WetCell& wet) { return is_wet_[wet.cell] == 0; });
  const auto place = [this](const WetCell& wet) { return system_.batches.place_of(wet.cell); };
  std::ranges::sort(wetted_, {}, place);
  const auto added = wet_.insert(wet_.end(), wetted_.begin(), wetted_.end());
  std::ranges::inplace_merge(wet_, added, {}, place);
  return true;
}

Field WetCells::forces(const Field& pressure) const {
  const int dim = mesh_.dim;
  Field sum(unknowns_.size());
  for (const WetCell& wet : wet_) {
    const auto nodes = mesh_.cells[wet.cell];
    for (int a = 0; a < count(nodes); ++a) {
      for (int k = 0; k < dim && nodes[a] < mesh_.owned_nodes; ++k)
        sum[first_place_[nodes[a]] + k] += pressure[wet.cell] * swelling(wet.cell)[a * dim + k];
    }
  }
  return sum;
}

}  // namespace fissura
