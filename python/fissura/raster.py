"""Nodal fields of a 2D mesh as images. Where each pixel lies is found once, so that a frame costs only a look-up."""

from typing import Optional

import numpy as np
from PIL import Image, ImageDraw

from .cells import Array, Grid
from .results import Results, grid_of

Box = tuple[float, float, float, float]


def outline(mesh: Grid | Results) -> Array:
    """The boundary's edges, shape (n, 2, 2). They show a notch of no width."""
    grid = grid_of(mesh)
    return np.asarray(grid.points[grid.surface["line"], :2])


def bounding_box(grid: Grid) -> Box:
    (x0, y0), (x1, y1) = grid.points[:, :2].min(axis=0), grid.points[:, :2].max(axis=0)
    return x0, x1, y0, y1


def barycentric(corners: Array, points: Array) -> Array:
    """The weights of triangles' corners, shape (n, 3, 2), at one point each."""
    rays = corners - points[:, None]
    after, before = np.roll(rays, -1, axis=1), np.roll(rays, 1, axis=1)
    areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
    return np.asarray(areas / areas.sum(axis=1, keepdims=True))


def pixel_weights(corners: Array, owner: Array, x: Array, y: Array) -> Array:
    """The same, shape (3, n), for many points in each triangle: a weight is linear in x and y."""
    origin, right, above = (barycentric(corners, np.array([at])).T for at in ((0, 0), (1, 0), (0, 1)))
    weights = origin.take(owner, axis=1)
    weights += (right - origin).take(owner, axis=1) * x
    weights += (above - origin).take(owner, axis=1) * y
    weights = weights.astype(np.float32).clip(0)
    return np.asarray(weights / weights.sum(axis=0))


class Raster:
    """`pixels` is the length of the image's longer side."""
    def __init__(self, mesh: Grid | Results, pixels: int = 1400, box: Optional[Box] = None):
        grid = grid_of(mesh)
        self.extent = box or bounding_box(grid)
        low, high = np.array(self.extent[::2]), np.array(self.extent[1::2])
        size = np.maximum(np.round((high - low) / (high - low).max() * pixels), 1).astype(int)
        corners = ((grid.points[:, :2] - low) / (high - low) * size)[grid.simplices]
        seen = np.flatnonzero(((corners.max(axis=1) >= 0) & (corners.min(axis=1) <= size)).all(axis=1))
        small = np.ptp(corners[seen], axis=1).max(axis=1) < 1

        # A triangle below a pixel's size is a dot, and any other is drawn.
        image = Image.new("I", (int(size[0]), int(size[1])), -1)
        pen = ImageDraw.Draw(image)
        for index, polygon in zip(seen[~small].tolist(), corners[seen[~small]].reshape(-1, 6).tolist()):
            pen.polygon(polygon, fill=index)
        owner = np.array(image)
        dots = np.clip(corners[seen[small]].mean(axis=1).astype(int), 0, size - 1)
        owner[dots[:, 1], dots[:, 0]] = seen[small]
        # Corners are rounded to pixels, which leaves gaps of one pixel where a cell meets finer ones.
        for lines in owner, owner.T:
            gaps = (lines[1:-1] < 0) & (lines[:-2] >= 0) & (lines[2:] >= 0)
            lines[1:-1][gaps] = lines[:-2][gaps]

        self.inside = owner >= 0
        (rows, columns), owner = self.inside.nonzero(), owner[self.inside]
        self.nodes = grid.simplices.T.take(owner, axis=1)
        self.weights = pixel_weights(corners, owner, columns + 0.5, rows + 0.5)

    def image(self, values: Array, smooth: bool = True) -> Array:
        """Rows from the bottom up, with NaN outside the body."""
        at_corners = values.astype(np.float32).take(self.nodes)
        result = np.full(self.inside.shape, np.nan, dtype=np.float32)
        if smooth:
            result[self.inside] = np.einsum("ij,ij->j", at_corners, self.weights)
        else:
            result[self.inside] = np.take_along_axis(at_corners, self.weights.argmax(axis=0)[None], axis=0)[0]
        return result


def along_line(results: Results, values: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """The distances along a line at which it crosses the edges of a 2D mesh, and the values there."""
    length = float(np.linalg.norm(end - start))
    along = (end - start) / length
    offsets = results.points[:, :2] - start
    # The shift keeps nodes off the line.
    distance, side = offsets @ along, offsets @ [-along[1], along[0]] + 1e-9 * length
    near = results.simplices[np.ptp(np.sign(side)[results.simplices], axis=1) > 0]
    a, b = near.ravel(), np.roll(near, 1, axis=1).ravel()
    a, b = a[side[a] * side[b] < 0], b[side[a] * side[b] < 0]
    share = side[a] / (side[a] - side[b])
    where, found = (field[a] + share * (field[b] - field[a]) for field in (distance, values))
    order = np.argsort(where)
    order = order[(where[order] >= 0) & (where[order] <= length)]
    return where[order], found[order]
