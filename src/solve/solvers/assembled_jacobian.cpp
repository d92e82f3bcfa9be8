#include "solve/solvers/assembled_jacobian.h"

#include "solve/linear/algebraic_multigrid.h"
#include "solve/solvers/newton.h"
#include "support/parallel.h"
#include "support/timing.h"

namespace fissura {
namespace {

constexpr const char* shown_key = "fissura_inner_preconditioner";

/// PETSc's default for a block is an incomplete factorisation, with which a slender or cracked body does not converge.
void set_field_defaults(const Mesh& mesh) {
  const bool is_small = mesh.dim == 1 || mesh.total_nodes <= (mesh.dim == 2 ? 20000 : 2000);
  const char* direct = ranks() == 1 ? PCLU : PCREDUNDANT;
  default_option("-fieldsplit_displacement_pc_type", is_small ? direct : PCGAMG);
  default_option("-fieldsplit_damage_pc_type", is_small ? direct : PCBJACOBI);
  set_gamg_defaults("fieldsplit_displacement_");
}

}  // namespace

AssembledJacobian::AssembledJacobian(System& system, Equilibrium& equilibrium, Field scale)
    : system_(system), equilibrium_(equilibrium), scale_(std::move(scale)), rows_(system.mesh, Block::coupled) {
  create_preconditioner();
}

/// PCFIELDSPLIT and GAMG cannot follow a change of the pattern, so each matrix gets a new preconditioner.
void AssembledJacobian::create_preconditioner() {
  check(PCCreate(PETSC_COMM_WORLD, preconditioner_.out()));
  use_direct_solver(preconditioner_, false, system_.mesh.total_nodes * rows_.per_node);
  check(PCSetFromOptions(preconditioner_));
}

void AssembledJacobian::split_fields(const State& state) {
  const Mesh& mesh = system_.mesh;
  std::vector<Index> displacement;
  Field scale;
  for (Index i = 0; i < system_.unknowns(); ++i) {
    displacement.push_back(rows_.global(row_of(i)));
    scale.push_back(scale_[row_of(i)]);
  }
  Index first = 0;
  OwnedIS u;
  OwnedIS d;
  check(MatGetOwnershipRange(matrix_, &first, nullptr));
  check(ISCreateGeneral(PETSC_COMM_WORLD, count(displacement), displacement.data(), PETSC_COPY_VALUES, u.out()));
  check(ISSetBlockSize(u, mesh.dim));
  check(ISCreateStride(PETSC_COMM_WORLD, mesh.owned_nodes, first + mesh.dim, rows_.per_node, d.out()));
  const OwnedNullSpace modes = near_null_space(mesh, state.u, scale);
  check(PetscObjectCompose(u.object(), "nearnullspace", modes.object()));
  set_field_defaults(mesh);
  check(PCFieldSplitSetIS(preconditioner_, "displacement", u));
  check(PCFieldSplitSetIS(preconditioner_, "damage", d));
}

void AssembledJacobian::linearise(const State& state, std::vector<Index> nodes) {
  static const Event event("CoupledJacobian");
  const Timed timed(event);
  nodes_ = std::move(nodes);
  const Mesh& mesh = system_.mesh;
  const Numbering damage = damage_by_node(mesh, Block::coupled, nodes_);
  std::vector<char> prescribed(scale_.size());
  std::vector<char> held(scale_.size());
  for (Index k = 0; k < count(held); ++k) {
    if (k % rows_.per_node == mesh.dim) {
      held[k] = damage.number[k] < 0 ? 1 : 0;
    } else {
      prescribed[k] = equilibrium_.prescribed[k - k / rows_.per_node];
    }
  }
  equilibrium_.linearise(state);
  system_.assembly->jacobian(state, Linearisation::exact, rows_);
  equilibrium_.complete(rows_);
  rows_.eliminate(prescribed);
  rows_.scale(scale_);

  create_preconditioner();
  matrix_ = rows_.create();
  rows_.insert_into(matrix_, held);
  finish_assembly(matrix_);
  check(MatCreateVecs(matrix_, in_.out(), out_.out()));
  check(PCSetOperators(preconditioner_, matrix_, matrix_));
  if (has_type(preconditioner_, {PCFIELDSPLIT})) split_fields(state);
  check(PCSetUp(preconditioner_));
  check(PCSetUpOnBlocks(preconditioner_));
}

Index AssembledJacobian::row_of(Index entry) const {
  const int dim = system_.mesh.dim;
  return entry < system_.unknowns() ? entry + entry / dim : nodes_[entry - system_.unknowns()] * (dim + 1) + dim;
}

void AssembledJacobian::multiply(std::span<const double> x, std::span<double> y) {
  {
    const WriteView in(in_);
    for (Index i = 0; i < size(); ++i) in[row_of(i)] = x[i] / scale_[row_of(i)];
  }
  check(MatMult(matrix_, in_, out_));
  const ReadView out(out_);
  for (Index i = 0; i < size(); ++i) y[i] = out[row_of(i)] / scale_[row_of(i)];
}

void AssembledJacobian::precondition(std::span<const double> x, std::span<double> y) {
  {
    const WriteView in(in_);
    for (Index i = 0; i < size(); ++i) in[row_of(i)] = x[i] * scale_[row_of(i)];
  }
  check(PCApply(preconditioner_, in_, out_));
  const ReadView out(out_);
  for (Index i = 0; i < size(); ++i) y[i] = out[row_of(i)] * scale_[row_of(i)];
}

void AssembledJacobian::show_in(PC shell) const {
  check(PetscObjectCompose(reinterpret_cast<PetscObject>(shell), shown_key, preconditioner_.object()));
  check(PCShellSetView(shell, [](PC outer, PetscViewer viewer) {
    return guarded([&] {
      PetscObject inner = nullptr;
      check(PetscObjectQuery(reinterpret_cast<PetscObject>(outer), shown_key, &inner));
      check(PetscObjectView(inner, viewer));
    });
  }));
}

}  // namespace fissura
