"""Runs a case for several values of one option, and shows whether its results converge.

Prints the peak force and the dissipated energy of each run, with the observed order and the extrapolated value from
the last three, and draws the curves over each other. A finished run of the same inputs is not repeated.
Options after -- go to every run of fissura.

examples:
  fissura-sweep options/beam.opts --h 2,1,0.5
  fissura-sweep options/trapezoid.opts --L 100,50,25
  fissura-sweep options/bar.opts --option damage_p 1,2,4 -- -damage_L 0.02
"""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Optional

from . import charts
from .errors import FissuraError
from .figures import save
from .launch import command, parse_with_options
from .program import Words
from .results import Results
from .running import dry_run, is_done, solve


def extrapolate(sizes: Sequence[float], values: Sequence[float]) -> Optional[tuple[float, float]]:
    """The order p and the limit of value = limit + c size^p through three runs, if they converge monotonically."""
    (h1, v1), (h2, v2), (h3, v3) = sorted(zip(sizes, values), reverse=True)
    if min(sizes) <= 0 or len(set(sizes)) < 3 or min(abs(v1 - v2), abs(v2 - v3)) <= 1e-7 * abs(v3):
        return None

    def excess(p: float) -> float:
        return float(((h1 / h3)**p - (h2 / h3)**p) / ((h2 / h3)**p - 1) - (v1 - v2) / (v2 - v3))

    low, high = 0.05, 12.0
    if not excess(low) < 0 < excess(high):
        return None
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return low, v3 + (v3 - v2) / ((h2 / h3)**low - 1)


def peak_force(run: Results) -> float:
    curves = run.curves()
    return float(curves[0].y.max()) if curves else math.nan


def report(name: str, values: Sequence[str], runs: Sequence[Results]) -> str:
    columns = [[peak_force(run) for run in runs], [float(run["fracture_energy"][-1]) for run in runs]]
    rows = [[name, "cells", "peak force", "dissipated energy"]]
    rows += [[value, str(run.summary["cells"]), f"{force:.6g}", f"{energy:.6g}"]
             for value, run, force, energy in zip(values, runs, *columns)]
    note = ""
    if len(runs) >= 3 and all(re.fullmatch(r"[\d.]+(e[-+]?\d+)?", value, re.I) for value in values):
        finest = sorted(range(len(runs)), key=lambda i: float(values[i]))[:3]
        fits = [extrapolate([float(values[i]) for i in finest], [column[i] for i in finest]) for column in columns]
        rows.append(["observed order", "", *(f"{fit[0]:.2f}" if fit else "-" for fit in fits)])
        rows.append(["extrapolated", "", *(f"{fit[1]:.6g}" if fit else "-" for fit in fits)])
        note = "\nA dash: the three smallest values give equal results, or do not approach a limit from one side." * (
            None in fits)
    return "\n".join(f"{row[0]:<16}" + "".join(f"{cell:>19}" for cell in row[1:]) for row in rows) + note


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="fissura-sweep", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case", type=Path, help="an .opts file")
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("--h", metavar="H,...",
                      help="cell sizes: the parameter h of the case's .geo, or -mesh_adapt_size if the mesh adapts")
    what.add_argument("--L", metavar="L,...", help="regularisation lengths, each with h = L / ratio")
    what.add_argument("--option", nargs=2, metavar=("NAME", "VALUE,..."), help="any other option, without its dash")
    parser.add_argument("--ratio", type=float,
                        help="L/h for --L (default: 5, or what -mesh_adapt chooses if the case leaves it the size)")
    parser.add_argument("--ranks", "-n", type=int, default=1, help="MPI ranks for each run (default: 1)")
    parser.add_argument("--dir", type=Path, help="for the runs and the pictures (default: results/CASE-NAME)")
    options = parse_with_options(parser, arguments)
    options.name, listed = options.option or (("h", options.h) if options.h else ("L", options.L))
    options.name = options.name.lstrip(" -")
    # A comma within brackets belongs to a formula.
    options.values = [value.strip() for value in re.split(r",(?![^(]*\))", listed)]
    ratio = 5 if options.ratio is None else options.ratio
    try:
        options.sizes = [f"{float(value) / ratio:.12g}" if options.L else value for value in options.values]
    except (ValueError, ZeroDivisionError):
        parser.error("--L needs numbers with commas between them, and --ratio a number above zero")
    return options


def adaptive_dry_run(arguments: Words, ranks: int) -> Optional[Results]:
    """None if the case's mesh does not adapt."""
    try:
        run = dry_run(arguments, ranks)
    except FissuraError:
        # A case that is refused as it stands may yet run with the sweep's values.
        return None
    return run if "cells" in run.history else None


def settings(options: argparse.Namespace) -> list[list[str]]:
    if options.option:
        return [[f"-{options.name}", value] for value in options.values]
    lengths = [["-damage_L", value] if options.L else [] for value in options.values]
    adaptive = adaptive_dry_run(["-options_file", options.case, *options.more, *lengths[0]], options.ranks)
    corrects = options.L and adaptive and adaptive.option("damage_toughness_correction") == "on"
    if corrects and adaptive and options.ratio is None and not adaptive.option("mesh_adapt_size"):
        return lengths
    # A given size would turn the correction off, and a plain run with each L has it on.
    kept = ["-damage_toughness_correction", "on"] if corrects else []
    return [[*length, *(["-mesh_adapt_size", size, *kept] if adaptive else ["-mesh_param", f"h={size}"])]
            for length, size in zip(lengths, options.sizes)]


@command
def main(arguments: list[str]) -> None:
    options = parse(arguments)
    folder = options.dir or Path("results") / f"{options.case.stem}-{options.name}"
    runs = []
    for value, setting in zip(options.values, settings(options)):
        label = f"{options.name}={value}"
        words = ["-options_file", options.case, *options.more, *setting]
        place = folder / re.sub(r"[^\w.=+-]", "_", label)
        print(f"{label}: {'done before' if is_done(words, place) else 'running'}", flush=True)
        runs.append(solve(words, place, options.ranks))
        runs[-1].name = label
        for text in runs[-1].summary.get("warnings", []):
            print(f"warning: {label}: {text}", file=sys.stderr)
    print(report(options.name, options.values, runs))
    figures = {"force": charts.force(runs), "energies": charts.energies(runs), "profile": charts.profile(runs)}
    for name, figure in figures.items():
        save(figure, folder / f"{name}.png")
