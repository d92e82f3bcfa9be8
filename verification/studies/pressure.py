"""Cracks that a pressure drives: Sneddon's line crack and penny, and cracks that turn."""

import numpy as np

from fissura.charts import finish
from fissura.figures import new_figure
from fissura.pictures import Painter
from fissura.results import Array, Results
from product import case

from .common import BOX, Study

MODULUS, TOUGHNESS = 1000 / (1 - 0.2**2), 0.01
# The right half of a body with a crack from x = -1 to 1 at mid-height, or the section of a penny.
BODY = ("-mesh_param n=4,length=60,width=60 -mesh_adapt -material_E 1000 -material_nu 0.2 -material_Gc 0.01 "
        "-material_sigma_c 5 -bc_left_ux 0 -bc_corner_uy 0")


def slit(L: float, height: float = 30) -> str:
    """Damage on two rows of nodes at most, which is what breaks one row of cells."""
    return f"abs(y-{height + L / 12})<{L / 8}&&x<1.001"


def sneddon(study: Study) -> None:
    figure = new_figure(10, 4)
    for axes, name, plane, pumped in zip(figure.subplots(1, 2), ("line crack", "penny"), ("strain", "axisymmetric"),
                                         ("0.032*t", "0.26*t^2")):
        def exact(volume: Array) -> Array:
            return np.asarray(np.cbrt(MODULUS * TOUGHNESS**2 / (np.pi * volume)) if plane == "strain" else
                              (np.pi**3 * MODULUS**2 * TOUGHNESS**3 / (12 * volume))**0.2)

        # Griffith's curve is exact only for a pressure that is small against the strength. It is at most a third here.
        body = f"{BODY} -material_sigma_c 8 -model_plane {plane} -output_fields 0"
        compliance = np.pi / MODULUS if plane == "strain" else 16 / (3 * MODULUS)
        standing = study.solve(f"{name}, standing", BOX,
                               f"{body} -damage_L 0.015 -initial_damage {slit(0.015)} -crack_pressure 0.2*t -ts_dt 1")
        study.near(f"{name}: volume over Sneddon's", standing["crack_volume"][-1] / (0.2 * compliance), 1, 0.05)
        run = study.solve(name, BOX, f"{body} -damage_L 0.05 -initial_damage {slit(0.05)} -crack_volume {pumped} "
                          "-ts_dt 0.04 -tip_origin 0,30")
        volume, pressure = run["crack_volume"][1:], run["crack_pressure"][1:]
        # Until then the process zone, 0.16 long, is still forming.
        ratios = (pressure / exact(volume))[run["tip_x"][1:] > 1.3]
        study.check(f"{name}: last size", run["tip_x"][-1], low=3)
        study.near(f"{name}: least pressure over the exact one", ratios.min(), 1, 0.04)
        study.near(f"{name}: greatest", ratios.max(), 1, 0.04)
        held = run["elastic_energy"][-1] + run["fracture_energy"][-1] - run["fracture_energy"][0]
        study.near(f"{name}: energies over the work", held / run["external_work"][-1], 1, 0.01)
        axes.plot(volume, np.minimum(exact(volume), volume / compliance), "k", lw=0.8, label="Sneddon and Griffith")
        axes.plot(volume, pressure, ".", label="fissura")
        axes.set_title(name)
        finish(axes, "volume of the half" if plane == "strain" else "volume", "pressure")
    study.save("sneddon", figure)


def remote_tension(study: Study) -> None:
    """The load at which a cohesive crack turns unstable, at about a third of the strength."""
    def peak(label: str, load: str) -> float:
        run = study.solve(label, BOX, f"{BODY} -damage_L 0.08 -initial_damage {slit(0.08)} {load} -scheme arclength "
                          "-ts_max_time 3 -arclength_stop_force 0.97 -output_fields 0")
        return float(run["time"].max())

    wet, across = peak("pressure", "-crack_pressure t"), "-bc_top_ty t -bc_bottom_ty -t"
    study.near("pressure over a tension on all sides", wet / peak("all sides", f"{across} -bc_right_tx t"), 1, 0.03)
    study.near("pressure over a tension across the crack", wet / peak("across", across), 1, 0.03)


def broken_points(run: Results) -> Array:
    return np.asarray(run.points[run.field("damage") > 0.8, :2])


def turning(study: Study) -> None:
    run = study.solve("borehole", case("borehole"), "-output_fields 1")
    study.check("borehole: warnings", len(run.summary["warnings"]), high=0)
    x, y = broken_points(run).T
    for side in 1, -1:
        far = side * x > 25
        study.check("borehole: degrees from the greater compression",
                    abs(np.degrees(np.arctan(np.polyfit(x[far], y[far], 1)[0]))), high=5)
    study.save("borehole", Painter(run, (-90, 90, -50, 50)).damage())

    # One of two cracks, above their plane of symmetry. Without that plane, one would run ahead of the other.
    pair = study.solve("side by side", BOX,
                       f"{BODY} -bc_bottom_uy 0 -damage_L 0.08 -initial_damage {slit(0.08, 0.46875)} "
                       "-crack_volume 0.02*t -ts_dt 0.1 -output_fields 1")
    x, y = broken_points(pair).T
    study.check("side by side: last length", x.max(), low=1.5)
    study.check("side by side: degrees by which each turns away",
                np.degrees(np.arctan2(y[x.argmax()] - 0.469, x.max() - 1)), low=10, high=60)
    study.save("side_by_side", Painter(pair, (0, 3, 0, 2)).damage())
