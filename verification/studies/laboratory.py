"""The shipped tests between rigid tools: a Brazilian disc, a prism in compression, and a beam on rollers."""

import numpy as np

import exact
from fissura.charts import finish
from fissura.figures import new_figure
from fissura.pictures import Painter
from fissura.raster import along_line
from fissura.results import Array, Results
from product import ROOT, case

from .common import BOX, Study


def hertz(study: Study) -> None:
    """A sphere on a quarter of a block, from a coarse mesh of tetrahedra."""
    depths = np.array([0.1, 0.25, 0.5, 1, 1.5, 2])
    probes = " ".join(f"-probe_p{i} 0,{20 - depth},0" for i, depth in enumerate(depths))
    run = study.solve("sphere", BOX, "-mesh_param dim=3,n=3,length=20,width=20,depth=20,simplices=1 -mesh_adapt "
                      "-material_E 100 -material_nu 0.25 -material_Gc 1e4 -material_sigma_c 100 -damage_L 0.2 "
                      "-bc_left_ux 0 -bc_bottom_uy 0 -bc_back_uz 0 -tool_ball sqrt(x^2+(y-70)^2+z^2)-50 "
                      f"-tool_ball_uy -0.02*t -ts_dt 0.25 -output_fields 1 {probes}")
    force = -4 * run["reaction_ball_y"][-1]
    radius = np.cbrt(3 * force * 50 * (1 - 0.25**2) / (4 * 100))
    pressure = 1.5 * force / (np.pi * radius**2)
    study.near("peak pressure over Hertz's", run.field("contact_pressure").max() / pressure, 1, 0.02)
    for i, depth in enumerate(depths / radius):
        study.near(f"axial stress over Hertz's, {depth:.2f} contact radii down",
                   -run[f"probe_p{i}_stress_yy"][-1] * (1 + depth**2) / pressure, 1, 0.02)


def brazilian(study: Study) -> None:
    """The disc splits along its loaded diameter. Where that starts, and the standard's strength, are only reported."""
    run = study.solve("split", case("brazilian"), "-probe_centre 0,0 -output_fields 1")
    nominal = -2 * run["reaction_upper_y"] / (np.pi * 54 * 27)
    peak, half = nominal.argmax(), np.argmax(nominal > nominal.max() / 2)
    study.check("warnings", len(run.summary["warnings"]), high=0)
    for axes, factor in ("xx", 1), ("yy", -3):
        study.near(f"stress {axes} at the centre, over {factor} times 2P / (pi D t)",
                   run[f"probe_centre_stress_{axes}"][half] / (factor * nominal[half]), 1, 0.02)
    # The centre's stresses meet the Mohr-Coulomb surface at this share of the tensile strength.
    study.check(f"2P / (pi D t) over the tensile strength, at the peak of {-run['reaction_upper_y'][peak]:.0f} N",
                nominal[peak] / 8, high=1 / (1 + 3 * 8 / 160))
    x, y = run.points[run.field("damage") > 0.9, :2].T
    study.check("length of the crack over the diameter", np.ptp(y) / 54, low=0.6)
    study.check("its farthest point from the loaded diameter, over the radius", np.abs(x).max() / 27, high=0.15)
    study.report(f"the force ends at {nominal[-1] / nominal[peak]:.2f} of its peak")

    path = study.solve("path", case("brazilian"),
                       "-scheme arclength -arclength_resolution 0.08 -arclength_stop_force 0.9 -output_fields 0")
    study.near("peak by arclength", -path["reaction_upper_y"].min(), -run["reaction_upper_y"].min(), 0.005)

    before = study.solve("to the peak", case("brazilian"), f"-ts_max_time {run['time'][peak]} -output_fields 1")
    distance, damage = along_line(before, before.field("damage"), np.array([0, -27]), np.array([0, 27]))
    intact = np.abs(distance[damage > 0] - 27).min()
    study.report(f"at the peak, the loaded diameter is intact within {intact:.1f} of the centre, "
                 f"and most damaged at {distance[damage.argmax()] - 27:.1f}, with d = {damage.max():.3f}")

    figure = new_figure(12, 4)
    picture, chart, profile = figure.subplots(1, 3)
    Painter(run).draw_plane(picture)
    chart.plot(run["time"], nominal, ".-", label="2P / πDt")
    chart.axhline(8, color="k", ls="--", lw=0.8, label="tensile strength")
    finish(chart, "travel of the jaw, mm", "stress, MPa")
    profile.plot(damage, distance - 27)
    profile.set_title("the loaded diameter at the peak")
    finish(profile, "damage", "y, mm", legend=False)
    study.save("brazilian", figure)


