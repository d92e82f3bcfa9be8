"""The runs of a fit. They run concurrently, and none is repeated."""

import hashlib
import os
import re
import subprocess
import tempfile
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Optional

import numpy as np

from .. import program
from ..cells import Array
from ..errors import FissuraError, InputError, RunError
from ..inputs import fingerprint
from ..results import Results, load, read_summary
from ..running import QUIET, as_words, dry_run
from .unknowns import Unknowns, law_text

LIMIT_ON_L = re.compile(r"-damage_L (\S+) is too long.*? (?:at most|below) (\d[\d.]*(?:e[-+]?\d+)?)", re.IGNORECASE)

# What came of a case: its results, which may end in a failure, or the reason why there are none.
Outcome = Results | FissuraError


def count_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def set_up(case: Path, more: Sequence[str], ranks: int) -> Results:
    """A dry run. A first guess that is too brittle for L is no fault of the case: the search starts nearby."""
    try:
        return dry_run(["-options_file", case.resolve(), *more], ranks)
    except InputError as error:
        if not (limit := LIMIT_ON_L.search(str(error))):
            raise
    empty = set_up(case, [*more, "-damage_L", f"{0.9 * float(limit[2]):.3g}"], ranks)
    empty.summary["options"]["damage_L"] = limit[1]
    return empty


@dataclass
class LinearConstraint:
    """The limit on L, as a plane: the points that may run have normal @ x >= offset."""

    normal: Array
    offset: float


class Trials:
    """Each run has a folder that is named by its inputs, so a later fit finds it."""
    def __init__(self, cases: Sequence[Path], lengths: Sequence[float], more: Sequence[str], unknowns: Unknowns,
                 folder: Path, jobs: int, ranks: int):
        self.cases, self.lengths, self.more, self.unknowns = cases, lengths, more, unknowns
        self.folder, self.jobs, self.ranks = folder.resolve(), jobs, ranks
        self.outcomes: dict[tuple[str, ...], Outcome] = {}
        self.runs = self.reused = 0
        self.lock, self.stopping = threading.Lock(), False
        self.processes: list[subprocess.Popen[str]] = []

    def words(self, case: Path, x: Array) -> tuple[str, ...]:
        options, law = self.unknowns.options(x), self.unknowns.law(x)
        if law is not None:
            table = self.folder / f"law-{hashlib.sha256(law_text(law).encode()).hexdigest()[:16]}.csv"
            table.write_text(law_text(law))
            options["damage_softening"] = str(table)
        return "-options_file", str(case.resolve()), *self.more, *as_words(options), *QUIET

    def execute(self, words: Sequence[object]) -> Optional[FissuraError]:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            with self.lock:
                if self.stopping:
                    raise KeyboardInterrupt
                process = program.begin(program.command("fissura", words, self.ranks), **program.side_by_side(scratch))
                self.processes.append(process)
            ended = program.wait_for(process)
        try:
            program.check(ended)
        except FissuraError as error:
            if ended.returncode not in (1, 2):
                raise RunError(f"a run was stopped from outside, or crashed: {error} Repeat the command to go on.")
            return error
        return None

    def solve(self, words: tuple[str, ...], label: str) -> Outcome:
        folder = self.folder / fingerprint(words)[:16]
        reused = read_summary(folder).get("status") in ("finished", "failed")
        error = None if reused else self.execute([*words, "-output_dir", folder])
        status = read_summary(folder).get("status")
        with self.lock:
            if error and status != "failed":
                print(f"  {'refused' if isinstance(error, InputError) else 'failed'}: {label}: {error}", flush=True)
                return error
            self.runs, self.reused = self.runs + 1, self.reused + reused
            print(f"  run {self.runs}: {label}{', failed' * (status == 'failed')}{', done before' * reused}",
                  flush=True)
        return load(folder)

    def label(self, case: Path, x: Array) -> str:
        values = [f"{name} {value:.5g}" for name, value in self.unknowns.values(x).items()]
        law = self.unknowns.law(x) if self.unknowns.shape else None
        shape = [] if law is None else ["knee ({:.4g}, {:.4g})".format(*law[:, law.shape[1] // 2])]
        return ", ".join([*([case.name] if len(self.cases) > 1 else []), *values, *shape])

    def at(self, points: Sequence[Array]) -> list[list[Outcome]]:
        """For each point, the outcome of each case."""
        wanted = [[(self.words(case, x), self.label(case, x)) for case in self.cases] for x in points]
        new = {words: label for row in wanted for words, label in row if words not in self.outcomes}
        with ThreadPoolExecutor(self.jobs) as pool:
            try:
                self.outcomes.update(zip(new, pool.map(self.solve, new, new.values())))
            except BaseException:
                with self.lock:
                    self.stopping = True
                    for process in self.processes:
                        process.terminate()
                raise
        return [[self.outcomes[words] for words, _ in row] for row in wanted]

    def constraint(self, x: Array, outcomes: Sequence[Outcome]) -> Optional[LinearConstraint]:
        """The limit on L, linearised at x by -check runs nearby, if a case refused x because of that limit."""
        refusing = [i for i, found in enumerate(outcomes) if LIMIT_ON_L.search(str(found))]
        if not refusing:
            return None
        step, margins = 0.1, []
        for point in [x, *(x + step * np.eye(len(x)))]:
            length = float(self.unknowns.options(point).get("damage_L", self.lengths[refusing[0]]))
            error = self.execute([*self.words(self.cases[refusing[0]], point), "-damage_L", 1.3 * length, "-check",
                                  "-output_dir", self.folder])
            limit = LIMIT_ON_L.search(str(error))
            if not limit:
                return None
            margins.append(np.log(float(limit[2]) / length))
        normal = (np.array(margins[1:]) - margins[0]) / step
        return LinearConstraint(normal, normal @ x - margins[0] + 0.003)
