#!/usr/bin/python3
"""Measures speed and memory, as ratios within one run. Let nothing else run meanwhile.

Exits with 1 if a ratio misses its limit. `branching` and `beam` need python3-dolfinx and python3-gmsh.
"""

import argparse
import json
import math
import re
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import product
from fissura.results import Results
from product import case


class Bench:
    def __init__(self, folder: Path, repeats: int):
        self.folder, self.repeats, self.missed = folder, repeats, 0

    def run(self, source: Path, options: str, ranks: int = 1) -> Results:
        words = ["-options_file" if source.suffix == ".opts" else "-mesh", source, "-output_fields", 0]
        words += ["-output_rows", 80, *options.split()]
        return product.solve(words, Path(tempfile.mkdtemp(dir=self.folder)), ranks)

    def best(self, name: str, options: str, ranks: int = 1) -> Results:
        return min((self.run(case(name), options, ranks) for _ in range(self.repeats)), key=loop_seconds)

    def peer(self, arguments: str) -> tuple[float, Any]:
        out = self.folder / "peer.csv"
        text = product.execute([
            "mpiexec", "-n", "2", sys.executable,
            str(product.ROOT / "verification/peer.py"), *arguments.split(), "--out",
            str(out)
        ])
        return json.loads(text.splitlines()[-1])["wall_seconds"], np.genfromtxt(out, delimiter=",", names=True)

    def judge(self, what: str, value: float, must: float, goal: float) -> None:
        def meets(limit: float) -> bool:
            return value >= limit if goal > must else value <= limit

        self.missed += not meets(must)
        print(
            f"{'goal' if meets(goal) else 'ok' if meets(must) else 'MISS':<5} {what}: {value:.3g} (must "
            f"{must:g}, goal {goal:g})",
            flush=True)


def note(text: str) -> None:
    print(f"      {text}", flush=True)


def loop_seconds(run: Results) -> float:
    """The time loop with its rows, as the peer times it."""
    return float(run.summary["wall_seconds"]["solve"] + run.summary["wall_seconds"]["output"])


def nanoseconds(run: Results) -> float:
    return 1e9 * float(run.summary["wall_seconds"]["solve"] / (run.summary["cells"] * run.summary["steps"]))


def branching(bench: Bench) -> None:
    seconds, curve = bench.peer("branching --h 0.25")
    run = bench.best("branching", "-mesh_param h=0.25 -scheme vi", 2)
    bench.judge(f"branching, FEniCSx {seconds:.1f} s over fissura {loop_seconds(run):.2f} s",
                seconds / loop_seconds(run), 60, 100)
    note(f"the fracture energies differ by {abs(run['fracture_energy'][-1] / curve['fracture_energy'][-1] - 1):.1e}")


def beam(bench: Bench) -> None:
    seconds, curve = bench.peer("beam --h 1")
    run = bench.best("beam", "-mesh_param h=1", 2)
    bench.judge(f"beam, FEniCSx {seconds:.1f} s over fissura {loop_seconds(run):.2f} s", seconds / loop_seconds(run), 5,
                10)
    note(f"the peaks differ by {abs(-run['reaction_load_y'].min() / curve['force'].max() - 1):.1e}")


def ranks(bench: Bench) -> None:
    for name, h in ("branching", 0.125), ("kalthoff", 0.175):
        one, two = (loop_seconds(bench.best(name, f"-mesh_param h={h} -scheme vi", n)) for n in (1, 2))
        bench.judge(f"{name}, 1 rank {one:.1f} s over 2 ranks {two:.1f} s", one / two, 1.7, 1.9)


def threshold(bench: Bench) -> None:
    alm, vi = (loop_seconds(bench.best("branching", f"-mesh_param h=0.25 -scheme {scheme}"))
               for scheme in ("alm", "vi"))
    bench.judge(f"branching, alm {alm:.2f} s over vi {vi:.2f} s", alm / vi, 3, 1.5)
    alm, vi = (loop_seconds(bench.run(case("kalthoff"), f"-mesh_param h=0.35 -scheme {scheme}"))
               for scheme in ("alm", "vi"))
    note(f"kalthoff at h = 0.35, alm {alm:.2f} s over vi {vi:.2f} s: {alm / vi:.2f}")


