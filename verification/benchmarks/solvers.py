"""Each linear solver that is written here, beside PETSc's on the same case. Whole wall times on two ranks."""

from pathlib import Path

from fissura.results import Results
from product import case

from .bench import BLOCK, Bench, note, peak, whole_seconds

# A library's run is stopped once it has taken this many times as long as ours.
PATIENCE = 3


def preconditioners(prefix: str) -> dict[str, str]:
    """CHOLMOD is serial, so each rank factorises the whole matrix."""
    return {"GAMG": f"-{prefix}pc_type gamg",
            "BoomerAMG": f"-{prefix}pc_type hypre -{prefix}pc_hypre_boomeramg_strong_threshold 0.5 "
                         f"-{prefix}pc_hypre_boomeramg_coarsen_type HMIS -{prefix}pc_hypre_boomeramg_P_max 4 "
                         f"-{prefix}pc_hypre_boomeramg_interp_type ext+i",
            "CHOLMOD": f"-{prefix}pc_type redundant -{prefix}redundant_pc_type cholesky "
                       f"-{prefix}redundant_pc_factor_mat_solver_type cholmod",
            "MUMPS": f"-{prefix}pc_type cholesky -{prefix}pc_factor_mat_solver_type mumps"}


def race(bench: Bench, what: str, source: Path, options: str, libraries: dict[str, str]) -> Results:
    own = bench.run(source, options, 2)
    seconds = whole_seconds(own)
    note(f"{what}, {own.summary['cells']} cells: {seconds:.1f} s")
    ratios = []
    for name, choice in libraries.items():
        run = bench.run(source, f"{options} {choice} -max_wall_time {PATIENCE * seconds}", 2)
        ratios.append(whole_seconds(run) / seconds)
        ending = (f"the peak differs by {abs(peak(run) / peak(own) - 1):.1g}" if run.summary["status"] == "finished"
                  else f"stopped {run['time'][-1] / own['time'][-1]:.0%} of the way")
        note(f"  {name}: {ratios[-1]:.1f} times as long; {ending}")
    bench.judge("  the fastest of those over ours", min(ratios), 1.5, 2)
    return own


def own_cholesky(bench: Bench) -> None:
    race(bench, "the beam by Cholesky", case("beam"), "-mesh_param h=0.7", preconditioners("u_"))


def own_multigrid(bench: Bench) -> None:
    race(bench, "the block by multigrid", BLOCK, "-mesh_param h=2.5", preconditioners("u_"))


def own_plane_multigrid(bench: Bench) -> None:
    """Many subdomains make the interface as long as many ranks would. A factorisation would grow with the job."""
    libraries = {name: choice for name, choice in preconditioners("u_").items() if name.endswith("AMG")}
    own = race(bench, "the beam by multigrid", case("beam"), "-mesh_param h=0.7 -partition_parts 32", libraries)
    bench.judge("  unknowns factorised, over nodes", own.summary["largest_factorisation"] / own.summary["nodes"], 0.5,
                0.2)


def own_blocks(bench: Bench) -> None:
    """Block Gauss-Seidel with the band's solver."""
    libraries = {"MUMPS": "-pc_type lu -pc_factor_mat_solver_type mumps"}
    for name, choice in preconditioners("fieldsplit_displacement_").items():
        libraries[f"fieldsplit with {name}"] = f"-pc_type fieldsplit {choice}"
    race(bench, "the beam, monolithic", case("beam"), "-mesh_param h=1.5 -scheme monolithic", libraries)
    race(bench, "the block, monolithic", BLOCK, "-mesh_param h=3 -scheme monolithic", libraries)


def own_damage_solver(bench: Bench) -> None:
    """The active set with its conjugate gradients, beside SNESVI."""
    libraries = {"Jacobi": "-d_pc_type jacobi", **preconditioners("d_")}
    race(bench, "branching by the active set", case("branching"), "-mesh_param h=0.25 -scheme vi -output_rows 80",
         libraries)


BENCHMARKS = [own_cholesky, own_multigrid, own_plane_multigrid, own_blocks, own_damage_solver]
