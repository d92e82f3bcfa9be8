"""Finds the compiled programs, and starts them."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Optional

from .errors import InputError, RunError

Words = Sequence[object]
Ended = subprocess.CompletedProcess[str]


def program(name: str = "fissura") -> Path:
    """In the folder FISSURA_BIN, else on the path, else built or installed beside this package."""
    # The package is in ROOT/python, or in PREFIX/share/fissura/python.
    root = Path(__file__).resolve().parents[2]
    beside = [Path(sys.argv[0]).resolve().parent, root / "build/bin", root / "build-petsc/bin", root / "../../bin"]
    for folder in [os.environ.get("FISSURA_BIN", ""), *os.get_exec_path(), *map(str, beside)]:
        if folder and (found := shutil.which(name, path=folder)):
            return Path(found).resolve()
    raise RunError(f"the program {name} was not found. Run ./bootstrap build, and put build/bin on the path.")


def environment() -> dict[str, str]:
    """Open MPI refuses root, and more ranks than cores, unless told."""
    return {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            "OMPI_MCA_rmaps_base_oversubscribe": "1", "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
            **os.environ}


def side_by_side(scratch: str) -> dict[str, str]:
    """Runs that start together would race for Open MPI's scratch folder, and bind themselves to the same cores.

    Open MPI 5 leaves both to its launcher, PRRTE, which has names of its own.
    """
    return {"OMPI_MCA_orte_tmpdir_base": scratch, "OMPI_MCA_hwloc_base_binding_policy": "none",
            "PRTE_MCA_prte_tmpdir_base": scratch, "PRTE_MCA_hwloc_default_binding_policy": "none"}


def command(name: str, arguments: Words, ranks: int = 1) -> list[str]:
    if ranks < 1:
        raise InputError(f"{ranks} ranks cannot run a case. Ask for 1 or more.")
    return [*(["mpiexec", "-n", str(ranks)] if ranks > 1 else []), str(program(name)), *map(str, arguments)]


def begin(words: Sequence[str], folder: Optional[Path] = None, /, **variables: str) -> subprocess.Popen[str]:
    try:
        return subprocess.Popen(words, env={**variables, **environment()}, stdin=subprocess.DEVNULL, text=True,
                                stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8", errors="replace",
                                cwd=folder)
    except OSError as error:
        raise RunError(f"{words[0]} cannot be started: {error.strerror}. Put it on the path.") from error


def wait_for(process: subprocess.Popen[str], timeout: Optional[float] = None) -> Ended:
    """A process does not outlive its caller's wait."""
    try:
        out, err = process.communicate(timeout=timeout)
    except BaseException:
        process.terminate()
        process.communicate()
        raise
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def messages(kind: str, ended: Ended) -> list[str]:
    """The texts of the lines `error: ...` or `warning: ...`."""
    return re.findall(rf"^{kind}: (.*)", ended.stderr, re.MULTILINE)


def check(ended: Ended) -> Ended:
    if ended.returncode == 0:
        return ended
    errors = messages("error", ended)
    if errors:
        raise (InputError if ended.returncode == 2 else RunError)(errors[0])
    raise RunError(f"{' '.join(ended.args)} ended with code {ended.returncode}. {ended.stderr}".strip())


def execute(words: Sequence[str], timeout: Optional[float] = None) -> str:
    """The standard output of a command that must succeed."""
    return check(wait_for(begin(words), timeout)).stdout
