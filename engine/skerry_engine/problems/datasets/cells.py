"""Reads columns of cells as numbers, with decimal points or commas, and never guesses."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from skerry_engine.problems.datasets.errors import quote

_OTHER_MARK = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_MINUS_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\ufeff": None})


def _number_pattern(mark: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]} '][0-9]{{3}})+"
    digits = rf"(?:{grouped}|[0-9]+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?[0-9]+|[dD][+-][0-9]+)?")


_NUMBER = {mark: _number_pattern(mark) for mark in ".,"}
_TWO_READINGS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_NOT_PLAIN = {mark: re.compile(rf"[^0-9eE+\-{mark}]") for mark in ".,"}


class CellError(Exception):
    """The cell at `position` of a column is not a number; `cause` completes a sentence on it."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position
        self.cause = cause


@dataclass(frozen=True)
class Notation:
    """What some cells prove about the way their numbers are written."""

    decimal_marks: frozenset[str] = frozenset()
    thousands_marks: frozenset[str] = frozenset()

    def __or__(self, other: "Notation") -> "Notation":
        return Notation(
            self.decimal_marks | other.decimal_marks, self.thousands_marks | other.thousands_marks
        )


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return bool(_possible_marks(_tidy(cell)))


def _possible_marks(cell: str) -> list[str]:
    """The decimal marks under which a tidied cell is a number."""
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]


def find_notation(cells: Sequence[str]) -> Notation:
    """The notation of a column, from the cells that can be read in one way only."""
    for mark in ".,":
        if _is_plain(cells, mark) and all(cell.count(mark) < 2 for cell in cells):
            proven = any(mark in cell and not _TWO_READINGS.fullmatch(cell) for cell in cells)
            return Notation(frozenset(mark if proven else ""))
    decimal, thousands = set(), set()
    for cell in map(_tidy, cells):
        if not (marks := _possible_marks(cell)):
            return Notation()
        if len(marks) == 1:
            decimal.add(marks[0])
            if _OTHER_MARK[marks[0]] in cell:
                thousands.add(_OTHER_MARK[marks[0]])
    return Notation(frozenset(decimal), frozenset(thousands))


def read_numbers(
    cells: Sequence[str], own: Notation, whole_file: Notation, usual_marks: str
) -> NDArray[np.float64]:
    """A column's numbers, or CellError for its first cell that is none.

    A cell such as 1,234 is settled by its column, else by the rest of the file, else by
    `usual_marks`: the decimal marks to expect in a file of this kind.
    """
    marks = own.decimal_marks or whole_file.decimal_marks or frozenset(usual_marks)
    settled = own.decimal_marks or marks - whole_file.thousands_marks
    plain = next((mark for mark in sorted(settled) if _is_plain(cells, mark)), None)
    values = None if plain is None else _read_plain(cells, plain)
    if values is None:
        if len(own.decimal_marks) > 1:
            raise _mixed_marks(cells)
        values = _read_each(cells, marks, whole_file.thousands_marks)
    infinite = np.flatnonzero(np.isinf(values))
    if infinite.size:
        raise CellError(int(infinite[0]), f"holds {quote(cells[infinite[0]])}, which is too large")
    return values


def refuse_likely_thousands(cells: Sequence[str], separator: str) -> None:
    """Refuse `1.250` beside `980`: if the point were decimal, the other would be `980.000`."""
    if separator == ",":
        return
    for mark in ".," if separator == ";" else ".":
        marked = [position for position, cell in enumerate(cells) if mark in cell]
        if not marked or not all(_TWO_READINGS.fullmatch(cells[position]) for position in marked):
            continue
        longest = max((len(cell.lstrip("+-0")) for cell in cells if mark not in cell), default=0)
        padded = any(cells[position].endswith("0") for position in marked)
        # Semicolons go with decimal commas, so there one sign of thousands points is enough.
        signs = (longest == 3) + (padded and 0 < longest <= 3)
        if signs >= (1 if separator + mark == ";." else 2):
            raise _two_readings(marked[0], cells[marked[0]], mark)


def _two_readings(position: int, cell: str, mark: str) -> CellError:
    return CellError(
        position,
        f"holds {quote(cell)}, where the {_MARK_NAMES[mark]} may mark decimals or "
        "thousands; save the numbers without thousands separators, with decimal points",
    )


def _tidy(cell: str) -> str:
    if cell.isascii():
        return cell
    # Full-width digits are digits, but 10² must not turn into 102.
    if any(unicodedata.category(sign) == "No" for sign in cell):
        return cell
    return unicodedata.normalize("NFKC", cell).translate(_MINUS_SIGNS)


def _is_plain(cells: Sequence[str], mark: str) -> bool:
    return not _NOT_PLAIN[mark].search("".join(cells))


def _read_plain(cells: Sequence[str], mark: str) -> NDArray[np.float64] | None:
    with_points = cells if mark == "." else (cell.replace(",", ".") for cell in cells)
    try:
        return np.fromiter(map(float, with_points), np.float64, len(cells))
    except ValueError:
        return None


def _read_each(
    cells: Sequence[str], decimal_marks: frozenset[str], thousands_marks: frozenset[str]
) -> NDArray[np.float64]:
    values = np.empty(len(cells))
    doubt = None
    for position, written in enumerate(cells):
        cell = _tidy(written)
        if not (marks := _possible_marks(cell)):
            cause = f"holds {quote(written)}, which is not a number" if cell else "is empty"
            raise CellError(position, cause)
        mark = marks[0]
        if ambiguous := _TWO_READINGS.fullmatch(cell):
            mark = ambiguous[1]
            if (mark in decimal_marks) == (mark in thousands_marks):
                doubt = doubt or _two_readings(position, written, mark)
            elif mark in thousands_marks:
                mark = _OTHER_MARK[mark]
        digits = cell.replace(_OTHER_MARK[mark], "").replace(" ", "").replace("'", "")
        values[position] = float(digits.replace(",", ".").lower().replace("d", "e"))
    if doubt:
        raise doubt
    return values


def _mixed_marks(cells: Sequence[str]) -> CellError:
    """Blames the first cell with the rarer of the two decimal marks."""
    unreadable = {
        mark: [place for place, cell in enumerate(cells) if not pattern.fullmatch(_tidy(cell))]
        for mark, pattern in _NUMBER.items()
    }
    usual = min(unreadable, key=lambda mark: (len(unreadable[mark]), -unreadable[mark][0]))
    position = unreadable[usual][0]
    return CellError(
        position,
        f"holds {quote(cells[position])}, but other rows have a decimal {_MARK_NAMES[usual]}",
    )
