"""What the words and the unit above a column say of it."""

import re
from collections.abc import Sequence
from enum import Enum, auto


class Quantity(Enum):
    FORCE = auto()
    LENGTH = auto()
    TIME = auto()
    OTHER = auto()
    UNKNOWN = auto()


def pattern(text: str) -> re.Pattern[str]:
    """In any letter case. < and > mark the ends of a word, which an underscore or a digit may follow."""
    return re.compile(text.replace("<", r"(?<![^\W_])").replace(">", r"(?![^\W\d_])"), re.IGNORECASE)


UNITS = {
    Quantity.FORCE: pattern(r"(k|m|c|da)?n|(kilo)?newtons?|lb[fs]?|kips?|kgf?|[gt]f|kp"),
    Quantity.LENGTH: pattern(r"[mcun\u00b5\u03bc]?m|in|inch(es)?|mils?|microns?"),
    Quantity.TIME: pattern(r"m?s|se[ck]s?|seconds?"),
    Quantity.OTHER: pattern(r"[kmg]?pa|[kp]si|%|\u00b0[cf]?|m?v|k?j|k?n[ .*\u00b7-]?mm?|counts?|cycles|segments|"
                            r"(1|k?n|lbf|kgf|[mu\u00b5\u03bc]?m|in|%)/\S+"),
}
FORCE = pattern(r"<(force|load|reaction|last|charge|effort|carga|fuerza|for[z\u00e7]a|carico|f|p)>|kraft")
OPENING = pattern(r"<(c[mt]?od>|open|gau?ge|clip|ouverture|apertura)|ffnung")
TRAVEL = pattern(r"<(disp|defl|stroke|travel|position|crosshead|d\wpl)|weg\b|biegung")
LENGTH = re.compile("|".join(own.pattern for own in (OPENING, TRAVEL, pattern("<(exten|elong|lvdt)"))), re.IGNORECASE)
TIME = pattern(r"<(time|temps|tiempo|tempo)>|zeit>")
OTHER = pattern(r"<(stress|rate|speed|velocity|energy|work|temperature|count)>|spannung")
# What the controller asks for, or misses it by, as against what a sensor reads.
COMMAND = pattern(r"<(command\w*|cmd|demand|target|desired|set.?(point|value)|error|consign[ea])>|<soll|soll>|vorgabe")
FEEDBACK = pattern(r"<(actual|feedback|fdbk|measured|ist|istwert)>")
BOUND = pattern(r"<((min|max)(i|im\w+)?|(low|high)(er|est)?|upper|lo|hi|unten|oben|untere|obere|inf|sup)>")
BRACKETS = "()[]{}<> "


def quantity_in(unit: str) -> Quantity:
    return next((kind for kind, units in UNITS.items() if units.fullmatch(unit.strip(BRACKETS))), Quantity.UNKNOWN)


def is_row_of_units(fields: Sequence[str]) -> bool:
    """Whether a row holds units, or words such as min and max under a name that two columns share."""
    known = [quantity_in(field) != Quantity.UNKNOWN or field[0] in "([" or bool(BOUND.fullmatch(field))
             for field in fields if field]
    return 2 * sum(known) >= len(known) > 0


def words_of(text: str) -> list[str]:
    return re.findall(r"[^\W_]+|%", text.lower())


class Heading:
    """From the cells above a column: a name, which may end in its unit, or a name and a unit."""
    def __init__(self, cells: Sequence[str]):
        self.text = " ".join(cells)
        self.name, self.unit = self.text, ""
        if len(cells) > 1 and not BOUND.fullmatch(cells[-1]):
            self.name, self.unit = " ".join(cells[:-1]), cells[-1].strip(BRACKETS)
            return
        # "Rate (mm/s)" is no time, and "Load/N" is a force.
        for start in (0, *(mark.end() for mark in re.finditer(r"[ _,/(\[<]", self.text))):
            if quantity_in(self.text[start:]) != Quantity.UNKNOWN:
                self.name, self.unit = self.text[:start].rstrip(" _,/([<"), self.text[start:].strip(BRACKETS)
                return

    @property
    def quantity(self) -> Quantity:
        if quantity_in(self.unit) != Quantity.UNKNOWN:
            return quantity_in(self.unit)
        # "Load point displacement" is a length, and "Load rate" no force.
        by_name = {Quantity.OTHER: OTHER, Quantity.TIME: TIME, Quantity.LENGTH: LENGTH, Quantity.FORCE: FORCE}
        return next((kind for kind, words in by_name.items() if words.search(self.name)), Quantity.UNKNOWN)

    @property
    def is_command(self) -> bool:
        return bool(COMMAND.search(self.name))

    @property
    def is_feedback(self) -> bool:
        return bool(FEEDBACK.search(self.name))

    @property
    def is_bound(self) -> bool:
        return bool(BOUND.search(self.name))

    @property
    def is_opening(self) -> bool:
        return bool(OPENING.search(self.name))

    @property
    def is_clock(self) -> bool:
        """A lone "s" may be a German travel."""
        return self.quantity == Quantity.TIME and bool(self.name)

    def has_word(self, word: str) -> bool:
        return word.lower() in re.findall(r"\w+", f"{self.text} {self.name}".lower())

    def is_called(self, typed: str) -> bool:
        """With its unit or without, whatever the brackets and the letter case."""
        return bool(words_of(typed)) and words_of(typed) in (words_of(self.text), words_of(self.name))
