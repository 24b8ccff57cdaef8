"""A table's column: its name in formulas, and its cells as numbers."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from skerry_engine.core.arrays import Vector
from skerry_engine.problems.datasets.amounts import read_amounts, split_amount
from skerry_engine.problems.datasets.cells import (
    CellError,
    Notation,
    find_notation,
    read_numbers,
    refuse_likely_thousands,
)
from skerry_engine.problems.datasets.dates import is_moment, read_days
from skerry_engine.problems.datasets.errors import quote
from skerry_engine.problems.datasets.rows import UNPLACED, is_missing

_LONGEST_HEADER = 200
_BRACKETED = re.compile(r"\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}")


@dataclass(frozen=True, eq=False)
class Column:
    header: str
    name: str
    text: str = ""
    """The cells with NUL between them, which takes a tenth of a list's memory."""
    numbers: Vector | None = None
    """The cells as numbers, with NaN for a gap. None if a cell is neither."""
    fault: str | None = None
    """Describes the first cell that is no number, or else the first gap."""
    origin: str | None = None
    """The date or time that its days are counted from."""
    other_headers: Sequence[str] = ()
    """Its other names: one by its position, and one from a second row that may be the header."""

    def __post_init__(self) -> None:
        if self.numbers is not None:
            self.numbers.flags.writeable = False

    @property
    def cells(self) -> list[str]:
        return self.text.split("\0")


@dataclass(frozen=True)
class CellReader:
    """Reads columns by what a whole file shows about the way its numbers are written."""

    notation: Notation
    separator: str

    @property
    def usual_marks(self) -> str:
        """The decimal marks to expect. Spreadsheets with decimal commas write semicolons."""
        return ".," if self.separator == ";" else "."

    def read(self, cells: Sequence[str], own: Notation | None = None) -> tuple[Vector, str | None]:
        """The cells' numbers, and for dates or times their origin. Raises CellError."""
        if cells and is_moment(cells[0]):
            return read_days(cells)
        try:
            own = own or find_notation(cells)
            numbers = read_numbers(cells, own, self.notation, self.usual_marks)
        except CellError as error:
            if not split_amount(cells[error.position]):
                raise
            return read_amounts(cells, self.notation, self.usual_marks), None
        if not (own.decimal_marks or self.notation.decimal_marks):
            refuse_likely_thousands(cells, self.separator)
        return numbers, None

    def filled(
        self, column: Column, cells: list[str], own: Notation, rows: Sequence[int]
    ) -> Column:
        """The named column with these cells, and with their numbers or their first fault."""
        column = replace(column, text="\0".join(cells))

        def fault(position: int, cause: str) -> str:
            if cells[position] == UNPLACED:
                cause = "is unknown: the row is short of cells, and does not show which it lacks"
            return f"row {rows[position]}, column {quote(column.header or column.name)} {cause}"

        try:
            numbers, origin = self.read(cells, own)
        except CellError as error:
            column = replace(column, fault=fault(error.position, error.cause))
            if not is_missing(cells[error.position]):
                return column
            filled = [position for position, cell in enumerate(cells) if not is_missing(cell)]
            numbers = np.full(len(cells), np.nan)
            try:
                numbers[filled], origin = self.read([cells[position] for position in filled])
            except CellError as worse:
                return replace(column, fault=fault(filled[worse.position], worse.cause))
        return replace(column, numbers=numbers, origin=origin)


def column_name(header: str) -> str:
    """The name that a formula uses for a header: `Time (s)` is `Time`. May be empty."""
    header = unicodedata.normalize("NFKC", header)
    for text in (_BRACKETED.sub(" ", header), header):
        signs = "".join(sign if f"_{sign}".isidentifier() else " " for sign in text)
        if name := "_".join(signs.split()):
            return name if name.isidentifier() else f"_{name}"
    return ""


def printable_header(header: str) -> str:
    signs = (sign if sign.isprintable() else " " for sign in header[:_LONGEST_HEADER])
    return " ".join("".join(signs).split())


def distinct_names(names: list[str]) -> list[str]:
    """Numbers every one of several equal names, so that none is picked by accident."""
    counts, taken = Counter(names), set(names)
    last: Counter[str] = Counter()
    distinct = []
    for name in names:
        numbered = name
        while counts[name] > 1 and numbered in taken:
            last[name] += 1
            numbered = f"{name}_{last[name]}"
        taken.add(numbered)
        distinct.append(numbered)
    return distinct
