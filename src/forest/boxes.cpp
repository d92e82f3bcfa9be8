#include "forest/boxes.h"

#include <map>
#include <numeric>
#include <utility>

#include "support/text.h"

namespace fissura {
namespace {

class Splitter {
 public:
  Splitter(MeshData& mesh, Rows& parents) : mesh_(mesh), parents_(parents) {}

  /// The quadrilateral or hexahedron at corner a of an element, whose repeated corners have been dropped.
  std::vector<Index> box_at(const std::vector<Index>& corners, int dim, int a) {
    std::vector<Index> box(std::size_t{1} << dim);
    for (int bits = 0; bits < count(box); ++bits) {
      std::vector<Index> spanned;
      for (int b = 0; b < count(corners); ++b) {
        if ((spanning_edges(count(corners), dim, a, b) & ~bits) == 0) spanned.push_back(corners[b]);
      }
      box[corner_bits(bits)] = middle_of(spanned);
    }
    return box;
  }

 private:
  /// The edges at corner a, as bits, that span the smallest edge, face or cell that also contains corner b.
  static int spanning_edges(int corners, int dim, int a, int b) {
    if (corners == 1 << dim) return corner_bits(a) ^ corner_bits(b);
    const int round = corners == 6 ? 3 : corners;
    return (1 << (b - a + corners) % round) >> 1 | (a / round != b / round ? 4 : 0);
  }

  Index middle_of(std::vector<Index> nodes) {
    if (nodes.size() == 1) return nodes[0];
    std::ranges::sort(nodes);
    const auto [entry, is_new] = middles_.try_emplace(nodes, count(mesh_.coordinates));
    if (is_new) {
      Point sum{};
      for (const Index node : nodes) sum = sum + (mesh_.coordinates[node] - mesh_.coordinates[nodes[0]]);
      mesh_.coordinates.push_back(mesh_.coordinates[nodes[0]] + (1.0 / count(nodes)) * sum);
      parents_.add(nodes);
    }
    return entry->second;
  }

  MeshData& mesh_;
  Rows& parents_;
  std::map<std::vector<Index>, Index> middles_;
};

std::vector<Index> without_repeats(std::span<const Index> corners) {
  std::vector<Index> different;
  std::ranges::unique_copy(corners, std::back_inserter(different));
  return different;
}

/// Cell c is now the boxes from `first_box[c]` on.
void split_group(Group& group, const MeshData& mesh, const std::vector<Index>& first_box, Splitter& splitter) {
  const Rows elements = std::exchange(group.elements, {});
  const std::vector<Index> adjacent_cells = std::exchange(group.adjacent_cells, {});
  for (Index e = 0; e < elements.size(); ++e) {
    const std::vector<Index> corners = without_repeats(elements[e]);
    for (int a = 0; a < count(corners); ++a) {
      group.elements.add(splitter.box_at(corners, group.dim, a));
      Index box = first_box[adjacent_cells[e]];
      while (mesh.cells[box][0] != corners[a]) ++box;
      group.adjacent_cells.push_back(box);
    }
  }
}

}  // namespace

Ancestry split_into_boxes(MeshData& mesh, const std::string& option) {
  Ancestry descent;
  for (Index node = 0; node < count(mesh.coordinates); ++node) descent.nodes.add({&node, 1});
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    const int corners = different_corners(mesh.cells[cell]);
    descent.was_cut |= corners != 1 << mesh.dim;
    if (corners != 5) continue;
    throw InputError(option + " cannot refine pyramids, and the mesh has one at " +
                     show_point(mesh.outline(cell).centre(), 3) +
                     ". Mesh the body with tetrahedra alone, or with hexahedra and wedges.");
  }
  if (!descent.was_cut) {
    descent.cells.resize(mesh.cells.size());
    std::iota(descent.cells.begin(), descent.cells.end(), 0);
    return descent;
  }

  Splitter splitter(mesh, descent.nodes);
  const Rows cells = std::exchange(mesh.cells, {});
  const std::vector<int> entity = std::exchange(mesh.entity, {});
  const std::vector<int> part = std::exchange(mesh.part, {});
  std::vector<Index> first_box;
  for (Index cell = 0; cell < cells.size(); ++cell) {
    first_box.push_back(mesh.cells.size());
    const std::vector<Index> corners = without_repeats(cells[cell]);
    for (int a = 0; a < count(corners); ++a) {
      std::vector<Index> box = splitter.box_at(corners, mesh.dim, a);
      const bool mirrored = outline_of(shape_with(mesh.dim, box.size()), box, mesh.coordinates).volume() < 0;
      for (std::size_t layer = 0; mirrored && layer < box.size(); layer += 4) std::swap(box[layer + 1], box[layer + 3]);
      mesh.cells.add(box);
      mesh.entity.push_back(entity[cell]);
      if (!part.empty()) mesh.part.push_back(part[cell]);
      descent.cells.push_back(cell);
    }
  }
  for (Group& group : mesh.groups) split_group(group, mesh, first_box, splitter);
  return descent;
}

}  // namespace fissura
