"""Nodal fields of a 2D mesh as images. Where each pixel lies is found once, so that a frame costs only a look-up."""

from typing import Optional

import numpy as np
from PIL import Image, ImageDraw

from .results import Array, Results

Box = tuple[float, float, float, float]


def barycentric(corners: Array, points: Array) -> Array:
    """The weights of triangles' corners, shape (n, 3, 2), at one point each."""
    rays = corners - points[:, None]
    after, before = np.roll(rays, -1, axis=1), np.roll(rays, 1, axis=1)
    areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
    return np.asarray(areas / areas.sum(axis=1, keepdims=True))


def outline(results: Results) -> Array:
    """The boundary's edges, shape (n, 2, 2). They show a notch of no width."""
    a, b, nodes = results.simplices.ravel(), np.roll(results.simplices, 1, axis=1).ravel(), len(results.points)
    keys, uses = np.unique(np.minimum(a, b) * nodes + np.maximum(a, b), return_counts=True)
    return np.asarray(results.points[np.stack(np.divmod(keys[uses == 1], nodes), axis=1), :2])


class Raster:
    def __init__(self, results: Results, pixels: int = 1400, box: Optional[Box] = None):
        points, triangles = results.points[:, :2], results.simplices
        low, high = (points.min(axis=0), points.max(axis=0)) if box is None else (np.array(box[::2]),
                                                                                  np.array(box[1::2]))
        self.extent: Box = (low[0], high[0], low[1], high[1])
        size = np.maximum(np.round((high - low) / (high - low).max() * pixels), 1).astype(int)
        corners = ((points - low) / (high - low) * size)[triangles]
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

        self.inside = owner >= 0
        self.nodes = triangles[owner[self.inside]]
        weights = barycentric(corners[owner[self.inside]], np.argwhere(self.inside)[:, ::-1] + 0.5).clip(0)
        self.weights = weights / weights.sum(axis=1, keepdims=True)

    def image(self, values: Array, smooth: bool = True) -> Array:
        """Rows from the bottom up, with NaN outside the body."""
        at_corners = values[self.nodes]
        result = np.full(self.inside.shape, np.nan)
        if smooth:
            result[self.inside] = (at_corners * self.weights).sum(axis=1)
        else:
            result[self.inside] = np.take_along_axis(at_corners, self.weights.argmax(axis=1)[:, None], axis=1)[:, 0]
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
