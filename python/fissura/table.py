"""A table of numbers, as test machines and spreadsheets save it."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

import numpy as np

from .cells import Array
from .errors import InputError
from .headings import Heading, Quantity, is_row_of_units
from .text import excerpt, read_lines

# In the order of preference. The comma comes last, as it may be a decimal mark.
SEPARATORS = ";\t| ,"
COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV)|%|//)")
NO_VALUE = re.compile(r"[-+]?(nan|inf\w*|n/?a|null|none|#.*|-*)", re.IGNORECASE)


def number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+)"
    # A whole number and a comma may be the first field of "0, 3".
    fraction = r"\.\d*" if decimal == "." else r",\d+"
    return re.compile(rf"[-+]?(?:{whole}(?:{fraction})?|[{decimal}]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)


NUMBERS = {".": number_pattern(".", ","), ",": number_pattern(",", ".")}
NUMBER = re.compile("|".join(pattern.pattern for pattern in NUMBERS.values()), re.ASCII)


@dataclass
class Table:
    """`headings` has, for each column, what stands above it: its name, its unit, or nothing.

    `numbers` are those of the columns in the file, from 1. `joins` are the lines that follow a repeated header, and
    `notes` say what was left out.
    """

    headings: list[list[str]]
    columns: Array
    lines: list[int]
    numbers: list[int] = field(default_factory=list)
    joins: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def only(self, rows: slice, why: str) -> "Table":
        """`why` says what the other rows do."""
        lines = self.lines[rows]
        ends = [f"before line {lines[0]}"] * (lines[0] > self.lines[0])
        ends += [f"after line {lines[-1]}"] * (lines[-1] < self.lines[-1])
        notes = [f"the rows {' and '.join(ends)} {why}, and are left out"] if ends else []
        return replace(self, columns=self.columns[:, rows], lines=lines, notes=self.notes + notes)

    def filled(self, path: Path, needed: Sequence[int]) -> "Table":
        """Without last rows that lack a needed value, as when a gauge has come off. Any other gap is a fault."""
        known = np.isfinite(self.columns[needed])
        whole = known.all(axis=0)
        end = len(whole) - int(whole[::-1].argmax())
        if not whole[:end].all():
            row = int(whole.argmin())
            raise InputError(f"{path}: line {self.lines[row]} has no number in column "
                             f"{self.numbers[needed[known[:, row].argmin()]]}. Correct it, or delete it.")
        return self.only(slice(end), "lack a value")


def fields_of(line: str, separator: str) -> list[str]:
    line = re.sub(r"\s+#\s.*", "", line) if "#" in line else line
    if separator == " ":
        line = " ".join(line.split())
    fields = line.split(separator)
    if '"' in line:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return [text.strip().strip("'") for text in fields]


def names_in(line: str, count: int) -> list[str]:
    """Where spaces separate the columns, a name may still have several words: before a wider gap, or with a bracket."""
    words = fields_of(line, " ")
    ways = words, re.split(r"\s{2,}|\t", line.strip()), re.findall(r"\S+(?: [(\[]\S+)?", " ".join(words))
    return next((names for names in ways if len(names) == count), words)


def numeric(fields: list[str]) -> tuple[int, ...]:
    return tuple(i for i, text in enumerate(fields) if NUMBER.fullmatch(text))


def find_separator(lines: list[str]) -> str:
    sample = lines[::len(lines) // 500 + 1]
    counts = {mark: sum(len(numeric(fields_of(line, mark))) > 1 for line in sample) for mark in SEPARATORS}
    # The wrong mark may find numbers in a title too, as the comma does in "Width;50,0;49,8".
    return next(mark for mark in SEPARATORS if counts[mark] > 0.5 * max(counts.values()) or mark == ",")


def is_heading(fields: list[str]) -> bool:
    return not numeric(fields) and sum(not NO_VALUE.fullmatch(text) for text in fields) > 1


class Reader:
    def __init__(self, path: Path):
        self.path, self.lines = path, read_lines(path, "Save it as CSV.")
        self.separator = find_separator([line for line in self.lines if line.strip()])
        self.rows = {i: fields for i, line in enumerate(self.lines)
                     if not COMMENT.match(line) and any(fields := fields_of(line, self.separator))}
        self.numeric = {i: numeric(fields) for i, fields in self.rows.items()}
        layouts = Counter(places for places in self.numeric.values() if len(places) > 1)
        if not layouts:
            raise InputError(f"{path} has no rows of two or more numbers. Give columns of numbers without units, with "
                             "commas, semicolons, tabs or spaces between them.")
        self.places = layouts.most_common(1)[0][0]
        self.width = Counter(len(self.rows[line]) for line, places in self.numeric.items()
                             if places == self.places).most_common(1)[0][0]
        self.add_short_columns()
        self.joins: list[int] = []
        self.notes: list[str] = []

    def add_short_columns(self) -> None:
        """A column with a heading counts though it ends early, as that of a gauge that was taken off does."""
        for line, found in self.numeric.items():
            if found == self.places:
                return
            if set(found) > set(self.places) and (self.separator not in ", " or len(self.rows[line]) == self.width):
                header = self.header_above(line, found)
                if header and all(header[0][place] for place in found):
                    self.places, self.width = found, len(self.rows[line])
                    return

    def fault(self, line: int, reason: str) -> InputError:
        return InputError(f'{self.path}: line {line + 1}, "{excerpt(self.lines[line])}", {reason}')

    def is_whole(self, line: int) -> bool:
        # Beside a comma or a space, one more number may be a part of another.
        found = self.numeric[line]
        return found == self.places or (self.separator not in ", " and set(found) > set(self.places))

    def has_gaps(self, line: int) -> bool:
        """A row of readings in which some are empty, or marked as missing."""
        fields = self.rows[line]
        if self.separator in ", " and not self.places[-1] < len(fields) <= self.width:
            return False
        return all(NO_VALUE.fullmatch(fields[place]) or place in self.numeric[line]
                   for place in self.places if place < len(fields))

    def is_spoilt(self, line: int) -> bool:
        """A row of readings with a fault, as against a title such as "Width;50"."""
        fields = self.rows.get(line, [])
        return bool(self.numeric.get(line)) and len(fields) > self.places[-1] and all(
            NO_VALUE.fullmatch(fields[place]) or NUMBER.search(fields[place]) for place in self.places)

    def rows_above(self, first: int) -> Iterator[list[str]]:
        """The nearest first. A comment counts if it names a quantity or a unit."""
        for line in range(first - 1, max(first - 20, -1), -1):
            text = re.sub(r"^\s*(#|%|//)", "", self.lines[line])
            row = names_in(text, len(self.rows[first])) if self.separator == " " else fields_of(text, self.separator)
            is_remark = line not in self.rows and line - 1 in self.rows and is_heading(self.rows[line - 1]) and all(
                Heading([text]).quantity == Quantity.UNKNOWN for text in row)
            if any(row) and not is_remark:
                yield row

    def header_above(self, first: int, places: Sequence[int]) -> list[list[str]]:
        """The row of names, that of units, or both. What stands above the names is a title, whatever its words."""
        rows = list(islice(self.rows_above(first), 3))
        width = len(self.rows[first])
        fitting = [len(row) == width if self.separator == " " else len(row) > places[-1] for row in rows]
        while rows and not (fitting[0] and is_heading(rows[0])):
            # A remark may stand between the header and the numbers. A header that cannot be split hides the title.
            if len(numeric(rows[0])) > 1 or sum(Heading([text]).quantity != Quantity.UNKNOWN for text in rows[0]) > 1:
                return []
            del rows[0], fitting[0]
        # Above their units, some of the names may be the numbers of sensors.
        if len(rows) > 1 and is_row_of_units(rows[0]) and fitting[1] and set(places) - set(numeric(rows[1])):
            return [rows[1], rows[0]]
        return rows[:1]

    def find_headings(self, first: int) -> list[list[str]]:
        rows = self.header_above(first, self.places)
        return [[row[place] for row in rows if row[place]] for place in self.places]

    def find_blocks(self) -> list[list[int]]:
        """The rows of readings, split wherever a header stands between them. Gaps count in a block that has begun."""
        blocks: list[list[int]] = []
        parted = True
        for line, fields in self.rows.items():
            if self.is_whole(line) or (self.has_gaps(line) and (not parted or self.is_spoilt(line) and bool(
                    line - 1 in self.rows and is_heading(self.rows[line - 1])))):
                blocks += [[]] * parted
                blocks[-1].append(line)
                parted = False
            elif is_heading(fields):
                parted = True
        return blocks

    def find_body(self) -> list[int]:
        """The lines of the table. Above it may be a title, with numbers of its own, and below it a footer.

        Blocks under the same header are joined. Between them may stand a title, or a few rows under another header.
        """
        blocks = self.find_blocks()
        headers = [repr(self.find_headings(block[0])) for block in blocks]
        sizes = Counter(header for header, block in zip(headers, blocks) for _ in block)
        main, size = sizes.most_common(1)[0]
        own = [block for header, block in zip(headers, blocks) if header == main]
        if not self.header_above(own[0][0], self.places):
            own = [max(own, key=len)]
        for block in blocks:
            if block not in own:
                self.pass_over(block, own[0][0], size)
        for before, block, after in zip([[-1], *own], own, [*own[1:], [len(self.lines)]]):
            self.check_around(block, before[-1], after[0])
        self.joins = [block[0] + 1 for block in own[1:]]
        return [line for block in own for line in block]

    def pass_over(self, block: list[int], first: int, size: int) -> None:
        """A few rows of results, or of peaks, may have numbers in the same columns as the readings."""
        names, own = ([Heading(cells).name for cells in self.find_headings(line)] for line in (block[0], first))
        is_title = block[0] < first and len(block) <= min(10, (size + len(block)) // 4)
        is_aside = len(block) <= min(10, size // 3) and any(own) and any(names)
        if not (is_title or is_aside) or (any(own) and names == own):
            start = max(block[0], first)
            header = max(line for line, fields in self.rows.items() if line < start and is_heading(fields))
            raise self.fault(header, "begins another table. Delete one of them. One file holds one curve.")
        if block[0] > first and not self.notes:
            self.notes.append(f"the rows under another header, as from line {block[0] + 1}, are left out")

    def check_around(self, block: list[int], before: int, after: int) -> None:
        """From the header of a block to the next title, nothing that may be a reading is passed over."""
        first, kept = block[0], set(block)
        if first - 2 > before and is_heading(self.rows.get(first - 2, [])) and self.is_spoilt(first - 1):
            first -= 1
        for line in (line for line in range(first, after) if line in self.rows and line not in kept):
            if line > block[-1] and is_heading(self.rows[line]):
                break
            if line < block[-1] or self.places[0] in self.numeric[line] or (
                    after < len(self.lines) and self.is_spoilt(line)):
                raise self.fault(line, f"does not hold {len(self.places)} numbers as the other rows do. Correct it, or "
                                 "delete it. One file holds one curve.")
        if block[-1] == len(self.lines) - 1 and not any(self.rows[block[-1]][self.places[-1]:]) and self.is_whole(
                block[-2]):
            raise self.fault(block[-1], "ends the file in the middle of a row. Copy the file again, or delete the row.")

    def find_decimal_mark(self, body: list[int]) -> str:
        cells = [(line, self.rows[line][place]) for line in body for place in self.places
                 if place in self.numeric[line]]
        against = {mark: next((line for line, text in cells if not pattern.fullmatch(text)), None)
                   for mark, pattern in NUMBERS.items()}
        marks = [mark for mark, line in against.items() if line is None]
        if not marks:
            raise self.fault(max(line or 0 for line in against.values()),
                             "mixes decimal points and decimal commas in one table. Use one of them throughout.")
        for line, text in cells if len(marks) > 1 else []:
            if "," in text or ("." in text and self.separator == ";"):
                raise self.fault(line, f"has {text}, whose mark may stand for decimals or for thousands. Save the "
                                 "numbers without a mark for thousands, and with another count of decimals than three.")
        return marks[0]

    def column(self, body: list[int], place: int, decimal: str) -> Array:
        texts = [self.rows[line][place] if place in self.numeric[line] else "nan" for line in body]
        thousands = "," if decimal == "." else "."
        if sum(decimal in text for text in texts) > (len(texts) - texts.count("nan")) / 2:
            for line, text in zip(body, texts):
                if thousands in text and decimal not in text:
                    raise self.fault(line, f"has {text}, whose mark may stand for decimals or for thousands. Write it "
                                     "as the other rows are written.")
        plain = str.maketrans(f"{decimal}dD", ".ee", f"{thousands} '")
        values = np.array([float(text.translate(plain)) for text in texts])
        if (huge := np.abs(values) > 1e30).any():
            raise self.fault(body[huge.argmax()], "has a number too large to be a reading. Delete the row.")
        return values


def read_table(path: Path, with_gaps: bool = False) -> Table:
    """Columns of text, such as dates and remarks, are left out. With gaps, a missing value is NaN."""
    reader = Reader(path)
    body = reader.find_body()
    decimal = reader.find_decimal_mark(body)
    columns = np.array([reader.column(body, place, decimal) for place in reader.places])
    table = Table(reader.find_headings(body[0]), columns, [line + 1 for line in body],
                  [place + 1 for place in reader.places], reader.joins, reader.notes)
    return table if with_gaps else table.filled(path, list(range(len(columns))))
