"""Notices a second table in a file, which would otherwise be mixed in or skipped unseen."""

from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from skerry_engine.problems.datasets.body import Body
from skerry_engine.problems.datasets.errors import DatasetError
from skerry_engine.problems.datasets.names import is_units, marked_names, spaced_names
from skerry_engine.problems.datasets.rows import NUMBER, SPACES, TEXT, Row, is_comment, shape_of


def refuse_one_below(body: Body, names: Sequence[str], separator: str) -> Iterator[Row]:
    """Passes on the rows under a header with these names, unless another header is among them."""
    before = 0
    for row, below in pairwise(chain(body, [Row(0, ["end"])])):
        numbered = row.cells[0][:1].isdigit() or row.cells[-1][:1].isdigit()
        if not numbered and (own := _as_header(row, below, separator)):
            # Among the rows of the table, words in place of numbers may be faulty cells.
            apart = 0 < before < row.number - 1
            if apart or len(own) != len(names) or {*own} & {*names} - {""}:
                raise several_tables(row)
        if body.skipped and row.number + 1 < body.skipped[-1].number == below.number - 1:
            _refuse_commented_header(body.skipped[-1], names, len(below.cells), separator)
        # A row of one cell may be a second table's title, so it counts as an empty row.
        before = row.number if any(row.cells[1:]) else before
        yield row


def _refuse_commented_header(row: Row, names: Sequence[str], width: int, separator: str) -> None:
    """Refuse a comment that reads like the header of a second table."""
    for own in marked_names(row, separator, is_comment(row, separator)) or ():
        if len(own) == width and own[0] == names[0] and own != [*names]:
            raise several_tables(row)


def skipped_above(rows: Sequence[Row], names: Sequence[str], separator: str) -> Row | None:
    """The header of a table among the rows above the data. A single row is taken for settings.

    Where both tables have a column of one name, a formula may mean either, so the file is refused.
    """
    for place, (row, first, second) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
        if (own := _as_header(row, first, separator)) and _as_header(row, second, separator):
            if place and is_units(own):
                row = rows[place - 1]
                own = _as_header(row, first, separator) or own
            if {*own} & {*names} - {""}:
                raise several_tables(row)
            return row._replace(cells=own)
    return None


def _as_header(row: Row, below: Row, separator: str) -> list[str]:
    """The row's cells, if they are different words and two or more stand above numbers."""
    if NUMBER in (shape := shape_of(row.cells)) or shape.count(TEXT) < 2 or below.is_setting:
        return []
    marked = marked_names(row, separator, comment=True) if is_comment(row, separator) else None
    names = next(iter(marked or (spaced_names(row.line) if separator == SPACES else [row.cells])))
    kinds, under = shape_of(names), shape_of(below.cells)
    words = {
        name for name, *pair in zip(names, kinds, under, strict=False) if pair == [TEXT, NUMBER]
    }
    return names if len(kinds) == len(under) and len(words) > 1 else []


def several_tables(header: Row) -> DatasetError:
    return DatasetError(
        f"the file holds several tables, one of which has its header in row {header.number}; "
        "save the one that is needed as a file or a sheet of its own"
    )
