#include "results/j_integrals.h"

#include "assembly/sampling.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {

JIntegrals::JIntegrals(const System& system) : system_(system) {
  const Mesh& mesh = system.mesh;
  for (const Instrument& given : system.setup.output.jintegrals) {
    if (mesh.dim != 2 || system.body.axisymmetric || system.setup.dynamic())
      throw given.source.error("needs a static run on a plane 2D body. Leave it out.");
    if (given.coordinates.size() != 3 || given.coordinates[2] <= 0)
      throw given.source.error("needs three numbers: the x and y of the tip, and a radius above 0.");
    const Point centre{given.coordinates[0], given.coordinates[1], mesh.low[2]};
    Ring& ring = rings_.emplace_back();
    for (const Point& x : mesh.coordinates)
      ring.weight.push_back(std::clamp(2 - 2 * norm(x - centre) / given.coordinates[2], 0.0, 1.0));
    for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
      if (std::ranges::any_of(mesh.cells[cell], [&](Index node) { return ring.weight[node] > 0; }))
        ring.cells.push_back(cell);
    }
    if (!on_any_rank(std::ranges::count(ring.weight, 1.0) > 0))
      throw given.source.error(
          "has no node within half of its radius. Move it to the tip, widen it, or refine the mesh there.");
    for (const char axis : {'x', 'y'}) names_.push_back("jintegral_" + given.name + "_" + axis);
  }
}

Point JIntegrals::integrate(const Ring& ring, Stepper& stepper, const Field& temperature_rise) const {
  const Mesh& mesh = system_.mesh;
  const State& state = stepper.state;
  Point sum{};
  for (const Index cell : ring.cells) {
    const Outline outline = mesh.outline(cell);
    const auto nodes = mesh.cells[cell];
    for (int p = 0; p < outline.corners(); ++p) {
      const Basis& reference = gauss_basis(outline.shape, p);
      const Basis basis = mesh.of_nodes(outline.in_space(reference), nodes, cell);
      double q = 0;
      Point slope{};
      Point warming{};
      for (int a = 0; a < count(nodes); ++a) {
        q += ring.weight[nodes[a]] * basis.value[a];
        slope = slope + ring.weight[nodes[a]] * basis.gradient[a];
        if (!temperature_rise.empty()) warming = warming + temperature_rise[nodes[a]] * basis.gradient[a];
      }
      const Sample s = sample(system_.body, state, cell, reference);
      Point load{};
      for (const Condition& condition : system_.setup.conditions) {
        if (condition.kind == Condition::Kind::body && state.is_loaded)
          load[condition.axis] += condition.value(outline.position(reference), state.time);
      }
      Point density = (q * system_.body.local(cell).alpha * (s.stress[0] + s.stress[1] + s.stress[2])) * warming -
                      s.elastic_energy * slope;
      for (int i = 0; i < 2; ++i) {
        const double traction = s.stress[i] * slope[i] + s.stress[3] * slope[1 - i];
        density = density + (traction - q * load[i]) * s.displacement_gradient[i];
      }
      sum = sum + (outline.determinant(reference) * gauss_weight(outline.shape)) * density;
    }
  }
  return sum;
}

std::vector<double> JIntegrals::read(Stepper& stepper) const {
  if (rings_.empty()) return {};
  const Field rise = system_.variables.values_of("temperature_rise");
  std::vector<double> values;
  for (const Ring& ring : rings_) {
    const Point j = integrate(ring, stepper, rise);
    values.insert(values.end(), j.begin(), j.begin() + 2);
  }
  sum_over_ranks(values);
  return values;
}

}  // namespace fissura
