"""How far a run's curve lies from a measured one."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..cells import Array
from ..errors import InputError
from ..measured import Measured
from ..origin import noise_of
from ..results import Results, direction
from .loops import first_loading, smoothed

# Points are complex numbers: x over the data's largest, and i times the force over the data's peak. In those units,
# a fall of this slope is a drop.
STEEP = 10
# The share of the data that may lie beyond the end of a run, and the share of the peak below which a run has broken.
SHORTFALL = 0.02
BROKEN = 0.03


def continued(path: Array) -> Array:
    """Two more points: straight on until the force is zero, and then along the axis."""
    last, along = path[-1], path[-1] - path[-2]
    falls = along.imag < 0 < last.imag
    corner = last + along * (-last.imag / along.imag if falls else 1e3 / abs(along))
    return np.r_[path, corner, max(corner.real, 0) + 1e3 + 1j * corner.imag]


def nearest(points: Array, path: Array) -> Array:
    """The point of a polyline that is nearest to each point."""
    along, found = np.diff(path), []
    for chunk in np.array_split(points[:, None], len(points) * len(path) // 10**6 + 1):
        feet = path[:-1] + along * ((chunk - path[:-1]) / along).real.clip(0, 1)
        found.append(feet[np.arange(len(chunk)), np.abs(feet - chunk).argmin(axis=1)])
    return np.concatenate(found)


def at_equal(points: Array, path: Array, compliance: float) -> tuple[Array, Array]:
    """The points of a run that have the same x less compliance times force, and which lie well beyond its end."""
    def opening(z: Array) -> Array:
        return np.asarray(z.real - compliance * z.imag)

    longer = continued(path)
    if compliance:
        # The elastic stage has no opening.
        longer = longer[max(int((opening(longer) > 1e-6).argmax()) - 1, 0):]
    longer = longer[opening(longer) >= np.maximum.accumulate(opening(longer)) - 1e-9]
    return np.interp(opening(points), opening(longer), longer), opening(points) > opening(path[-1]) + SHORTFALL / 2


@dataclass
class Specimen:
    """A case, and the rows of first loading that were measured on it."""

    case: Path
    x_name: str
    y_name: str
    whole: Measured
    follows_path: bool

    @cached_property
    def data(self) -> Measured:
        return self.whole.only(first_loading(self.whole.x, self.whole.y, self.follows_path))

    @cached_property
    def peak(self) -> float:
        return float(self.data.y.max())

    def scaled(self, x: Array, y: Array) -> Array:
        return np.asarray(x / self.data.x.max() + 1j * y / self.peak)

    @cached_property
    def points(self) -> Array:
        return self.scaled(self.data.x, self.data.y)

    @cached_property
    def turns_back(self) -> bool:
        x = self.data.x
        return bool((np.maximum.accumulate(x) - x).max() > 0.01 * x.max() + 10 * noise_of(x))

    def curve(self, run: Results) -> tuple[Array, Array]:
        x, y = (run[name] * direction(run[name]) for name in (self.x_name, self.y_name))
        return x, y

    def path(self, run: Results) -> Array:
        """The run's curve, without its own loops."""
        x, y = self.curve(run)
        path = self.scaled(x, y)
        if not self.follows_path:
            path = path[x >= np.maximum.accumulate(x)]
        path = path[np.r_[True, np.abs(np.diff(path)) > 1e-9]]
        return path if len(path) > 1 else np.r_[path, path + 1e-9]

    def ratios(self, run: Results) -> tuple[float, float]:
        """The data's peak over the run's, and the same for the work done as far as both go."""
        path, points = self.path(run), self.points
        end = min(path.real.max(), 1)
        measured, own = (float(np.diff(z.real.clip(max=end)) @ (z.imag[1:] + z.imag[:-1])) for z in (points, path))
        peak = smoothed(points.imag, len(points) // 200).max()
        return peak / path.imag.max(), measured / own if min(measured, own) > 0 else 1.0

    def check_scale(self, run: Results) -> None:
        for name, own, measured in zip((self.x_name, self.y_name), self.curve(run), (self.data.x, self.data.y)):
            if not 0.01 < own.max() / measured.max() < 100:
                raise InputError(f"{self.data.path} reaches {measured.max():.4g} where {name} of {self.case} reaches "
                                 f"{own.max():.4g}. Bring the data to the case's units with --data-scale X,Y, and "
                                 "check the column's name, the thickness and the first guess.")


class Comparison:
    """A way to measure misfits that suits one run, and so the runs near it.

    The misfit of a row is the difference in force at equal x. Where a curve drops or snaps back, that jumps as the
    options change. Rows after the peak are then compared at equal opening, which is x less its elastic part and never
    turns back, and rows before it with the nearest point. Rows beyond the end of the run are left out.
    """
    def __init__(self, specimen: Specimen, run: Results):
        self.specimen, path = specimen, specimen.path(run)
        steps = np.diff(path)
        drops = -steps.imag[STEEP * steps.real < -steps.imag].sum()
        self.steep = not run.dynamic and (specimen.turns_back or drops > 0.1 * path.imag.max())
        # A drop can only come at a load step, so the peak is quantised. This is the quantum, over the peak.
        fall = int(steps.imag.argmin())
        sudden = self.steep and not specimen.follows_path and fall > 0 and -steps.imag[fall] > 0.1 * path.imag.max()
        self.step_height = max(float(steps.imag[fall - 1] / path.imag.max()), 0) if sudden else 0.0
        self.shortfall = self.shortfall_of(run)
        self.rows = ~(self.beyond(path) & (self.shortfall > SHORTFALL))
        if self.rows.sum() < 4:
            raise InputError(f"the run of {specimen.case} ends before {specimen.data.path} has begun. Raise its "
                             "-ts_max_time, or check the units.")

    def match(self, path: Array) -> tuple[Array, Array]:
        """The point of the run for each row, and whether it lies beyond the run's end."""
        points, loaded = self.specimen.points, path[path.imag > 0.05 * path.imag.max()]
        if not self.steep or len(loaded) == 0:
            found, beyond = at_equal(points, path, 0)
            return points.real + 1j * found.imag, beyond
        top = int(smoothed(points.imag, len(points) // 200).argmax()) + 1
        before = nearest(points[:top], path[:max(int(path.imag.argmax()), 1) + 1])
        after, beyond = at_equal(points[top:], path, (loaded.real / loaded.imag).min())
        return np.r_[before, after], np.r_[np.zeros(top, dtype=bool), beyond]

    def beyond(self, path: Array) -> Array:
        return np.asarray(self.match(path)[1] & (path[-1].imag > BROKEN * path.imag.max()))

    def shortfall_of(self, run: Results) -> float:
        """The share of the data's rows, or of its range, that lies beyond the end of a run."""
        path = self.specimen.path(run)
        beyond = self.beyond(path)
        distances = np.abs(self.specimen.points[beyond].real - path[-1].real)
        return float(min(1, max(beyond.mean(), distances.max(initial=0))))

    def weighted(self, values: Array) -> Array:
        """Scaled so that every specimen counts alike, however many rows it has."""
        return np.asarray(values[self.rows] / np.sqrt(self.rows.sum()))

    def misfits(self, run: Results) -> Array:
        return self.weighted(self.match(self.specimen.path(run))[0] - self.specimen.points)

    def scatter(self) -> Array:
        """The way from the middle of an envelope to its upper side."""
        return self.weighted(1j * self.specimen.data.spread / self.specimen.peak)
