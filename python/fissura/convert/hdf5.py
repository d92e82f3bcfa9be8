"""Has fissura write its own mesh file. It reads the Gmsh file as a run would, so that both give the same results."""

import re
import tempfile
from collections.abc import Callable
from pathlib import Path

from ..errors import FissuraError, InputError
from ..program import begin, check, command, messages, wait_for


def write_hdf5(source: Path, target: Path, put_gmsh_file: Callable[[Path], None]) -> tuple[list[str], list[str]]:
    """Returns the lines that list the result, and the warnings. They name the user's files, and so does a failure."""
    try:
        # Beside the result, as the mesh may be too large for the machine's folder of temporary files.
        scratch = tempfile.TemporaryDirectory(prefix=".fissura-import-", dir=target.parent)
    except OSError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}. Choose another folder.") from error
    given, result = Path(scratch.name, "in.msh"), Path(scratch.name, "out.h5")
    names = {given.name: str(source), result.name: str(target)}

    def as_named(text: str) -> str:
        return re.sub(r"(?:-convert_mesh )?\b(in\.msh|out\.h5)\b", lambda found: names[found[1]], text)

    with scratch:
        put_gmsh_file(given)
        try:
            ended = check(wait_for(begin(command("fissura", ["-convert_mesh", given.name, result.name]), given.parent)))
        except FissuraError as error:
            raise type(error)(as_named(str(error))) from error
        result.replace(target)
    first, *groups = ended.stdout.splitlines()
    return [as_named(first), *groups], messages("warning", ended)
