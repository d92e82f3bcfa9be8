"""Pictures of one run's fields."""

from pathlib import Path
from typing import Optional

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from PIL import Image

from . import solid
from .raster import Box, Raster, outline
from .results import Results

DAMAGE_COLOURS = LinearSegmentedColormap.from_list("damage", ["#dfe6ee", "#f6c85f", "#e4572e", "#2b0a1e"])


def new_figure(width: float = 7, height: float = 4.4) -> Figure:
    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def plain(text: str) -> str:
    """Keeps a name from being read as mathematics."""
    return text.replace("$", r"\$")


class Painter:
    """Draws the frames of one run."""
    def __init__(self, results: Results, box: Optional[Box] = None):
        self.results = results
        if results.dimension == 2:
            self.raster = Raster(results, box=box)
            self.edges = outline(results)
        if results.dimension == 3:
            self.edges = solid.sharp_edges(results)

    def title(self, frame: int) -> str:
        clock = "step" if self.results.option("scheme") == "arclength" else "t ="
        return f"{plain(self.results.name)}, {clock} {self.results.frame_times[frame]:.4g}"

    def draw_plane(self, axes: Axes, frame: int = -1) -> None:
        axes.imshow(self.raster.image(self.results.field("damage", frame)), origin="lower", extent=self.raster.extent,
                    cmap=DAMAGE_COLOURS, vmin=0, vmax=1)
        axes.add_collection(LineCollection(self.edges, colors="0.3", lw=0.6), autolim=False)
        axes.set(title=self.title(frame))

    def damage(self, frame: int = -1) -> Figure:
        results = self.results
        damage = results.field("damage", frame)
        if results.dimension == 1:
            figure, order = new_figure(), np.argsort(results.points[:, 0])
            axes = figure.subplots()
            axes.plot(results.points[order, 0], damage[order])
            axes.set(xlabel="x", ylabel="damage", ylim=(-0.02, 1.02), title=self.title(frame))
        elif results.dimension == 2:
            x0, x1, y0, y1 = self.raster.extent
            figure = new_figure(8, float(np.clip(6.6 * (y1 - y0) / (x1 - x0), 1.4, 6.4)) + 0.8)
            axes = figure.subplots()
            self.draw_plane(axes, frame)
            axes.set(xlabel="x", ylabel="y")
            figure.colorbar(axes.images[0], label="damage", shrink=0.8)
        else:
            figure = self.solid(frame)
        return figure

    def solid(self, frame: int) -> Figure:
        results = self.results
        level = min(0.75, 0.75 * float(results.field("damage").max()) / 0.9)
        surface = solid.level_surface(results, results.field("damage", frame), level)
        heights = (results.points[:, 1].min(), results.points[:, 1].max())
        figure = new_figure(9, 6)
        first, *others = solid.VIEWS
        panels = figure.subplot_mosaic([[first, first], others], height_ratios=[2.2, 1])
        for view, axes in panels.items():
            solid.draw_view(axes, view, self.edges, surface, heights)
        figure.colorbar(ScalarMappable(Normalize(*heights), "viridis"), ax=list(panels.values()), label="y", shrink=0.6)
        figure.suptitle(f"{self.title(frame)}: the surface d = {level:.2g}")
        return figure

    def animate(self, path: Path, most_frames: int = 60) -> None:
        frames = len(self.results.frame_times)
        images = []
        for frame in np.unique(np.linspace(0, frames - 1, min(frames, most_frames)).round().astype(int)):
            figure = self.damage(int(frame))
            figure.set_dpi(90)
            figure.canvas.draw()
            images.append(Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB"))
        images[0].save(path, save_all=True, append_images=images[1:], loop=0, duration=[150] *
                       (len(images) - 1) + [1500])

    def fragments(self) -> Figure:
        results = self.results
        masses = np.array(results.summary["fragments"])
        palette = colormaps["tab20"]
        figure = new_figure(11, 5.2)
        left, right = figure.subplots(1, 2, width_ratios=[1.25, 1])
        number, damage = results.field("fragment"), results.field("damage")
        if results.dimension == 2:
            pieces = self.raster.image(number, smooth=False)
            colours = palette(np.nan_to_num(pieces).astype(int) % palette.N)
            colours[..., :3] *= 1 - np.nan_to_num(self.raster.image(damage))[..., None].clip(0, 1)**3
            colours[..., 3] = np.isfinite(pieces)
            left.imshow(colours, origin="lower", extent=self.raster.extent)
        else:
            order = np.argsort(results.points[:, 2])[-200000:]
            left.scatter(*results.points[order, :2].T, c=palette(number[order].astype(int) % palette.N), s=4, lw=0)
        left.set(title=self.title(-1), xlabel="x", ylabel="y")
        ranks = np.arange(len(masses))
        right.bar(ranks + 1, 100 * masses / masses.sum(), color=palette(ranks % palette.N))
        right.xaxis.get_major_locator().set_params(integer=True)
        right.set(xlabel="fragment, largest first", ylabel="% of the body's mass", title=f"{len(masses)} fragments")
        return figure
