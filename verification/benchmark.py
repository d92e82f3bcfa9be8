#!/usr/bin/python3
"""Measures speed and memory, as ratios within one run. Let nothing else run meanwhile.

Exits with 1 if a ratio misses its limit. `branching` and `beam` need FEniCSx with Gmsh's Python module.
Several others run beside a release, which they build from the checkout's history.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import product
from benchmarks import adaptivity, brittle, explicit, physics, scaling, solids, solvers, traffic, yardstick
from benchmarks.bench import ADAPTIVE_RELEASE, RELEASE, Bench

BENCHMARKS = {function.__name__: function
              for module in (yardstick, explicit, solids, adaptivity, brittle, physics, traffic, scaling, solvers)
              for function in module.BENCHMARKS}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(BENCHMARKS)}")
    parser.add_argument("--repeats", type=int, default=2,
                        help="of fissura's short runs, of which the best counts (default: 2)")
    parser.add_argument("--patient", action="store_true",
                        help="let the release finish the coupled block, which takes hours")
    parser.add_argument("--release", metavar="DIR", default=product.ROOT / "build-release",
                        help=f"where commit {RELEASE} is, or is to be, built (default: build-release)")
    parser.add_argument("--adaptive-release", metavar="DIR", default=product.ROOT / "build-adaptive-release",
                        help=f"the same for commit {ADAPTIVE_RELEASE} (default: build-adaptive-release)")
    parser.add_argument("--peer", metavar="PYTHON", action="append",
                        help="a Python that has FEniCSx; of several the fastest counts (default: this one)")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {', '.join(unknown)}. The benchmarks are: {', '.join(BENCHMARKS)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options)
        try:
            for name in options.names or BENCHMARKS:
                BENCHMARKS[name](bench)
        except product.RunFailed as error:
            print(error, file=sys.stderr)
            return 1
    return 1 if bench.missed else 0


if __name__ == "__main__":
    sys.exit(main())
