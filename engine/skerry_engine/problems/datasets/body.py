"""Tells the rows of data below a header from comments, summaries and footnotes."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import takewhile

from skerry_engine.problems.datasets.amounts import split_amount
from skerry_engine.problems.datasets.cells import CellError, Notation, read_numbers
from skerry_engine.problems.datasets.names import is_units
from skerry_engine.problems.datasets.rows import (
    SPACES,
    TEXT,
    VALUES,
    Row,
    is_comment,
    is_missing,
    kind_of,
    shape_of,
)

_ENDING = r"\.?( ?\(.*\))?\s*[:=]?"
_TOTAL = re.compile(
    r"((grand |overall )?totals?|sum|mean|average|avg|median|variance|summe|gesamt|mittelwert"
    r"|durchschnitt|somme|moyenne|totale|totaal|suma|итого|всего|合计|总计|合計|합계"
    rf"|(std|st|standard)[ ._]*(dev|deviation|err|error)|standardabweichung){_ENDING}",
    re.I,
)
# These words can also be names, US states or symbols, so one alone does not prove a summary.
_STATISTIC = re.compile(
    r"(min|max|minimum|maximum|sd|std|sem?|var|cv|rsd|range|count|n|σ"
    rf"|(total|sum|mean) .*){_ENDING}",
    re.I,
)
_OF_STATISTICS = re.compile(r"total|\bsum|\bmean|average|median|st\.?d|deviation|[eé]cart", re.I)
"""Words that mark a row as a summary, where the other rows begin with a number."""
_SUBTOTAL = re.compile(r"sub-?total|zwischensumme", re.I)


class Body:
    """Iterates over the rows of data, and collects the others in `skipped`."""

    def __init__(self, rows: Iterable[Row], heads: list[Row], shape: str, separator: str) -> None:
        """`heads` are the rows of the header, which may be repeated further down."""
        self._rows, self._shape, self._separator = rows, shape, separator
        self._heads = [row.cells for row in heads]
        self._previous = heads[-1].number if heads else 0
        self._numbered = shape[0] in VALUES
        self.skipped: list[Row] = []

    def __iter__(self) -> Iterator[Row]:
        pending: list[Row] = []
        previous, spacing, begun = self._previous, 1, False
        for row in self._rows:
            gap, previous = row.number - previous, row.number
            if not row.cells[0][:1].isdigit() or (row.cells in self._heads):
                if self._is_aside(row, begun):
                    self.skipped.append(row)
                    continue
                if begun and self._may_be_footer(row, gap > spacing, bool(pending)):
                    pending.append(row)
                    continue
            if pending:
                yield from pending
                pending.clear()
            spacing, begun = gap if begun else 1, True
            yield row
        data = self._data_among(pending)
        yield from pending[:data]
        self.skipped += pending[data:]
        self.skipped.sort(key=lambda row: row.number)

    def _label(self, row: Row) -> str:
        if self._separator != SPACES:
            return row.cells[0] or row.filled[0]
        return " ".join(takewhile(lambda cell: kind_of(cell) == TEXT, row.cells[:9]))

    def _is_aside(self, row: Row, begun: bool) -> bool:
        if row.cells in self._heads or is_comment(row, self._separator, self._shape):
            return True
        if row.cells[0][:1] in "+-" and row.cells[0][1:2].isdigit():
            return False
        if len(row.cells) > 1 and not "".join(row.cells).strip("-–—"):
            return True  # such as the dashes that stand for no unit
        if row.is_rule:
            return not begun or len(row.cells) == 1 < len(self._shape)
        if not begun and self._separator == SPACES and len(row.cells) < len(self._shape):
            return is_units(row.cells) and shape_of(row.cells).strip(TEXT) == ""
        label = self._label(row)
        in_numbers = self._numbered and bool(row.cells[0]) and len(self._shape) > 1
        return bool(_SUBTOTAL.match(label) or (in_numbers and _TOTAL.fullmatch(label)))

    def _may_be_footer(self, row: Row, apart: bool, in_footer: bool) -> bool:
        label, width = self._label(row), len(self._shape)
        if kind_of(label) != TEXT:
            return row.is_rule
        if _TOTAL.fullmatch(label) or _STATISTIC.fullmatch(label):
            return True
        if self._numbered and row.cells[0] and _OF_STATISTICS.search(label):
            return True
        apart = apart or in_footer or self._follows_total(row)
        if width > 1 and len(row.filled) == 1:
            return apart or len(row.cells) == 1
        wordy = not any(kind_of(cell) in VALUES for cell in row.cells)
        if self._numbered and row.cells[0]:
            spaced = self._separator == SPACES and len({*row.cells}) > 1
            return apart or (wordy and (spaced or len(row.cells) != width))
        return apart and len(row.cells) != width and (wordy or self._separator == SPACES)

    def _follows_total(self, row: Row) -> bool:
        last = self.skipped[-1] if self.skipped else None
        return bool(last and last.number == row.number - 1 and _TOTAL.fullmatch(self._label(last)))

    def _data_among(self, footer: list[Row]) -> int:
        """How many of the footer's rows are data. Among names, a lone `Max` is a name too."""
        labels = map(self._label, footer)
        doubtful = [*takewhile(_STATISTIC.fullmatch, labels)]
        return len(doubtful) if len({*doubtful}) == 1 and not self._numbered else 0


def ends_with_bare_total(columns: list[list[str]]) -> bool:
    """Whether the last row alone has no label, and holds nothing but the columns' sums."""
    first, *others = columns
    if len(first) < 3 or first[-1] or not all(first[:-1]):
        return False
    return all(_ends_with_sum(cells) for cells in others if cells[-1])


def _ends_with_sum(cells: list[str]) -> bool:
    """Whether the last cell is the sum of the others, with either decimal mark."""
    filled = [cell for cell in cells[:-1] if not is_missing(cell)] + cells[-1:]
    numbers = [(split_amount(cell) or [cell])[0] for cell in filled]
    for decimal, thousands in (".,", ",."):
        notation = Notation(frozenset(decimal), frozenset(thousands))
        with suppress(CellError):
            values = read_numbers(numbers, notation, notation, "")
            if values[-1] and math.isclose(values[:-1].sum(), values[-1]):
                return True
    return False
