"""Brittle cracks on the mesh that fissura chooses."""

import numpy as np
from matplotlib.axes import Axes

from fissura.charts import finish
from fissura.figures import new_figure
from fissura.raster import along_line
from fissura.results import Array, Results
from product import ROOT, case, squeezed_surfing

from .common import Study

# The glass of options/clamped_strip.opts and options/double_cantilever.opts.
E, NU, GC, STRENGTH, L = 70e3, 0.22, 0.01, 40, 0.2
# Under the spectral split, the lateral strain does not count.
SPECTRAL_STRENGTH = STRENGTH * np.sqrt((1 + NU) / (1 + NU - 2 * NU**2))
# The surfing crack then runs at a tenth of the speed of a shear wave.
DYNAMIC = "-analysis dynamic -material_rho 300 -ts_dt 0.0029"


def cost_of_growth(run: Results, start: float = 8, thickness: float = 1) -> float:
    """The work that is not stored, over Gc times the area that the tip has swept."""
    late = run["time"] >= start
    spent = run["external_work"] - run["elastic_energy"] - run["kinetic_energy"]
    return float(np.polyfit(run["tip_x"][late], spent[late], 1)[0] / (GC * thickness))


def surf(study: Study, label: str, options: str) -> Results:
    return study.solve(label, case("surfing"), f"-ts_dt 0.5 -tip_origin 0.5,0.03 -output_fields 0 {options}")


def steady_growth(study: Study) -> None:
    """What a crack costs, by the work that is done on a surfing plate and by the J-integral."""
    meshes = {f"{angle} degrees": f"angle={angle}" for angle in (0, 10, 20, 33, 45)} | {"triangles": "triangles=1"}
    for label, mesh in meshes.items():
        run = surf(study, label, f"-mesh_param {mesh} -jintegral_wide 9.6,0,9 -jintegral_narrow 9.6,0,5")
        cost = cost_of_growth(run)
        study.near(f"{label}, over Gc", cost, 1, 0.04)
        inside = (run["time"] >= 9) & (run["time"] <= 11)
        wide, narrow = (run[f"jintegral_{ring}_x"][inside].mean() / GC for ring in ("wide", "narrow"))
        study.near(f"{label}, J over Gc", wide, cost, 0.03)
        study.report(f"{label}: J is {narrow:.3f} Gc on a ring that begins only 2 to 4 behind the tip")
    for angle in 0, 45:
        run = surf(study, f"uncorrected, {angle} degrees",
                   f"-mesh_param angle={angle} -damage_toughness_correction off -jintegral_wide 9.6,0,9")
        study.check(f"{run.name}, over Gc", cost_of_growth(run), low=1.1)
        study.report(f"{run.name}: the last J is {run['jintegral_wide_x'][-2] / GC:.3f} Gc")
    for options in "-damage_split none", "-damage_split voldev", "-damage_split no_tension", DYNAMIC:
        study.near(f"33 degrees, {options}", cost_of_growth(surf(study, options, f"-mesh_param angle=33 {options}")),
                   1, 0.04)


def steady_growth_laws(study: Study) -> None:
    """The same for the other laws and models, along the grid and across it, on the largest cells that each gets."""
    laws = ["-damage_softening exponential -material_sigma_c 25", "-damage_softening hordijk",
            "-damage_softening bilinear", "-damage_softening linear",
            "-damage_model pfczm -damage_L 0.191", "-damage_model at1 -damage_L 0.15",
            "-damage_model at2 -damage_L 0.15", "-damage_degradation quasi_linear"]
    for options in laws:
        for angle in 0, 33, 45:
            run = surf(study, f"{angle} degrees, {options}", f"-mesh_param angle={angle} {options}")
            study.near(run.name, cost_of_growth(run), 1, 0.04)
            run = surf(study, f"{run.name}, dynamics", f"-mesh_param angle={angle} {options} {DYNAMIC}")
            study.near(run.name, cost_of_growth(run), 1, 0.04)


