"""The rigid tools of a run, as tools.h5 has them, and how they are drawn."""

from dataclasses import dataclass

import h5py
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .cells import Array
from .raster import Box
from .results import Results


@dataclass
class Tool:
    """The distance from its surface, at rest, on a lattice with these coordinates along each axis."""

    name: str
    axes: list[Array]
    distances: Array

    def axes_in(self, run: Results, frame: int) -> list[Array]:
        """The lattice, moved with the tool."""
        clock = run["step" if run.option("scheme") == "arclength" else "time"]
        return [own + np.interp(run.frame_times[frame], clock, run[f"displacement_{self.name}_{axis}"])
                for own, axis in zip(self.axes, "xyz")]


def read_tools(run: Results) -> list[Tool]:
    if not (run.folder / "tools.h5").is_file():
        return []
    with h5py.File(run.folder / "tools.h5") as file:
        axes = [file[axis][:] for axis in "xyz" if axis in file]
        return [Tool(name, axes, values[:].reshape([len(own) for own in axes]))
                for name, values in file["tools"].items()]


def with_tools(box: Box, tools: list[Tool]) -> Box:
    """Widens a view of a plane body on the sides where a tool lies."""
    x0, x1, y0, y1 = box
    for tool in tools:
        if len(tool.axes) == 2 and (tool.distances < 0).any():
            x, y = (own[inside] for own, inside in zip(tool.axes, np.nonzero(tool.distances < 0)))
            x0, x1, y0, y1 = min(x0, x.min()), max(x1, x.max()), min(y0, y.min()), max(y1, y.max())
    return x0, x1, y0, y1


def draw_tools(axes: Axes, tools: list[Tool], run: Results, frame: int) -> None:
    for tool in tools:
        if (tool.distances < 0).any():
            axes.contourf(*tool.axes_in(run, frame), tool.distances.T, [-np.inf, 0], colors="0.7", zorder=0.6)


def tool_edges(tools: list[Tool], run: Results, frame: int) -> Array:
    """Contours of the tools' surfaces in a solid, across each axis: shape (n, 2, 3)."""
    edges, scratch = [np.zeros((0, 2, 3))], Figure().add_subplot() if tools else None
    for tool in tools:
        lattice = tool.axes_in(run, frame)
        for across in range(3):
            for level, section in list(zip(lattice[across], np.moveaxis(tool.distances, across, 0)))[::3]:
                if scratch and section.min() < 0 < section.max():
                    lines = scratch.contour(*(lattice[:across] + lattice[across + 1:]), section.T, [0]).allsegs[0]
                    edges += [np.insert(np.stack([line[:-1], line[1:]], 1), across, level, 2) for line in lines]
    return np.concatenate(edges)
