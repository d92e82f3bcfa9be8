"""A folder of results."""

import csv
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Optional

import numpy as np

from .cells import Array, Grid
from .errors import ResultsError
from .frames import Frames

if TYPE_CHECKING:
    import meshio

__all__ = ["Array", "Curve", "Results", "ResultsError", "load"]


def largest(values: Array) -> float:
    return float(np.abs(values).max())


def direction(values: Array) -> int:
    """The sign of the value of largest size."""
    return -1 if -values.min() > values.max() else 1


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / "summary.json").read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return {}


@dataclass
class Curve:
    """Force against displacement, both positive in the direction of the load."""

    x_name: str
    y_name: str
    x: Array
    y: Array

    @property
    def x_column(self) -> str:
        return self.x_name.lstrip("\N{MINUS SIGN}")

    @property
    def y_column(self) -> str:
        return self.y_name.lstrip("\N{MINUS SIGN}")


class Results:
    """A run's history, by the names of its columns, with its summary and its frames."""
    def __init__(self, folder: Path | str):
        self.folder = Path(folder)
        self.name = self.folder.resolve().name
        if not (self.folder / "history.csv").is_file():
            raise ResultsError(f"{self.folder} holds no history.csv. Name the -output_dir of a run.")

    @cached_property
    def history(self) -> dict[str, Array]:
        # A run may still be writing: what follows the last line end is not yet a row.
        lines = (self.folder / "history.csv").read_text(encoding="utf-8", errors="replace").split("\n")[:-1]
        try:
            names, *rows = csv.reader(lines)
            columns = dict(zip(names, np.array(rows, dtype=float).reshape(len(rows), len(names)).T))
        except ValueError as error:
            raise ResultsError(
                f"{self.folder / 'history.csv'} is not a table of numbers. Run the case again.") from error
        if not rows or "fracture_energy" not in columns:
            raise ResultsError(f"{self.folder / 'history.csv'} has no rows of fissura's yet. Wait for the run.")
        return columns

    @cached_property
    def summary(self) -> dict[str, Any]:
        return read_summary(self.folder)

    def __getitem__(self, column: str) -> Array:
        if column not in self.history:
            raise ResultsError(f"{self.folder} has no column {column}. Its columns are: {', '.join(self.history)}.")
        return self.history[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self.history)

    def __repr__(self) -> str:
        return f"fissura.load({str(self.folder)!r})"

    def option(self, name: str) -> str:
        return str(self.summary.get("options", {}).get(name, ""))

    @property
    def dynamic(self) -> bool:
        return self.option("analysis") == "dynamic" or bool(self["kinetic_energy"].any())

    def curves(self, x: Optional[str] = None, y: Optional[str] = None) -> list[Curve]:
        """The force that does the most work, against its own displacement and against each gauge."""
        pairs = [(name, force + name.removeprefix("displacement")) for name in self.history
                 if name.startswith("displacement_") for force in ("reaction", "load")]
        pairs.append(("crack_volume", "crack_pressure"))
        pairs = [pair for pair in pairs if pair[1] in self.history]
        if pairs:
            travel, force = max(pairs, key=lambda pair: largest(self[pair[0]] * self[pair[1]]))
        else:
            reactions = [name for name in self.history if name.startswith("reaction_")]
            travel, force = "time", max(reactions, key=lambda name: largest(self[name]), default="")
        force = y or force
        abscissae = [x] if x else [travel, *(name for name in self.history if name.startswith("gauge_"))]

        def upright(name: str) -> tuple[str, Array]:
            values = self[name]
            return (f"\N{MINUS SIGN}{name}", -values) if direction(values) < 0 else (name, values)

        ends = [(upright(name), upright(force)) for name in abscissae if force]
        return [Curve(across[0], up[0], across[1], up[1]) for across, up in ends]

    @cached_property
    def frames(self) -> Frames:
        return Frames(self.folder)

    def current_frames(self) -> Frames:
        """Frames are read when asked for, and must still be those of the run whose history this is."""
        if self.summary.get("status", "running") != "running" and read_summary(self.folder) not in ({}, self.summary):
            raise ResultsError(f"{self.folder} now holds a later run. Load it again, or give each run its own folder.")
        return self.frames

    @property
    def frame_times(self) -> list[float]:
        return [entry.time for entry in self.frames.entries]

    def array(self, name: str) -> Array:
        """A dataset of fields.h5, by its path."""
        return self.current_frames().array(f"fields.h5:{name}")

    def field(self, name: str, frame: int = -1) -> Array:
        """One field of a frame, with a row for each node or cell."""
        return self.current_frames().field(name, frame)

    def grid(self, frame: int = -1) -> Grid:
        return self.current_frames().grid(frame)

    def frame(self, frame: int = -1) -> "meshio.Mesh":
        """A frame's mesh with all its fields, with one block of cells for each shape."""
        import meshio  # Slow to load, and the pictures do not need it.
        grid, entry = self.grid(frame), self.frames.entry(frame)
        at_cells = {name: self.field(name, frame) for name in entry.at_cells}
        return meshio.Mesh(
            grid.points.copy(), [(name, cells.copy()) for name, cells in grid.blocks.items()],
            point_data={name: self.field(name, frame) for name in entry.at_points},
            cell_data={name: [values[rows] for rows in grid.places.values()] for name, values in at_cells.items()})

    @property
    def points(self) -> Array:
        """Of the last frame, as are `dimension` and `simplices`."""
        return self.grid().points

    @property
    def dimension(self) -> int:
        return self.grid().dimension

    @property
    def simplices(self) -> Array:
        return self.grid().simplices


def grid_of(mesh: Grid | Results) -> Grid:
    """A run stands for the mesh of its last frame."""
    return mesh.grid() if isinstance(mesh, Results) else mesh


def load(folder: str | os.PathLike[str]) -> Results:
    """The results in a folder. The history and the summary are read at once, and frames when they are asked for."""
    results = Results(Path(folder).absolute())
    _ = results.history, results.summary, results.frames
    return results
