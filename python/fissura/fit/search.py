"""The search for the best point: Levenberg and Marquardt's method, on SciPy's bounded linear least squares.

SciPy's own nonlinear solver takes no limit but a box, and so stalls at the limit on L. Nor can it change the rows that
are compared as it goes, or keep its slopes for the last small steps, which saves runs.
"""

from collections.abc import Sequence
from typing import Optional

import numpy as np
from scipy.optimize import lsq_linear

from ..cells import Array
from ..errors import FissuraError, InputError, RunError
from ..results import Results
from .comparison import SHORTFALL, Comparison, Specimen
from .trials import Outcome, Trials, LinearConstraint
from .uncertainty import RESOLUTION, real, smooth_part, variance_of
from .unknowns import STRENGTH, TOUGHNESS

# In the point's coordinates: the step of a difference, how far slopes hold, and a step that is not worth a run.
DIFFERENCE, REACH, SMALLEST = 0.02, 0.04, 5e-4
MOST_STEPS = 40


def bounded_step(slopes: Array, misfits: Array, bounds: tuple[Array, Array], constraint: Optional[LinearConstraint],
                 radius: float) -> Array:
    """The step s that makes |slopes s + misfits| least, within the bounds and the radius, and within the constraint."""
    basis, matrix = np.linalg.qr(real(slopes))
    size = matrix.shape[1]
    target = np.r_[-basis.T @ real(misfits), np.zeros(size)]
    # Far from the best point, errors in the slopes would lead a long way in a direction that hardly affects the curves.
    for damping in max(2.5 * RESOLUTION, 0.3 * float(np.linalg.norm(target))) * 1.2**np.arange(120):
        rows = np.vstack([matrix, damping * np.eye(size)])
        step = lsq_linear(rows, target, bounds, method="bvls", tol=1e-14).x
        if constraint and constraint.normal @ step < constraint.offset:
            weight = 1e3 * np.linalg.norm(rows)
            step = lsq_linear(np.vstack([rows, weight * constraint.normal]),
                              np.r_[target, weight * constraint.offset], bounds, method="bvls", tol=1e-14).x
        if np.abs(step).max() <= radius:
            break
    return np.asarray(step)


