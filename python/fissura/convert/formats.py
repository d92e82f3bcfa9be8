"""Tells a file's format, and has its reader read it."""

import importlib
import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..errors import InputError
from ..text import decode
from .guard import guarded
from .model import Model


@dataclass(frozen=True)
class Format:
    """`module` has the reader. One that leans on a library is guarded against that library's failures."""

    title: str
    extensions: str = ""
    module: str = "others"
    guard: bool = True


# The manual lists these, under meshio's names.
TESTED = {
    "abaqus": Format("Abaqus", ".inp", "abaqus.assembly", guard=False),
    "nastran": Format("Nastran", ".bdf .nas .fem .blk", "nastran.bulk", guard=False),
    "exodus": Format("Exodus", ".e .exo .g .gen .ex2 .exii", "exodus"),
    "med": Format("MED", ".med .rmed .mmed", "med"),
    "xdmf": Format("XDMF", ".xdmf .xmf", "xdmf"),
    "vtu": Format("VTU", ".vtu", "vtk.vtu"),
    "vtk": Format("legacy VTK", ".vtk", "vtk.legacy"),
    "medit": Format("Medit", ".mesh .meshb", "medit"),
    "flac3d": Format("FLAC3D", ".f3grid", "flac3d", guard=False),
    "gmsh": Format("Gmsh", ".msh"),
}
# Extensions that several programs use, with what the beginning of each one's file holds.
SIGNS = [(".msh", r"\A\s*\(", "ansys"), (".mesh", r"\A\$MeshFormat", "gmsh"),
         (".dat", r"(?im)^ *(BEGIN +BULK|CEND\b|SOL +\w+ *$|GRID[ *,\t]+\d)", "nastran")]
EXPORT = f"Export the mesh in one of these formats: {', '.join(own.title for own in TESTED.values())}."
UNREAD = {extension: refusal for extensions, *refusal in [
    (".cdb", "an Ansys archive", EXPORT), (".k .key .dyn", "an LS-DYNA deck", EXPORT),
    (".unv", "an I-DEAS universal file", "Open it in Gmsh, and save it as .msh."),
    (".mphtxt .mphbin .mph", "a COMSOL file", "Export the mesh from COMSOL as a Nastran file."),
    (".cae .odb", "a database of Abaqus", "Have Abaqus write an input file, with Job > Write Input."),
    (".cub .cub5", "a database of Cubit", "Export the mesh as Exodus."),
    (".hdf", "a study of Salome", "Export the mesh as MED."),
    (".pvtu .pvd .vtm .vtp .vti .vtr .vts", "a VTK file that is no single unstructured grid",
     "In ParaView, apply Clean to Grid and save a .vtu file."),
    (".step .stp .iges .igs .brep .geo", "a shape without a mesh", "Mesh it with Gmsh."),
] for extension in extensions.split()}


def recognise(path: Path) -> str:
    suffix = path.suffix.lower()
    with path.open("rb") as file:
        start = file.read(2**16)
    for extension, pattern, kind in SIGNS:
        if suffix == extension and re.search(pattern, decode(start)):
            return kind
    if start.startswith(b"MFEM "):
        raise InputError(f"{path} is a mesh of MFEM, which fissura-import does not read. {EXPORT}")
    if known := [kind for kind, own in TESTED.items() if suffix in own.extensions.split()]:
        return known[0]
    # MOOSE numbers the files of a changing mesh, and a split mesh has one for each processor.
    if re.search(r"\.(e|exo|g)(-s\d+|\.\d+\.\d+)$", path.name.lower()) or re.match(rb"CDF[\1\2\5]", start):
        return "exodus"
    if suffix in UNREAD:
        raise InputError("{} is {}, which fissura-import does not read. {}".format(path, *UNREAD[suffix]))
    import meshio  # Slow to load.
    for extension, kinds in meshio.extension_to_filetypes.items():
        if path.name.lower().endswith(extension) and kinds:
            return str(kinds[0])
    raise InputError(f"{path} has an extension that fissura-import does not know. Name its format with --format: "
                     f"{', '.join(TESTED)}.")


def format_of(path: Path, kind: str | None) -> str:
    """The format that was named, or else the one that the file shows."""
    try:
        if not path.is_file():
            raise InputError(f"{path} cannot be read: there is no such file. Check its name.")
        with path.open("rb") as file:
            start = file.read(64)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check its name.") from error
    if not start:
        raise InputError(f"{path} is empty. Copy or export it again.")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} only points to a file in Git LFS. Fetch the file itself, with git lfs pull.")
    return kind.lower() if kind else recognise(path)


def read_model(path: Path, kind: str | None) -> Model:
    kind = format_of(path, kind)
    own = TESTED.get(kind, Format(kind))
    # Each reader is slow to load.
    read = importlib.import_module(f".{own.module}", __package__).read
    if own.module == "others":
        read = partial(read, kind=kind)
    model: Model = guarded(read, path, own.title) if own.guard else read(path)
    model.check(path)
    if kind not in TESTED:
        model.warnings.append(f"{path} is in the format {kind}, with which fissura-import is not tested. Look at the "
                              "result's cells and groups in Gmsh before you rely on it.")
    return model
