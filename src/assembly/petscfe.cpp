// DMPlex and PetscFE's own assembly. A PetscDS serves one cell type, so each shape and material on this rank gets a
// DMPlex of its own.
#include <petscsnes.h>

#include <algorithm>

#include "assembly/assembly.h"
#include "assembly/local_plex.h"
#include "assembly/pointwise.h"
#include "support/timing.h"

namespace fissura {
namespace {

using OwnedFE = Handle<PetscFE, PetscFEDestroy>;

template <class T>
T* petsc_copy(const std::vector<T>& values) {
  T* copy = nullptr;
  check(PetscMalloc1(values.size(), &copy));
  std::ranges::copy(values, copy);
  return copy;
}

/// A linear element with the product's Gauss rule. PETSc's simplices span [-1, 1].
OwnedFE make_element(Shape shape, int components, bool continuous) {
  const int dim = dimension_of(shape);
  const bool simplex = is_simplex(shape);
  const char* prefix = continuous ? "fissura_continuous_" : "fissura_broken_";
  check(PetscOptionsPush([&] {
    static PetscOptions own = nullptr;
    if (!own) check(PetscOptionsCreate(&own));
    check(PetscOptionsSetValue(own, "-fissura_continuous_petscspace_degree", "1"));
    check(PetscOptionsSetValue(own, "-fissura_broken_petscspace_degree", "1"));
    check(PetscOptionsSetValue(own, "-fissura_broken_petscdualspace_lagrange_continuity", "0"));
    return own;
  }()));
  OwnedFE element;
  check(PetscFECreateDefault(PETSC_COMM_SELF, dim, components, simplex ? PETSC_TRUE : PETSC_FALSE, prefix, 1,
                             element.out()));
  check(PetscOptionsPop());
  std::vector<double> points;
  for (int q = 0; q < corners_of(shape); ++q) {
    for (int k = 0; k < dim; ++k)
      points.push_back(simplex ? 2 * gauss_point(shape, q)[k] - 1 : gauss_point(shape, q)[k]);
  }
  const std::vector<double> weights(corners_of(shape), gauss_weight(shape) * (simplex ? 1 << dim : 1));
  Handle<PetscQuadrature, PetscQuadratureDestroy> rule;
  check(PetscQuadratureCreate(PETSC_COMM_SELF, rule.out()));
  check(PetscQuadratureSetData(rule, dim, 1, count(weights), petsc_copy(points), petsc_copy(weights)));
  // PETSc 3.19 and 3.20 compare the fields' rules by their order.
  check(PetscQuadratureSetOrder(rule, 2));
  check(PetscFESetQuadrature(element, rule));
  return element;
}

/// The values of an element's basis at its Gauss points: by point, by function, by component.
const double* tabulation(PetscFE element) {
  PetscTabulation table = nullptr;
  check(PetscFEGetCellTabulation(element, 0, &table));
  return table->T[0];
}

/// The cells of one shape and one material.
class Part {
 public:
  Part(const Zone& zone, std::vector<Index> cells)
      : zone_(zone),
        body_(zone.batches.body),
        mesh_(body_.mesh),
        cells_(std::move(cells)),
        shape_(mesh_.shape(cells_[0])) {
    build_plex();
    const OwnedFE displacement = make_element(shape_, mesh_.dim, true);
    const OwnedFE damage = make_element(shape_, 1, true);
    check(DMSetField(plex_, 0, nullptr, displacement.object()));
    check(DMSetField(plex_, 1, nullptr, damage.object()));
    check(DMCreateDS(plex_));
    PetscDS system = nullptr;
    check(DMGetDS(plex_, &system));
    set_pointwise_functions(system, mesh_.dim, body_.axisymmetric);
    check(DMCreateLocalVector(plex_, fields_.out()));
    check(DMCreateLocalVector(plex_, residual_.out()));
    check(DMPlexCreateClosureIndex(plex_, nullptr));
    build_auxiliary(damage);
  }

  /// Adds to the forces or to the damage residual.
  void add_residual(const State& state, Field& result, bool of_damage) {
    load(state, {});
    check(VecZeroEntries(residual_));
    check(DMPlexSNESComputeResidualFEM(plex_, fields_, residual_, nullptr));
    const ReadView values(residual_);
    const int dim = mesh_.dim;
    for (Index v = 0; v < nodes_.size(); ++v) {
      const double share = 1.0 / count(nodes_[v]);
      for (const Index node : nodes_[v]) {
        if (of_damage) result[node] += share * values[v * (dim + 1) + dim];
        for (int i = 0; i < dim && !of_damage; ++i) result[node * dim + i] += share * values[v * (dim + 1) + i];
      }
    }
  }