def band_slope(run: Results) -> float:
    """dy/dx of the prism's band, away from its sides."""
    def height(x: float) -> float:
        y, damage = along_line(run, run.field("damage"), np.array([x, 0]), np.array([x, 200]))
        return float(np.average(y, weights=damage**2))

    places = np.linspace(10, 40, 7)
    return float(np.polyfit(places, [height(x) for x in places], 1)[0])


def prism(study: Study) -> None:
    """The band and its dissipation do not depend on L."""
    figure, spent = new_figure(12, 4.4), []
    *pictures, chart = figure.subplots(1, 4, width_ratios=[1, 1, 1, 3])
    for length, axes in zip((16, 8, 4), pictures):
        run = study.solve(f"L = {length}", case("prism"), f"-damage_L {length} -output_fields 1")
        stress, slope = -run["reaction_upper_y"] / 50, band_slope(run)
        spent.append(run["fracture_energy"][-1])
        study.check(f"{run.name}: warnings", len(run.summary["warnings"]), high=0)
        study.check(f"{run.name}: peak stress, between the streak's strength and the rest's", stress.max(), 27, 30)
        study.report(f"{run.name}: the band is {np.degrees(np.arctan(1 / slope)):.1f} degrees from the axis, and has "
                     f"dissipated {spent[-1]:.1f}, or {spent[-1] / (50 * np.hypot(1, slope)):.3f} per area, with "
                     f"{stress[-1] / stress.max():.3f} of the peak left")
        Painter(run).draw_plane(axes)
        axes.set_title(run.name)
        chart.plot(run["time"], stress, ".-", ms=4, lw=1, label=run.name)
    for length, ratio in zip((16, 8), np.array(spent[:-1]) / spent[1:]):
        study.near(f"dissipation with L = {length}, over that with half the L", ratio, 1, 0.05)
    finish(chart, "travel of the platen, mm", "stress, MPa")
    study.save("prism", figure)


def rollers(study: Study) -> None:
    """A beam on rollers has the curve of the same beam on three points."""
    def curve(run: Results, load: str) -> tuple[Array, Array]:
        chart.plot(run["gauge_cmod"], -run[f"reaction_{load}_y"], ".-", ms=4, lw=1, label=run.name)
        study.report(f"{run.name}: peak {-run[f'reaction_{load}_y'].min():.2f}")
        return run["gauge_cmod"], -run[f"reaction_{load}_y"]

    figure = new_figure(8, 6)
    picture, chart = figure.subplots(2, 1)
    run = study.solve("on rollers", case("rollers"), "-output_fields 1")
    study.check("warnings", len(run.summary["warnings"]), high=0)
    study.check("imbalance of the energies", exact.imbalance(run), high=0.01)
    opening, force = curve(run, "roller")
    points = curve(study.solve("on points", ROOT / "meshes/beam.geo",
                               "-mesh_param h=5 -mesh_adapt -material_E 32e3 -material_nu 0.25 -material_Gc 0.16 "
                               "-material_sigma_c 4.15 -damage_split no_tension -damage_L 5 -bc_pin_ux 0 -bc_pin_uy -t "
                               "-group_ends abs(abs(x-350)-300)+y<0.1 -bc_ends_uy 0 -gauge_cmod 349.5,0,350.5,0 "
                               "-ts_max_time 0.2 -ts_dt 0.01 -output_fields 0"), "pin")
    both = opening <= points[0][-1]
    study.check("largest difference in force at one opening, over the peak",
                np.abs(force - np.interp(opening, *points))[both].max() / force.max(), high=0.03)
    Painter(run).draw_plane(picture, pixels=1600)
    finish(chart, "opening of the notch's mouth, mm", "force, N/mm")
    study.save("rollers", figure)
