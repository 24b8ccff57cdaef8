"""Reads a sheet of an xlsx workbook: the one named, or else the first that holds a table."""

import io
import sys
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import Any

from skerry_engine.core.messages import some_of
from skerry_engine.problems.datasets.block import Reading, find_block
from skerry_engine.problems.datasets.building import build_table
from skerry_engine.problems.datasets.errors import DatasetError, quote
from skerry_engine.problems.datasets.rows import SHEET, VALUES, Row, kind_of
from skerry_engine.problems.datasets.table import Table

_UNPACKED_RATIO = 8
_MOST_PARTS = 2_000
_MOST_ROWS = 1_048_576


def read_workbook(
    identity: str, content: bytes, sheet: str | None, most_bytes: int, most_cells: int
) -> Table:
    try:
        _check_archive(content, most_bytes * _UNPACKED_RATIO)
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of styles, not of values
            return _table(identity, content, sheet, most_cells)
    except DatasetError:
        raise
    except Exception as error:  # openpyxl lets through whatever its XML and zip layers raise
        raise DatasetError("the workbook is damaged; save it again as xlsx or CSV") from error


def rows_of(content: bytes, wanted: str | None) -> list[Row]:
    """The rows of the wanted or the first sheet. It checks no limits, so is not for uploads."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):
        sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True).worksheets
        return [*_rows(sheets[0] if wanted is None else _named(sheets, wanted), sys.maxsize)]


def _check_archive(content: bytes, most_unpacked: int) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        if not any(part.filename.endswith("workbook.xml") for part in parts):
            raise DatasetError("the file is an archive but no xlsx workbook; save as xlsx or CSV")
        # zipfile stops at a part's declared size, so the declared sizes are binding.
        if len(parts) > _MOST_PARTS or sum(part.file_size for part in parts) > most_unpacked:
            raise DatasetError(
                f"the workbook unpacks to more than {most_unpacked:,} bytes ({_UNPACKED_RATIO} "
                f"times SKERRY_MAX_BODY_BYTES) or {_MOST_PARTS:,} parts; save the table as CSV"
            )
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise DatasetError("the workbook is packed in a way that spreadsheets do not use")
            with archive.open(part) as stream:
                unpacked = stream.read(part.file_size)
            if not part.filename.endswith(".svg") and b"<!ENTITY" in unpacked.replace(b"\0", b""):
                raise DatasetError("the workbook defines XML entities, which are not accepted")


def _table(identity: str, content: bytes, wanted: str | None, most_cells: int) -> Table:
    import openpyxl  # takes a fifth of a second, and most datasets are text

    workbook = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
    titles = [sheet.title for sheet in visible]
    refusals, headless = [], None
    for sheet in visible if wanted is None else [_named(workbook.worksheets, wanted)]:
        about = {"format": "xlsx", "sheet": sheet.title, "sheets": titles}
        try:
            block = find_block([Reading(SHEET, _rows(sheet, most_cells))])
            if not block.header.fits and headless:
                continue
            table = build_table(identity, block, about, most_cells)
        except _OversizedError as error:
            raise DatasetError(f"sheet {quote(sheet.title)}: {error}") from None
        except DatasetError as error:
            refusals.append(f"sheet {quote(sheet.title)}: {error}")
            continue
        if wanted is None:
            table = _naming_the_others(table, visible[visible.index(sheet) + 1 :], headless)
        if block.header.fits:
            return table
        headless = table
    if headless:
        return headless
    raise DatasetError("; ".join(refusals[:3]) or "the workbook has no visible sheet")


def _named(sheets: list[Any], wanted: str) -> Any:
    exact = [sheet for sheet in sheets if sheet.title == wanted]
    similar = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted.casefold()]
    if not (exact or similar):
        titles = some_of([quote(sheet.title) for sheet in sheets])
        raise DatasetError(f"the workbook has no sheet {quote(wanted)}, only {titles}")
    return (exact or similar)[0]


def _naming_the_others(table: Table, later: list[Any], earlier: Table | None) -> Table:
    others = [quote(earlier.reading["sheet"])] if earlier else []
    others += [quote(sheet.title) for sheet in later if _has_numbers(sheet)]
    if not others:
        return table
    taken = quote(table.reading["sheet"])
    note = f"sheet {taken} was taken; `sheet` picks {some_of(others)} instead"
    return replace(table, notes=[*table.notes, note])


def _has_numbers(sheet: Any) -> bool:
    """Whether there are numbers near the sheet's top. Reading all of it would be slow."""
    sheet.reset_dimensions()
    corner = sheet.iter_rows(max_row=100, max_col=100, values_only=True)
    return any(kind_of(_as_text(value)) in VALUES for row in corner for value in row)


class _OversizedError(Exception):
    """Ends the search: a later sheet must not stand in for one that is merely too large."""


def _rows(sheet: Any, most_cells: int) -> Iterator[Row]:
    sheet.reset_dimensions()  # many programs declare a wrong size
    seen = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        seen += len(values)
        if seen > most_cells or number > _MOST_ROWS:
            raise _OversizedError(
                f"it has more than {_MOST_ROWS:,} rows or {most_cells:,} cells, "
                "half of SKERRY_MAX_BODY_BYTES"
            )
        cells = [_as_text(value) for value in values]
        if any(cells):
            yield Row(number, cells)


def _as_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, timedelta) and value >= timedelta():
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    text = str(value).strip()
    # With an exponent, the number 1.234 cannot be taken for text with a thousands point.
    return f"{text}e0" if isinstance(value, float) and "e" not in text else text
