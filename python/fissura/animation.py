"""The damage of a run as a GIF. In 1D and 2D the axes are drawn once, and each frame only redraws what changes."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from .cells import Array
from .figures import DAMAGE_COLOURS, pixels_of
from .results import Results

DPI = 90
# The palette of a 2D body: these many shades of damage, and then greys.
SHADES = 224
PALETTE = np.r_[DAMAGE_COLOURS(np.linspace(0, 1, SHADES), bytes=True)[:, :3],
                np.linspace(0, 255, 256 - SHADES).repeat(3).reshape(-1, 3)].astype(np.uint8).tobytes()


class Painter(Protocol):
    """What an animation needs of pictures.Painter, which imports this module."""

    results: Results
    dimension: int
    with_mesh: bool

    def title(self, frame: int) -> str: ...
    def damage(self, frame: int) -> Figure: ...
    def along_bar(self, frame: int) -> tuple[Array, Array]: ...
    def image(self, name: str, frame: int, pixels: int) -> Array: ...
    def draw_plane(self, axes: Axes, frame: int, pixels: int) -> None: ...


class Blitter:
    """Draws a figure once without the artists that change, and then only those over that background."""
    def __init__(self, figure: Figure, changing: Sequence[Artist]):
        self.figure, self.changing = figure, changing
        for artist in changing:
            artist.set_animated(True)
        figure.set_dpi(DPI)
        figure.canvas.draw()
        self.background = figure.canvas.copy_from_bbox(figure.bbox)

    def redraw(self) -> Array:
        self.figure.canvas.restore_region(self.background)
        for artist in self.changing:
            self.figure.draw_artist(artist)
        return pixels_of(self.figure)


def in_palette(indices: Array) -> Image.Image:
    image = Image.fromarray(indices)
    image.putpalette(PALETTE)
    return image


def reduced(pixels: Array) -> Image.Image:
    return Image.fromarray(pixels).quantize(method=Image.Quantize.FASTOCTREE)


def bar_frames(painter: Painter, figure: Figure, frames: Sequence[int]) -> Iterator[Image.Image]:
    axes = figure.axes[0]
    blitter = Blitter(figure, [axes.title, axes.lines[0]])
    for frame in frames:
        axes.title.set_text(painter.title(frame))
        axes.lines[0].set_data(*painter.along_bar(frame))
        yield reduced(blitter.redraw())


def plane_frames(painter: Painter, figure: Figure, frames: Sequence[int]) -> Iterator[Image.Image]:
    axes = figure.axes[0]
    axes.images[0].remove()
    blitter = Blitter(figure, [axes.title])
    blank = pixels_of(figure)
    indices = np.array(Image.fromarray(blank).quantize(palette=in_palette(np.zeros((1, 1), np.uint8)), dither=0))
    left, top = round(axes.bbox.x0), round(len(blank) - axes.bbox.y1)
    light = blank[top:, left:, 0] > 200
    for frame in frames:
        axes.title.set_text(painter.title(frame))
        picture = indices.copy()
        picture[:top - 2] = SHADES + blitter.redraw()[:top - 2, :, 0] // (256 // (256 - SHADES))
        damage = painter.image("damage", frame, round(max(axes.bbox.size)))[::-1]
        rows, columns = damage.shape
        with np.errstate(invalid="ignore"):
            shades = (damage.clip(0, 1) * (SHADES - 1)).astype(np.uint8)
        body = light[:rows, :columns] & ~np.isnan(damage)
        np.copyto(picture[top:top + rows, left:left + columns], shades, where=body)
        yield in_palette(picture)


def meshed_frames(painter: Painter, figure: Figure, frames: Sequence[int]) -> Iterator[Image.Image]:
    axes = figure.axes[0]

    def body() -> list[Artist]:
        return sorted([*axes.images, *axes.lines, *axes.collections], key=Artist.get_zorder)

    blitter = Blitter(figure, [axes.title, *body()])
    for frame in frames:
        for artist in body():
            artist.remove()
        painter.draw_plane(axes, frame, round(max(axes.bbox.size)))
        blitter.changing = [axes.title, *body()]
        yield reduced(blitter.redraw())


def animate(painter: Painter, figure: Figure, path: Path, most_frames: int = 60) -> None:
    """`figure` is the painter's picture of the damage, and is changed by the animation."""
    count = len(painter.results.frame_times)
    frames = np.unique(np.linspace(0, count - 1, min(count, most_frames)).round().astype(int)).tolist()
    if painter.dimension == 3:
        first, *others = (reduced(Blitter(painter.damage(frame), []).redraw()) for frame in frames)
    else:
        draw = bar_frames if painter.dimension == 1 else meshed_frames if painter.with_mesh else plane_frames
        first, *others = draw(painter, figure, frames)
    first.save(path, save_all=True, append_images=others, loop=0, duration=[150] * len(others) + [1500], optimize=False)