def steady_growth_long(study: Study) -> None:
    """The same with a shorter process zone, beside which the crack is longer and opens further."""
    for times in 2, 4:
        material = f"-damage_L {0.3 / times} -material_sigma_c {30 * np.sqrt(times):.1f}"
        dynamic = f"-analysis dynamic -material_rho 300 -ts_dt {0.0029 / times}"
        for scheme, options in ("statics", ""), ("dynamics", dynamic):
            for angle in 0, 33:
                run = surf(study, f"{times} times as long, {scheme}, {angle} degrees",
                           f"-mesh_param angle={angle} {material} {options}")
                study.near(run.name, cost_of_growth(run), 1, 0.04)


def steady_growth_solid(study: Study) -> None:
    """The same in a thin slab between rollers."""
    for label, mesh in (("hexahedra", "n=32"), ("hexahedra at 33 degrees", "n=32,angle=33"),
                        ("tetrahedra", "n=16,triangles=1")):
        run = surf(study, label, f"-mesh_param side=7.68,thickness=0.24,{mesh} -bc_faces_uz 0 -ts_max_time 11.5 "
                                 "-initial_damage abs(y-0.03)<0.07&&x<8 -tip_origin 7,0.03,0")
        study.near(f"{label}, over Gc", cost_of_growth(run, 9.4, 0.24), 1, 0.06)


def steady_growth_compressed(study: Study) -> None:
    """A compression along the crack changes no stress intensity, and so should not move its tip.

    The work would count the energy of that compression. So the toughness is read from how far the tip lags, on a scale
    that runs with other values of Gc give.
    """
    def lag(label: str, stress: float, options: str, factor: float = 1) -> float:
        run = surf(study, f"{label}, {stress} strengths, {factor} Gc", f"-material_Gc {factor * GC} "
                   f"{squeezed_surfing(stress, 'dynamic' in options)} -ts_max_time 12 {options}")
        return float((run["time"] - run["tip_x"])[run["time"] >= 8].mean())

    factors = 0.85, 1, 1.2, 1.4
    for scheme, options in ("statics", ""), ("dynamics", DYNAMIC):
        for angle in 0, 33:
            label, more = f"{scheme}, {angle} degrees", f"-mesh_param angle={angle} {options}"
            scale = [lag(label, 0, more, factor) for factor in factors]
            for stress in 1, 1.5, 3, 6:
                toughness = float(np.interp(lag(label, stress, more), scale, factors))
                if angle and stress > 2:
                    study.report(f"{label}, {stress} strengths: the crack locks, and is {toughness:.2f} times as tough")
                else:
                    study.near(f"{label}, {stress} strengths: toughness over that without", toughness, 1, 0.1)


def starts(depth: float, length: float = L) -> dict[str, str]:
    """Options for a crack of this depth in edge_crack.geo. The damage takes in one row of the finest cells."""
    row = f"abs(y-{0.1 * length:g})<{0.15 * length:g}"
    return {"meshed notch": "", "initial damage": f"-mesh_param notch=0 -initial_damage {row}&&x<={depth}"}


def clamped_strip(study: Study, axes: Axes, variants: dict[str, str] = starts(10)) -> None:
    for label, options in variants.items():
        run = study.solve(f"strip, {label}", case("clamped_strip"), f"{options} -output_fields 0")
        load = run["time"] * 1.166e-3 / np.sqrt(2 * 5 * (1 - NU**2) * GC / E)
        growth = (run["fracture_energy"] - run["fracture_energy"][0]) / GC
        steady = float(load[growth > 2].mean())
        study.near(f"{run.name}: steady load over Griffith's", steady, 1, 0.03)
        study.near(f"{run.name}: highest load over Griffith's", load.max(), 1, 0.03)
        study.report(f"{run.name}: the highest load is {load.max() / steady:.4f} times the steady one")
        axes.plot(growth, load, ".-", ms=4, lw=0.8, label=label)
    axes.axhline(1, color="k", lw=0.8, label="Griffith")
    axes.set(title="clamped strip", ylim=(0.9, 1.05))
    finish(axes, "dissipated energy over Gc, mm", "displacement over Griffith's")


