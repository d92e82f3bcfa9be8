"""What each addition to the plain model costs. Times of the loop on two ranks, against a run without it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from fissura.results import Results
from product import case
from studies.common import BOX
from studies.pressure import BODY, slit

from .bench import BLOCK, Bench, loop_seconds


def a_step(run: Results) -> float:
    return loop_seconds(run) / float(run.summary["steps"])


def compare(bench: Bench, label: str, source: Path, common: str, options: tuple[str, str], limits: tuple[float, float],
            measure: Callable[[Results], float] = a_step) -> list[Results]:
    """Returns the fastest run of each. They take turns, as a processor's speed drifts."""
    rounds = [[bench.run(source, f"{common} {own}", 2) for own in options] for _ in range(bench.options.repeats)]
    runs = [min(repeats, key=measure) for repeats in zip(*rounds)]
    new, plain = map(measure, runs)
    bench.judge(f"{label}, {1e3 * new:.4g} ms over {1e3 * plain:.4g} ms", new / plain, *limits)
    return runs


def surface(bench: Bench) -> None:
    """A step with a strength surface, against one with no_tension."""
    impact = ("-analysis dynamic -material_rho 2.4e-9 -bc_top_uy 300*t -ts_max_time 1e-4 -ts_dt 2e-7 -damage_L 3 "
              "-mesh_param h=2.5")
    for label, source, common, strength in (
            ("explicit, 2D", case("branching"), "-mesh_param h=0.25 -damage_L 1 -scheme vi", 30.8),
            ("explicit, 3D", BLOCK, impact, 30), ("static", case("beam"), "-damage_L 5", 41.5)):
        compare(bench, label, source, f"{common} -damage_split no_tension", (f"-material_sigma_comp {strength}", ""),
                (1.5, 1.1))


def pressure(bench: Bench) -> None:
    """A step with a pressure in the crack, against a dry one. A step costs more the more damage there is, so each dry
    crack is loaded to grow as far as its wet one: by a tension on all sides, or by a wedge."""
    crack = (f"{BODY} -mesh_adapt false -mesh_param n=256,rows=128,length=4,width=2 -damage_L 0.08 "
             f"-initial_damage {slit(0.08, 1)}")
    for label, analysis, share, most in (
            ("static", "-ts_dt 0.05", "t", 0.785),
            ("explicit", "-analysis dynamic -material_rho 1e-9 -ts_max_time 4e-5 -ts_dt 1e-8", "t/4e-5", 1.3)):
        tension = " ".join(f"-bc_{side}_pressure -{most}*{share}" for side in ("top", "bottom", "right"))
        wedge = f"-group_wedge x<0.001&&abs(y-1)>0.2 -bc_wedge_uy 0.011*{share}*sign(y-1) -bc_wedge_damage 0"
        for kind, wet, dry in ("pressure", most, tension), ("volume", 0.015, wedge):
            runs = compare(bench, f"{label}, {kind}", BOX, f"{crack} {analysis}",
                           (f"-crack_{kind} {wet}*{share}", dry), (2, 1.2))
            wet_growth, dry_growth = (np.ptp(run["fracture_energy"]) for run in runs)
            bench.judge("  the dry crack's dissipation over the wet one's", dry_growth / wet_growth, 1.15, 1.05)


def corrections(bench: Bench) -> None:
    """Whole adaptive runs with each of the two corrections, against runs without it."""
    for name in "surfing", "l_panel", "quench":
        compare(bench, f"{name}, toughness", case(name), "", ("", "-damage_toughness_correction off"), (1.2, 1),
                loop_seconds)
        compare(bench, f"{name}, elastic error", case(name), "", ("", "-mesh_adapt_error 0"), (1.25, 1), loop_seconds)


BENCHMARKS = [surface, pressure, corrections]
