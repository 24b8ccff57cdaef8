"""A table of named columns, and the summary that an upload answers with."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from skerry_engine.core.arrays import Vector
from skerry_engine.problems.datasets.cells import Notation, find_notation
from skerry_engine.problems.datasets.columns import (
    CellReader,
    Column,
    column_name,
    printable_header,
)
from skerry_engine.problems.datasets.errors import DatasetError, quote
from skerry_engine.problems.datasets.rows import Row

MOST_LISTED_ROWS = 100
ELEMENT = re.compile(r"(.*)\[\d+\]")
"""The header of a vector's element."""
_FIRST_VALUES = 3
_MOST_LISTED_GAPS = 20_000
_PLAIN = CellReader(Notation(), ",")


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of a text file or a sheet. `reading` tells how the file was understood."""

    kind: ClassVar[Literal["table"]] = "table"

    id: str
    columns: tuple[Column, ...]
    row_numbers: Sequence[int]
    reading: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()
    unmatched: Sequence[str] = ()
    """The names in a header that is not used. The first note says why."""
    set_aside: Sequence[Row] = ()
    """The rows below the header that were taken for units, comments or totals."""
    reader: CellReader = _PLAIN
    doubt: str | None = None
    """Names a last row that may be a summary. A fit would take it for data."""
    sheets: Callable[[str], "Table"] | None = None
    """Gives another sheet of a stored workbook."""

    @property
    def rows(self) -> int:
        return len(self.row_numbers)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def matching(self, name: str) -> list[Column]:
        """The columns that a name may mean, by the strictest rule that finds any."""
        keys = name, printable_header(name), name, _bare(name).casefold()
        found = (index.get(key) for index, key in zip(self._indexes, keys, strict=True))
        return list(next(filter(None, found), ()))

    @cached_property
    def _indexes(self) -> list[dict[str, dict[Column, None]]]:
        """Lookups of columns: by name, by header, by other header, and by all these in any case."""
        indexes: list[dict[str, dict[Column, None]]] = [defaultdict(dict) for _ in range(4)]
        for column in self.columns:
            others = [*column.other_headers, *map(_bare, column.other_headers)]
            folded = [_bare(text).casefold() for text in (column.name, column.header, *others)]
            for index, keys in zip(
                indexes, ([column.name], [column.header], others, folded), strict=True
            ):
                for key in keys:
                    index[key][column] = None
        return indexes

    def find(self, name: str) -> Column:
        columns = self.matching(name)
        if len(columns) > 1:
            names = " or ".join(quote(column.name) for column in columns[:2])
            raise DatasetError(f"it may be the column {names}; write one of those")
        if columns:
            return columns[0]
        if name in self.unmatched:
            raise DatasetError(self.notes[0])
        raise DatasetError(f"the table has no column named {quote(name)}")

    def column(self, name: str) -> Vector:
        """A column's numbers, read-only. Raises DatasetError if a cell of it is not a number."""
        column = self.find(name)
        if column.fault or column.numbers is None:
            raise DatasetError(column.fault)
        return column.numbers

    def cell(self, position: int, column: Column) -> str:
        """Where a cell is and what it holds, to begin a message."""
        row, text = self.row_numbers[position], column.cells[position]
        return f"row {row}, column {quote(column.header)} holds {quote(text)}"

    def taking_back(self, rows: Sequence[Row]) -> "Table":
        """The table with these rows of `set_aside` appended as data."""
        numbers, columns = [*self.row_numbers, *(row.number for row in rows)], []
        for place, column in enumerate(self.columns):
            cells = column.cells + [row.cells[place] for row in rows]
            empty = Column(column.header, column.name, other_headers=column.other_headers)
            columns.append(self.reader.filled(empty, cells, find_notation(cells), numbers))
        others = [row for row in self.set_aside if row not in rows]
        return replace(self, columns=tuple(columns), row_numbers=numbers, set_aside=others)

    def summary(self) -> dict[str, Any]:
        """What was understood, ready for JSON."""
        listed = min(max(_MOST_LISTED_GAPS // len(self.columns), 1), MOST_LISTED_ROWS)
        columns = [self._describe(column, listed) for column in self.columns]
        return {
            "id": self.id,
            "kind": self.kind,
            "rows": self.rows,
            "columns": columns,
            "first_values": {column.name: _first_values(column) for column in self.columns},
            **self.reading,
            "notes": list(self.notes),
        }

    def _describe(self, column: Column, listed: int) -> dict[str, Any]:
        about = {"header": column.header, "name": column.name, "numeric": column.fault is None}
        about |= {key: text for key in ("fault", "origin") if (text := getattr(column, key))}
        if column.fault and column.numbers is not None:
            gaps = np.flatnonzero(np.isnan(column.numbers))
            about |= {"gaps": len(gaps), "gap_rows": [self.row_numbers[at] for at in gaps[:listed]]}
        return about


def _bare(header: str) -> str:
    """The header without its unit: `Time (s)` is `Time`, but `x[0]` stays as it is."""
    return header if ELEMENT.fullmatch(header) else column_name(header) or header


def _first_values(column: Column) -> list[Any]:
    if column.numbers is None:
        cells = column.text.split("\0", _FIRST_VALUES)[:_FIRST_VALUES]
        return [printable_header(cell[:40]) for cell in cells]
    return [None if np.isnan(one) else one for one in column.numbers[:_FIRST_VALUES].tolist()]
