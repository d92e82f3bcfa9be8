// DMPlex and PetscFE's own assembly, on one distributed DMPlex with the fields displacement and damage.
//
// A PetscDS serves one type of cell, so each shape is a region with a PetscDS of its own. The global section numbers
// the unknowns as a coupled NodeMatrix does: by owned node, the displacement and then the damage.
#include <petscsnes.h>

#include <algorithm>
#include <map>

#include "assembly/assembly.h"
#include "assembly/plex_elements.h"
#include "assembly/plex_mesh.h"
#include "assembly/pointwise.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

using OwnedDS = Handle<PetscDS, PetscDSDestroy>;

/// The shapes that any rank has.
std::vector<Shape> shapes_in(const Mesh& mesh) {
  std::array<double, static_cast<int>(Shape::hexahedron) + 1> present{};
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) present[static_cast<int>(mesh.shape(cell))] = 1;
  max_over_ranks(present);
  std::vector<Shape> shapes;
  for (int s = 0; s < count(present); ++s) {
    if (present[s] != 0) shapes.push_back(static_cast<Shape>(s));
  }
  return shapes;
}

/// Gives the cells of a label a PetscDS with these elements. The DM owns it.
PetscDS add_region(DM dm, DMLabel cells, int dim, const PlexElements& elements) {
  OwnedDS system;
  OwnedIS fields;
  check(PetscDSCreate(PETSC_COMM_SELF, system.out()));
  check(PetscDSSetCoordinateDimension(system, dim));
  check(PetscDSSetDiscretization(system, 0, elements.displacement.object()));
  check(PetscDSSetDiscretization(system, 1, elements.damage.object()));
  check(PetscDSSetUp(system));
  check(ISCreateStride(PETSC_COMM_SELF, 2, 0, 1, fields.out()));
#if PETSC_VERSION_GE(3, 19, 0)
  check(DMSetRegionDS(dm, cells, fields, system, nullptr));
#else
  check(DMSetRegionDS(dm, cells, fields, system));
#endif
  return system;
}

/// A local vector with the coefficients of a discontinuous element in each cell of a shape. DMPlex would make the
/// section of such an element only on a mesh with faces.
OwnedVec auxiliary_vector(DM plex, const Mesh& mesh, Shape shape, PetscObject element) {
  OwnedDM space;
  PetscInt points = 0;
  Handle<PetscSection, PetscSectionDestroy> section;
  check(DMClone(plex, space.out()));
  check(DMSetField(space, 0, nullptr, element));
  check(DMCreateDS(space));
  check(DMPlexGetChart(space, nullptr, &points));
  check(PetscSectionCreate(PETSC_COMM_WORLD, section.out()));
  check(PetscSectionSetChart(section, 0, points));
  for (Index cell = 0; cell < mesh.owned_cells; ++cell) {
    if (mesh.shape(cell) == shape) check(PetscSectionSetDof(section, cell, auxiliaries * corners_of(shape)));
  }
  check(PetscSectionSetUp(section));
  check(DMSetLocalSection(space, section));
  OwnedVec values;
  check(DMCreateLocalVector(space, values.out()));
  return values;
}

class PetscFEAssembly final : public Assembly {
 public:
  explicit PetscFEAssembly(Zone& zone)
      : zone_(zone), body_(zone.batches.body), mesh_(body_.mesh), per_node_(mesh_.dim + 1), plex_(make_plex(mesh_)) {
    for (const Shape shape : shapes_in(mesh_)) regions_.emplace(shape, shape);
    define_fields();
    for (auto& [shape, region] : regions_) define_region(shape, region);
    check(DMViewFromOptions(plex_, nullptr, "-dm_view"));
  }

  bool communicates() const override { return true; }

  void forces(const State& state, Field& force) override {
    static const Event event("Forces");
    const Timed timed(event);
    assemble_residual(state, Integrand::forces);
    force.assign(state.u.size(), 0);
    const ReadView values(global_);
    for (Index i = 0; i < mesh_.owned_nodes * mesh_.dim; ++i) force[i] = values[i + i / mesh_.dim];
  }

  void begin_forces(const State& state, Field&) override { zone_.sweep(state.u, state.d); }
  void end_forces(const State& state, Field& force) override { forces(state, force); }

  void damage_residual(const State& state, Field& residual) override {
    for (Index b = 0; b < zone_.batches.size(); ++b) zone_.choose_strength(b, state.u, state.d);
    assemble_residual(state, Integrand::damage_residual);
    residual.assign(state.d.size(), 0);
    const ReadView values(global_);
    for (Index node = 0; node < mesh_.owned_nodes; ++node) residual[node] = values[node * per_node_ + mesh_.dim];
  }

  void jacobian(const State& state, Linearisation kind, NodeMatrix& matrix) override {
    const bool of_displacement = matrix.block == Block::displacement;
    prepare(state,
            of_displacement                 ? Integrand::stiffness
            : matrix.block == Block::damage ? Integrand::damage_block
                                            : Integrand::coupled,
            {.kind = kind, .is_regularised = of_displacement});
    if (!jacobian_) check(DMCreateMatrix(plex_, jacobian_.out()));
    check(DMPlexSNESComputeJacobianFEM(plex_, fields_, jacobian_, jacobian_, nullptr));
    matrix.copy_from(jacobian_);
  }

