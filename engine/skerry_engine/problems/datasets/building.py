"""Makes a table of a file's block of data."""

from array import array
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from itertools import chain
from operator import or_
from typing import Any

from skerry_engine.problems.datasets.alignment import Alignment
from skerry_engine.problems.datasets.block import Block
from skerry_engine.problems.datasets.body import Body, ends_with_bare_total
from skerry_engine.problems.datasets.cells import find_notation
from skerry_engine.problems.datasets.columns import (
    CellReader,
    Column,
    column_name,
    distinct_names,
    printable_header,
)
from skerry_engine.problems.datasets.errors import DatasetError, quote
from skerry_engine.problems.datasets.other_tables import (
    refuse_one_below,
    several_tables,
    skipped_above,
)
from skerry_engine.problems.datasets.rows import (
    GAP,
    SHEET,
    SPACES,
    TEXT,
    VALUES,
    Row,
    is_comment,
    kind_of,
    shape_of,
)
from skerry_engine.problems.datasets.table import MOST_LISTED_ROWS, Table

_MOST_LABELS = 10
_ROWS_LOOKED_AT = 1000


def build_table(identity: str, block: Block, about: Mapping[str, Any], most_cells: int) -> Table:
    """`about` is what the summary says of the file's format."""
    reading, header = block.reading, block.header
    separator, above = reading.separator, reading.rows[: header.start]
    named = header.row if header.fits else None
    heads = [row for row in above if named and row.number >= named.number]
    body = Body(chain(reading.rows[header.start :], reading.rest), heads, block.shape, separator)
    written = _headers(block)
    earlier = skipped_above([row for row in above if row not in heads], written, separator)
    rows = refuse_one_below(body, written, separator)
    numbers, cells = _gather(rows, block, len(written), most_cells)
    if not numbers:
        raise DatasetError("there is no row of data below the header")
    if ends_with_bare_total(cells):
        body.skipped.append(Row(numbers.pop(), [column.pop() for column in cells]))

    kept = [place for place, text in enumerate(written) if text or any(cells[place])]
    headers = [printable_header(written[place]) for place in kept]
    names = distinct_names(
        [column_name(text) or f"column{at + 1}" for at, text in zip(kept, headers, strict=True)]
    )
    notations = [find_notation(cells[place]) for place in kept]
    reader = CellReader(reduce(or_, notations), separator)
    others = _other_headers(header.other_names, len(written))
    columns = tuple(
        reader.filled(Column(text, name, other_headers=others[at]), cells[at], notation, numbers)
        for at, text, name, notation in zip(kept, headers, names, notations, strict=True)
    )
    skipped = [row for row in above if row is not named] + body.skipped
    first = named.number if named else numbers[0]
    layout = {
        "header_row": named.number if named else 0,
        "skipped_rows": _listed([row.number for row in skipped], first),
    }
    set_aside = [
        Row(row.number, [row.cells[place] for place in kept if place < len(row.cells)])
        for row in skipped
        if row.number > first
    ]
    notes = _header_notes(block)
    if earlier:
        notes.append(f"the file holds several tables; the one in row {earlier.number} is skipped")
    if doubt := _doubtful_label(cells[0], numbers):
        notes.append(doubt)
    unmatched = _names(header.names if not header.fits else earlier.cells if earlier else ())
    return Table(
        identity, columns, numbers, {**about, **layout}, notes, unmatched, set_aside, reader, doubt
    )


def _headers(block: Block) -> list[str]:
    """The header of each column, which is empty where it has none."""
    names = list(block.header.names) if block.header.fits else []
    rows, width = block.reading.rows, len(block.shape)
    if block.reading.separator == SHEET and names:
        width = max(block.shape.rfind(kind) for kind in VALUES) + 1  # remarks may stand beside it
    elif block.reading.separator != SPACES and not names:
        width = max(len(rows[place].cells) for place in block.places)
    return names + [""] * (width - len(names))


def _listed(skipped: list[int], first: int) -> list[int]:
    """The skipped rows to report, limited separately above and within the table."""
    within = [number for number in skipped if number > first][:MOST_LISTED_ROWS]
    return [number for number in skipped if number < first][:MOST_LISTED_ROWS] + within


def _names(headers: Sequence[str]) -> list[str]:
    return distinct_names([column_name(printable_header(text)) or "_" for text in headers])


def _other_headers(second_row: Sequence[str], width: int) -> list[list[str]]:
    others = [[f"column{place + 1}"] if width > 1 else [] for place in range(width)]
    for own, text, name in zip(others, second_row, _names(second_row), strict=False):
        own += [printable_header(text), name] if text else []
    return others


def _doubtful_label(first_column: list[str], numbers: Sequence[int]) -> str | None:
    """Describe a word under a column of numbers, which may label an unknown summary row."""
    kinds = shape_of(first_column[-_MOST_LABELS - 1 :])
    labels = len(kinds) - len(kinds.rstrip(TEXT))
    if not 0 < labels < len(kinds) or not first_column[-1]:
        return None
    if any(kind_of(cell) == TEXT for cell in first_column[:-labels][:_ROWS_LOOKED_AT]):
        return None
    return (
        f"row {numbers[-labels]} begins with {quote(first_column[-labels])}, under numbers: if it "
        "is a summary, put # before it; if it is data, give it a number or move it up"
    )


def _header_notes(block: Block) -> list[str]:
    header, width = block.header, len(block.shape)
    if header.fits or header.row is None:
        return []
    count = sum(map(bool, header.names))
    return [
        f"row {header.row.number} is not taken as the header, since its {count} names do not match "
        f"the {width} columns; correct it, or use the names column1 to column{width}"
    ]


def _gather(
    rows: Iterable[Row], block: Block, width: int, most_cells: int
) -> tuple["array[int]", list[list[str]]]:
    """The rows' numbers, and their cells column by column."""
    separator, alignment = block.reading.separator, _alignment(block)
    numbers = array("q")
    flat: list[str] = []
    for row in rows:
        cells = row.cells
        if row.unclosed:
            raise DatasetError(f"a quote in row {row.number} is never closed")
        if len(cells) != width:
            cells = alignment.cells(row) if alignment else cells
            if separator != SHEET and any(cells[width:]):
                if not shape_of(cells).strip(TEXT + GAP):
                    raise several_tables(row)
                raise DatasetError(
                    f"row {row.number} has {len(cells)} cells, but the table has {width} columns; "
                    "a cell that holds the separator, such as a decimal comma, needs quotes"
                )
            cells = cells[:width] + [""] * (width - len(cells))
        numbers.append(row.number)
        flat += cells
        if len(flat) > most_cells:
            raise DatasetError(
                f"the table has more than {most_cells:,} cells, half of SKERRY_MAX_BODY_BYTES"
            )
    return numbers, [flat[place::width] for place in range(width)]


def _alignment(block: Block) -> Alignment | None:
    if block.reading.separator != SPACES:
        return None
    rows, header = [block.reading.rows[place] for place in block.places], block.header
    with_data = Alignment(rows, block.shape)
    if header.fits and header.row and not is_comment(header.row, SPACES):
        # The header's names show how wide the columns are, if they are aligned with the data.
        widened = Alignment([*rows, header.row._replace(cells=list(header.names))], block.shape)
        return widened if widened.aligned else with_data
    return with_data
