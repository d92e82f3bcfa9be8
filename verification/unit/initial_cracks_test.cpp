#include <boost/test/unit_test.hpp>

#include "assembly/initial_cracks.h"
#include "mesh/components.h"
#include "studies/manufactured.h"
#include "support/parallel.h"
#include "support/random.h"
#include "support/text.h"

using namespace fissura;

namespace {

/// Whether a chain of the chosen cells leads from one end of the unit box to the other.
bool joins_ends(const Mesh& mesh, int axis, const std::function<bool(Index)>& is_chosen) {
  std::vector<Index> chosen;
  for (Index cell = 0; cell < mesh.cells.size(); ++cell) {
    if (is_chosen(cell)) chosen.push_back(cell);
  }
  const Field labels = label_components(mesh, chosen);
  const auto labels_at = [&](double end) {
    std::vector<double> found;
    for (Index node = 0; node < mesh.owned_nodes; ++node) {
      if (labels[node] >= 0 && std::abs(mesh.coordinates[node][axis] - end) < 1e-9) found.push_back(labels[node]);
    }
    return gather_all(found);
  };
  const std::vector<double> first = labels_at(0);
  const std::vector<double> last = labels_at(1);
  return std::ranges::find_first_of(first, last) != first.end();
}

}  // namespace

BOOST_AUTO_TEST_SUITE(assembly)

BOOST_AUTO_TEST_CASE(the_elastic_cells_of_an_initial_crack_never_join_its_faces) {
  const std::string material = "-material_E 10 -material_nu 0.3 -material_Gc 1 -material_sigma_c 2 -damage_L 0.4";
  for (const Shape shape : {Shape::triangle, Shape::quadrilateral, Shape::tetrahedron, Shape::hexahedron}) {
    const int dim = dimension_of(shape);
    const int cells = dim == 2 ? 40 : 12;
    for (const bool distorted : {false, true}) {
      const Simulation simulation(case_from(material), [&] { return unit_box(shape, cells, distorted); });
      const Mesh& mesh = simulation.mesh;
      int cut_with_core = 0;
      for (int seed = 0; seed < 40; ++seed) {
        const int axis = seed % dim;
        const auto offset = [&](int k) { return "(" + std::string(1, axis_names[(axis + k) % dim]) + "-0.5)"; };
        const auto random = [&](int k, double size) { return "(" + show(size * (2 * uniform(seed, k) - 1)) + ")*"; };
        const std::string crack = "abs(" + offset(0) + "+" + random(0, dim == 2 ? 0.7 : 0.3) + offset(1) + "+" +
                                  random(1, 0.3) + offset(dim - 1) + "^2)<" + show((1.2 + uniform(seed, 2)) / cells);
        const auto parts = find_initial_cracks(mesh, case_from(material + " -initial_damage " + crack));
        if (joins_ends(mesh, axis, [&](Index cell) { return parts[cell] == CrackPart::none; })) continue;
        cut_with_core += on_any_rank(std::ranges::count(parts, CrackPart::core) > 0) ? 1 : 0;
        BOOST_TEST(!joins_ends(mesh, axis, [&](Index cell) { return parts[cell] != CrackPart::face; }), crack);
      }
      BOOST_TEST(cut_with_core >= 10);
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()