def kernels(bench: Bench) -> None:
    def measure(arguments: str) -> dict[str, Any]:
        found = dict(json.loads(product.execute(product.command("fissura-force-pass", arguments.split()))))
        note(f"{arguments}: {found['cells']:.0f} cells, {found['simd']}, {found['pass_ns']:.1f} ns a cell; "
             f"{found['bytes_per_cell']:.0f} bytes stream in {found['stream_ns']:.1f} ns")
        return found

    first = measure("quadrilateral 1414 regular")
    bench.judge("force pass over streaming", first["pass_ns"] / first["stream_ns"], 4, 2)
    sets = ["baseline", "avx2", "avx512"]
    for simd in sets[:sets.index(first["simd"])]:
        measure(f"quadrilateral 1414 regular -assembly_simd {simd}")
    for mesh in ("quadrilateral 1414 distorted", "triangle 1000 distorted", "tetrahedron 70 distorted",
                 "hexahedron 100 regular", "hexahedron 100 distorted"):
        measure(mesh)


def size(bench: Bench) -> None:
    # The same stretch of the run, with the crack well under way.
    small, large = (bench.run(case("kalthoff"), f"-mesh_param h={h} -ts_max_time 35e-6", 2)
                    for h in (0.07 * math.sqrt(10), 0.07))
    memory = [run.summary["peak_memory_bytes"] / run.summary["cells"] for run in (small, large)]
    bench.judge(f"ten times the cells, {nanoseconds(large):.1f} over {nanoseconds(small):.1f} ns a cell and step",
                nanoseconds(large) / nanoseconds(small), 1.3, 1.05)
    bench.judge("ten times the cells, memory a cell", memory[1] / memory[0], 1.3, 1.05)
    written = bench.run(case("kalthoff"), "-mesh_param h=0.07 -ts_max_steps 2 -output_fields 2", 2)
    bench.judge("peak bytes a cell at 2 million, both ranks, with frames",
                written.summary["peak_memory_bytes"] / written.summary["cells"], 1000, 400)
    seconds = written.summary["wall_seconds"]
    note(f"2 million cells: set-up {seconds['setup']:.1f} s, {seconds['output'] / 3:.2f} s a frame")


def multigrid(bench: Bench) -> None:
    for simplices in 0, 1:
        counts = [
            bench.run(
                product.ROOT / "verification/data/box.geo",
                f"-mesh_param dim=3,n={n},simplices={simplices} -material_E 1 -material_nu 0.3 "
                "-damage_exclude near,far -bc_left_ux 0 -bc_left_uy 0 -bc_left_uz 0 -bc_right_ty 1 -ts_dt 1",
                2).summary["iterations"]["displacement_krylov"] for n in (10, 20, 40)
        ]
        note(f"{'tetrahedra' if simplices else 'hexahedra'}, 10, 20 and 40 cells a side: {counts} iterations")


def messages(bench: Bench) -> None:
    """Counts, which do not need a core for each rank."""
    for n in 2, 4, 8, 16:
        log = bench.folder / "log.txt"
        run = bench.run(case("branching"), f"-mesh_param h=0.25 -scheme vi -ts_max_time 50e-6 -log_view :{log}", n)
        stage = re.search(r"^ *\d+: +Solve:(.*)$", log.read_text(), re.M)
        assert stage
        counts, steps = [float(word) for word in stage.group(1).replace("%", " ").split()], run.summary["steps"]
        sent, length, reductions = counts[4] / steps / n, counts[6], counts[8] / steps
        balance = run.summary["imbalance"]
        note(
            f"{n} ranks: {sent:.0f} messages and {sent * length / 1000:.1f} kB a rank and step, "
            f"{reductions:.1f} reductions a step; "
            f"largest over mean: cells {balance['cells']:.2f}, damage work {balance['damage_work']:.2f}")


BENCHMARKS: dict[str, Callable[[Bench], None]] = {
    function.__name__: function
    for function in (branching, beam, ranks, threshold, kernels, size, multigrid, messages)
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(BENCHMARKS)}")
    parser.add_argument("--repeats", type=int, default=2,
                        help="of fissura's short runs, of which the best counts (default: 2)")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}. The benchmarks are: {', '.join(BENCHMARKS)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options.repeats)
        try:
            for name in options.names or BENCHMARKS:
                BENCHMARKS[name](bench)
        except product.RunFailed as error:
            print(error, file=sys.stderr)
            return 1
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