class Search:
    """`x` is the best point so far, and `runs` are its results. Slopes are taken at `anchor`."""
    def __init__(self, specimens: Sequence[Specimen], trials: Trials):
        self.specimens, self.trials = specimens, trials
        self.steps, self.converged, self.has_slopes = 0, False, False
        self.constraint: Optional[LinearConstraint] = None
        self.last_failure, self.difference = "", DIFFERENCE
        self.x = np.zeros(len(trials.unknowns.coordinates))
        for _ in range(3):
            self.step_inside()
        self.start = self.anchor = self.x
        self.first = list(map(self.first_run, specimens, self.trials.at([self.x])[0]))
        self.move(self.x, self.first)

    def step_inside(self) -> None:
        """Moves a first guess that breaks the limit on L to a point nearby that keeps it."""
        constraint = self.trials.constraint(self.x, self.trials.at([self.x])[0])
        if constraint and np.abs(constraint.normal).max() > 0.1:
            normal = constraint.normal
            step = normal * (constraint.offset + 0.2 - normal @ self.x) / (normal @ normal)
            if np.abs(self.x + step).max() < 1.5:
                print("The first guess is too brittle for -damage_L, so the fit starts from a nearby one.", flush=True)
                self.x = self.x + np.clip(step, *self.bounds)

    @staticmethod
    def first_run(specimen: Specimen, found: Outcome) -> Results:
        if isinstance(found, FissuraError):
            raise found
        if found.summary["status"] == "failed" and len(found["step"]) < 4:
            raise RunError(f"{specimen.case} fails with the first guess: {found.summary['message']}")
        specimen.check_scale(found)
        return found

    @property
    def bounds(self) -> tuple[Array, Array]:
        """Of a step from x."""
        low, high = np.array([(own.low, own.high) for own in self.trials.unknowns.coordinates]).T
        return low - self.x, high - self.x

    def neighbours(self, x: Array, side: int) -> list[Array]:
        return list(x + side * self.difference * np.eye(len(x)))

    def evaluate(self, x: Array, promising: bool) -> list[Outcome]:
        """Cores that would idle begin on the slopes at x, if those are likely to be needed."""
        def rounds(points: int) -> int:
            return -(-points * len(self.specimens) // self.trials.jobs)

        ahead = promising and rounds(len(x) + 1) < rounds(1) + rounds(len(x))
        return self.trials.at([x, *(self.neighbours(x, 1) if ahead else [])])[0]

    def move(self, x: Array, runs: list[Results]) -> None:
        self.x, self.runs = x, runs
        self.comparisons = [Comparison(specimen, run) for specimen, run in zip(self.specimens, runs)]
        self.parts = [comparison.misfits(run) for comparison, run in zip(self.comparisons, runs)]
        self.misfits = np.concatenate(self.parts)
        if np.abs(x - self.anchor).max() > REACH:
            self.anchor, self.constraint = x, None
        if self.anchor is x:
            self.difference = float(np.clip(2 * max(own.step_height for own in self.comparisons), DIFFERENCE, 0.15))
        print(f"step {self.steps}: misfit {100 * self.misfit:.3g} % of the peak", flush=True)

    @property
    def misfit(self) -> float:
        return float(np.linalg.norm(self.misfits) / np.sqrt(len(self.specimens)))

    @property
    def widths(self) -> list[float]:
        """Half the width of each specimen's envelope, measured as its misfit is."""
        return [float(np.linalg.norm(comparison.scatter())) for comparison in self.comparisons]

    def misfits_of(self, outcomes: Sequence[Outcome]) -> Optional[Array]:
        """None for a bad point: one that is refused, or whose run fails before it has come as far as the best."""
        parts = []
        for comparison, run in zip(self.comparisons, outcomes):
            if isinstance(run, FissuraError) or (run.summary["status"] == "failed" and comparison.shortfall_of(run) >
                                                 comparison.shortfall + SHORTFALL):
                return None
            parts.append(comparison.misfits(run))
        return np.concatenate(parts)

    def slopes(self, central: bool = False) -> Array:
        """By differences forwards, or backwards where that point is bad, or both ways."""
        centre = self.misfits_of(self.trials.at([self.anchor])[0])
        if centre is None:
            self.anchor, centre = self.x, self.misfits
        ahead = [self.misfits_of(found) for found in self.trials.at(self.neighbours(self.anchor, 1))]
        needed = [i for i, misfits in enumerate(ahead) if central or misfits is None]
        outcomes = dict(zip(needed, self.trials.at([self.neighbours(self.anchor, -1)[i] for i in needed])))
        columns = []
        for i, forwards in enumerate(ahead):
            backwards = self.misfits_of(outcomes[i]) if i in outcomes else None
            sides = [side * (misfits - centre) for side, misfits in ((1, forwards), (-1, backwards))
                     if misfits is not None]
            if not sides and not self.has_slopes:
                raise InputError(f"{self.trials.unknowns.coordinates[i].name} cannot be varied: {reason(outcomes[i])} "
                                 "Leave it out of --fit, or give another first guess.")
            columns.append(np.mean(sides, axis=0) / self.difference if sides else 0 * centre)
        self.has_slopes = True
        return np.column_stack(columns)

    def careful_slopes(self) -> Array:
        """Both ways, and over a long distance in the directions in which the curves hardly change.

        There a short difference holds mostly the runs' own errors, which would pass for a real sensitivity.
        """
        slopes = self.slopes(central=True)
        _, sizes, directions = np.linalg.svd(real(slopes), full_matrices=False)
        for direction in directions[(sizes < 2 * RESOLUTION / DIFFERENCE) & (sizes > RESOLUTION)]:
            ends = [np.clip(side * direction, *self.bounds) for side in (0.25, -0.25)]
            ahead, behind = map(self.misfits_of, self.trials.at([self.x + end for end in ends]))
            if ahead is not None and behind is not None and (length := (ends[0] - ends[1]) @ direction) > 0.1:
                slopes = slopes + np.outer(ahead - behind - slopes @ (ends[0] - ends[1]), direction) / length
        return slopes

    def kinks(self) -> Array:
        """The coordinates along which the slopes on the two sides of the anchor have little in common."""
        centre, found = self.misfits_of(self.trials.at([self.anchor])[0]), np.zeros(len(self.x), dtype=bool)
        for i, points in enumerate(zip(self.neighbours(self.anchor, 1), self.neighbours(self.anchor, -1))):
            ahead, behind = map(self.misfits_of, self.trials.at(points))
            if centre is not None and ahead is not None and behind is not None:
                bend = float(np.linalg.norm(ahead + behind - 2 * centre))
                found[i] = bend > max(0.5 * float(np.linalg.norm(ahead - behind)), 5 * RESOLUTION)
        return found

    def step(self, slopes: Array, radius: float, limited: bool = True) -> Array:
        constraint = self.constraint and LinearConstraint(
            self.constraint.normal, min(self.constraint.offset - float(self.constraint.normal @ self.x), 0))
        bounds = self.bounds if limited else (np.full(len(self.x), -np.inf), np.full(len(self.x), np.inf))
        return bounded_step(slopes, self.misfits, bounds, constraint if limited else None, radius)

    def gain(self, misfits: Optional[Array]) -> float:
        return -np.inf if misfits is None else float(np.linalg.norm(self.misfits)**2 - np.linalg.norm(misfits)**2)

    def accept(self, x: Array, outcomes: Sequence[Outcome]) -> None:
        self.steps += 1
        self.move(x, [run for run in outcomes if isinstance(run, Results)])

    def descend(self) -> None:
        radius, promising, self.converged = 0.8, True, False
        for _ in range(MOST_STEPS):
            slopes = self.slopes()
            # Lowering the squared misfit by one variance takes a step of one standard deviation.
            negligible = (RESOLUTION / 4)**2 + min(0.02 * variance_of(part, len(self.x)) + (0.02 * width)**2
                                                   for part, width in zip(self.parts, self.widths))
            step = self.step(slopes, radius)
            length, promised = np.abs(step).max(), self.gain(self.misfits + slopes @ step)
            if length < SMALLEST or promised < negligible:
                self.converged = True
                return
            x = self.x + step
            outcomes = self.evaluate(x, promising and length > REACH)
            gain = self.gain(self.misfits_of(outcomes))
            promising = gain > 0.25 * promised
            constraint = self.trials.constraint(x, outcomes)
            if constraint:
                radius, self.constraint = radius if self.constraint is None else 0.7 * length, constraint
            elif not promising:
                radius = length / (2 if gain > 0 else 3)
            elif gain > 0.6 * promised:
                radius = max(radius, min(2 * length, 1.0))
            if gain == -np.inf and not constraint:
                self.last_failure = reason(outcomes)
            elif promising and length > REACH:
                self.last_failure = ""
            if gain > 0:
                self.accept(x, outcomes)

    def leave_plateau(self) -> bool:
        """A strength that is never reached has no effect. So an unknown with little effect is halved and doubled."""
        sizes, constants = np.linalg.norm(self.slopes(), axis=0), len(self.trials.unknowns.constants)
        flat = sizes < 2 * RESOLUTION
        flat[:constants] |= sizes[:constants] < 3 * min(map(smooth_part, self.parts))
        steps = [np.clip(size * step, *self.bounds) for step in np.eye(len(self.x))[flat] for size in (-0.8, 0.8)]
        if not steps or self.misfit < 10 * RESOLUTION:
            return False
        outcomes = self.trials.at([self.x + step for step in steps])
        gains = [self.gain(self.misfits_of(found)) for found in outcomes]
        best = int(np.argmax(gains))
        if gains[best] < max(variance_of(part, len(self.x)) for part in self.parts):
            return False
        self.accept(self.x + steps[best], outcomes[best])
        return True

    def rescale(self) -> None:
        """Far from the data, slopes mislead. But the strength sets the peak, and the toughness the work."""
        peak, work = np.log([own.ratios(run) for own, run in zip(self.specimens, self.runs)]).mean(axis=0)
        step = np.array([{STRENGTH: 1.3 * peak, TOUGHNESS: work}.get(own.name, 0)
                         for own in self.trials.unknowns.coordinates]).clip(-1, 1)
        if np.abs(step).max() > 0.2:
            x = self.x + np.clip(step, *self.bounds)
            outcomes = self.evaluate(x, promising=True)
            if self.gain(self.misfits_of(outcomes)) > 0:
                self.accept(x, outcomes)

    def has_stalled(self) -> bool:
        """Whether the slopes promise much that the steps along them did not give."""
        slopes = self.slopes()
        promised = self.gain(self.misfits + slopes @ self.step(slopes, 0.8))
        return self.misfit > 10 * RESOLUTION and promised > 0.2 * float(np.linalg.norm(self.misfits))**2

    def run(self) -> None:
        self.descend()
        if not self.last_failure and self.has_stalled():
            self.anchor, self.constraint, self.difference = self.x, None, 0.15
            self.descend()
            self.converged = self.converged and not self.has_stalled()
        for _ in self.x:
            if not self.leave_plateau():
                break
            self.descend()

    def resize(self, x: Array) -> None:
        """Goes on from a point that has run, after the unknowns have gained or lost coordinates."""
        self.anchor, self.constraint = x, None
        self.accept(x, self.trials.at([x])[0])


def reason(outcomes: Sequence[Outcome]) -> str:
    return next((str(found) if isinstance(found, FissuraError) else found.summary["message"] for found in outcomes
                 if isinstance(found, FissuraError) or found.summary["status"] == "failed"), "")
