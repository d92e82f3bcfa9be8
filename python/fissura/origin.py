"""Where a measured curve leaves zero force. A run does so at x = 0, and a machine wherever its gauge was zeroed."""

from dataclasses import dataclass
from typing import Optional

import numpy as np

from .cells import Array


def noise_of(values: Array) -> float:
    """The deviation of white noise, from the median fourth difference, which a smooth curve leaves small."""
    return float(np.median(np.abs(np.diff(values, 4)))) / 0.6745 / 70**0.5 if len(values) > 8 else 0.0


def crossing(x: Array, y: Array, level: float) -> float:
    """The x at which y first reaches a level."""
    row = int((y >= level).argmax())
    rows = slice(max(row - 1, 0), row + 1)
    return float(np.interp(level, y[rows], x[rows]))


@dataclass
class Origin:
    """`x` is where the first rise of the force, extrapolated back, meets zero.

    `slack` is its distance from 0, and `offset` is that of the first row, extrapolated likewise. The two differ where
    the machine moves before it touches the specimen. Both are shares of the way to the peak, less what noise may
    explain.
    """

    x: float
    slack: float
    offset: float


def find_origin(x: Array, y: Array) -> Optional[Origin]:
    """y is positive. A curve that begins near its peak has no rise to judge by."""
    peak = float(y.max())
    if y[0] > 0.9 * peak:
        return None
    low = max(float(y[0]), 0.1 * peak)
    high = low + 0.4 * (peak - low)
    start = crossing(x, y, low)
    compliance = (crossing(x, y, high) - start) / (high - low)
    origin = start - low * compliance
    way = abs(x[y.argmax()] - origin)
    if way == 0 or compliance == 0:
        return None
    noise = 4 * (noise_of(x) + abs(compliance) * noise_of(y))

    def distance(at: float, force: float) -> float:
        # A curve that has begun to bend was stiffer before. Up to half its peak, it was at most twice as stiff.
        ends = at - force * compliance, at - force * compliance * (0.5 if force < 0.5 * peak else 0)
        sure = min(ends) > noise or max(ends) < -noise
        return float((abs(ends[0]) - noise) / way) if sure else 0.0

    offset = distance(x[0], max(y[0], 0))
    # A curve that starts at the origin cannot have left zero force before it.
    return Origin(origin, distance(start, low) if offset or origin * compliance > 0 else 0.0, offset)


def loaded_rows(x: Array, y: Array, is_zeroed: bool) -> slice:
    """Without the machine's way back beyond its start, and its way up to a zero that it or the user has set."""
    top = int(y.argmax())
    x = x * np.sign(x[top])
    if x[top] <= 10 * noise_of(x):
        return slice(None)
    behind = top + np.flatnonzero(x[top:] < -0.05 * x[top])
    returns = len(behind) > 0 and np.abs(y[behind[0]:]).max() < 0.1 * y[top]
    first = int((x >= 0).argmax()) if is_zeroed else 0
    # A machine may zero its stroke once it has a preload, and record the rows before that too.
    size, rise = np.abs(x) / x[top], int((y > 0.1 * y[top]).argmax())
    for row in np.flatnonzero((size[:rise] > 0.5) & (size[1:rise + 1] < 0.1)):
        first = int(row) + 1
    return slice(first if y[:first].max(initial=0) < 0.5 * y[top] else 0, behind[0] if returns else None)
