#include "terms/wet_cells.h"

#include "support/parallel.h"

namespace fissura {

WetCells::WetCells(const System& system)
    : system_(system),
      mesh_(system.mesh),
      is_damaged_(mesh_.nodes()),
      is_near_(mesh_.nodes()),
      damaged_cells_(mesh_.nodes()),
      damaged_nodes_(mesh_.cells.size()),
      near_nodes_(mesh_.cells.size()),
      description_(mesh_.cells.size()),
      first_place_(mesh_.owned_nodes, -1) {}

/// With the kernels' own Gauss rule, so that in an intact cell the pressure cancels to rounding.
const WetCell& WetCells::describe(Index cell) {
  if (description_[cell]) return *description_[cell];
  const Body& body = system_.body;
  const int dim = mesh_.dim;
  const Outline outline = mesh_.outline(cell);
  const auto nodes = mesh_.cells[cell];
  WetCell& wet = described_.emplace_back(WetCell{cell, outline.centre(), 0, body.compliance(cell)});
  for (int q = 0; q < outline.corners(); ++q) {
    const Basis& reference = gauss_basis(outline.shape, q);
    const Basis basis = mesh_.of_nodes(outline.in_space(reference), nodes, cell);
    const Point x = outline.position(reference);
    const double volume = outline.determinant(reference) * gauss_weight(outline.shape) * body.section(cell, x);
    wet.volume += volume;
    for (int a = 0; a < count(nodes); ++a) {
      for (int k = 0; k < dim; ++k)
        wet.swelling[a * dim + k] +=
            volume * (basis.gradient[a][k] + (body.axisymmetric && k == 0 ? basis.value[a] / x[0] : 0));
    }
  }
  for (int a = 0; a < count(nodes); ++a) {
    const bool is_owned = nodes[a] < mesh_.owned_nodes;
    if (is_owned && first_place_[nodes[a]] < 0) {
      first_place_[nodes[a]] = count(unknowns_);
      for (int k = 0; k < dim; ++k) unknowns_.push_back(nodes[a] * dim + k);
    }
    for (int k = 0; k < dim; ++k) wet.place[a * dim + k] = is_owned ? first_place_[nodes[a]] + k : -1;
  }
  return *(description_[cell] = &wet);
}

bool WetCells::update(const Field& d) {
  bool has_changed = false;
  for (Index node = 0; node < mesh_.nodes(); ++node) {
    if ((d[node] > 0) == (is_damaged_[node] != 0)) continue;
    has_changed = true;
    is_damaged_[node] ^= 1;
    const int change = is_damaged_[node] != 0 ? 1 : -1;
    for (const Index cell : mesh_.cells_at(node)) {
      const bool had_damage = has_damage(cell);
      damaged_nodes_[cell] += change;
      if (had_damage == has_damage(cell)) continue;
      for (const Index corner : mesh_.cells[cell]) damaged_cells_[corner] += change;
    }
  }
  dried_.clear();
  if (!on_any_rank(has_changed)) return false;

  // Only its owner has every cell at a node.
  Field near(damaged_cells_.begin(), damaged_cells_.end());
  mesh_.update_ghosts(near);
  for (Index node = 0; node < mesh_.nodes(); ++node) {
    if ((near[node] > 0) == (is_near_[node] != 0)) continue;
    is_near_[node] ^= 1;
    for (const Index cell : mesh_.cells_at(node)) near_nodes_[cell] += is_near_[node] != 0 ? 1 : -1;
  }
  for (const WetCell* wet : wet_) {
    if (near_nodes_[wet->cell] == 0) dried_.push_back(wet->cell);
  }
  wet_.clear();
  for (const Batch& batch : system_.batches) {
    for (const Index cell : std::span(batch.cells, batch.used)) {
      if (near_nodes_[cell] > 0) wet_.push_back(&describe(cell));
    }
  }
  return true;
}

}  // namespace fissura
