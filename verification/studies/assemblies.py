"""PetscFE's assembly against the batched one, on every shipped case."""

import numpy as np

import product
from fissura.results import Results

from .common import Study

# PetscFE takes a hundred times as long. So each case gets coarse cells or a wide band, and stops soon after it cracks.
SHORTER = {
    "bar": "-mesh_param h=0.004",
    "beam": "-mesh_param h=10 -damage_L 30 -ts_dt 0.02",
    "borehole": "-ts_max_time 0.02 -ts_dt 0.02 -mesh_adapt_error 0 -mesh_adapt_size 1.5",
    "branching": "-mesh_param h=1.25 -damage_L 2.5 -ts_max_time 20e-6",
    "brazilian": "-ts_max_time 0.04 -ts_dt 0.02",
    "clamped_strip": "-ts_max_steps 3",
    "cone_crack": "-ts_max_time 0.008 -ts_dt 0.004 -mesh_adapt_error 0",
    "cylinder": "-mesh_param h=4,around=160 -ts_max_time 55e-6",
    "double_cantilever": "-ts_max_time 0.016 -ts_dt 0.008",
    "gregoire": "-mesh_param h=2 -damage_L 4 -ts_max_time 0.04 -ts_dt 0.01",
    "gregoire_fitted": "-mesh_param h=2 -ts_max_time 0.04 -ts_dt 0.01",
    "holes": "-ts_max_time 1.3 -ts_dt 0.65 -mesh_adapt_error 0 -mesh_adapt_size 1.25 -material_sigma_c 10",
    "inclined_notch": "-mesh_param h=6 -damage_L 12 -ts_max_time 0.06 -ts_dt 0.02",
    "kalthoff": "-mesh_param h=1.4 -ts_max_time 25e-6",
    "l_panel": "-ts_max_time 0.1 -ts_dt 0.05",
    "miehe_shear": "-ts_max_time 0.004 -ts_dt 0.002",
    "miehe_tension": "-ts_max_time 0.002 -ts_dt 0.001",
    "notched_shear": "-mesh_param h=0.02 -ts_max_time 0.006 -ts_dt 0.002",
    "notched_tension": "-mesh_param h=0.02 -ts_max_time 0.004 -ts_dt 0.001",
    "prism": "-ts_max_time 0.2 -ts_dt 0.1 -mesh_adapt_size 4",
    "quench": "-ts_max_time 0.002 -initial_temperature 600 -mesh_adapt_error 0 -mesh_adapt_size 0.2",
    "rollers": "-ts_max_time 0.04 -ts_dt 0.04 -mesh_adapt_error 0 -mesh_adapt_size 2.5",
    "surfing": "-ts_max_steps 1",
    "torsion": "-ts_max_time 0.0006 -ts_dt 0.0006 -mesh_adapt_error 0 -mesh_adapt_size 100",
    "trapezoid": "-mesh_param h=25 -damage_L 100 -ts_max_time 0.4 -ts_dt 0.05",
}
# Their reactions are zero by equilibrium.
SELF_BALANCED = {"quench", "surfing"}


def largest_difference(run: Results, reference: Results, with_reactions: bool) -> float:
    """Of the energies and the reactions in the last row, each over the largest of its kind."""
    differences = []
    for kind in ["_energy"] + ["reaction_"] * with_reactions:
        columns = [name for name in reference.history if kind in name]
        scale = max((np.abs(reference[name]).max() for name in columns), default=0)
        differences += [abs(run[name][-1] - reference[name][-1]) / scale for name in columns if scale > 0]
    return float(max(differences))


def assemblies(study: Study) -> None:
    for path in sorted((product.ROOT / "options").glob("*.opts")):
        batched, petscfe = (study.solve(f"{path.stem}, {assembly}", path,
                                        f"-output_fields 0 {SHORTER.get(path.stem, '')} -assembly {assembly}")
                            for assembly in ("batched", "petscfe"))
        study.check(f"{path.stem}, {batched.summary['cells']} cells, damage {batched['max_damage'][-1]:.2g}: "
                    "difference in the energies and reactions",
                    largest_difference(petscfe, batched, path.stem not in SELF_BALANCED), high=1e-3)
