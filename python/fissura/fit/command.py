"""Fits options of a case to measured curves, from their values in the first case, and says how well the data
determine them.

DATA is a testing machine's export, or has two columns, x and y, or three for an envelope: x, low and high.
Options after -- go to every run of fissura. A fit that is stopped goes on when the command is repeated.

examples:
  fissura-fit --fit material_Gc,material_sigma_c --x gauge_cmod --y reaction_load_y -o fit beam.opts beam.csv
  fissura-fit --fit softening,material_E --x gauge_cmod --y reaction_load_y -o fit a.opts a.csv b.opts b.csv
  fissura other.opts -options_file fit/fit.opts
"""

import argparse
import re
import shutil
import signal
from pathlib import Path

import numpy as np

from ..data_options import add_data_options, readings
from ..errors import InputError
from ..launch import command, parse_with_options
from ..measured import Reading, measure
from ..results import Results
from .comparison import Specimen
from .report import write_report
from .search import Search
from .trials import Trials, count_cores, set_up
from .uncertainty import RESOLUTION, smooth_part, variance_of
from .unknowns import BENDS, KNEE, Unknowns, choose_unknowns
from .estimate import ErrorEstimate


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="fissura-fit", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", metavar="CASE.opts DATA.csv", nargs="+", type=Path, help="a pair for each specimen")
    parser.add_argument("--fit", metavar="NAME,...", required=True,
                        help="options without their dash; softening frees the law, with its sigma_c and Gc")
    parser.add_argument("--hold", metavar="NAME", default="",
                        help="with softening: material_sigma_c or material_Gc, if another test gave it")
    parser.add_argument("--x", metavar="COLUMN", required=True, help="the column of history.csv that the data's x is")
    parser.add_argument("--y", metavar="COLUMN", required=True, help="and that which its y is")
    parser.add_argument("-o", "--output", metavar="DIR", required=True, type=Path, help="for the results and the runs")
    parser.add_argument("--jobs", "-j", type=int, help="runs side by side (default: the cores over the ranks)")
    parser.add_argument("--ranks", "-n", type=int, default=1, help="MPI ranks for each run (default: 1)")
    add_data_options(parser)
    options = parse_with_options(parser, arguments)
    options.names, options.hold = ([name.lstrip("-") for name in re.findall(r"[^,\s]+", listed)]
                                   for listed in (options.fit, options.hold))
    if not options.names:
        raise InputError("--fit names nothing. Give options such as material_Gc,material_sigma_c, or softening.")
    if len(options.files) % 2 or any(path.suffix.lower() == ".opts" for path in options.files[1::2]):
        raise InputError("each case needs its data after it. Give pairs: CASE.opts DATA.csv.")
    if options.ranks < 1 or (options.jobs is not None and options.jobs < 1):
        raise InputError("--jobs and --ranks must be 1 or more.")
    options.readings = readings(options, len(options.files) // 2)
    options.jobs = options.jobs or max(count_cores() // options.ranks, 1)
    return options


def read_specimen(case: Path, data: Path, empty: Results, options: argparse.Namespace,
                  reading: Reading = Reading()) -> Specimen:
    for flag, name in ("--x", options.x), ("--y", options.y):
        if name not in empty.history:
            raise InputError(f"{flag} {name}: {case} has no such column. Its columns are: {', '.join(empty.history)}.")
    specimen = Specimen(case, options.x, options.y, measure(data, [options.x], options.y, reading),
                        empty.option("scheme") == "arclength")
    rows, needed = len(np.unique(specimen.data.x)), len(options.names) + 3 + 3 * ("softening" in options.names)
    if rows < needed:
        raise InputError(f"{data} has {rows} rows of loading with different x, and this fit needs {needed} or more. "
                         "Give more of the curve.")
    loops = len(specimen.whole.x) - len(specimen.data.x)
    print(specimen.data.describe() + f"; {loops} rows of unloading are left out" * bool(loops), flush=True)
    return specimen


def hold_given_material(unknowns: Unknowns, more: list[str], empty: Results) -> None:
    """Elastic constants after -- are part of the material that was fitted."""
    given = {word.lstrip("-").partition("=")[0].lower() for word in more}
    unknowns.held |= {name: empty.option(name) for name in ("material_E", "material_nu") if name.lower() in given}


def bend_the_law(search: Search, unknowns: Unknowns) -> None:
    """A bilinear law is kept, unless bends in its legs take away more misfit than chance would.

    They are not tried on a misfit that is small against the noise, or against the width of an envelope.
    """
    if all(smooth_part(part) < max(25 * RESOLUTION, 0.5 * float(np.linalg.norm(part)), 0.3 * width)
           for part, width in zip(search.parts, search.widths)):
        return
    print("Trying a further bend in each branch of the bilinear law.", flush=True)
    x, misfit = search.x, search.misfit
    state = search.anchor, search.constraint, search.last_failure, search.converged
    unknowns.shape = KNEE + BENDS
    search.resize(np.r_[x, np.zeros(len(BENDS))])
    chance, slopes = 6 * max(variance_of(part, len(search.x)) for part in search.parts), search.slopes()
    if search.gain(search.misfits + slopes @ search.step(slopes, 1)) > chance / 2:
        search.run()
    chance = 6 * max(variance_of(part, len(search.x)) for part in search.parts)
    if (misfit**2 - search.misfit**2) * len(search.parts) < chance:
        print("They do not improve the fit enough, so the law stays bilinear.", flush=True)
        unknowns.shape = KNEE
        search.resize(x)
        search.anchor, search.constraint, search.last_failure, search.converged = state


@command
def main(arguments: list[str]) -> None:
    options = parse(arguments)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    cases, folder = options.files[::2], options.output
    empties = [set_up(case, options.more, options.ranks) for case in cases]
    specimens = [read_specimen(case, data, empty, options, reading)
                 for case, data, empty, reading in zip(cases, options.files[1::2], empties, options.readings)]
    unknowns = choose_unknowns(options.names, options.hold, empties[0].summary["options"], cases[0])
    hold_given_material(unknowns, options.more, empties[0])
    if unknowns.held.get("damage_softening") == "none":
        # No option takes a law back.
        del unknowns.held["damage_softening"]
        for case, empty in zip(cases, empties):
            if empty.option("damage_softening") not in ("", "none"):
                raise InputError(f"{case} sets -damage_softening and {cases[0]} does not, so they are not of one "
                                 "material. Give the law after --, for all of them.")
    runs = folder.resolve() / "runs"
    new = [place for place in (runs, *runs.parents) if not place.exists()]
    try:
        runs.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"-o {folder} cannot be written: {error.strerror}. Choose another folder.") from error
    lengths = [float(empty.option("damage_L").lower().replace("d", "e")) for empty in empties]
    try:
        search = Search(specimens, Trials(cases, lengths, options.more, unknowns, runs, options.jobs, options.ranks))
        search.rescale()
        search.slopes()
    except InputError:
        # Some faults of the input show only in the first runs.
        if new:
            shutil.rmtree(runs)
        for place in new[1:]:
            place.rmdir()
        raise
    search.run()
    if unknowns.shape:
        bend_the_law(search, unknowns)
    write_report(ErrorEstimate(search), folder)