def double_cantilever(study: Study, axes: Axes, variants: dict[str, str] = starts(25),
                      halved: dict[str, str] = starts(25, L / 2), length: float = L) -> None:
    """Griffith's load is that of the compliance of elastic runs, whose cube root is linear in the crack's length."""
    def compliance(start: str, depth: float) -> float:
        run = study.solve(f"elastic, {start} of {depth}", case("double_cantilever"),
                          f"{starts(depth)[start] or f'-mesh_param notch={depth}'} -ts_max_time 0.001 "
                          "-mesh_adapt_error 0.002 -output_fields 0")
        return float(run["time"][-1] / run["reaction_upper_y"][-1])

    def curve(start: str) -> tuple[Array, Array]:
        root = np.polyfit([25, 30], np.cbrt([compliance(start, 25), compliance(start, 30)]), 1)
        roots = np.polyval(root, np.linspace(25, 30, 50))
        force = np.sqrt(2 * GC * 2.5 / (3 * root[0] * roots**2))
        return force * roots**3, force

    curves = {start: curve(start) for start in starts(25) if start in variants}
    opening, force = curves["meshed notch"]
    study.near("cantilever: Griffith's load, against a beam on an elastic root", force[0],
               2.5 * np.sqrt(E * GC * 10**3 / 12) / (25 + 0.673 * 10), 0.01)
    for label, options in variants.items():
        run = study.solve(f"cantilever, {label}", case("double_cantilever"), f"{options} -output_fields 0")
        found, growing = run["reaction_upper_y"], run["time"] >= 0.03
        study.report(f"{run.name}: the peak is {found.max() / force[0]:.4f} of Griffith's load")
        if label in curves:
            # A band of damage thins the arms.
            study.near(f"{run.name}: peak over the load of its own compliance", found.max() / curves[label][1][0], 1,
                       0.03)
        ratio = found[growing] / np.interp(run["time"][growing], opening, force)
        study.check(f"{run.name}: largest miss of Griffith's curve", np.abs(ratio - 1).max(), high=0.03)
        axes.plot(run["time"], found, ".-", ms=4, lw=0.8, label=label)
    # At the peak the crack is longer by its process zone, which lowers the load. Griffith's is that of a small zone.
    for label, options in halved.items():
        run = study.solve(f"cantilever, half the process zone, {label}", case("double_cantilever"),
                          f"{options} -material_sigma_c 56.57 -damage_L {length / 2} -ts_max_time 0.03 -ts_dt 0.003 "
                          "-output_fields 0")
        study.near(f"{run.name}: peak over Griffith's load", run["reaction_upper_y"].max() / force[0], 1, 0.03)
    axes.plot(opening, force, "k", lw=0.8, label="Griffith")
    axes.set(title="double cantilever", xlim=(0.02, 0.037), xticks=[0.02, 0.025, 0.03, 0.035], ylim=(14, 20))
    finish(axes, "opening, mm", "force, N")


def griffith_stress(depth: Array, width: float) -> Array:
    """Of an edge crack in a long strip under tension, by Tada's formula."""
    angle = np.pi * depth / (2 * width)
    shape = np.sqrt(np.tan(angle) / angle) * (0.752 + 2.02 * depth / width + 0.37 * (1 - np.sin(angle))**3)
    return np.asarray(np.sqrt(E * GC / (np.pi * depth)) * np.cos(angle) / shape)


