"""Converts a mesh from Abaqus, Nastran, Exodus, MED, XDMF, VTK, Medit, FLAC3D or Gmsh.

OUT is a Gmsh .msh file, or a .h5 file, of which each rank of a parallel run reads only its share.
Node sets, element sets and surfaces become groups. A node set takes in the boundary facets that have only its nodes.
"""

import argparse
import os
import sys
from pathlib import Path

import numpy as np

from ..cells import SHAPES, Blocks
from ..errors import InputError
from ..launch import command
from .formats import TESTED, format_of, read_model
from .groups import Grouped, make_groups
from .hdf5 import write_hdf5
from .model import printable
from .msh import msh_lines


def check_flat(path: Path, mesh: Grouped) -> None:
    dimension, extent = SHAPES[next(iter(mesh.cells))].dimension, np.ptp(mesh.points, axis=0)
    if dimension == 0:
        raise InputError(f"{path} holds only points. Mesh the body, and export it again.")
    if extent[dimension:].max(initial=0) > 1e-6 * extent.max():
        place = "along x" if dimension == 1 else "in the x-y plane"
        raise InputError(f"{path} has {dimension}D cells that do not lie {place}. "
                         "fissura has no shells or beams: turn the mesh there, or fill the body with solid cells.")


def counted(blocks: Blocks) -> str:
    return ", ".join(f"{len(rows)} {shape}" for shape, rows in blocks.items())


def write(mesh: Grouped, path: Path) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        file = draft.open("w", encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another folder.") from error
    try:
        with file:
            file.writelines(line + "\n" for line in msh_lines(mesh))
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def report(lines: list[str], warnings: list[str]) -> None:
    for line in lines:
        print(printable(line))
    for text in dict.fromkeys(warnings):
        print(f"warning: {printable(text)}", file=sys.stderr)


@command
def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(prog="fissura-import", description=__doc__)
    parser.add_argument("source", metavar="IN", type=Path)
    parser.add_argument("target", metavar="OUT", type=Path)
    parser.add_argument("--format", help=f"the format of IN: {', '.join(TESTED)}, or meshio's name for one that is "
                        "not tested (default: from its extension)")
    options = parser.parse_args(arguments)
    source, target = options.source, options.target
    if target.suffix.lower() not in (".msh", ".h5") or target.is_dir() or target.resolve() == source.resolve():
        raise InputError(f"{target} cannot take the result. Name the mesh to read first, and then another file that "
                         "ends in .msh or .h5.")
    is_hdf5 = target.suffix.lower() == ".h5"
    try:
        if is_hdf5 and format_of(source, options.format) == "gmsh":
            listing, warnings = write_hdf5(source, target, lambda path: path.symlink_to(source.resolve()))
            return report(listing, warnings)
        # Coordinates that overflow are refused once the model is read.
        with np.errstate(all="ignore"):
            model = read_model(source, options.format)
    except InputError as error:
        raise InputError(printable(str(error))) from error
    mesh = make_groups(model)
    check_flat(source, mesh)
    if mesh.has_hanging_nodes:
        model.warnings.append(f"{source} has hanging nodes, where a cell meets finer ones. The body is slit there: "
                              "import the mesh as it was before it was refined, and use -mesh_adapt.")
    if is_hdf5:
        model.warnings += write_hdf5(source, target, lambda path: write(mesh, path))[1]
    else:
        write(mesh, target)
    width = max(map(len, mesh.groups), default=0)
    report([f"{target}: {len(mesh.points)} nodes; {counted(mesh.cells)}",
            *(f"  {name:<{width}}  {counted(group)}" for name, group in mesh.groups.items()),
            *model.notes, *mesh.notes], model.warnings)