  Energies energies(const State& state) override {
    const auto [elastic, fracture] = integrate(state, Integrand::energies);
    const bool is_viscous = std::ranges::any_of(
        body_.materials, [&](const NamedMaterial& material) { return material.law.viscosity * state.rate != 0; });
    return {.elastic = elastic,
            .fracture = fracture,
            .viscous = is_viscous ? integrate(state, Integrand::viscous_potential)[1] : 0};
  }

 private:
  struct Region {
    explicit Region(Shape shape) : elements(shape) {}
    PlexElements elements;
    DMLabel cells = nullptr;
    PetscDS system = nullptr;
    OwnedVec auxiliary;
  };

  /// All shapes have their unknowns at the vertices, so the elements of any one give the section.
  void define_fields() {
    const PlexElements& elements = regions_.begin()->second.elements;
    check(DMSetField(plex_, 0, nullptr, elements.displacement.object()));
    check(DMSetField(plex_, 1, nullptr, elements.damage.object()));
    check(DMCreateDS(plex_));
    check(DMSetMatType(plex_, MATAIJ));
    check(DMCreateLocalVector(plex_, fields_.out()));
    check(DMCreateLocalVector(plex_, residual_.out()));
    check(DMCreateGlobalVector(plex_, global_.out()));
    constrain_to_anchors(plex_);
    check(DMPlexCreateClosureIndex(plex_, nullptr));
    check(DMClearDS(plex_));
  }

  void define_region(Shape shape, Region& region) {
    check(DMCreateLabel(plex_, name_of(shape)));
    check(DMGetLabel(plex_, name_of(shape), &region.cells));
    for (Index cell = 0; cell < mesh_.owned_cells; ++cell) {
      if (mesh_.shape(cell) == shape) check(DMLabelSetValue(region.cells, cell, 1));
    }
    region.system = add_region(plex_, region.cells, mesh_.dim, region.elements);
    region.auxiliary = auxiliary_vector(plex_, mesh_, shape, region.elements.auxiliary.object());
    check(DMSetAuxiliaryVec(plex_, region.cells, 1, 0, region.auxiliary));
  }

  /// Chooses the pointwise functions, and fills the local vectors that they read.
  void prepare(const State& state, Integrand integrand, PointwiseContext context = {}) {
    context.body = &body_;
    context.rate = state.rate;
    use_context(context);
    for (const auto& [shape, region] : regions_) {
      set_weak_form(region.system, region.cells, integrand);
      fill_auxiliary(state, shape, region);
    }
    {
      const WriteView values(global_);
      for (Index node = 0; node < mesh_.owned_nodes; ++node) {
        for (int i = 0; i < mesh_.dim; ++i) values[node * per_node_ + i] = state.u[node * mesh_.dim + i];
        values[node * per_node_ + mesh_.dim] = state.d[node];
      }
    }
    check(DMGlobalToLocal(plex_, global_, INSERT_VALUES, fields_));
  }

  void fill_auxiliary(const State& state, Shape shape, const Region& region) const {
    const WriteView all(region.auxiliary);
    std::ranges::fill(all, 0.0);
    const std::size_t size = std::size_t{auxiliaries} * corners_of(shape);
    std::size_t next = 0;
    for (Index cell = 0; cell < mesh_.owned_cells; ++cell) {
      if (mesh_.shape(cell) != shape) continue;
      const std::span<double> coefficients = all.subspan(std::exchange(next, next + size), size);
      for (int q = 0; q < corners_of(shape); ++q) {
        std::array<double, auxiliaries> value{static_cast<double>(cell), zone_.memory(cell, q), 0};
        for (int a = 0; a < corners_of(shape); ++a)
          value[old_damage] += gauss_basis(shape, q).value[a] * mesh_.at_corner(state.d_old, cell, a);
        for (int k = 0; k < auxiliaries; ++k) {
          if (value[k] != 0) region.elements.add_at_gauss_point(q, k, value[k], coefficients);
        }
      }
    }
  }

  void compute_local_residual(const State& state, Integrand integrand) {
    prepare(state, integrand);
    check(VecZeroEntries(residual_));
    check(DMPlexSNESComputeResidualFEM(plex_, fields_, residual_, nullptr));
  }

  /// Leaves it in `global_`.
  void assemble_residual(const State& state, Integrand integrand) {
    compute_local_residual(state, integrand);
    check(VecZeroEntries(global_));
    check(DMLocalToGlobal(plex_, residual_, ADD_VALUES, global_));
  }

  /// The integrals of the two fields' densities over this rank's cells. The shape functions add up to one, so each is
  /// the sum of a residual. DMPlexComputeIntegralFEM() would serve only a mesh of one shape.
  std::array<double, 2> integrate(const State& state, Integrand integrand) {
    compute_local_residual(state, integrand);
    std::array<double, 2> integrals{};
    const ReadView values(residual_);
    for (Index i = 0; i < count(values); ++i) integrals[i % per_node_ == mesh_.dim ? 1 : 0] += values[i];
    return integrals;
  }

  Zone& zone_;
  const Body& body_;
  const Mesh& mesh_;
  const int per_node_;
  OwnedDM plex_;
  std::map<Shape, Region> regions_;
  OwnedVec global_, fields_, residual_;  ///< All but the first are local.
  OwnedMat jacobian_;
};

}  // namespace

std::unique_ptr<Assembly> petscfe_assembly(Zone& zone) { return std::make_unique<PetscFEAssembly>(zone); }

}  // namespace fissura
