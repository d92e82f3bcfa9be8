"""The statistical errors of the fitted unknowns."""

from collections.abc import Sequence

import numpy as np
from scipy.fft import dct

from ..cells import Array
from .loops import smoothed

# Over the peak force: what two runs can be told apart by, given the solver's tolerances and steps.
RESOLUTION = 2e-4
# Slopes are differences of runs, and are known to this share. What is left where they cancel is no slope.
SLOPE_ERROR = 0.012
# The deviation of what is not determined at all: a factor of 150.
UNKNOWN = 5.0


def real(values: Array) -> Array:
    return np.concatenate([values.real, values.imag])


def variance_of(misfits: Array, unknowns: int) -> float:
    """The variance of the white noise that would disturb a fit as much as these misfits do.

    Noise spreads its power evenly over all the cosine waves along the curve. A smooth misfit has it in the first few,
    however many rows there are. So this is the largest mean power of the first waves, less those that the fit used up.
    """
    power = np.cumsum(np.abs(dct(misfits, norm="ortho"))**2)
    waves = np.minimum((unknowns + 4) * 2**np.arange(int(np.log2(len(power))) + 1), len(power))
    return float((power[waves - 1] / np.maximum(waves - unknowns, 1)).max())


def smooth_part(misfits: Array) -> float:
    """The root mean square of the misfit without its noise."""
    return float(np.sqrt(max(np.vdot(misfits[1:], misfits[:-1]).real, 0)))


def error_modes(slopes: Array, misfits: Sequence[Array], scatters: Sequence[Array]) -> Array:
    """Independent errors of the point, as columns: their matrix times its transpose is the covariance.

    `slopes` has a row for each of the specimens' `misfits`, and `scatters` are the half-widths of their envelopes.
    """
    variances = []
    for own in misfits:
        # Where the misfit is larger than elsewhere, so is the variance.
        local = smoothed(np.abs(own)**2, len(own) // 16 + 1)
        variances.append(variance_of(own, slopes.shape[1]) * np.maximum(local / (local.mean() + 1e-300), 1))
    deviations = np.tile(np.sqrt(np.concatenate(variances) + RESOLUTION**2), 2)
    left, sizes, right = np.linalg.svd(real(slopes), full_matrices=False)
    doubt = SLOPE_ERROR * np.abs(right) @ np.linalg.norm(slopes, axis=0)
    sizes = np.sqrt(np.maximum(sizes**2 - doubt**2 - RESOLUTION**2, 1e-30))
    noise = np.linalg.qr(left * deviations[:, None])[1].T
    # A specimen may lie anywhere in its envelope, each in its own.
    shifts = [left.T @ real(np.concatenate([own * (own is scatter) for own in scatters])) for scatter in scatters]
    modes = np.column_stack([noise, *shifts]) / sizes[:, None]
    return np.asarray(right.T @ (modes * np.minimum(UNKNOWN / np.linalg.norm(modes, axis=1, keepdims=True), 1)))
