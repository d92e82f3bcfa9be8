"""A measured curve or envelope, from a lab's file."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Optional

import numpy as np

from .cells import Array
from .columns import (Column, are_named_as_sides, choose_columns, columns_by_heading, envelope_fault, headings_of,
                      is_force, is_opening)
from .errors import DataWarning, InputError
from .headings import OPENING, TRAVEL, Heading, Quantity, quantity_in
from .origin import find_origin, loaded_rows
from .results import direction
from .table import Table, read_table

__all__ = ["Measured", "Reading", "choose_columns", "columns_by_heading", "envelope_fault", "is_force", "measure",
           "read_measured"]

# Shares of the way to the peak: an x that begins so far from zero is refused, or gets a warning.
OFFSET = 0.2
SLACK = 0.05


@dataclass(frozen=True)
class Reading:
    """How a file is to be read: --data-x, --data-y, --data-scale and --data-zero."""

    x: Column = None
    y: Column = None
    scale: tuple[float, float] = (1, 1)
    zero: Optional[float] = None


@dataclass
class Measured:
    """Positive in the direction of the load. For an envelope, y is its middle and `spread` half its width."""

    path: Path
    x: Array
    y: Array
    spread: Array
    columns: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def is_envelope(self) -> bool:
        return bool(self.spread.any())

    def describe(self) -> str:
        return "; ".join([f"{self.path}: {len(self.x)} rows of {', '.join(self.columns)}, with a peak of "
                          f"{self.y.max():.5g}", *self.notes])

    def stands_for(self, columns: list[str]) -> list[str]:
        """Those of the history's columns that x may be, by its heading."""
        words = set(re.findall(r"\w+", self.columns[0].lower()))
        named = [name for name in columns if words & {name.lower(), name.lower().removeprefix("gauge_")}]
        # "Crack mouth opening displacement" is an opening.
        opening, travel = (bool(kind.search(self.columns[0])) for kind in (OPENING, TRAVEL))
        alike = [name for name in columns if (opening or travel) and name.startswith("gauge_") == opening]
        return named or alike or columns

    def only(self, rows: Array) -> "Measured":
        return replace(self, x=self.x[rows], y=self.y[rows], spread=self.spread[rows])


def upright(path: Path, values: Array, name: str) -> Array:
    values = values * direction(values)
    if np.ptp(values) == 0:
        raise InputError(f"{path}: the column for {name} never changes. Check that the file holds the test's readings.")
    if -values.min() > 0.5 * values.max():
        raise InputError(f"{path}: the column for {name} goes far in both signs, so the direction of the load is not "
                         "clear. Keep only the rows of one direction, measured from zero. --data-zero moves that of x.")
    return values


def is_backwards(x: Array, y: Array, clocks: Array) -> bool:
    """Whether the last reading comes first. Without a clock, the origin tells that from a stroke that falls."""
    if not (x[0] > 0.5 * x.max() and x[-1] < 0.5 * x[0]):
        return False
    if len(clocks):
        return bool(clocks[0, -1] < clocks[0, 0])
    origin = find_origin(x[::-1], y[::-1])
    return origin is None or origin.slack <= SLACK


def check_one_test(path: Path, table: Table, x: Array, clocks: Array) -> None:
    """A second test begins where x falls back, under a repeated header or as the clock starts again."""
    way = np.abs(x - x[0])
    again = np.isin(table.lines[1:], table.joins) & (way[1:] < 0.5 * way[:-1] - 0.02 * way.max())
    for clock in clocks[:1]:
        steps = np.diff(clock) * np.sign(np.median(np.diff(clock)))
        again |= (steps < -0.1 * np.ptp(clock)) & (way[1:] < 0.5 * np.maximum.accumulate(way)[:-1])
    if again.any():
        raise InputError(f"{path}: another test begins on line {table.lines[again.argmax() + 1]}. One file holds one "
                         "curve: export each specimen on its own.")


def check_shape(curve: Measured, x_name: str, y_name: str, may_be_swapped: bool) -> None:
    path, x, y = curve.path, curve.x, curve.y
    if len(x) > 20 and np.median(np.abs(np.diff(x))) > 0.15 * np.ptp(x):
        raise InputError(f"{path}: the column for {x_name} jumps back and forth. Keep the rows in the test's order.")
    if may_be_swapped and y[-1] > 0.9 * y.max() and x[-1] < 0.85 * x.max() and x.argmax() < y.argmax():
        raise InputError(f"{path}: the column for {x_name} rises and falls as a force does, and that for {y_name} only "
                         "rises. Put the force second, or choose the columns with --data-x and --data-y.")


