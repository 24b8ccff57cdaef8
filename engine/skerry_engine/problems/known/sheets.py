"""Experiments that are still to be made, as rows that fit into a table which somebody keeps."""

import csv
import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Self

from skerry_engine.core.spreadsheet import inert
from skerry_engine.problems.datasets import Column, Table, column_name, lone_headers, read_dataset
from skerry_engine.problems.datasets.cells import find_notation, is_number
from skerry_engine.problems.datasets.rows import PENDING, SPACES
from skerry_engine.problems.known.headers import Headers
from skerry_engine.problems.known.rows import answer_parts
from skerry_engine.spec.columns import RECORD_KEYS, numbered, value_columns, variable_columns
from skerry_engine.spec.limits import NO_LIMITS
from skerry_engine.spec.problem import Outline


def blank_table(headers: Sequence[str], separator: str = ",") -> Table:
    columns = tuple(
        Column(text, column_name(text), other_headers=[f"column{place}"])
        for place, text in enumerate(headers, 1)
    )
    return Table("", columns, [], {"header_row": 1, "separator": separator})


def usual_headers(outline: Outline, names: Sequence[str] | None) -> list[str]:
    """The variables, and then what an evaluation gives."""
    parts = answer_parts(outline)
    taken = {*parts, *RECORD_KEYS}
    headers = [one for each in outline.space.variables for one in variable_columns(each, taken)]
    objectives = parts.pop("value")
    headers += [] if outline.residuals else value_columns(names, objectives)
    return headers + [one for key, width in parts.items() for one in numbered(key, width)]


def table_without_rows(
    content: bytes, sheet: str | None, outline: Outline, names: Sequence[str] | None
) -> Table | None:
    """The table of an empty or header-only file. A ValueError says what its header lacks."""
    if not content.strip():
        return blank_table(usual_headers(outline, names))
    read = None
    with suppress(ValueError):  # whoever reads the data names the cause
        if isinstance(read := read_dataset(content, NO_LIMITS, sheet), Table):
            Headers(read, outline, names)
        return None
    tables = [blank_table(cells, separator) for separator, cells in lone_headers(content, sheet)]
    for table in tables:
        with suppress(ValueError):
            Headers(table, outline, names)
            return table
    if tables and read is None:
        Headers(max(tables, key=lambda table: len(table.columns)), outline, names)
    return None


@dataclass(frozen=True)
class Sheet:
    """Rows by the columns of `table`. A column that a row leaves out stays empty."""

    table: Table
    rows: list[dict[Column, Any]]

    @classmethod
    def of(
        cls,
        table: Table,
        outline: Outline,
        names: Sequence[str] | None,
        solutions: Sequence[Any],
    ) -> Self:
        """With `pending` for each answer. Raises a ValueError if the table lacks a column."""
        headers = Headers(table, outline, names)
        columns = {variable.name: own for variable, own in headers.variables}
        # `Headers` lets a conditional variable lack its column, but a new row may need it.
        for variable in outline.space.variables:
            if variable.when and variable.name not in columns:
                raise ValueError(f"the table needs a column for {variable.name!r}")
        rows = []
        for solution in solutions:
            row: dict[Column, Any] = dict.fromkeys(headers.answers, PENDING)
            for name in solution.keys() & columns.keys():
                value = solution[name]
                row |= zip(
                    columns[name], value if isinstance(value, list) else [value], strict=True
                )
            rows.append(row)
        return cls(table, rows)

    def to_csv(self) -> str:
        """The sheet as text, with the table's own separator and decimal sign."""
        separator = self.table.reading.get("separator") or ","
        usual = _decimal_mark(self.table.columns) or ("," if separator == ";" else ".")
        marks = {column: _decimal_mark([column]) or usual for column in self.table.columns}

        def written(value: Any, column: Column | None) -> str:
            if column is None or value is None:
                return "NA" if separator == SPACES else ""
            if isinstance(value, str):
                return inert(value)
            if isinstance(value, bool):
                return str(value).lower()
            # Beside percentages, the reader refuses a plain number.
            if column.numbers is not None and "%" in column.text:
                return f"{Decimal(repr(value)).scaleb(2):f}%".replace(".", marks[column])
            text = repr(value).removesuffix(".0")
            # With a fourth decimal, nobody takes 1,125 for a thousand and more.
            doubtful = separator != "," and not find_notation([text]).decimal_marks and "." in text
            return text.replace(".", marks[column]) + "0" * doubtful

        text = io.StringIO()
        writer = csv.writer(text, delimiter=separator, lineterminator="\n")
        writer.writerows([written(*cell) for cell in row] for row in self._cells())
        return text.getvalue()

    def to_xlsx(self) -> bytes:
        import openpyxl  # takes a fifth of a second
        from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

        workbook, content = openpyxl.Workbook(), io.BytesIO()
        sheet = workbook.worksheets[0]
        for number, row in enumerate(self._cells(), 1):
            for place, (value, _) in enumerate(row, 1):
                if isinstance(value, str):
                    # Otherwise a text that begins with = would be a formula.
                    sheet.cell(number, place, ILLEGAL_CHARACTERS_RE.sub("", value)).data_type = "s"
                else:
                    sheet.cell(number, place, value)
        workbook.save(content)
        return content.getvalue()

    def _cells(self) -> list[list[tuple[Any, Column | None]]]:
        """The header and the rows, with gaps where the table has columns that hold nothing."""
        # A column's first other header is `column1` or the like, by its place in the file.
        places = {
            int(one.other_headers[0].removeprefix("column")): one for one in self.table.columns
        }
        columns = [places.get(place) for place in range(1, max(places) + 1)]
        header = {column: column.header or None for column in self.table.columns}
        return [[(one and row.get(one), one) for one in columns] for row in (header, *self.rows)]


def _decimal_mark(columns: Sequence[Column]) -> str | None:
    """The decimal mark that these columns use. An ambiguous 1.250 counts as a point."""
    cells = (cell.rstrip(" %") for column in columns for cell in column.cells)
    numbers = [*filter(is_number, cells)]
    marks = find_notation(numbers).decimal_marks
    marks = marks or frozenset("." if any("." in number for number in numbers) else "")
    return next(iter(marks)) if len(marks) == 1 else None
