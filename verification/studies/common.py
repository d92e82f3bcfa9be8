"""What a study works with: runs, checks against expected values, and figures."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Optional

import numpy as np
from matplotlib.figure import Figure

import product
from fissura.results import Array, Results

SHARED = product.ROOT.parent / "shared"
BOX = product.ROOT / "verification/data/box.geo"


def reference(name: str) -> Array:
    return np.asarray(np.genfromtxt(product.ROOT / f"verification/reference/{name}.csv", delimiter=",", names=True))


@dataclass
class Study:
    name: str
    folder: Path
    quick: bool
    ranks: int
    reuse: bool
    lines: list[str] = field(default_factory=list)
    passed: int = 0
    missed: int = 0

    def solve(self, label: str, source: Path, options: str, ranks: Optional[int] = None) -> Results:
        """`source` is a case file or a mesh."""
        words: list[object] = [source] if source.suffix == ".opts" else ["-mesh", source]
        place = self.folder / self.name / "".join(c if c.isalnum() or c in ".=" else "_" for c in label)
        run = product.solve([*words, *options.split()], place, ranks or self.ranks, self.reuse)
        run.name = label
        return run

    def say(self, verdict: str, text: str) -> None:
        self.lines.append(f"{verdict:<5} {self.name}: {text}")
        print(self.lines[-1], flush=True)

    def report(self, text: str) -> None:
        """A result that has no expected value."""
        self.say("info", text)

    def check(self, what: str, value: float, low: float = -math.inf, high: float = math.inf) -> None:
        holds = bool(low <= value <= high)
        self.passed += holds
        self.missed += not holds
        limits = f"{low:.5g} to {high:.5g}"
        if math.isinf(high - low):
            limits = f"at most {high:.5g}" if low == -math.inf else f"at least {low:.5g}"
        self.say("ok" if holds else "MISS", f"{what} = {value:.5g} (expected {limits})")

    def near(self, what: str, value: float, expected: float, share: float) -> None:
        self.check(what, value, expected * (1 - share), expected * (1 + share))

    def save(self, name: str, figure: Optional[Figure]) -> None:
        assert figure is not None
        (self.folder / "figures").mkdir(parents=True, exist_ok=True)
        figure.savefig(self.folder / "figures" / f"{name}.png", dpi=90)
