"""The checkout's own package, build and cases, for the tests, the studies and the benchmarks."""

import csv
import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "python"))
os.environ.setdefault("FISSURA_BIN", str(ROOT / "build/bin"))

from fissura import FissuraError as RunFailed  # noqa: E402
from fissura.program import Words, command, environment, execute, program  # noqa: E402
from fissura.results import Results  # noqa: E402
from fissura.running import is_done, solve  # noqa: E402

__all__ = ["ROOT", "Results", "RunFailed", "case", "command", "environment", "execute", "is_done", "program", "solve",
           "table"]


def case(name: str) -> Path:
    return ROOT / "options" / f"{name}.opts"


def squeezed_surfing(times_strength: float, is_dynamic: bool) -> str:
    """Options that add a compression along the crack of the surfing case."""
    ux = case("surfing").read_text().split('-bc_rim_ux "')[1].split('"')[0]
    squeeze = f"-{times_strength * 30 / 70e3}*x"
    start = f" -initial_ux {squeeze}" if times_strength and is_dynamic else ""
    return f"-material_nu 0 -bc_rim_ux {ux}{squeeze}{start}"


def table(name: str, arguments: Words, ranks: int = 1) -> list[dict[str, str]]:
    """The CSV that a program prints."""
    return list(csv.DictReader(execute(command(name, arguments, ranks)).splitlines()))
