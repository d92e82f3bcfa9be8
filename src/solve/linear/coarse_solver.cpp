#include "solve/linear/coarse_solver.h"

#include "solve/linear/algebraic_multigrid.h"
#include "support/parallel.h"

namespace fissura {
namespace {

/// A level with fewer nodes than this on the mean rank would get aggregates that are mostly border.
constexpr Index fewest_nodes_on_a_rank = 32;

/// On such a level nearly every rank is a neighbour of every other, so it moves to ranks that get this many nodes each.
/// The rows of a solid, whose blocks are larger, are far longer.
double gathered_nodes(int n) { return n <= 4 ? 1000 : 250; }

/// Every rank factorises the whole level, so the limit falls as the ranks grow.
bool is_factorised(const Layout& level) { return level.total() <= 800 / std::max(ranks(), 4); }

/// The cycle must be a fixed linear operator, so no Krylov method is wrapped round it.
void choose_gamg(const std::string& prefix, int n) {
  set_gamg_defaults(prefix);
  const auto set = [&](const char* name, const char* value) { default_option("-" + prefix + name, value); };
  set("ksp_type", KSPPREONLY);
  set("pc_type", PCGAMG);
  set("pc_gamg_threshold", "0");
  // The level is small, so a better cycle costs little, and it saves a quarter of the iterations on all levels.
  set("pc_gamg_aggressive_coarsening", "0");
  set("mg_levels_pc_type", PCSOR);
  if (n <= 4) set("mg_levels_ksp_max_it", "4");
  // The factors of a plane body fill in little.
  set("pc_gamg_coarse_eq_limit", n <= 4 ? "1000" : "100");
}

/// Sets it up. Null on the ranks that PCTELESCOPE leaves idle.
PC inside_telescope(PC telescope) {
  KSP inner = nullptr;
  PC preconditioner = nullptr;
  check(PCTelescopeGetKSP(telescope, &inner));
  if (!inner) return nullptr;
  check(KSPSetUp(inner));
  check(KSPGetPC(inner, &preconditioner));
  return preconditioner;
}

}  // namespace

bool CoarseSolver::takes(const Layout& level, Index finer_nodes) {
  return is_factorised(level) || level.total() / ranks() < fewest_nodes_on_a_rank || level.total() > finer_nodes / 2;
}

CoarseSolver::CoarseSolver(const BlockRows& a, int n, const Layout& layout, const Field& near_null, double floor) {
  assemble(a, n, layout);
  check(MatCreateVecs(matrix_, x_.out(), b_.out()));
  if (is_factorised(layout)) {
    preconditioner_ = factorise(matrix_);
  } else {
    set_up_gamg(n, near_null, floor);
  }
}

void CoarseSolver::assemble(const BlockRows& a, int n, const Layout& layout) {
  std::vector<Index> here(layout.owned());
  std::vector<Index> elsewhere(layout.owned());
  for (Index row = 0; row < layout.owned(); ++row) {
    for (const Index column : a.pattern[row]) ++(column < layout.owned() ? here : elsewhere)[row];
  }
  check(MatCreate(PETSC_COMM_WORLD, matrix_.out()));
  check(MatSetSizes(matrix_, n * layout.owned(), n * layout.owned(), PETSC_DETERMINE, PETSC_DETERMINE));
  check(MatSetType(matrix_, MATAIJ));
  check(MatXAIJSetPreallocation(matrix_, n, here.data(), elsewhere.data(), nullptr, nullptr));
  const double* block = a.values.data();
  for (Index row = 0; row < layout.owned(); ++row) {
    for (const Index column : a.pattern[row]) {
      const std::array place{layout.global(row), layout.global(column)};
      check(MatSetValuesBlocked(matrix_, 1, &place[0], 1, &place[1], block, INSERT_VALUES));
      block += std::ptrdiff_t{n} * n;
    }
  }
  finish_assembly(matrix_);
}

void CoarseSolver::set_up_gamg(int n, const Field& near_null, double floor) {
  // GAMG may mix an unknown that is coupled to nothing into an aggregate, so it must not be soft.
  double largest = 0;
  check(MatGetDiagonal(matrix_, x_));
  check(VecNorm(x_, NORM_INFINITY, &largest));
  for (double& diagonal : WriteView(x_)) diagonal = diagonal < 2 * floor ? largest : diagonal;
  check(MatDiagonalSet(matrix_, x_, INSERT_VALUES));
  check(MatSetOption(matrix_, MAT_SPD, PETSC_TRUE));

  std::vector<Field> vectors(n);
  for (std::size_t i = 0; i < near_null.size(); ++i) vectors[i % n].push_back(near_null[i]);
  check(MatSetNearNullSpace(matrix_, span_of(vectors, n)));

  Index unknowns = 0;
  check(MatGetSize(matrix_, &unknowns, nullptr));
  const auto reduction = static_cast<Index>(std::min(gathered_nodes(n) * ranks() * n / unknowns, 1.0 * ranks()));
  choose_gamg(reduction > 1 ? "u_coarse_telescope_" : "u_coarse_", n);
  check(PCCreate(PETSC_COMM_WORLD, preconditioner_.out()));
  check(PCSetOptionsPrefix(preconditioner_, "u_coarse_"));
  check(PCSetType(preconditioner_, reduction > 1 ? PCTELESCOPE : PCGAMG));
  if (reduction > 1) check(PCTelescopeSetReductionFactor(preconditioner_, reduction));
  check(PCSetOperators(preconditioner_, matrix_, matrix_));
  check(PCSetFromOptions(preconditioner_));
  check(PCSetUp(preconditioner_));
  note_coarsest_level(reduction > 1 ? inside_telescope(preconditioner_) : preconditioner_);
}

void CoarseSolver::solve(const double* b, Field& x) {
  {
    const WriteView given(b_);
    std::copy_n(b, given.size(), given.begin());
  }
  check(PCApply(preconditioner_, b_, x_));
  std::ranges::copy(ReadView(x_), x.begin());
}

}  // namespace fissura
