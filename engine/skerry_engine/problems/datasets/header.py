"""Finds the header that fits a block of data, in the rows above it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from skerry_engine.problems.datasets.names import (
    is_labelled,
    is_sentence,
    is_units,
    marked_names,
    spaced_names,
)
from skerry_engine.problems.datasets.rows import (
    GAP,
    MARKER,
    NUMBER,
    SHEET,
    SPACES,
    TEXT,
    VALUES,
    Row,
    is_comment,
    kind_of,
    shape_of,
)

_MOST_STACKED = 5
_MOST_COMMENTS = 100
_MOST_HEADINGS = 3
_FAULTY_NUMBER = re.compile(r"[-+<>~]? ?[\d.,]+(\s|$)")
_YEAR = re.compile(r"(18|19|20|21)[0-9]{2}")
_REMARKS = re.compile(r"(note|comment|remark|flag)s?", re.I)


@dataclass(frozen=True)
class Header:
    start: int
    """The position of the first row that may be data."""
    row: Row | None = None
    names: Sequence[str] = ()
    fits: bool = False
    """Whether its names match the columns one to one. If not, they are not used."""
    other_names: Sequence[str] = ()
    """The names in a neighbouring row that fits as well, and may be the real header."""


class HeaderSearch:
    def __init__(self, rows: Sequence[Row], shape: str, separator: str, widest: int) -> None:
        """`widest` is the most cells that any row of the block has."""
        self._rows, self._shape, self._separator, self._widest = rows, shape, separator, widest
        self._numeric = [place for place, kind in enumerate(shape) if kind in VALUES]

    def above(self, first: int) -> Header:
        """The header of the block whose first row of the usual shape is at `first`."""
        rows = self._rows
        data, plain = self._walk_up(first)
        top = min(place for place in data if place == first or self._is_whole(rows[place]))
        commented = self._commented(top)
        mixed = max((place for place in data if place < top), default=None)
        numbered = self._with_numbers(top, first)
        if mixed is not None:
            numbered = self._with_numbers(mixed, first) or numbered
        if plain is None:
            return commented or numbered or self._unmatched(top)
        header = self._of_stack(plain)
        if len(rows[plain].filled) == 1 < len(self._shape):
            return commented or numbered or header
        if commented and commented.start > plain:
            # A wrong choice costs little, as the other row's names can be used too.
            apart = rows[plain + 1].number > rows[plain].number + 1
            if not is_units(commented.names) and (apart or is_sentence(header.names)):
                return replace(commented, other_names=header.names)
            return replace(header, other_names=commented.names)
        return header

    def _walk_up(self, first: int) -> tuple[list[int], int | None]:
        """The positions of the rows that may be data, and of the row of names that ends them."""
        data, doubtful, headings = [first], None, 0
        for place in reversed(range(first)):
            row = self._rows[place]
            if row.is_rule or self._is_comment(row):
                continue
            if self._names(row):
                if not self._follows_data(place):
                    return data, place
                doubtful = doubtful or (data.copy(), place)
            elif self._is_data(row):
                data.append(place)
            elif self._separator == SPACES and is_units(row.cells):
                continue  # units that stand under only some of the names
            elif self._separator == SPACES or row.width > 1 or headings == _MOST_HEADINGS:
                break
            else:
                headings += 1
        return doubtful or (data, None)

    def _follows_data(self, place: int) -> bool:
        """Whether the row follows data, so that its words may be faulty cells and no header."""
        above, row = self._rows[max(place - 1, 0)], self._rows[place]
        alike = above.number == row.number - 1 and len(above.cells) == len(row.cells) > 2
        return alike and self._is_data(above) and self._is_whole(above)

    def _is_comment(self, row: Row) -> bool:
        """Whether the row is a comment. `#,name,y` and `% yield,y` are plain headers."""
        if not is_comment(row, self._separator, self._shape):
            return False
        own_column = row.cells[0] in ("#", "%") and len(row.cells) in self._widths()
        return self._separator == SPACES or not (own_column and len(row.cells) > 1)

    def _widths(self) -> range:
        return range(len(self._shape), max(self._widest, len(self._shape)) + 1)

    def _names(self, row: Row) -> Sequence[str] | None:
        """The row's cells as names for the columns, if some way to split it gives those."""
        return next((names for names in self._splits(row) if self._fit(names)), None)

    def _splits(self, row: Row) -> Iterator[Sequence[str]]:
        if self._separator != SHEET:
            marked = marked_names(row, self._separator, self._is_comment(row))
            if marked is not None:
                yield from (names for names in marked if len(names) == len(self._shape))
                if self._separator == SPACES or len(row.cells) == 1 < len(self._shape):
                    return
        if self._separator == SPACES:
            yield from spaced_names(row.line)
        elif not self._is_comment(row):
            yield row.cells
        elif first := MARKER.sub("", row.cells[0], count=1):
            yield [first, *row.cells[1:]]

    def _fit(self, names: Sequence[str]) -> bool:
        width, count = len(self._shape), len(names)
        if self._separator == SPACES and count != width:
            return False
        if self._separator != SHEET:
            spare = names[self._widths().stop - 1 :]
            if count < width or any(name and not _REMARKS.fullmatch(name) for name in spare):
                return False
        above_values = [(names[at], self._shape[at]) for at in self._numeric if at < count]
        if any(kind_of(name) in (kind, NUMBER) for name, kind in above_values):
            return False
        several = len(above_values) > 1
        return any(_is_name(name, several) for name, _ in above_values)

    def _is_data(self, row: Row) -> bool:
        """Whether it may be a row of the block, with gaps or faults."""
        if row.is_setting:
            return False
        if self._separator == SPACES and row.width > len(self._shape):
            shape = shape_of(row.cells)
            labelled = self._shape[0] == TEXT and shape.endswith(self._shape)
            return labelled or shape.startswith(self._shape)
        wider = self._separator != SHEET and row.width > self._widest
        if wider and not shape_of(row.cells).startswith(self._shape):
            return False
        cells = [row.cells[at] for at in self._numeric if at < len(row.cells)]
        return bool(cells) and (
            any(kind_of(cell) in VALUES for cell in row.filled[self._shape[0] == TEXT :])
            or any(kind_of(cell) in VALUES for cell in cells)
            or not any(_is_name(cell) for cell in cells)
        )

    def _is_whole(self, row: Row) -> bool:
        """Whether it is a whole row of data, and not a lone count or a sentence with a number."""
        named = [_is_name(row.cells[at]) for at in self._numeric if at < len(row.cells)]
        if 4 * sum(named) >= len(named) > 0:
            return False
        gap_first = self._separator == SPACES and row.line[0] == " " != self._rows[-1].line[0]
        valued = any(kind_of(row.cells[at]) in VALUES for at in self._numeric if at < row.width)
        complete = len(row.cells) >= len(self._shape)
        return gap_first or complete or (valued and len(row.filled) > 1)

    def _of_stack(self, lowest: int) -> Header:
        """The header among several rows of names, below any titles and above any units."""
        rows, place, with_units = self._rows, lowest, False
        header = Header(place + 1, rows[place], self._names(rows[place]) or (), fits=True)
        while place > max(lowest - _MOST_STACKED, 0):
            below, place = rows[place], place - 1
            names, lower = self._names(rows[place]), self._names(below) or ()
            if names is None or below.number > rows[place].number + 1:
                break
            if names[0].endswith((":", "=")) or NUMBER in shape_of([*names]):
                break
            distinct, filled = len({*names} - {""}), sum(map(bool, lower))
            upper = Header(lowest + 1, rows[place], names, fits=True)
            if distinct >= filled and is_units(lower) and not is_units(names, wholly=True):
                header, with_units = replace(upper, other_names=header.names), True
            elif with_units or self._is_comment(rows[place]):
                break
            elif distinct > filled or (distinct >= max(filled, 2) and self._may_be_faulty(lower)):
                header = replace(upper, start=place + 1)
            elif distinct == filled > 1 and not header.other_names:
                # A row that repeats a word is more likely one of types than the header.
                repeats = len({*lower} - {""}) < filled
                first, second = (upper, header) if repeats else (header, upper)
                header = replace(first, other_names=second.names)
        if header.row and not header.other_names and len(header.row.cells) == len(header.names):
            return replace(header, other_names=header.row.cells)  # a label may be part of a name
        return header

    def _may_be_faulty(self, names: Sequence[str]) -> bool:
        """Whether these names may be a row of data with faulty cells, as `a,high` or `ERR,ERR`."""
        words = [name for name, kind in zip(names, self._shape, strict=False) if kind != TEXT]
        return len({*names}) == 1 or sum(map(_is_name, words)) == len(self._numeric) == 1

    def _commented(self, top: int) -> Header | None:
        """The likeliest of the comments that stand directly above the data."""
        found = []
        for place in reversed(range(max(top - _MOST_COMMENTS, 0), top)):
            row = self._rows[place]
            if not (row.is_rule or self._is_comment(row)):
                break
            if names := self._names(row):
                found.append(Header(top, row, names, fits=True))
        found.sort(key=lambda one: is_units(one.names, wholly=True) or is_sentence(one.names))
        found.sort(key=lambda one: not (one.row and is_labelled(one.row)))
        if len(found) > 1 and is_units(found[0].names) and not is_sentence(found[1].names):
            found.insert(0, found.pop(1))
        return (
            replace(found[0], other_names=found[1].names) if found[1:] else next(iter(found), None)
        )

    def _with_numbers(self, top: int, first: int) -> Header | None:
        """A header may hold numbers: beside a name, as years, or as a data frame's 0, 1, 2."""
        row = self._rows[top]
        names = next(spaced_names(row.line)) if self._separator == SPACES else row.cells
        if len(names) < len(self._shape) or (
            self._separator == SPACES and names[len(self._shape) :]
        ):
            return None
        cells = [names[at] for at in self._numeric]
        named = top < first and any(
            kind_of(cell) not in (self._shape[at], GAP) and not _FAULTY_NUMBER.match(cell)
            for at, cell in zip(self._numeric, cells, strict=True)
        )
        firsts = [one.cells[0] for one in self._rows[top + 1 : top + len(names)]]
        of_matrix = len(firsts) > 2 and not names[0] and firsts == names[1:]
        named = named and not (self._separator == SPACES and is_sentence(names))
        if named or of_matrix or self._are_labels(top, cells):
            return Header(top + 1, row, names, fits=True)
        return None

    def _are_labels(self, top: int, cells: list[str]) -> bool:
        """Whether the cells are years or a count such as 0, 1, 2, unlike the numbers below."""
        below = [
            row.cells[at]
            for row in self._rows[top + 1 : top + 20]
            for at in self._numeric[-len(cells) // 2 :]
            if at < len(row.cells)
        ]
        cells = cells if cells[0] else cells[1:]
        if not below or not all(
            cell.isascii() and cell.isdigit() and len(cell) < 9 for cell in cells
        ):
            return False
        steps = {int(b) - int(a) for a, b in pairwise(cells)}
        labelled = self._shape[0] == TEXT or not self._rows[top].cells[0]
        if all(map(_YEAR.fullmatch, cells)) and (steps or labelled):
            under = self._rows[top + 1].cells[self._numeric[0] :][:1]
            return 0 not in steps and not any(map(_YEAR.fullmatch, under))
        fractions = not any(cell.isdigit() for cell in below)
        counted = len(steps) == 1 and min(steps) > 0 and len(cells) > 2
        return fractions and counted and (labelled or (cells[0] == "0" and steps == {1}))

    def _unmatched(self, top: int) -> Header:
        """Keeps the row that may have been meant as the header, to say why it is not used."""
        above = (row for row in self._rows[max(top - 2, 0) : top][::-1] if not row.is_rule)
        if (row := next(above, None)) is None:
            return Header(top)
        firsts = [one.cells[0] for one in self._rows[top : top + len(row.cells)]]
        if len(firsts) == len(self._shape) - 1 and firsts == row.cells:
            # The labels of a matrix show that its corner is what is missing.
            return Header(top, row, ["", *firsts], fits=True)
        marked = marked_names(row, self._separator, self._is_comment(row))
        spaced = spaced_names(row.line) if self._separator == SPACES else [row.cells]
        names = next(iter(marked or spaced))
        meant = sum(map(bool, names)) > 1 and not is_sentence(names) and _is_name(names[-1] or "x")
        return Header(top, row, names) if meant else Header(top)


def _is_name(cell: str, several: bool = False) -> bool:
    """Whether it can name a column. `5 kg` cannot, and a date only as one of `several`."""
    kind = kind_of(cell)
    if kind == TEXT:
        return not _FAULTY_NUMBER.match(cell)
    return several and kind != GAP
