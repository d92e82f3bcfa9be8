"""Strength surfaces: the seven small-strain "circles" of Kamarei, Zeng, Dolbow and Lopez-Pamies, and steady growth."""

import numpy as np
from matplotlib.axes import Axes

import exact
from fissura.charts import finish
from fissura.figures import DAMAGE_COLOURS, new_figure
from fissura.pictures import Painter
from fissura.results import Array, Results
from product import ROOT, case

from . import brittle
from .brittle import E, GC, NU, STRENGTH
from .common import Study

COMPRESSIVE = 1000
SURFACE = f"-material_sigma_comp {COMPRESSIVE} -damage_strength drucker_prager"
GLASS = f"-material_E {E} -material_nu {NU} -material_Gc {GC} -material_sigma_c {STRENGTH} {SURFACE} -mesh_adapt"
# An evenly stressed body has passed its peak before it matters where its band forms.
TO_THE_PEAK = "-damage_L 0.15 -check_stability off -output_fields 0"


def strength_along(*principal: float) -> float:
    """The multiple of these principal stresses that lies on the Drucker-Prager surface."""
    ratio = COMPRESSIVE / STRENGTH
    root_j2 = np.sqrt(1.5 * np.var(principal))
    return float(2 * STRENGTH * ratio / (np.sqrt(3) * (ratio + 1) * root_j2 + (ratio - 1) * sum(principal)))


def check_peak(study: Study, axes: Axes, run: Results, stress: Array, *principal: float) -> None:
    study.near(f"{run.name}: peak stress", stress.max(), strength_along(*principal), 0.01)
    study.check(f"{run.name}: last stress over the peak", stress[-1] / stress.max(), high=0.99)
    axes.plot(*(stress.max() * np.array(principal[:2])), "o", label=run.name)


def rod_and_disc(study: Study, axes: Axes) -> None:
    """Half of each, as a body of revolution."""
    def pulled(label: str, options: str) -> Results:
        return study.solve(label, ROOT / "meshes/rectangle.geo",
                           f"{GLASS} {TO_THE_PEAK} -model_plane axisymmetric -bc_left_ux 0 -bc_bottom_uy 0 "
                           f"-ts_dt 0.25 {options}")

    rod = pulled("rod", "-mesh_param width=2,height=7.5,h=0.3 -mesh_adapt_size 0.075 -bc_top_uy 4.4e-3*t")
    check_peak(study, axes, rod, rod["reaction_top_y"] / (np.pi * 2**2), 1, 0, 0)
    disc = pulled("disc", "-mesh_param width=5,height=0.125,h=0.125 -bc_right_ux 1.55e-3*t")
    check_peak(study, axes, disc, disc["reaction_right_x"] / (2 * np.pi * 5 * 0.125), 1, 1, 0)


def tube(study: Study, axes: Axes, picture: Axes) -> None:
    def twisted(label: str, options: str) -> tuple[Results, Array]:
        """With the shear stress that the torque would give on the outer face of an elastic tube."""
        run = study.solve(label, ROOT / "meshes/tube.geo",
                          f"{GLASS} {TO_THE_PEAK} -mesh_adapt_size 0.151 -bc_fixed_ux 0 -bc_fixed_uy 0 -bc_fixed_uz 0 "
                          f"-bc_turned_ux -y*t -bc_turned_uy x*t -moment_turned 0,0,5 {options}")
        return run, run["moment_turned_z"] * 3 / (np.pi / 2 * (3**4 - 2.85**4))

    run, stress = twisted("tube", "-ts_max_time 2.7e-3 -ts_dt 9e-4 -probe_face 2.999,0,2.5")
    check_peak(study, axes, run, run["probe_face_stress_yz"], 1, -1, 0)
    # The inner face has 5 % less stress. The torque peaks after the outer face has met the surface, and before the
    # whole wall has.
    whole_wall = 4 / 3 * (1 - 0.95**3) / (1 - 0.95**4)
    study.check("tube: peak torque over that at which the outer face meets the surface",
                stress.max() / strength_along(1, -1, 0), 1, whole_wall)
    run, stress = twisted("tube with a weak spot", "-material_sigma_c 40-2*exp(-((x-2.925)^2+y^2+(z-2.5)^2)/0.09) "
                          "-scheme arclength -arclength_stop_force 0.5 -arclength_resolution 0.08 -output_fields 1")
    x, y, z = run.points.T
    outer = np.hypot(x, y) > 2.99
    unrolled, damage = np.array([3 * np.arctan2(y, x), z])[:, outer], run.field("damage")[outer]
    along = np.linalg.eigh(np.cov(unrolled, aweights=damage**2))[1][:, -1]
    # The twist stretches the lines that rise with the angle, so a crack across them falls.
    study.check("tube: angle of the crack", np.degrees(np.arctan(-along[0] / along[1])), 43, 47)
    study.report(f"{run.name}: peak {stress.max():.2f}, and a crack of {np.ptp(along @ unrolled[:, damage > 0.5]):.2f}")
    picture.tripcolor(*unrolled, damage, shading="gouraud", cmap=DAMAGE_COLOURS, vmin=0, vmax=1)
    picture.set(aspect="equal", xlim=(-2.5, 2.5), ylim=(0, 5), xlabel="round the tube, mm", ylabel="z, mm",
                title="damage on the tube, unrolled")


