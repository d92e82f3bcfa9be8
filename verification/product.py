"""Runs the built programs, for the tests, the studies and the benchmarks."""

import csv
import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Optional

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "python"))

from fissura.results import Results  # noqa: E402

__all__ = ["ROOT", "Results", "RunFailed", "case", "command", "environment", "execute", "program", "solve", "table"]

Words = Sequence[object]


class RunFailed(Exception):
    """A program ended with an error, which is the message."""


def program(name: str) -> Path:
    """In FISSURA_BIN, the build folder, or on the path."""
    built = Path(os.environ.get("FISSURA_BIN", ROOT / "build/bin")) / name
    found = str(built) if built.exists() else shutil.which(name)
    if found is None:
        raise RunFailed(f"{name} is not built. Run ./bootstrap build.")
    return Path(found).resolve()


def case(name: str) -> Path:
    return ROOT / "options" / f"{name}.opts"


def environment() -> dict[str, str]:
    """Open MPI refuses root, and more ranks than cores, unless told."""
    return {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1", **os.environ}


def command(name: str, arguments: Words, ranks: int = 1) -> list[str]:
    return [*(["mpiexec", "-n", str(ranks)] if ranks > 1 else []), str(program(name)), *map(str, arguments)]


def execute(words: Sequence[str], timeout: Optional[float] = None) -> str:
    """The standard output of a command that must succeed."""
    done = subprocess.run(words, env=environment(), stdin=subprocess.DEVNULL, capture_output=True, text=True,
                          errors="replace", timeout=timeout)
    if done.returncode != 0:
        errors = [line for line in done.stderr.splitlines() if line.startswith("error")]
        raise RunFailed(errors[0] if errors else f"{' '.join(words)} ended with code {done.returncode}: {done.stderr}")
    return done.stdout


def table(name: str, arguments: Words, ranks: int = 1) -> list[dict[str, str]]:
    """The CSV that a program prints."""
    return list(csv.DictReader(execute(command(name, arguments, ranks)).splitlines()))


def fingerprint(arguments: Words, folder: Path) -> str:
    """Of the program, the arguments, and every file that they and the run's options name."""
    options = json.loads((folder / "summary.json").read_text())["options"]
    named = [*map(str, arguments), options.get("mesh", ""), options.get("damage_softening", "")]
    digest = hashlib.sha256(repr(named).encode())
    for path in [program("fissura"), *map(Path, named)]:
        if os.path.isfile(path):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def is_done(arguments: Words, folder: Path) -> bool:
    stamp = folder / "inputs.sha256"
    return (stamp.is_file() and Results(folder).summary.get("status") == "finished"
            and stamp.read_text() == fingerprint(arguments, folder))


def solve(arguments: Words, folder: Path, ranks: int = 1, reuse: bool = True) -> Results:
    """Runs fissura into a folder, unless that holds a finished run of the same inputs."""
    if not (reuse and is_done(arguments, folder)):
        (folder / "inputs.sha256").unlink(missing_ok=True)
        execute(command("fissura", [*arguments, "-output_dir", folder, "-output_overwrite"], ranks))
        (folder / "inputs.sha256").write_text(fingerprint(arguments, folder))
    return Results(folder)