def check_origin(curve: Measured, x_name: str, y_name: str, factor: float) -> None:
    """`factor` has made the curve's x from the file's."""
    origin = find_origin(curve.x, curve.y)
    if origin is None or x_name == "time":
        return
    text = (f"{curve.path}: the column for {x_name} is at {origin.x / factor:.6g} when the load begins, and a run "
            f"starts at 0. Subtract that with --data-zero {origin.x / factor:.6g}, or keep it with --data-zero 0.")
    if not is_force(y_name):
        if curve.y[0] < 0.05 * curve.y.max() and abs(curve.x[0]) > 0.25 * np.ptp(curve.x):
            raise InputError(text)
    elif min(origin.offset, origin.slack) > OFFSET:
        raise InputError(text)
    elif origin.slack > SLACK:
        curve.warnings.append(text)


def is_doubtful(heading: Heading, names: Sequence[str], among: int) -> bool:
    """Whether a column that was chosen only because none fitted better may hold something else."""
    if any(heading.has_word(name.removeprefix("gauge_")) for name in names):
        return False
    if heading.is_command or heading.is_clock:
        return heading.is_command or "time" not in names
    if all(map(is_force, names)):
        return heading.quantity in (Quantity.LENGTH, Quantity.OTHER)
    # A machine always records its travel, and a clip gauge only if one was mounted.
    return among > 2 and all(map(is_opening, names)) and heading.quantity == Quantity.LENGTH and not heading.is_opening


def doubts_of_choice(path: Path, table: Table, chosen: list[int], names: Sequence[Sequence[str]],
                     reading: Reading) -> Iterator[str]:
    """Of the columns that the user has not named. `names` are the history's, for x and for y."""
    headings, numbers = headings_of(table), [table.numbers[i] for i in chosen]
    for flag, given, i, sought in zip("xy", (reading.x, reading.y), chosen, names):
        if given is None and is_doubtful(headings[i], sought, len(headings) - len(chosen) + 2):
            yield (f'{path}: the column "{headings[i].text}" is taken for {" or ".join(sought)}, though its heading '
                   f"does not say so. Correct --{flag}, or confirm the column with --data-{flag} {table.numbers[i]}.")
    if len(chosen) == 3 and reading.y is None and not are_named_as_sides(headings[chosen[1]], headings[chosen[2]]):
        yield (f'{path}: "{headings[chosen[1]].text}" and "{headings[chosen[2]].text}" are taken for the sides of an '
               f"envelope. Choose one with --data-y, or confirm both with --data-y {numbers[1]},{numbers[2]}.")


def measure(path: Path, x_names: Sequence[str], y_name: str, reading: Reading) -> Measured:
    """The file's x may stand for any of the history's `x_names`, and is sought as the last of them."""
    if not (np.isfinite([*reading.scale, reading.zero or 0]).all() and all(reading.scale)):
        raise InputError("--data-scale needs two factors that are not zero, and --data-zero a number. Correct them.")
    whole, x_name = read_table(path, with_gaps=True), x_names[-1]
    chosen = choose_columns(path, whole, x_name, y_name, reading.x, reading.y)
    table, headings = whole.filled(path, chosen), headings_of(whole)
    zero = reading.zero or 0
    if is_force(y_name):
        force = upright(path, table.columns[chosen[1:]].mean(axis=0), y_name)
        rows = loaded_rows(table.columns[chosen[0]] - zero, force, zero != 0)
        table = table.only(rows, "are the machine's way to or from the test")
    clocks = table.columns[[own.is_clock for own in headings] & np.isfinite(table.columns).all(axis=1)]
    across, sides = table.columns[chosen[0]] - zero, table.columns[chosen[1:]] * reading.scale[1]
    x, y = upright(path, across * reading.scale[0], x_name), upright(path, sides.mean(axis=0), y_name)
    check_one_test(path, table, x, clocks)
    columns = [headings[i].text or f"column {table.numbers[i]}" for i in chosen]
    curve = Measured(path, x, y, np.ptp(sides, axis=0) / 2, columns, table.notes)
    if is_backwards(x, y, clocks):
        curve = curve.only(np.arange(len(x))[::-1])
    has_unit_of_force = quantity_in(headings[chosen[1]].unit) == Quantity.FORCE
    check_shape(curve, x_name, y_name, is_force(y_name) and not has_unit_of_force)
    curve.warnings += doubts_of_choice(path, table, chosen, (x_names, [y_name]), reading)
    if reading.zero is None:
        check_origin(curve, x_name, y_name, direction(across) * abs(reading.scale[0]))
    return curve


def read_measured(path: str | os.PathLike[str], x_name: str, y_name: str, *, data_x: Column = None,
                  data_y: Column = None, data_scale: tuple[float, float] = (1, 1),
                  data_zero: Optional[float] = None) -> Measured:
    """Reads a lab's file as fissura-fit does, with its options of the same names.

    `x_name` and `y_name` are the columns of the history that the file's stand for. Raises InputError for a file that is
    not clear.
    """
    curve = measure(Path(path), [x_name], y_name, Reading(data_x, data_y, data_scale, data_zero))
    for text in curve.warnings:
        warnings.warn(text, DataWarning, stacklevel=2)
    return curve
