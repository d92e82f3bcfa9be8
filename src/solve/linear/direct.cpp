#include "solve/linear/direct.h"

#include <algorithm>
#include <set>

#include "support/features.h"
#include "support/parallel.h"
#include "support/text.h"

namespace fissura {
namespace {

/// Below this size one rank solves faster than several do together.
constexpr Index largest_redundant_system = 60000;

/// The options that default_option() has set. They stay in PETSc's database when the mesh changes.
std::set<std::string> own_defaults;

Index most_factorised = 0;

bool is_given(const std::string& name) {
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, name.c_str(), &given));
  return given;
}

void use_factorisation(PC pc, bool definite, bool serial) {
  check(PCSetType(pc, definite ? PCCHOLESKY : PCLU));
  if (has_feature("SuiteSparse") && serial) {
    check(PCFactorSetMatSolverType(pc, definite ? MATSOLVERCHOLMOD : MATSOLVERUMFPACK));
  } else if (has_feature("MUMPS")) {
    check(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  } else {
    check(PCFactorSetMatOrderingType(pc, MATORDERINGND));
  }
}

}  // namespace

void note_factorisation(Index unknowns) { most_factorised = std::max(most_factorised, unknowns); }
Index largest_factorisation() { return most_factorised; }

bool has_petsc_option(const std::string& prefix, std::initializer_list<const char*> starts) {
  char* list = nullptr;
  check(PetscOptionsGetAll(nullptr, &list));
  std::string options = " " + lower(list);
  check(PetscFree(list));
  for (const std::string& name : own_defaults) options = replace_all(options, " " + name + " ", " ");
  return std::ranges::any_of(
      starts, [&](const char* start) { return options.find(" -" + prefix + start) != std::string::npos; });
}

void default_option(const std::string& name, const std::string& value) {
  if (is_given(name) && !own_defaults.contains(name)) return;
  check(PetscOptionsSetValue(nullptr, name.c_str(), value.c_str()));
  own_defaults.insert(name);
  // Reading the option marks it as used, so that PETSc does not warn of it if no solver takes it.
  is_given(name);
}

void use_direct_solver(PC preconditioner, bool definite, Index unknowns) {
  const char* prefix = nullptr;
  check(PCGetOptionsPrefix(preconditioner, &prefix));
  const std::string head = std::string("-") + (prefix ? prefix : "");
  // Pivoting in a broken band can need more workspace than MUMPS expects.
  if (has_feature("MUMPS")) default_option(head + "mat_mumps_icntl_14", "100");
  // PETSc's own LU does not pivot, and a bordered matrix has a zero on its diagonal. GMRES makes up for the shift.
  for (const char* inner : {"", "redundant_"}) {
    if (!definite) default_option(head + inner + "pc_factor_shift_type", "nonzero");
  }
  if (is_given(head + "pc_type")) return;
  note_factorisation(unknowns);
  const bool redundant = ranks() > 1 && (!has_feature("MUMPS") || (definite && unknowns < largest_redundant_system));
  if (!redundant) return use_factorisation(preconditioner, definite, ranks() == 1);
  check(PCSetType(preconditioner, PCREDUNDANT));
  KSP inner = nullptr;
  PC factorisation = nullptr;
  check(PCRedundantGetKSP(preconditioner, &inner));
  check(KSPGetPC(inner, &factorisation));
  use_factorisation(factorisation, definite, true);
}

OwnedPC factorise(Mat matrix) {
  Index size = 0;
  OwnedPC factors;
  check(MatGetSize(matrix, &size, nullptr));
  check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  check(PCCreate(PETSC_COMM_WORLD, factors.out()));
  check(PCSetOptionsPrefix(factors, "block_"));
  use_direct_solver(factors, true, size);
  check(PCSetOperators(factors, matrix, matrix));
  check(PCSetUp(factors));
  return factors;
}

}  // namespace fissura
