#!/usr/bin/python3
"""Reruns the verification studies, compares each result with its expected value, and draws the figures.

Exits with 1 if any result misses. A finished run of the same inputs is not repeated.
"""

import argparse
import sys
from pathlib import Path

import product
from studies import (assemblies, brittle, ceramics, circles, convergence, dynamics, laboratory, models, paths, pressure,
                     statics)
from studies.common import Study

QUICK = [
    convergence.mesh, convergence.gamma, convergence.toughness, statics.bar, statics.beam, statics.notched_tension,
    statics.notched_shear, dynamics.branching, dynamics.kalthoff, dynamics.cylinder, models.softening, models.strength
]
STUDIES = {
    study.__name__: study
    for study in [*QUICK, statics.trapezoid, statics.inclined_notch, models.gregoire, models.calibration,
                  models.miehe, dynamics.cylinder_adaptive, dynamics.cylinder_seeds,
                  ceramics.quench, ceramics.cone_crack, brittle.steady_growth, brittle.steady_growth_laws,
                  brittle.steady_growth_long, brittle.steady_growth_solid, brittle.steady_growth_compressed,
                  brittle.griffith, brittle.grid_bias,
                  brittle.beam_adaptive, brittle.panel_adaptive, paths.holes, paths.holes_other_notch, paths.torsion,
                  pressure.sneddon, pressure.remote_tension, pressure.turning,
                  circles.circles_strength, circles.circles_griffith, circles.circles_indentation,
                  circles.steady_growth_surfaces, laboratory.hertz, laboratory.brazilian,
                  laboratory.prism, laboratory.rollers,
                  assemblies.assemblies]
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"default: all of {', '.join(STUDIES)}")
    parser.add_argument("--quick", action="store_true", help="coarse meshes and fewer runs, as in the tests")
    parser.add_argument("--fresh", action="store_true", help="repeat the runs that are done")
    parser.add_argument("--ranks", "-n", type=int, default=1, help="MPI ranks (default: 1)")
    parser.add_argument("--dir", type=Path, default=Path("results/verification"), help="default: %(default)s")
    options = parser.parse_args()
    if unknown := set(options.studies) - set(STUDIES):
        parser.error(f"there is no study {', '.join(unknown)}. The studies are: {', '.join(STUDIES)}")
    options.dir.mkdir(parents=True, exist_ok=True)
    passed = missed = 0
    for name in options.studies or ([study.__name__ for study in QUICK] if options.quick else STUDIES):
        study = Study(name, options.dir, options.quick, options.ranks, not options.fresh)
        try:
            STUDIES[name](study)
        except product.RunFailed as error:
            study.missed += 1
            study.say("MISS", str(error))
        (options.dir / f"{name}.txt").write_text("\n".join(study.lines) + "\n")
        passed, missed = passed + study.passed, missed + study.missed
    print(f"Figures: {options.dir / 'figures'}\n{passed} passed, {missed} failed")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