  void add_jacobian(const State& state, Linearisation kind, NodeMatrix& matrix) {
    load(state, {.kind = kind, .most_damage = matrix.block == Block::displacement ? most_linearised_damage : infinity});
    if (!jacobian_) {
      check(DMSetMatType(plex_, MATAIJ));
      check(DMCreateMatrix(plex_, jacobian_.out()));
    }
    check(MatZeroEntries(jacobian_));
    check(DMPlexSNESComputeJacobianFEM(plex_, fields_, jacobian_, jacobian_, nullptr));
    const int all = mesh_.dim + 1;
    const auto component = [&](Index i) {
      const Index k = i % all - (matrix.block == Block::damage ? mesh_.dim : 0);
      return k < matrix.per_node ? k : -1;
    };
    const auto add = [&](Index row, Index column, double value) {
      for (const Index a : nodes_[row / all]) {
        for (const Index b : nodes_[column / all]) {
          if (a >= mesh_.owned_nodes) continue;
          matrix.at(a * matrix.per_node + component(row), b * matrix.per_node + component(column)) +=
              value / (count(nodes_[row / all]) * count(nodes_[column / all]));
        }
      }
    };
    for (Index row = 0; row < nodes_.size() * all; ++row) {
      if (component(row) < 0) continue;
      PetscInt n = 0;
      const PetscInt* columns = nullptr;
      const double* values = nullptr;
      check(MatGetRow(jacobian_, row, &n, &columns, &values));
      for (Index j = 0; j < n; ++j) {
        if (component(columns[j]) >= 0) add(row, columns[j], values[j]);
      }
      check(MatRestoreRow(jacobian_, row, &n, &columns, &values));
    }
  }

  void add_energies(const State& state, Energies& total) {
    const auto integrate = [&](bool viscous) {
      load(state, {.viscous = viscous});
      std::array<double, 2> integrals{};
      // With one rank and no constraints, a local vector is also a global one.
      check(DMPlexComputeIntegralFEM(plex_, fields_, integrals.data(), nullptr));
      return integrals;
    };
    const auto [elastic, fracture] = integrate(false);
    total.elastic += elastic;
    total.fracture += fracture;
    if (body_.material(cells_[0]).law.viscosity * state.rate != 0) total.viscous += integrate(true)[1];
  }

 private:
  void build_plex() {
    std::vector<Index> vertex_of(mesh_.nodes(), -1);
    std::vector<Point> coordinates;
    Rows rows;
    for (const Index cell : cells_) {
      // A wedge or a pyramid shares no vertex, as a DMPlex allows no edge from a vertex to itself. Nor does a cell
      // with hanging corners.
      const bool apart = is_repeated(mesh_.cells[cell], corners_of(shape_) - 1) || mesh_.hanging_of(cell).any();
      const Outline outline = mesh_.outline(cell);
      for (int a = 0; a < corners_of(shape_); ++a) {
        const Index node = mesh_.cells[cell][a];
        if (vertex_of[node] < 0 || apart) {
          if (!apart) vertex_of[node] = nodes_.size();
          const NodeConstraint constraint = mesh_.hanging_of(cell).constraint(a);
          for (const int b : constraint.corners()) nodes_.items.push_back(mesh_.cells[cell][b]);
          nodes_.start.push_back(count(nodes_.items));
          coordinates.push_back(outline.corner[a]);
        }
        rows.items.push_back(apart ? nodes_.size() - 1 : vertex_of[node]);
      }
      rows.start.push_back(count(rows.items));
    }
    const OwnedDM plain = make_plex(mesh_.dim, rows, coordinates);
    const PetscInt* cone = nullptr;
    check(DMPlexGetCone(plain, 0, &cone));
    for (int b = 0; b < corners_of(shape_); ++b) corner_of_function_.push_back(static_cast<int>(cone[b] - rows.size()));
    check(DMPlexInterpolate(plain, plex_.out()));
  }

  /// The auxiliary field is linear and discontinuous, so it can take any values at the Gauss points.
  void build_auxiliary(PetscFE scalar) {
    const OwnedFE element = make_element(shape_, auxiliaries, false);
    OwnedDM space;
    check(DMClone(plex_, space.out()));
    check(DMSetField(space, 0, nullptr, element.object()));
    check(DMCreateDS(space));
    check(DMCreateLocalVector(space, auxiliary_.out()));
    check(DMPlexCreateClosureIndex(space, nullptr));
    check(DMSetAuxiliaryVec(plex_, nullptr, 0, 0, auxiliary_));

    const int corners = corners_of(shape_);
    const int n = corners * auxiliaries;
    OwnedMat values;
    OwnedMat identity;
    OwnedMat inverse;
    for (OwnedMat* m : {&values, &identity, &inverse})
      check(MatCreateSeqDense(PETSC_COMM_SELF, n, n, nullptr, m->out()));
    for (int q = 0; q < corners; ++q) {
      // PETSc's Gauss point q is the one at the corner whose shape function is largest there.
      const double* here = tabulation(scalar) + std::ptrdiff_t{q} * corners;
      const int corner = corner_of_function_[std::max_element(here, here + corners) - here];
      for (int i = 0; i < n * auxiliaries; ++i) {
        check(MatSetValue(values, corner * auxiliaries + i % auxiliaries, i / auxiliaries,
                          tabulation(element)[q * n * auxiliaries + i], INSERT_VALUES));
      }
    }
    for (Mat m : {Mat(values), Mat(identity), Mat(inverse)}) finish_assembly(m);
    check(MatShift(identity, 1));
    check(MatLUFactor(values, nullptr, nullptr, nullptr));
    check(MatMatSolve(values, identity, inverse));
    const double* entries = nullptr;
    check(MatDenseGetArrayRead(inverse, &entries));
    fit_.assign(entries, entries + std::ptrdiff_t{n} * n);
    check(MatDenseRestoreArrayRead(inverse, &entries));
  }

