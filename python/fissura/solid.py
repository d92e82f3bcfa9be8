"""A crack in a 3D body: a surface of equal damage, seen through the body's edges."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from .cells import Array, Grid, distinct_edges, edges_of, number_rows
from .results import Results, grid_of

# Degrees about y, and then above the horizontal.
VIEWS = {"oblique": (35.0, 25.0), "along z": (0.0, 0.0), "from above, along y": (0.0, 90.0)}


def level_surface(mesh: Grid | Results, values: Array, level: float) -> Array:
    """Triangles, shape (n, 3, 3), by marching tetrahedra."""
    grid = grid_of(mesh)
    cells = grid.simplices
    cells = cells[(values[cells].max(axis=1) > level) & (values[cells].min(axis=1) <= level)]
    cells = np.take_along_axis(cells, np.argsort(-values[cells], axis=1), axis=1)
    above = (values[cells] > level).sum(axis=1)
    cuts = [(1, "01 02 03"), (3, "03 13 23"), (2, "02 03 13"), (2, "02 13 12")]
    triangles = []
    for number, edges in cuts:
        high, low = (cells[above == number][:, [int(edge[end]) for edge in edges.split()]] for end in (0, 1))
        share = ((values[high] - level) / (values[high] - values[low]))[..., None]
        triangles.append(grid.points[high] + share * (grid.points[low] - grid.points[high]))
    return np.concatenate(triangles)


def unit_normals(triangles: Array) -> Array:
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    return np.asarray(normals / (np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300))


def sharp_edges(mesh: Grid | Results) -> Array:
    """The edges, shape (n, 2, 3), at which the boundary turns by more than 30 degrees."""
    grid = grid_of(mesh)
    faces = grid.surface.values()
    edges = np.concatenate([edges_of(face) for face in faces])
    normals = np.concatenate([unit_normals(grid.points[face]).repeat(face.shape[1], axis=0) for face in faces])
    numbers = number_rows(edges)
    order = np.argsort(numbers)
    edges, normals, numbers = edges[order], normals[order], numbers[order]
    sharp = (numbers[1:] == numbers[:-1]) & (np.abs((normals[1:] * normals[:-1]).sum(axis=1)) < 0.866)
    return np.asarray(grid.points[edges[1:][sharp]])


def camera_of(view: str) -> Array:
    """Its columns point to the right, up, and towards the viewer."""
    turn, tilt = np.radians(VIEWS[view])
    right = np.array([np.cos(turn), 0, -np.sin(turn)])
    towards = np.array([np.sin(turn) * np.cos(tilt), np.sin(tilt), np.cos(turn) * np.cos(tilt)])
    return np.array([right, np.cross(towards, right), towards]).T


def facing_edges(grid: Grid, view: str) -> Array:
    """The mesh on the sides of the body that face the viewer, in the picture's plane: shape (n, 2, 2)."""
    camera = camera_of(view)
    facing = {name: faces[unit_normals(grid.points[faces]) @ camera[:, 2] > 0.01]
              for name, faces in grid.surface.items()}
    return np.asarray((grid.points @ camera)[distinct_edges(facing), :2])


def draw_view(axes: Axes, view: str, edges: Array, surface: Array, heights: tuple[float, float]) -> None:
    """Colours the surface by its y within `heights`."""
    camera = camera_of(view)
    surface = surface[np.argsort(surface.mean(axis=1) @ camera[:, 2])]
    colours = colormaps["viridis"]((surface[..., 1].mean(axis=1) - heights[0]) / (heights[1] - heights[0]))
    colours[:, :3] *= 0.55 + 0.45 * np.abs(unit_normals(surface) @ camera @ [0.5, 0.4, 0.77]).clip(0, 1)[:, None]
    axes.add_collection(PolyCollection((surface @ camera)[..., :2], facecolors=colours, edgecolors="face", lw=0.2))
    axes.add_collection(LineCollection((edges @ camera)[..., :2], colors="0.35", lw=0.7))
    axes.set(aspect="equal", title=view)
    axes.autoscale_view()
    axes.axis("off")


def draw_lines(axes: Axes, view: str, edges: Array) -> None:
    """Those of the tools, behind the body."""
    if len(edges):
        axes.add_collection(LineCollection((edges @ camera_of(view))[..., :2], colors="0.65", lw=0.5, zorder=0.4))
        axes.autoscale_view()
