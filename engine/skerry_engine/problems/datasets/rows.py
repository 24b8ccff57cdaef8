"""A file's rows, and their shapes: which kind of thing each of their cells holds."""

import re
from functools import lru_cache
from typing import NamedTuple

from skerry_engine.problems.datasets.amounts import split_amount
from skerry_engine.problems.datasets.cells import is_number
from skerry_engine.problems.datasets.dates import is_moment

NUMBER, PERCENT, MOMENT, TEXT, GAP = "N", "P", "D", "T", "-"
VALUES = NUMBER + PERCENT + MOMENT

UNPLACED = "\ufffc"
"""Stands for the cells of a short row that cannot be assigned to their columns."""
SPACES, SHEET = " ", ""
"""The separators of text in aligned or spaced columns, and of a workbook."""

MARKER = re.compile(r"(?:[#%!]+|//+|;+(?= |$))[ \t]*")
"""What a comment begins with."""

PENDING = "pending"
"""This word, in any letter case, is the value of an experiment that is under way."""

_MISSING = re.compile(
    rf"|{PENDING}|n/?a|nan|nat|<na>|null|none|[+-]?inf(inity)?|[-–—?.*]+|#[a-z/0]+[!?]?|{UNPLACED}",
    re.I,
)
_DIGIT = re.compile(r"\d")
_RULE = re.compile(r"[-=_*~─━═]{3}")


class Row(NamedTuple):
    """A row that is not empty: its number as an editor shows it, and its trimmed cells."""

    number: int
    cells: list[str]
    line: str = ""
    """The row as it stands in a text file."""
    unclosed: bool = False
    """Whether it opens a quote that is never closed."""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def width(self) -> int:
        """The number of its cells, without the empty ones at its end."""
        return next(place + 1 for place in range(len(self.cells))[::-1] if self.cells[place])

    @property
    def is_setting(self) -> bool:
        """Whether it reads like `Gain: 5` or `b = 2`."""
        return (self.cells[0] or self.filled[0]).endswith((":", "=")) or "=" in self.cells

    @property
    def is_rule(self) -> bool:
        """Whether it is a line of dashes or the like."""
        drawn = not "".join(self.cells).strip("-=_*+:|~─━═┼ \t")
        return drawn and any(map(_RULE.search, self.cells))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that it has no finite number."""
    return bool(_MISSING.fullmatch(cell))


@lru_cache(maxsize=4096)
def _kind_of_short(cell: str) -> str:
    if is_missing(cell):
        return GAP
    if not _DIGIT.search(cell):
        return TEXT
    if is_number(cell):
        return NUMBER
    if amount := split_amount(cell):
        return PERCENT if amount[1] == "%" else NUMBER
    return MOMENT if is_moment(cell) else TEXT


def kind_of(cell: str) -> str:
    if len(cell) < 60:
        return _kind_of_short(cell)
    return NUMBER if is_number(cell) else TEXT


def shape_of(cells: list[str]) -> str:
    """A letter for the kind of each cell, up to the last that is not empty."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return "".join(map(kind_of, cells[:width]))


def is_comment(row: Row, separator: str, shape: str = "") -> bool:
    """Whether the row is a comment. The table's `shape` shows if `#3` begins a row of data."""
    first = row.cells[0]
    if not (marker := MARKER.match(first)) or (is_missing(first) and len(row.cells) > 1):
        return False
    if separator == SPACES:
        return not (shape[:1] == TEXT and first != marker[0] and len(row.cells) == len(shape))
    if not shape:
        alone = first == marker[0] or len(row.cells) == 1
        return (
            alone
            or first.startswith("# ")
            or (" " in first and kind_of(first[marker.end() :]) in VALUES)
        )
    if shape[0] in VALUES:
        return not is_missing(first)
    return first.startswith("# ") or len(row.filled) == 1
