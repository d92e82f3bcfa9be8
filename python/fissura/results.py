"""A folder of results."""

import csv
import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Optional
from xml.etree import ElementTree

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def largest(values: Array) -> float:
    return float(np.abs(values).max())


class ResultsError(Exception):
    """The folder does not hold what was asked for. The message is for the user."""


@dataclass
class Curve:
    """Force against displacement, both positive in the direction of the load."""

    x_name: str
    y_name: str
    x: Array
    y: Array


class Results:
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
        try:
            return dict(json.loads((self.folder / "summary.json").read_text(encoding="utf-8")))
        except (OSError, ValueError):
            return {}

    def __getitem__(self, column: str) -> Array:
        if column not in self.history:
            raise ResultsError(f"{self.folder} has no column {column}. Its columns are: {', '.join(self.history)}.")
        return self.history[column]

    def option(self, name: str) -> str:
        return str(self.summary.get("options", {}).get(name, ""))

    @property
    def dynamic(self) -> bool:
        return self.option("analysis") == "dynamic" or bool(self["kinetic_energy"].any())

    def curves(self, x: Optional[str] = None, y: Optional[str] = None) -> list[Curve]:
        """The force that does the most work, against its own displacement and against each gauge."""
        pairs = [(name, force + name.removeprefix("displacement")) for name in self.history
                 if name.startswith("displacement_") for force in ("reaction", "load")]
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
            return (f"\N{MINUS SIGN}{name}", -values) if -values.min() > values.max() else (name, values)

        ends = [(upright(name), upright(force)) for name in abscissae if force]
        return [Curve(across[0], up[0], across[1], up[1]) for across, up in ends]

    @cached_property
    def frame_times(self) -> list[float]:
        """Of the frames that are whole; the HDF5 file has room for more."""
        if not (self.folder / "fields.xdmf").is_file():
            return []
        try:
            return [float(time.attrib["Value"]) for time in ElementTree.parse(self.folder / "fields.xdmf").iter("Time")]
        except ElementTree.ParseError as error:
            raise ResultsError(f"{self.folder / 'fields.xdmf'} is damaged. Run the case again.") from error

    def array(self, name: str) -> Array:
        try:
            with h5py.File(self.folder / "fields.h5", "r", locking=False) as file:
                return np.asarray(file[name])
        except (OSError, KeyError) as error:
            raise ResultsError(f"cannot read {name} from {self.folder / 'fields.h5'}. Run the case again.") from error

    def field(self, name: str, frame: int = -1) -> Array:
        return self.array(f"frames/{range(len(self.frame_times))[frame]}/{name}")

    @cached_property
    def points(self) -> Array:
        return self.array("mesh/coordinates")

    @cached_property
    def dimension(self) -> int:
        extent = np.ptp(self.points, axis=0)
        return int((extent > 1e-8 * extent.max()).sum())

    @cached_property
    def simplices(self) -> Array:
        """The cells, cut into segments, triangles or tetrahedra."""
        cells = self.array("mesh/cells")
        corners = self.dimension + 1
        if cells.shape[1] == corners:
            return cells
        cuts: dict[int, list[tuple[int, ...]]] = {
            2: [(0, 1, 2), (0, 2, 3)], 3: [(0, 1, 2, 6), (0, 2, 3, 6), (0, 3, 7, 6), (0, 7, 4, 6), (0, 4, 5, 6),
                                           (0, 5, 1, 6)]
        }
        simple = cells[:, -1] < 0
        return np.concatenate([cells[simple, :corners], *(cells[~simple][:, cut] for cut in cuts[self.dimension])])
