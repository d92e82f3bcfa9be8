"""Which columns of a lab's file hold a curve or an envelope."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Optional

import numpy as np

from .errors import InputError
from .headings import OPENING, Heading, Quantity, words_of
from .results import largest
from .table import Table

# A column's heading, or its number from 1.
Column = Optional[str | int]


def is_force(column: str) -> bool:
    return column.startswith(("reaction_", "load_"))


def is_opening(column: str) -> bool:
    gauge = column.removeprefix("gauge_")
    return gauge != column and bool(OPENING.search(gauge) or re.search("mouth|crack|notch", gauge, re.IGNORECASE))


def headings_of(table: Table) -> list[Heading]:
    return [Heading(cells) for cells in table.headings]


def listing(table: Table) -> str:
    named = (f'{number} "{own.text}"' if own.text else str(number)
             for number, own in zip(table.numbers, headings_of(table)))
    return f"Its columns of numbers are {', '.join(named)}."


def called(table: Table, typed: str) -> list[int]:
    """The columns that a user means: by number, or else by exact heading, or else by a similar heading."""
    headings, typed = list(enumerate(headings_of(table))), typed.strip()
    return ([i for i, number in enumerate(table.numbers) if typed == str(number)]
            or [i for i, own in headings if typed and own.text == typed]
            or [i for i, own in headings if own.is_called(typed)])


def named_columns(path: Path, table: Table, flag: str, column: Column, most: int) -> list[int]:
    if column is None:
        return []
    typed = str(column)
    parts = [typed] if called(table, typed) or typed.count(",") >= most else typed.split(",")
    found = [called(table, part) for part in parts]
    for part, own in zip(parts, found):
        if len(own) != 1:
            raise InputError(f'{flag} {typed}: {path} has {len(own) or "no"} columns of numbers by the name "{part}". '
                             f"{listing(table)} Give {'its number' if own else 'a number or a heading from those'}.")
    return [own[0] for own in found]


def candidates(headings: Sequence[Heading], name: str) -> list[int]:
    """The columns that may stand for one of the history's: those of its name, or else of its kind."""
    readings = {i: own for i, own in enumerate(headings) if not own.is_command}
    for sought in name, name.removeprefix("gauge_"):
        if named := [i for i, own in readings.items() if own.has_word(sought) and own.quantity != Quantity.OTHER]:
            return named
    if is_force(name):
        forces = [i for i, own in readings.items() if own.quantity == Quantity.FORCE]
        return [i for i in forces if headings[i].is_feedback] or forces
    # In statics the load factor is often a displacement.
    if not name.startswith(("gauge_", "displacement_")) and not (name == "time" and len(headings) == 2):
        return [i for i, own in readings.items() if name == "time" and own.is_clock]
    lengths = [i for i, own in readings.items() if own.quantity == Quantity.LENGTH]
    if is_opening(name) or not name.startswith("gauge_"):
        return [i for i in lengths if headings[i].is_opening == is_opening(name)] or lengths
    return lengths


def may_be_sides(first: Heading, second: Heading) -> bool:
    """Whether two headings allow an envelope. A force and its command, or its filtered copy, do not."""
    if first.is_command or second.is_command or first.is_feedback != second.is_feedback or units_differ(first, second):
        return False
    kinds = {first.quantity, second.quantity}
    if any(own.is_bound or not own.name for own in (first, second)):
        return len(kinds - {Quantity.UNKNOWN}) < 2
    one, other = (set(words_of(own.name)) for own in (first, second))
    return len(kinds) == 1 and not (one < other or other < one)


def are_named_as_sides(first: Heading, second: Heading) -> bool:
    """As min and max are, or two specimens whose names differ in a number or a letter."""
    differing = set(words_of(first.name)) ^ set(words_of(second.name))
    return first.is_bound or second.is_bound or first.quantity != Quantity.FORCE or all(
        len(word) == 1 or not word.isalpha() for word in differing)


def units_differ(first: Heading, second: Heading) -> bool:
    return len({first.unit.lower(), second.unit.lower()} - {""}) > 1


def envelope_fault(table: Table, sides: list[int]) -> str:
    if units_differ(*(Heading(table.headings[i]) for i in sides)):
        return "the last two have different units"
    rows = np.flatnonzero(np.isfinite(table.columns[sides]).all(axis=0))
    first, second = table.columns[sides][:, rows]
    peak = max(largest(first), largest(second))
    if min(largest(first), largest(second)) <= 0.25 * peak or first @ second < 0.9 * np.sqrt(
            (first @ first) * (second @ second)):
        return "the last two are not the sides of one curve"
    width = (second - first) * np.sign((second - first).sum())
    line = table.lines[rows[width.argmin()]]
    return f"low and high change places on line {line}" if width.min() < -0.02 * peak else ""


def columns_by_heading(table: Table, x: str, y: str, given_x: Sequence[int] = (),
                       given_y: Sequence[int] = ()) -> Optional[list[int]]:
    """x, and then y or the two sides of an envelope. None if that is not clear."""
    headings, every = headings_of(table), range(len(table.columns))
    across = list(given_x) or [i for i in candidates(headings, x) if i not in given_y]
    up = list(given_y) or [i for i in candidates(headings, y) if i not in given_x]
    if len(every) == 2 and len(given_y) < 2:
        return [1, 0] if (across == [1] and up != [1]) or (up == [0] and across != [0]) else [0, 1]
    if len(every) == 3 and not across:
        # An x without a known name stands before the sides of an envelope, or beside two forces.
        others = [i for i in every if i not in up and headings[i].quantity != Quantity.FORCE]
        if not given_y and may_be_sides(*headings[1:]):
            across = others[:1]
        elif len(others) == 1 and headings[others[0]].quantity == Quantity.UNKNOWN:
            across = others
    if len(across) != 1:
        return None
    rest = [i for i in every if i not in across]
    if not given_y and len(rest) == 2 and may_be_sides(*(headings[i] for i in rest)):
        # A bare column beside the only force is a side only if it looks like one.
        if len(up) != 1 or not envelope_fault(table, rest) or any(headings[i].is_bound for i in rest):
            return across + rest
    sides = [headings[i] for i in up]
    is_envelope = len(up) == 2 and all(own.is_bound for own in sides) and may_be_sides(*sides)
    return across + up if across[0] not in up and (given_y or len(up) == 1 or is_envelope) else None


def choose_columns(path: Path, table: Table, x: str, y: str, data_x: Column = None, data_y: Column = None) -> list[int]:
    given_x = named_columns(path, table, "--data-x", data_x, 1)
    given_y = named_columns(path, table, "--data-y", data_y, 2)
    if len({*given_x, *given_y}) < len(given_x + given_y):
        raise InputError(f"{path}: one column is named twice in --data-x and --data-y. {listing(table)} Choose others.")
    chosen = columns_by_heading(table, x, y, given_x, given_y)
    cure = f"{listing(table)} Choose them with --data-x and --data-y, by heading or number."
    if chosen is None:
        raise InputError(f"{path} has {len(table.columns)} columns of numbers, and it is not clear which stand for {x} "
                         f"and {y}. {cure}")
    if len(chosen) == 3 and (fault := envelope_fault(table, chosen[1:])):
        raise InputError(f"{path}: three columns stand for an envelope: x, low and high. But {fault}. Correct them, or "
                         f"take only the two for {x} and {y}. {cure}")
    return chosen
