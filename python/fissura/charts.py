"""Curves of one run, or of several over each other. A chart that has nothing to show is None."""

from collections.abc import Sequence
from typing import Optional

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .figures import new_panels, plain
from .measured import Measured
from .pictures import Painter
from .raster import along_line
from .results import Results

Runs = Sequence[Results]
ENERGIES = ("fracture_energy", "elastic_energy", "kinetic_energy", "external_work")
HEAT, FRICTION = "thermal_work", "friction_work"


def finish(axes: Axes, x: str, y: str, legend: bool = True) -> None:
    axes.set(xlabel=plain(x), ylabel=plain(y))
    axes.ticklabel_format(scilimits=(-3, 5))
    axes.grid(alpha=0.3)
    if legend:
        drawn = [*axes.collections, *axes.lines]
        axes.legend(drawn, [plain(str(item.get_label())) for item in drawn], fontsize="small")


def draw_measured(axes: Axes, data: Measured) -> None:
    if data.is_envelope:
        axes.fill_between(data.x, data.y - data.spread, data.y + data.spread, color="0.8", lw=0, label=data.path.name)
    else:
        axes.plot(data.x, data.y, ".", color="0.6", ms=6 if len(data.x) < 300 else 2, zorder=1, label=data.path.name)


def clock(runs: Runs) -> str:
    """Along a path the load factor goes back and forth."""
    return "step" if all(run.option("scheme") == "arclength" for run in runs) else "time"


def energies(runs: Runs) -> Figure:
    x = clock(runs)
    names = [name for name in ENERGIES if name != "kinetic_energy" or any(run.dynamic for run in runs)]
    names += [name for name in (HEAT, FRICTION) if any(name in run.history for run in runs)]
    if len(runs) > 1:
        figure, panels = new_panels(len(names), 3.6 * len(names), 3.8)
        for axes, name in zip(panels, names):
            for run in runs:
                axes.plot(run[x], run.history.get(name, 0 * run[x]), label=run.name)
            finish(axes, x, name.replace("_", " "), legend=name == names[0])
        return figure
    run = runs[0]
    figure, (whole, detail) = new_panels(2, 10, 4, run.name)
    for axes, shown in (whole, names), (detail, names[:2]):
        for name in shown:
            axes.plot(run[x], run[name], label=name.replace("_", " "))
    if HEAT in names:
        whole.plot(run[x], run["external_work"] + run[HEAT], color="0.6", zorder=1, label="all work")
    whole.plot(run[x], sum(run.history.get(name, 0) for name in (*ENERGIES[:3], FRICTION)), "k:",
               label="stored and dissipated")
    for axes in whole, detail:
        finish(axes, x, "energy")
    return figure


def force(runs: Runs, x: Optional[str] = None, y: Optional[str] = None,
          data: Sequence[Measured] = ()) -> Optional[Figure]:
    curves = [run.curves(x, y) for run in runs]
    count = max(map(len, curves))
    if count == 0 or (all(run.dynamic for run in runs) and not x and not y and not data):
        return None
    figure, panels = new_panels(count, 1.5 + 4.5 * count, 4.2)
    for panel, axes in enumerate(panels):
        drawn = [(run.name, own[panel]) for run, own in zip(runs, curves) if panel < len(own)]
        for measured in data:
            if drawn[0][1].x_column in measured.stands_for([curve.x_column for curve in max(curves, key=len)]):
                draw_measured(axes, measured)
        for name, curve in drawn:
            axes.plot(curve.x, curve.y, ".-", ms=3, lw=1.2, label=name)
        finish(axes, drawn[0][1].x_name, drawn[0][1].y_name)
    return figure


def pressure(runs: Runs) -> Optional[Figure]:
    runs = [run for run in runs if "crack_pressure" in run.history]
    return force(runs, "crack_volume", "crack_pressure") if runs else None


def tip_speed(runs: Runs) -> Optional[Figure]:
    runs = [run for run in runs if "tip_speed" in run.history and "rayleigh_speed" in run.summary]
    if not runs:
        return None
    figure, (axes, ) = new_panels(1)
    for run in runs:
        axes.plot(run["time"], run["tip_speed"] / run.summary["rayleigh_speed"], label=run.name)
    axes.axhline(1, color="k", lw=1, label=f"Rayleigh speed, {runs[0].summary['rayleigh_speed']:.4g}")
    axes.axhline(0.6, color="k", lw=1, ls=":", label="60 % of it")
    finish(axes, "time", "tip speed / Rayleigh speed")
    return figure


def profile(runs: Runs) -> Optional[Figure]:
    """The damage along a bar, near its band: as it grows for one run, and at the end for several."""
    runs = [run for run in runs if run.frame_times and run.dimension == 1]
    if not runs:
        return None
    figure, (axes, ) = new_panels(1)
    band: list[float] = []
    for run in runs:
        painter, last = Painter(run), len(run.frame_times) - 1
        for frame in np.unique(np.linspace(last / 6, last, 6).round().astype(int)) if len(runs) == 1 else [last]:
            x, damage = painter.along_bar(frame)
            axes.plot(x, damage, label=run.name if len(runs) > 1 else f"{clock(runs)} {run.frame_times[frame]:.4g}")
            band.extend(x[damage > 1e-3])
    if len(set(band)) > 1:
        margin = 0.25 * (max(band) - min(band))
        axes.set_xlim(min(band) - margin, max(band) + margin)
    finish(axes, "x", "damage")
    return figure


def section(runs: Runs, line: Sequence[float]) -> Optional[Figure]:
    runs = [run for run in runs if run.frame_times and run.dimension == 2]
    if not runs:
        return None
    figure, (axes, ) = new_panels(1)
    for run in runs:
        axes.plot(*along_line(run, run.field("damage"), np.array(line[:2]), np.array(line[2:])), label=run.name)
    finish(axes, "distance from ({:g}, {:g}) towards ({:g}, {:g})".format(*line), "damage")
    return figure
