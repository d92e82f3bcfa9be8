"""Draws the results in each DIR into that folder.

With several folders, their curves are also drawn over each other, as compare_*.png in the first.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from . import charts
from .animation import animate
from .data_options import add_data_options, readings
from .errors import InputError
from .figures import save
from .launch import command, parse_own
from .measured import Measured, measure
from .pictures import Painter
from .results import Curve, Results


def four_numbers(text: str) -> list[float]:
    numbers = [float(part) for part in text.split(",")]
    if len(numbers) != 4 or numbers[:2] == numbers[2:]:
        raise ValueError(text)
    return numbers


def scale_warning(measured: Measured, curve: Curve) -> str:
    """Compares the peaks. A curve that has not passed its own may yet rise, so it must be a hundred times smaller."""
    found = []
    for name, *values, factor in (curve.y_column, measured.y, curve.y, 4), (curve.x_column, measured.x, curve.x, 10):
        peaks = [(own[y.argmax()], y[-1] < 0.9 * y.max()) for own, y in zip(values, (measured.y, curve.y))]
        (smaller, has_fallen), (larger, _) = sorted(peaks)
        if 0 < smaller < larger / (factor if has_fallen else 100):
            found.append(f"{name} is {peaks[0][0]:.4g} at its peak and {peaks[1][0]:.4g} at the run's")
    return (f"{measured.path} ({', '.join(measured.columns)}) may be in other units than the case: {'; '.join(found)}. "
            "If so, convert it with --data-scale X,Y.") if found else ""


def read_data(paths: Sequence[Path], run: Results, options: argparse.Namespace) -> list[Measured]:
    curves = run.curves(options.x, options.y)
    if paths and not curves:
        raise InputError(f"{run.folder} has no force to draw over the data. Name its columns with --x and --y.")
    across = [curve.x_column for curve in curves]
    data = [measure(path, across, curves[-1].y_column, reading)
            for path, reading in zip(paths, readings(options, len(paths)))]
    for measured in data:
        print(measured.describe())
        if len(names := measured.stands_for(across)) > 1:
            print(f"{measured.path} does not say what its x is, so it is drawn against each of {', '.join(names)}. "
                  "--x chooses one.")
        # One panel that agrees with the data is enough.
        doubts = [scale_warning(measured, curve) for curve in curves if curve.x_column in names]
        measured.warnings += doubts[:1] if all(doubts) else []
    for text in dict.fromkeys(text for measured in data for text in measured.warnings):
        print(f"warning: {text}", file=sys.stderr)
    return data


def draw_charts(runs: Sequence[Results], data: Sequence[Measured], options: argparse.Namespace) -> None:
    figures = {
        "energies": charts.energies(runs), "force": charts.force(runs, options.x, options.y, data),
        "tip_speed": charts.tip_speed(runs), "profile": charts.profile(runs), "pressure": charts.pressure(runs),
        "section": charts.section(runs, options.section) if options.section else None
    }
    for name, figure in figures.items():
        save(figure, runs[0].folder / f"{'compare_' if len(runs) > 1 else ''}{name}.png")


def draw_fields(run: Results, options: argparse.Namespace) -> None:
    if not run.frame_times:
        print(f"{run.folder} has no fields, so only its curves are drawn.")
        return
    zoom = options.zoom
    box = (min(zoom[::2]), max(zoom[::2]), min(zoom[1::2]), max(zoom[1::2])) if zoom else None
    painter = Painter(run, box, options.mesh)
    damage = painter.damage()
    save(damage, run.folder / "damage.png")
    if run.dynamic and len(run.summary.get("fragments", [])) > 1:
        save(painter.fragments(), run.folder / "fragments.png")
    if len(run.frame_times) > 1 and not options.no_animation:
        animate(painter, damage, run.folder / "crack.gif")
        print(run.folder / "crack.gif")


@command
def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="fissura-plot", description=__doc__)
    parser.add_argument("folders", metavar="DIR", nargs="+", type=Path, help="the -output_dir of a run")
    parser.add_argument("--x", metavar="COLUMN",
                        help="what force.png has across; default: the displacement and each gauge")
    parser.add_argument("--y", metavar="COLUMN", help="what it has up; default: the force that does the most work")
    parser.add_argument("--data", metavar="FILE.csv", type=Path, action="append", default=[],
                        help="a testing machine's export, or another curve or envelope, to draw behind the force")
    parser.add_argument("--section", metavar="X1,Y1,X2,Y2", type=four_numbers, help="also draw the damage along a line")
    parser.add_argument("--zoom", metavar="X1,Y1,X2,Y2", type=four_numbers, help="draw 2D fields between two corners")
    parser.add_argument("--mesh", action="store_true", help="draw the mesh under the crack")
    parser.add_argument("--no-animation", action="store_true", help="leave out crack.gif")
    add_data_options(parser)
    options = parse_own(parser, arguments)
    if options.zoom and (options.zoom[0] == options.zoom[2] or options.zoom[1] == options.zoom[3]):
        parser.error("--zoom needs two opposite corners of a box")
    runs = [Results(folder) for folder in options.folders]
    if len({run.name for run in runs}) < len(runs):
        for run in runs:
            run.name = str(run.folder)
    data = read_data(options.data, runs[0], options)
    for run in runs:
        draw_charts([run], data, options)
        draw_fields(run, options)
    if len(runs) > 1:
        draw_charts(runs, data, options)