def circles_strength(study: Study) -> None:
    """Tension, biaxial tension and torsion."""
    figure = new_figure(9, 4.2)
    axes, picture = figure.subplots(1, 2)
    directions = [(np.cos(angle), np.sin(angle)) for angle in np.radians(np.linspace(-55, 100))]
    axes.plot(*np.transpose([strength_along(*pair, 0) * np.array(pair) for pair in directions]), "k", lw=0.8,
              label="Drucker-Prager")
    rod_and_disc(study, axes)
    tube(study, axes, picture)
    axes.set(aspect="equal", title="peak stresses", xlim=(-10, 80))
    finish(axes, "σ₁, MPa", "σ₂, MPa")
    study.save("circles_strength", figure)


def turning_cantilever(study: Study, options: str) -> None:
    """A tension T along a crack makes its straight path unstable: its angle grows as exp(8 T^2 x / K^2).

    That is the result of Cotterell and Rice (1980) for small angles. T is the stress in the face just behind the tip.
    """
    run = study.solve("cantilever, free to turn", case("double_cantilever"),
                      f"{options} -gauge_face 23.5,0.001,24.5,0.001 -output_fields 1")
    at_peak = run["reaction_upper_y"].argmax()
    tension = E * run["gauge_face"][1] * run["reaction_upper_y"][at_peak] / run["reaction_upper_y"][1]
    broken = run.frame(-1).points[run.field("damage") > 0.9]
    places = np.arange(25.5, broken[:, 0].max() - 0.25, 0.5)
    path = [broken[np.abs(broken[:, 0] - x) < 0.25, 1].mean() for x in places]
    angles = np.abs(np.arctan(np.diff(path) / 0.5))
    gentle = (angles > 0.1) & (angles < 0.7)
    if gentle.sum() < 3:
        study.report(f"{run.name}: the grid keeps the crack straight")
        return
    study.report(f"{run.name}: T = {tension:.2f}, so the angle should grow at the rate {8 * tension**2 / (E * GC):.2f},"
                 f" and it grows at {np.polyfit(places[1:][gentle], np.log(angles[gentle]), 1)[0]:.2f}")


def circles_griffith(study: Study) -> None:
    """The strip, the double cantilever and the edge notch."""
    figure, options = new_figure(12, 3.8), f"{SURFACE} -damage_L 0.16"
    strip, cantilever, notch = figure.subplots(1, 3)
    brittle.clamped_strip(study, strip, {"meshed notch": f"{options} -mesh_param h=0.5"})
    # Griffith's curve is that of a straight crack, so the first run ends before the crack turns.
    brittle.double_cantilever(study, cantilever, {"meshed notch": f"{options} -mesh_param h=1 -ts_max_time 0.032"},
                              {"meshed notch": f"{SURFACE} -mesh_param h=1"}, 0.16)
    turning_cantilever(study, f"{options} -mesh_param h=1")
    brittle.edge_notch(study, notch, options, STRENGTH)
    study.save("circles_griffith", figure)


def circles_indentation(study: Study) -> None:
    """A ring crack forms outside a flat punch, and a cone grows from it.

    With the default scheme, a broken layer spreads along the surface instead, and the run does not end.
    """
    def crack(frame: int) -> Array:
        return np.asarray(run.grid(frame).points[run.field("damage", frame) > 0.9, :2])

    run = study.solve("punch", ROOT / "meshes/cone_crack.geo",
                      f"{GLASS} -model_plane axisymmetric -damage_L 0.08 -bc_base_uy 0 -tool_flat max(x-1,-y) "
                      "-tool_flat_uy -t -ts_max_time 0.02 -ts_dt 0.001 -staggered_tolerance 1e-3 -output_fields 20 "
                      "-scheme alm -damage_driving energy")
    first = next(frame for frame in range(len(run.frame_times)) if len(crack(frame)))
    ring, last = crack(first), crack(-1)
    force = np.interp(run.frame_times[first], run["time"], -run["reaction_flat_y"])
    study.check("imbalance of the energies", exact.imbalance(run), high=0.01)
    study.check(f"radius of the first ring, at {force:.0f} N", ring[:, 0].mean(), 1, 1.5)
    radius, height = last[last[:, 1] < -0.3].T
    study.report(f"angle of the cone: {np.degrees(np.arctan(-1 / np.polyfit(height, radius, 1)[0])):.1f} degrees")
    study.check("how far inside that ring the surface is broken at the end, in L",
                (ring[:, 0].min() - last[last[:, 1] > -0.01, 0].min()) / 0.08, high=1)
    figure = new_figure(11, 2.9)
    for axes, frame in zip(figure.subplots(1, 2), (first, -1)):
        Painter(run, (0, 3, -1.1, 0.2)).draw_plane(axes, frame)
    study.save("circles_indentation", figure)


def steady_growth_surfaces(study: Study) -> None:
    """A surface leaves the cost of a crack as it is."""
    for angle in 0, 20, 45:
        for surface in "mohr_coulomb", "drucker_prager":
            run = brittle.surf(study, f"{surface}, {angle} degrees", f"-mesh_param angle={angle},n=27 -damage_L 0.225 "
                               f"-material_sigma_comp 750 -damage_strength {surface}")
            study.near(f"{run.name}, over Gc", brittle.cost_of_growth(run), 1, 0.05)
