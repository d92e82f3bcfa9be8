"""Cracks that start from a plain surface: in a quenched plate of alumina, and in glass under a punch."""

import numpy as np

import exact
from fissura.pictures import Painter
from fissura.raster import along_line
from fissura.results import Array, Results
from product import case

from .common import Study


def cracks_at(run: Results, depth: float) -> Array:
    """Where cracks from the plate's long face cross a depth. Those that run in from its end are not among them."""
    x, damage = along_line(run, run.field("damage"), np.array([0, depth]), np.array([25, depth]))
    return np.asarray(x[1:][np.diff((damage > 0.5).astype(int)) > 0])


def quench(study: Study) -> None:
    """Cracks stand closer together after a harder quench, whatever L, and only some of them run on."""
    def spacing(label: str, options: str) -> float:
        run = study.solve(label, case("quench"), f"-ts_dt 0.00025 -output_fields 1 {options}")
        cracks = cracks_at(run, 0.25)
        study.report(f"{run.name}: {len(cracks)} cracks, {np.diff(cracks).mean():.3f} apart")
        return float(np.diff(cracks).mean())

    run = study.solve("quench", case("quench"), "")
    study.check("warnings", len(run.summary["warnings"]), high=0)
    study.check("imbalance of the energies", exact.imbalance(run), high=0.01)
    started, long = len(cracks_at(run, 0.25)), len(cracks_at(run, 1.5))
    study.check(f"share of the {started} cracks that pass a depth of 1.5", long / started, 0.2, 0.8)
    study.save("quench", Painter(run).damage())
    spacings = np.array([spacing(f"{temperature} degrees", f"-initial_temperature {temperature} -ts_max_time 0.02")
                         for temperature in (300, 400, 600)])
    study.check("largest ratio of a spacing to that of the milder quench", (spacings[1:] / spacings[:-1]).max(),
                high=0.95)
    # The surface first takes a ripple of damage, and the least disturbance decides which of its crests become cracks.
    # So one plate is a sample, and the lengths are compared by the means of three.
    whole, half = (np.mean([spacing(f"L = {length}, seed {seed}",
                                    f"-damage_L {length} -ts_max_time 0.008 -material_random_std 0.01 "
                                    f"-material_random_length 1 -material_random_seed {seed}") for seed in (1, 2, 3)])
                   for length in (0.2, 0.1))
    study.near("mean spacing with half the L", float(half), float(whole), 0.15)


def cone_crack(study: Study) -> None:
    """A ring crack outside the punch flares into a straight cone. Its angle is only reported."""
    def crack(frame: int) -> Array:
        return np.asarray(run.grid(frame).points[run.field("damage", frame) > 0.9, :2])

    run = study.solve("cone_crack", case("cone_crack"), "-output_fields 30")
    study.check("warnings", len(run.summary["warnings"]), high=0)
    study.check("imbalance of the energies", exact.imbalance(run), high=0.01)
    frames = [frame for frame in range(len(run.frame_times)) if len(crack(frame))]
    forces = np.interp(run.frame_times, run["time"], -run["reaction_punch_y"])
    study.check(f"radius of the first ring, at {forces[frames[0]]:.0f} N", crack(frames[0])[:, 0].mean(), 1, 1.5)
    radius, height = crack(-1)[crack(-1)[:, 0] > 2].T
    line = np.polyfit(radius, height, 1)
    study.check("distance of the cone from a straight line, in L",
                np.abs(np.polyval(line, radius) - height).max() / float(run.option("damage_L")), high=1)
    study.report(f"angle to the surface: {np.degrees(np.arctan(-line[0])):.1f} degrees; 22 in soda-lime glass")
    radii = [crack(frame)[:, 0].max() for frame in frames[-8:]]
    study.report("the radius grows as the force to the power "
                 f"{np.polyfit(np.log(forces[frames[-8:]]), np.log(radii), 1)[0]:.2f}; 2/3 far from the punch")
    study.save("cone_crack", Painter(run, (0, 4, -1.5, 0)).damage())
