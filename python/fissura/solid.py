"""A crack in a 3D body: a surface of equal damage, seen through the body's edges."""

from itertools import combinations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from .results import Array, Results

# Degrees about y, and then above the horizontal.
VIEWS = {"oblique": (35.0, 25.0), "along z": (0.0, 0.0), "from above, along y": (0.0, 90.0)}


def level_surface(results: Results, values: Array, level: float) -> Array:
    """Triangles, shape (n, 3, 3), by marching tetrahedra."""
    cells = results.simplices
    cells = cells[(values[cells].max(axis=1) > level) & (values[cells].min(axis=1) <= level)]
    cells = np.take_along_axis(cells, np.argsort(-values[cells], axis=1), axis=1)
    above = (values[cells] > level).sum(axis=1)
    cuts = [(1, "01 02 03"), (3, "03 13 23"), (2, "02 03 13"), (2, "02 13 12")]
    triangles = []
    for number, edges in cuts:
        high, low = (cells[above == number][:, [int(edge[end]) for edge in edges.split()]] for end in (0, 1))
        share = ((values[high] - level) / (values[high] - values[low]))[..., None]
        triangles.append(results.points[high] + share * (results.points[low] - results.points[high]))
    return np.concatenate(triangles)


def unit_normals(triangles: Array) -> Array:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return np.asarray(normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300))


def sharp_edges(results: Results) -> Array:
    """The edges, shape (n, 2, 3), at which the boundary turns by more than 30 degrees."""
    faces = np.sort(np.concatenate([results.simplices[:, face] for face in combinations(range(4), 3)]), axis=1)
    faces = faces[np.lexsort(faces.T)]
    twin = (faces[1:] == faces[:-1]).all(axis=1)
    faces = faces[~(np.r_[twin, False] | np.r_[False, twin])]
    normals = np.tile(unit_normals(results.points[faces]), (3, 1))
    edges = np.concatenate([faces[:, pair] for pair in combinations(range(3), 2)])
    order = np.lexsort(edges.T)
    edges, normals = edges[order], normals[order]
    sharp = (edges[1:] == edges[:-1]).all(axis=1) & (np.abs((normals[1:] * normals[:-1]).sum(axis=1)) < 0.866)
    # Where two hexahedra cut their shared face differently, its edges appear four times.
    _, first, repeats = np.unique(edges, axis=0, return_index=True, return_counts=True)
    return np.asarray(results.points[edges[first[(repeats == 2) & np.r_[sharp, False][first]]]])


def draw_view(axes: Axes, view: str, edges: Array, surface: Array, heights: tuple[float, float]) -> None:
    """Colours the surface by its y within `heights`."""
    turn, tilt = np.radians(VIEWS[view])
    right = np.array([np.cos(turn), 0, -np.sin(turn)])
    towards = np.array([np.sin(turn) * np.cos(tilt), np.sin(tilt), np.cos(turn) * np.cos(tilt)])
    camera = np.array([right, np.cross(towards, right), towards]).T
    surface = surface[np.argsort(surface.mean(axis=1) @ towards)]
    colours = colormaps["viridis"]((surface[..., 1].mean(axis=1) - heights[0]) / (heights[1] - heights[0]))
    colours[:, :3] *= 0.55 + 0.45 * np.abs(unit_normals(surface) @ camera @ [0.5, 0.4, 0.77]).clip(0, 1)[:, None]
    axes.add_collection(PolyCollection((surface @ camera)[..., :2], facecolors=colours, edgecolors="face", lw=0.2))
    axes.add_collection(LineCollection((edges @ camera)[..., :2], colors="0.35", lw=0.7))
    axes.set(aspect="equal", title=view)
    axes.autoscale_view()
    axes.axis("off")
