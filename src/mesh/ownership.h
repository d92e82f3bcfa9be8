// Lets one piece of code work on a whole mesh that one rank holds, or on a distributed one with all ranks together.
#pragma once

#include <functional>
#include <optional>

#include "mesh/halo.h"
#include "support/box_tree.h"

namespace fissura {

/// For a distributed mesh its functions are collective. For a whole one they send nothing.
class Ownership {
 public:
  static Ownership of_whole(const MeshData& mesh) { return {mesh.cells.size(), count(mesh.coordinates), {}}; }
  static Ownership of_distributed(const LocalMesh& mesh) { return {mesh.owned_cells, mesh.owned_nodes, Halo(mesh)}; }

  double sum(double value) const;
  void max(std::span<double> values) const;
  bool any(bool flag) const { return sum(flag ? 1 : 0) > 0; }
  /// The point of the first rank that has one.
  std::optional<Point> first(const std::optional<Point>& point) const;
  /// The bounding box of all ranks' points.
  Box bounds(const std::vector<Point>& points) const;
  void update_ghosts(Field& field) const;
  /// Runs work that holds no communication. If it fails on any rank, it does on all.
  void together(const std::function<void()>& work) const;

  const Index cells, nodes;  ///< How many this rank owns. They come first.

 private:
  Ownership(Index cells, Index nodes, std::optional<Halo> halo) : cells(cells), nodes(nodes), halo_(std::move(halo)) {}

  std::optional<Halo> halo_;  ///< None for a whole mesh.
};

}  // namespace fissura