def edge_notch(study: Study, axes: Axes, options: str = "", strength: float = SPECTRAL_STRENGTH) -> None:
    def peak(depth: float, width: float = 5) -> float:
        run = study.solve(f"notch {depth} in {width}", ROOT / "meshes/edge_crack.geo",
                          f"-mesh_param length={width},height={5 * width},notch={depth},h={width / 8} -mesh_adapt "
                          f"-model_plane stress -material_E {E} -material_nu {NU} -material_Gc {GC} "
                          f"-material_sigma_c {STRENGTH} -damage_L {L} -bc_bottom_uy 0 -bc_far_ux 0 -bc_top_ty t "
                          "-scheme arclength -ts_max_time 100 -arclength_stop_force 0.97 -output_fields 0 " + options)
        return float(run["time"].max())

    depths = np.array([0.025, 0.1, 0.25, 0.625, 1.5])
    peaks, griffith = np.array([peak(depth) for depth in depths]), griffith_stress(depths, 5)
    for depth, found, bound in zip(depths, peaks, griffith):
        study.report(f"notch {depth}: {found / strength:.3f} of the strength, {found / bound:.3f} of Griffith's load")
    study.check("notch: largest load over the lesser limit", (peaks / np.minimum(strength, griffith)).max(), high=1)
    study.check("notch: least rise towards Griffith's load", np.diff(peaks / griffith).min(), low=0)
    study.check("notch: the shallowest, over the strength", peaks[0] / strength, 0.9, 1)
    study.near("notch: 12 in a strip of 40, over Griffith's load",
               peak(12, 40) / float(griffith_stress(np.array(12), 40)), 1, 0.03)
    fine = np.geomspace(0.02, 1.7)
    axes.plot(depths, peaks, "o", label="meshed notch")
    axes.plot(fine, griffith_stress(fine, 5), "k", lw=0.8, label="Griffith")
    axes.axhline(strength, color="k", ls="--", lw=0.8, label="strength")
    finish(axes, "depth of the notch, mm", "peak stress, MPa")
    axes.set(title="edge notch", xscale="log", ylim=(0, 60))


def griffith(study: Study) -> None:
    """Griffith's loads, from a meshed notch and from initial damage, and the way to them from the strength."""
    figure = new_figure(12, 3.8)
    strip, cantilever, notch = figure.subplots(1, 3)
    clamped_strip(study, strip)
    double_cantilever(study, cantilever)
    edge_notch(study, notch)
    study.save("griffith", figure)


def crack_path(run: Results, places: Array) -> Array:
    """The height of the band's middle at each x."""
    def height(x: float) -> float:
        distance, damage = along_line(run, run.field("damage"), np.array([x, -2]), np.array([x, 2]))
        even = np.linspace(0, 4, 2001)
        return float(np.average(even, weights=np.interp(even, distance, damage)**2) - 2)

    return np.array([height(x) for x in places])


def grid_bias(study: Study) -> None:
    """How far the grid leads a crack that starts off the middle of a clamped strip, and turns gently towards it."""
    figure, places = new_figure(10, 3.4), np.linspace(2, 18, 65)
    sizes = {"the default cells": "", "cells of half the size": "-mesh_adapt_size 0.02 -damage_toughness_correction on"}
    for axes, (size, options) in zip(figure.subplots(1, 2, sharey=True), sizes.items()):
        paths = []
        for angle in 0, 10, 30:
            run = study.solve(f"{size}, at {angle} degrees", case("clamped_strip"),
                              f"-mesh {ROOT / 'meshes/turned_strip.geo'} -mesh_param angle={angle} -scheme vi "
                              "-initial_damage abs(y-0.98)<0.03&&x<3 -ts_max_time 1.1 -ts_dt 0.1 -output_fields 1 "
                              + options)
            paths.append(crack_path(run, places))
            study.check(f"{run.name}: y at x = 18, which should be nearer the middle", paths[-1][-1], -0.9, 0.9)
            axes.plot(places, paths[-1], label=f"grid at {angle} degrees")
        study.report(f"{size}: the paths part by {np.ptp(paths, axis=0).max() / L:.2f} L")
        axes.set(title=size)
        finish(axes, "x, mm", "y, mm")
        axes.legend(loc="lower left", fontsize="small")
    study.save("grid_bias", figure)


def beam_adaptive(study: Study) -> None:
    """The correction leaves the peak of a concrete beam where a fine mesh has it."""
    default, fine = (-study.solve(label, case("beam"), f"{options} -ts_max_time 0.12 -output_fields 0")
                     ["reaction_load_y"].min()
                     for label, options in (("default", "-mesh_adapt"), ("fine", "-mesh_adapt_size 0.25")))
    study.near("peak, against that at h = L/20", default, fine, 0.015)


def panel_adaptive(study: Study) -> None:
    """The same for the L-shaped panel, which has no notch."""
    default, fine = (study.solve(label, case("l_panel"), f"{options} -ts_max_time 0.23 -output_fields 0")
                     ["reaction_load_y"].max()
                     for label, options in (("default", ""), ("fine", "-mesh_adapt_size 0.4")))
    study.near("peak, against that at h = L/20", default, fine, 0.015)
