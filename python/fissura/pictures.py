"""Pictures of one run's fields."""

from pathlib import Path
from typing import Optional

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from . import solid
from .animation import animate
from .cells import Array, Grid, distinct_edges
from .figures import DAMAGE_COLOURS, new_figure, new_panels, plain
from .raster import Box, Raster, bounding_box, outline
from .results import Results
from .tools import draw_tools, read_tools, tool_edges, with_tools


def draw_mesh(axes: Axes, edges: Array) -> None:
    """Behind everything else. A few long lines with NaN gaps draw far faster than many short ones."""
    broken = np.pad(edges, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan)
    for part in np.array_split(broken, len(broken) // 5000 + 1):
        axes.plot(*part.reshape(-1, 2).T, color="0.45", lw=0.25, zorder=0.5, snap=False, scalex=False, scaley=False)


class Painter:
    """Draws the frames of one run. Each may have its own mesh, but all have the same outline."""
    def __init__(self, results: Results, box: Optional[Box] = None, with_mesh: bool = False):
        self.results, self.with_mesh, grid = results, with_mesh, results.grid()
        self.dimension, self.tools = grid.dimension, read_tools(results)
        self.box = box or with_tools(bounding_box(grid), self.tools)
        self.last_raster: Optional[tuple[Grid, int, Raster]] = None
        if self.dimension > 1:
            self.edges = outline(grid) if self.dimension == 2 else solid.sharp_edges(grid)

    def title(self, frame: int) -> str:
        clock = "step" if self.results.option("scheme") == "arclength" else "t ="
        return f"{plain(self.results.name)}, {clock} {self.results.frame_times[frame]:.4g}"

    def image(self, name: str, frame: int = -1, pixels: int = 800, smooth: bool = True) -> Array:
        grid = self.results.grid(frame)
        if self.last_raster is None or self.last_raster[:2] != (grid, pixels):
            self.last_raster = grid, pixels, Raster(grid, pixels, self.box)
        return self.last_raster[2].image(self.results.field(name, frame), smooth)

    def draw_plane(self, axes: Axes, frame: int = -1, pixels: int = 800) -> None:
        damage = self.image("damage", frame, pixels)
        colours = DAMAGE_COLOURS(damage, bytes=True)
        if self.with_mesh:
            grid = self.results.grid(frame)
            axes.imshow(DAMAGE_COLOURS(0 * damage, bytes=True), origin="lower", extent=self.box)
            draw_mesh(axes, grid.points[distinct_edges(grid.blocks), :2])
            colours[..., 3] = 255 * (4 * np.nan_to_num(damage)).clip(0, 1)
        axes.imshow(colours, origin="lower", extent=self.box, zorder=1)
        axes.add_collection(LineCollection(self.edges, colors="0.3", lw=0.6), autolim=False)
        draw_tools(axes, self.tools, self.results, frame)
        axes.set(xlim=self.box[:2], ylim=self.box[2:])
        axes.set_title(self.title(frame), y=1)

    def damage(self, frame: int = -1) -> Figure:
        return {1: self.bar, 2: self.plane, 3: self.solid}[self.dimension](frame)

    def along_bar(self, frame: int) -> tuple[Array, Array]:
        x = self.results.grid(frame).points[:, 0]
        return np.sort(x), self.results.field("damage", frame)[np.argsort(x)]

    def bar(self, frame: int) -> Figure:
        figure, (axes, ) = new_panels(1)
        axes.plot(*self.along_bar(frame), "|-" if self.with_mesh else "-")
        axes.set(xlabel="x", ylabel="damage", ylim=(-0.02, 1.02), title=self.title(frame))
        return figure

    def plane(self, frame: int) -> Figure:
        x0, x1, y0, y1 = self.box
        inches = float(np.clip(6.15 * (y1 - y0) / (x1 - x0), 1.2, 6.15))
        figure = new_figure(8, inches + 0.95, None)
        bottom, height = 0.55 / (inches + 0.95), inches / (inches + 0.95)
        axes = figure.add_axes((0.85 / 8, bottom, 6.15 / 8, height), xlabel="x", ylabel="y")
        self.draw_plane(axes, frame)
        figure.colorbar(ScalarMappable(Normalize(0, 1), DAMAGE_COLOURS), label="damage",
                        cax=figure.add_axes((0.9, bottom + 0.1 * height, 0.02, 0.8 * height)))
        return figure

    def solid(self, frame: int) -> Figure:
        results, grid = self.results, self.results.grid(frame)
        level = 0.5 * float(results.field("damage").max())
        surface = solid.level_surface(grid, results.field("damage", frame), level)
        heights = (grid.points[:, 1].min(), grid.points[:, 1].max())
        of_tools = tool_edges(self.tools, results, frame)
        figure = new_figure(9, 6)
        first, *others = solid.VIEWS
        panels = figure.subplot_mosaic([[first, first], others], height_ratios=[2.2, 1])
        for view, axes in panels.items():
            if self.with_mesh:
                draw_mesh(axes, solid.facing_edges(grid, view))
            solid.draw_view(axes, view, self.edges, surface, heights)
            solid.draw_lines(axes, view, of_tools)
        figure.colorbar(ScalarMappable(Normalize(*heights), "viridis"), ax=list(panels.values()), label="y", shrink=0.6)
        figure.suptitle(f"{self.title(frame)}: the surface d = {level:.2g}")
        return figure

    def animate(self, path: Path, most_frames: int = 60) -> None:
        animate(self, self.damage(), path, most_frames)

    def fragments(self) -> Figure:
        results = self.results
        masses = np.array(results.summary["fragments"])
        palette = colormaps["tab20"]
        figure = new_figure(11, 5.2)
        left, right = figure.subplots(1, 2, width_ratios=[1.25, 1])
        if self.dimension == 2:
            pieces = self.image("fragment", smooth=False)
            colours = palette(np.nan_to_num(pieces).astype(int) % palette.N)
            colours[..., :3] *= 1 - np.nan_to_num(self.image("damage"))[..., None].clip(0, 1)**3
            colours[..., 3] = np.isfinite(pieces)
            left.imshow(colours, origin="lower", extent=self.box)
        else:
            number, order = results.field("fragment"), np.argsort(results.points[:, 2])[-200000:]
            left.scatter(*results.points[order, :2].T, c=palette(number[order].astype(int) % palette.N), s=4, lw=0)
        left.set(title=self.title(-1), xlabel="x", ylabel="y")
        ranks = np.arange(len(masses))
        right.bar(ranks + 1, 100 * masses / masses.sum(), color=palette(ranks % palette.N))
        right.xaxis.get_major_locator().set_params(integer=True)
        right.set(xlabel="fragment, largest first", ylabel="% of the body's mass", title=f"{len(masses)} fragments")
        return figure
