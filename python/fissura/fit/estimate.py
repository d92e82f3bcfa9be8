"""The errors of a finished search, and the reasons to doubt it."""

import math

import numpy as np

from ..cells import Array
from .comparison import SHORTFALL
from .search import Search
from .uncertainty import RESOLUTION, error_modes, smooth_part

# In a point's coordinates: an error that gets a warning, and the least error of a doubtful result.
LARGE, DOUBTFUL = 0.3, 0.5
# A smooth misfit, over the peak, that is too large for the model to be the test's.
POOR = 0.06


def listed(names: list[str]) -> str:
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


class ErrorEstimate:
    """`modes` are independent errors of the point, as columns."""
    def __init__(self, search: Search):
        self.search, self.unknowns = search, search.trials.unknowns
        self.names = [own.name for own in self.unknowns.coordinates]
        self.slopes = search.careful_slopes()
        self.modes = error_modes(self.slopes, search.parts, [own.scatter() for own in search.comparisons])
        if step_height := max(own.step_height for own in search.comparisons):
            self.modes = np.column_stack([self.modes, step_height * np.eye(len(self.names))])
        self.warnings: list[str] = []
        self.judge_constants()
        self.judge_law()
        # Where the search would go next, were there no limits, is an error too.
        self.modes = np.column_stack([self.modes, search.step(self.slopes, 1, limited=False)])
        self.judge_limits()
        self.judge_runs()
        self.warnings[:0] = dict.fromkeys(text for own in search.specimens for text in own.whole.warnings)

    @property
    def deviations(self) -> Array:
        return np.asarray(np.linalg.norm(self.modes, axis=1))

    @property
    def correlations(self) -> Array:
        return np.asarray(self.modes @ self.modes.T / np.outer(self.deviations, self.deviations))

    @property
    def errors(self) -> dict[str, float]:
        return {own.name: own.error(x, deviation)
                for own, x, deviation in zip(self.unknowns.constants, self.search.x, self.deviations)}

    def doubt(self, which: Array, warning: str) -> None:
        self.warnings.append(warning)
        lacking = np.sqrt(np.maximum(DOUBTFUL**2 - self.deviations**2, 0)) * which
        self.modes = np.column_stack([self.modes, np.diag(lacking)])

    def judge_constants(self) -> None:
        deviations, correlation = self.deviations, np.abs(self.correlations)
        told: set[int] = set()
        for i in np.flatnonzero(deviations[:len(self.unknowns.constants)] > LARGE):
            if i in told:
                continue
            if np.linalg.norm(self.slopes[:, i]) < 0.005:
                self.warnings.append(f"the curves do not depend on {self.names[i]}, so its value is arbitrary. "
                                     "Leave it out of --fit, or add a test that depends on it.")
                continue
            group = np.flatnonzero((correlation[i] > 0.9) & (deviations > LARGE / 2))
            group = group[group < len(self.unknowns.constants)]
            told.update(group)
            if len(group) > 1:
                cure = "--hold it" if self.unknowns.shape else "leave it out of --fit"
                self.warnings.append(f"the data cannot tell {listed([self.names[j] for j in group])} apart. Take one "
                                     f"from another test and {cure}, or add a specimen of another shape.")
            else:
                self.warnings.append(f"the data determine {self.names[i]} only within a factor of "
                                     f"{math.exp(deviations[i]):.2g}. Add a specimen of another shape or size, or "
                                     "more of the curve.")

    def traction_errors(self, openings: Array) -> Array:
        def tractions(x: Array) -> Array:
            law = self.unknowns.law(x)
            assert law is not None
            return np.interp(openings, *law)

        x = self.search.x
        changes = [(tractions(x + mode) - tractions(x - mode)) / 2 for mode in self.modes.T]
        return np.asarray(np.linalg.norm(changes, axis=0))

    def judge_law(self) -> None:
        law = self.unknowns.law(self.search.x)
        if law is None or not self.unknowns.shape or self.warnings:
            return
        openings = np.linspace(0, law[0, -1], 400)
        errors = self.traction_errors(openings) / law[1, 0]
        if errors.max() > LARGE:
            self.warnings.append(f"the data do not determine the softening law: near an opening of "
                                 f"{openings[errors.argmax()]:.3g} its error is {errors.max():.2g} sigma_c. Fit a "
                                 "named law, or add a specimen.")

    def judge_limits(self) -> None:
        search, values = self.search, self.unknowns.values(self.search.x)
        low, high = search.bounds
        for i, name in enumerate(self.names):
            if min(-low[i], high[i]) < 2e-3:
                self.doubt(np.arange(len(low)) == i,
                           f"the best fit sits on a limit of {name}{f', {values[name]:.4g}' if name in values else ''}"
                           ", and a better one may lie beyond it. Check the data's units, or fit another law.")
            elif name in values and abs(search.x[i]) > math.log(20) and self.deviations[i] < LARGE:
                self.warnings.append(f"{name} ends more than 20 times from its first guess. Check the data's units and "
                                     "the case's thickness.")
        if search.constraint and search.constraint.normal @ search.x < search.constraint.offset + 0.01:
            self.doubt(np.abs(search.constraint.normal) > 0.05,
                       "the best fit sits on the limit that -damage_L sets for the material, and a better one lies "
                       "beyond it. Shorten -damage_L, refine the mesh with it, and fit again.")
        elif search.last_failure and np.abs(search.step(self.slopes, 1)).max() > 0.02:
            self.doubt(np.ones(len(low)), "the best fit sits on a limit beyond which runs are refused or fail, and a "
                       f"better one may lie there: {search.last_failure}")

    def judge_runs(self) -> None:
        search, every = self.search, np.ones(len(self.names))
        for comparison, run, misfits in zip(search.comparisons, search.runs, search.parts):
            case, data = comparison.specimen.case, comparison.specimen.data.path
            if comparison.shortfall > SHORTFALL:
                cure = run.summary.get("message") or "Raise its -ts_max_time, or lower its -arclength_stop_force."
                self.doubt(every, f"the run of {case} ends before the data do: the last "
                           f"{100 * comparison.shortfall:.0f} % of {data} was not fitted. {cure}")
            if smooth_part(misfits) > POOR:
                self.warnings.append(f"the best fit misses {data} by {100 * smooth_part(misfits):.0f} % of its peak, "
                                     "apart from noise. See fit.png: check the case, or fit material_E or softening.")
            self.warnings += [f"{case}, at the best fit: {text}" for text in run.summary.get("warnings", [])]
        if not search.converged:
            self.doubt(every, f"the search had not settled after {search.steps} steps. Start again from fit.opts, or "
                       "fit fewer options.")
        elif not self.warnings and max(map(smooth_part, search.parts)) > 5 * RESOLUTION:
            if kinked := [own.name for own, kink in zip(self.unknowns.constants, search.kinks()) if kink]:
                self.doubt(every, f"the curve changes abruptly with {listed(kinked)}, so the search may have stalled. "
                           "Fit again from another first guess, or with a shorter -ts_dt.")
