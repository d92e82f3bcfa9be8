"""Weak scaling by counts, which need no core for each rank. The body is one cracked block of unit cells a rank."""

from dataclasses import dataclass
from pathlib import Path
from typing import Callable

import product

from .bench import Bench, note
from .traffic import Traffic, traffic_in

RANKS = (4, 16, 64)
PLATE = {4: (2, 2, 1), 16: (4, 4, 1), 64: (8, 8, 1)}
CUBE = {4: (2, 2, 1), 16: (4, 2, 2), 64: (4, 4, 4)}
BOX = product.ROOT / "verification/data/box.geo"
MATERIAL = "-material_E 100 -material_nu 0.25 -material_sigma_c 1"


@dataclass
class Body:
    dim: int
    ranks: int
    block: int
    has_intact_blocks: bool = False
    is_cube: bool = False

    def side(self, axis: int) -> int:
        return self.block * (CUBE if self.is_cube else PLATE)[self.ranks][axis]

    def parameters(self, cell: int = 1) -> dict[str, int]:
        sides = [self.side(axis) for axis in range(3)]
        return {"dim": self.dim, **dict(zip(("length", "width", "depth"), sides)),
                **{name: side // cell for name, side in zip(("n", "rows", "layers"), sides)}}

    def mesh_file(self, folder: Path) -> Path:
        """Of which each rank reads only its share."""
        name = "_".join(map(str, self.parameters().values()))
        mesh, converted = (folder / f"box_{name}{suffix}" for suffix in (".msh", ".h5"))
        if not converted.exists():
            numbers = [str(word) for pair in self.parameters().items() for word in ("-setnumber", *pair)]
            product.execute(["gmsh", f"-{self.dim}", str(BOX), *numbers, "-bin", "-o", str(mesh)])
            product.execute(product.command("fissura-import", [mesh, converted]))
        return converted

    def cracks(self) -> str:
        """One cell thick, in the middle of each block, and half as long as that."""
        size = self.block
        one_in_four = f"&&sin(pi*x/{size})>0&&sin(pi*y/{size})>0" if self.has_intact_blocks else ""
        return f"-initial_damage abs(cos(pi*(y-0.5)/{size}))<{2 / size:.4}&&abs(cos(pi*x/{size}))<0.71{one_in_four}"

    def pulled(self) -> str:
        """In one step, so hard that damage grows at every tip, and no crack runs."""
        clamp = " ".join(f"-bc_bottom_u{axis} 0" for axis in "xyz"[:self.dim])
        return (f"{MATERIAL} -material_Gc 0.08 -damage_L 3 {self.cracks()} {clamp} "
                f"-bc_top_ty 0.12*t -ts_dt 1")

    def stretched(self) -> str:
        """So far that every crack runs."""
        return (f"{MATERIAL} -material_Gc 0.1 -material_rho 1 -damage_L 5 {self.cracks()} -analysis dynamic -scheme vi "
                f"-output_rows 10 -initial_uy 0.004*y -bc_bottom_uy 0 -bc_top_uy {0.004 * self.side(1):.4} "
                "-bc_left_ux 0 -bc_right_ux 0 -ts_max_time 8")


@dataclass
class Counts:
    krylov: float
    memory: float
    factorised: float
    traffic: Traffic


def count(bench: Bench, source: Path, options: str, ranks: int, *solvers: str) -> Counts:
    """The Krylov iterations are those of the `solvers`, for each of their Newton iterations."""
    log = bench.folder / "log.txt"
    run = bench.run(source, f"{options} -log_view :{log}", ranks)
    summary, iterations = run.summary, run.summary["iterations"]
    krylov, newton = (sum(iterations[f"{solver}_{method}"] for solver in solvers) for method in ("krylov", "newton"))
    counts = Counts(krylov / newton, max(summary["peak_memory_by_rank"]) / 2**20, summary["largest_factorisation"],
                    traffic_in(log, run))
    note(f"{ranks} ranks of {summary['cells'] // ranks} cells: {krylov} Krylov iterations in {newton} of Newton, "
         f"{counts.memory:.0f} MiB, {counts.factorised:.0f} unknowns factorised, {iterations.get('rebuilds', 0)} new "
         f"meshes, most damage work {summary['imbalance']['damage_work']:.2f} times the mean; in each of "
         f"{summary['steps'] - summary['first_step']} steps {counts.traffic}")
    return counts


def judge(bench: Bench, what: str, measure: Callable[[int], Counts]) -> None:
    note(what)
    few, some, many = (measure(ranks) for ranks in RANKS)
    bench.judge("  Krylov iterations, 64 ranks over 4", many.krylov / few.krylov, 1.5, 1.1)
    bench.judge("  the largest rank's memory, 64 ranks over 4", many.memory / few.memory, 1.5, 1.1)
    if many.factorised:
        bench.judge("  the largest factorisation, 64 ranks over 4", many.factorised / max(few.factorised, 1), 1.5, 1.1)
    bench.judge("  messages a rank and step, 64 ranks over 16", many.traffic.messages / some.traffic.messages, 1.5, 1.1)


def statics(bench: Bench, dim: int, block: int, scheme: str, *solvers: str, is_cube: bool = False) -> None:
    def measure(ranks: int) -> Counts:
        body = Body(dim, ranks, block, is_cube=is_cube)
        return count(bench, body.mesh_file(bench.folder), f"{body.pulled()} -scheme {scheme}", ranks, *solvers)

    judge(bench, f"statics in {dim}D with {scheme}", measure)


def weak_plate(bench: Bench) -> None:
    statics(bench, 2, 48, "vi", "displacement")


def weak_solid(bench: Bench) -> None:
    statics(bench, 3, 10, "vi", "displacement")


def weak_cube(bench: Bench) -> None:
    """Most of these ranks lie on the surface. Cut into equal blocks, the cube gives each 9 neighbours on 16 ranks, and
    14.6 on 64. So one exchange of ghosts alone grows by 1.62 times, which is over the limit for messages."""
    statics(bench, 3, 10, "vi", "displacement", is_cube=True)


def weak_monolithic(bench: Bench) -> None:
    statics(bench, 2, 48, "monolithic", "displacement", "coupled")


def weak_adaptive(bench: Bench) -> None:
    """Each block is one coarse cell, as every rank holds all of those. The counts are those of the restart."""
    def measure(ranks: int) -> Counts:
        body = Body(2, ranks, 128)
        sizes = ",".join(f"{name}={value}" for name, value in body.parameters(cell=body.block).items())
        options = (f"-mesh_param {sizes} -mesh_refine 3 -mesh_adapt {body.stretched()} -checkpoint_steps 1000 "
                   "-output_fields 2")
        first = bench.run(BOX, f"{options} -ts_max_steps 16", ranks)
        return count(bench, BOX, f"{options} -restart {first.folder}", ranks, "damage")

    judge(bench, "adaptive explicit dynamics with a restart", measure)


def weak_explicit(bench: Bench) -> None:
    """Three blocks in four are intact, so the mesh is repartitioned."""
    def measure(ranks: int) -> Counts:
        body = Body(2, ranks, 64, has_intact_blocks=True)
        return count(bench, body.mesh_file(bench.folder), f"{body.stretched()} -ts_max_time 16", ranks, "damage")

    judge(bench, "explicit dynamics on a fixed mesh", measure)


BENCHMARKS = [weak_plate, weak_solid, weak_cube, weak_monolithic, weak_adaptive, weak_explicit]