  void load(const State& state, PointwiseContext context) {
    context.body = &body_;
    context.rate = state.rate;
    use_context(context);
    const int dim = mesh_.dim;
    const WriteView fields(fields_);
    std::ranges::fill(fields, 0.0);
    for (Index v = 0; v < nodes_.size(); ++v) {
      const double share = 1.0 / count(nodes_[v]);
      for (const Index node : nodes_[v]) {
        for (int i = 0; i < dim; ++i) fields[v * (dim + 1) + i] += share * state.u[node * dim + i];
        fields[v * (dim + 1) + dim] += share * state.d[node];
      }
    }
    const WriteView coefficients(auxiliary_);
    std::ranges::fill(coefficients, 0.0);
    const int corners = corners_of(shape_);
    const std::size_t n = std::size_t{auxiliaries} * corners;
    for (std::size_t c = 0; c < cells_.size(); ++c) {
      const Index cell = cells_[c];
      for (int q = 0; q < corners; ++q) {
        std::array<double, auxiliaries> value{static_cast<double>(cell), zone_.memory(cell, q), 0};
        for (int a = 0; a < corners; ++a)
          value[old_damage] += gauss_basis(shape_, q).value[a] * mesh_.at_corner(state.d_old, cell, a);
        for (int k = 0; k < auxiliaries; ++k) {
          for (std::size_t i = 0; i < n; ++i) coefficients[c * n + i] += fit_[(q * auxiliaries + k) * n + i] * value[k];
        }
      }
    }
  }

  const Zone& zone_;
  const Body& body_;
  const Mesh& mesh_;
  std::vector<Index> cells_;
  Rows nodes_;  ///< Those that each vertex is the mean of.
  Shape shape_;
  std::vector<int> corner_of_function_;
  std::vector<double> fit_;  ///< From values at the Gauss points to the auxiliary field's coefficients, by column.
  OwnedDM plex_;
  OwnedVec fields_, residual_, auxiliary_;
  OwnedMat jacobian_;
};

class PetscFEAssembly final : public Assembly {
 public:
  explicit PetscFEAssembly(Zone& zone) : zone_(zone) {
    const Body& body = zone.batches.body;
    std::map<std::pair<Shape, const NamedMaterial*>, std::vector<Index>> kinds;
    for (Index cell = 0; cell < body.mesh.cells.size(); ++cell)
      kinds[{body.mesh.shape(cell), &body.material(cell)}].push_back(cell);
    for (auto& kind : kinds) parts_.emplace_back(zone, std::move(kind.second));
  }

  void forces(const State& state, Field& force) override {
    static const Event event("Forces");
    const Timed timed(event);
    force.assign(state.u.size(), 0);
    for (Part& part : parts_) part.add_residual(state, force, false);
  }

  void begin_forces(const State& state, Field&) override { zone_.sweep(state.u, state.d, nullptr); }
  void end_forces(const State& state, Field& force) override { forces(state, force); }

  void damage_residual(const State& state, Field& residual) override {
    residual.assign(state.d.size(), 0);
    for (Index b = 0; b < zone_.batches.size(); ++b) zone_.choose_strength(b, state.u, state.d);
    for (Part& part : parts_) part.add_residual(state, residual, true);
  }

  void jacobian(const State& state, Linearisation kind, NodeMatrix& matrix) override {
    matrix.clear();
    for (Part& part : parts_) part.add_jacobian(state, kind, matrix);
  }

  Energies energies(const State& state) override {
    Energies total;
    for (Part& part : parts_) part.add_energies(state, total);
    return total;
  }

 private:
  Zone& zone_;
  std::vector<Part> parts_;
};

}  // namespace

std::unique_ptr<Assembly> petscfe_assembly(Zone& zone) { return std::make_unique<PetscFEAssembly>(zone); }

}  // namespace fissura
