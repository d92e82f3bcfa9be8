"""The paths of cracks that run far, from the shape alone and with the defaults."""

import numpy as np

from fissura.pictures import Painter
from fissura.results import Results
from product import case

from .common import Study


def hole_that_is_reached(run: Results) -> int:
    """The lowest one, counted from 1; 0 if there is none."""
    broken = run.frame(-1).points[run.field("damage") > 0.9, :2]
    gaps = [np.linalg.norm(broken - [-101.6, height], axis=1).min() - 6.35 for height in (69.85, 120.65, 171.45)]
    return next((hole + 1 for hole, gap in enumerate(gaps) if gap < 0.01), 0)


def holes(study: Study) -> None:
    """The crack passes the lowest hole, and jumps into the middle one."""
    run = study.solve("holes", case("holes"), "-output_fields 1")
    study.check("warnings", len(run.summary["warnings"]), high=0)
    study.check("the hole that it reaches", hole_that_is_reached(run), 2, 2)
    study.report(f"peak {-run['reaction_load_y'].min():.0f} N, {run.summary['most_cells']} cells")
    study.save("holes", Painter(run, with_mesh=True).damage())


def holes_other_notch(study: Study) -> None:
    """From a deeper notch, nearer to the holes, the crack turns into the lowest one."""
    run = study.solve("the other notch", case("holes"), "-mesh_param a=1.5,b=5 -ts_max_time 1.1 -output_fields 1 "
                      "-mesh_adapt_size 0.625 -damage_toughness_correction on")
    study.check("the hole that it reaches", hole_that_is_reached(run), 1, 1)
    study.report(f"peak {-run['reaction_load_y'].min():.0f} N")
    study.save("holes_other_notch", Painter(run).damage())


def torsion(study: Study) -> None:
    """The crack twists away from the notch's plane, and the torque falls smoothly to half of its peak."""
    run = study.solve("torsion", case("torsion"), "-output_fields 1")
    torque, points, damage = run["moment_turned_x"], run.frame(-1).points, run.field("damage")
    study.check("the last torque over the peak", torque[-1] / torque.max(), high=0.5)
    study.near("the energies", run["elastic_energy"][-1] + run["fracture_energy"][-1], run["external_work"][-1], 0.02)
    study.check("memory, GB", run.summary["peak_memory_bytes"] / 1e9, high=8)

    def angle(depth: float) -> float:
        """Between the crack and the prism's cross-section, in a layer below the notch."""
        layer = points[(damage > 0.4) & (np.abs(points[:, 1] + depth) < 5)]
        return float(abs(np.degrees(np.arctan(np.polyfit(layer[:, 2], layer[:, 0], 1)[0]))))

    angles = [angle(depth) for depth in (5, 15, 25, 35, 45)]
    study.check(f"how far the crack turns from the notch's 45 degrees, {np.round(angles)}", 45 - min(angles), low=5)
    study.report(f"peak {torque.max() / 1000:.0f} N m, {run.summary['most_cells']} cells")
    study.save("torsion", Painter(run).damage())
