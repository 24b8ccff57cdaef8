"""Finds a file's block of data by the shape of its rows, under each separator that it may have."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import dropwhile, islice, pairwise

from skerry_engine.problems.datasets.errors import DatasetError
from skerry_engine.problems.datasets.header import Header, HeaderSearch
from skerry_engine.problems.datasets.names import is_sentence
from skerry_engine.problems.datasets.rows import (
    GAP,
    MARKER,
    NUMBER,
    PENDING,
    SHEET,
    SPACES,
    TEXT,
    VALUES,
    Row,
    is_comment,
    shape_of,
)

MOST_COLUMNS = 16_384
_ROWS_AT_ONCE = 20
_CONVINCING_ROWS = 500
_CONVINCING_PAIRS = 5_000
_CONVINCING_CELLS = 50_000
_MOST_ROWS_WITH_VALUES = 30_000
_MOST_ROWS = 500_000
_RIVALS = 3
_MOST_RESTARTS = 20


class Reading:
    """A file under one separator: the rows looked at so far, and the `rest`."""

    def __init__(self, separator: str, rest: Iterator[Row]) -> None:
        self.separator, self.rest = separator, rest
        self.rows: list[Row] = []
        self.by_shape: dict[str, list[int]] = defaultdict(list)
        self.with_values: list[int] = []
        self._weights: dict[str, float] = defaultdict(float)
        self._cells = 0
        self.ended = self.sufficient = False

    def read_on(self) -> None:
        before = len(self.rows)
        for row in islice(self.rest, _ROWS_AT_ONCE):
            self.rows.append(row)
            if len(row.cells) > MOST_COLUMNS:
                if self.separator == SPACES:
                    continue
                raise DatasetError(f"the table has more than {MOST_COLUMNS:,} columns")
            shape = "" if is_comment(row, self.separator) else shape_of(row.cells)
            if values := _values(shape):
                self._add(len(self.rows) - 1, shape, values)
        self.ended = len(self.rows) < before + _ROWS_AT_ONCE
        self.sufficient |= (
            len(self.with_values) > _MOST_ROWS_WITH_VALUES or len(self.rows) >= _MOST_ROWS
        )

    def count_pending(self) -> None:
        """Count `pending` as a number, since a table of choices may have no other numbers yet."""
        for place, row in enumerate(self.rows):
            shape = shape_of(["0" if cell.lower() == PENDING else cell for cell in row.cells])
            if NUMBER in shape and not is_comment(row, self.separator):
                self._add(place, shape, _values(shape))

    def _add(self, place: int, shape: str, values: int) -> None:
        self.by_shape[shape].append(place)
        self.with_values.append(place)
        setting = self.rows[place].is_setting
        self._weights[shape] += values * _purity(shape) * (0.001 if setting else 1)
        wordy = _is_wordy(shape, self.separator)
        if not setting and not (wordy and self.separator == SPACES):
            rows = _CONVINCING_PAIRS if wordy else _CONVINCING_ROWS
            self._cells += max(len(shape), _CONVINCING_CELLS // rows)
            self.sufficient |= self._cells >= _CONVINCING_CELLS

    def blocks(self) -> list["Block"]:
        """Candidate blocks: the shapes with the most values, and those with the least text."""
        heaviest = sorted(self._weights, key=lambda shape: -self._weights[shape])
        repeated = [shape for shape in heaviest if len(self.by_shape[shape]) > 1]
        purest = sorted(repeated, key=lambda shape: -_purity(shape))
        widest = sorted(heaviest, key=lambda shape: -_values(shape))
        shapes = dict.fromkeys(heaviest[:_RIVALS] + purest[:_RIVALS] + widest[:1])
        return [Block(self, shape, self._weights[shape]) for shape in shapes]


@dataclass(frozen=True, eq=False)
class Block:
    """The rows of one shape, with those of other shapes that stand among and below them."""

    reading: Reading
    shape: str
    weight: float

    @cached_property
    def places(self) -> list[int]:
        """The positions of the rows that have its shape, from the first that is no setting."""
        places, rows = self.reading.by_shape[self.shape], self.reading.rows
        return [*dropwhile(lambda place: rows[place].is_setting, places)] or places

    @cached_property
    def header(self) -> Header:
        rows, places = self.reading.rows, self.places
        below = (rows[at] for at in self.reading.with_values if at >= places[0])
        search = HeaderSearch(
            rows, self.shape, self.reading.separator, max(len(row.cells) for row in below)
        )
        header = search.above(places[0])
        # Settings above the table may have its shape. A second header then follows them.
        breaks = [count for count, (a, b) in enumerate(pairwise(places), 1) if b > a + 1]
        pairs = self.shape[0] == TEXT and len(self.shape) == 2
        for count in breaks[:_MOST_RESTARTS] if pairs or not header.fits else ():
            later = search.above(places[count])
            if (
                not later.fits
                or later.row is None
                or later.row.number < rows[places[count - 1]].number
            ):
                continue
            if MARKER.match(later.row.cells[0]):
                continue
            apart = later.row.number > rows[later.start - 2].number + 1
            stray = not header.fits and 2 * count < len(places) and len({*later.names}) > 1
            if stray or (pairs and apart and later.names != header.names):
                header = later
        return header

    @cached_property
    def lines(self) -> set[int]:
        """The numbers of its rows that hold values."""
        rows, start, last = self.reading.rows, self.header.start, self.places[-1]
        return {rows[at].number for at in self.reading.with_values if start <= at <= last}

    @property
    def named(self) -> bool:
        """Whether a header fits. Any text fits one column, so there it must look like a name."""
        header = self.header
        if not header.fits or len(self.shape) > 1 or header.row is None:
            return header.fits
        name = header.row.cells[0].lstrip("#%! ")
        words = len(name.split())
        remark = words > (1 if is_comment(header.row, self.reading.separator) else 3)
        return not (remark or name.endswith(".") or any(sign in name for sign in ",;:"))

    @property
    def preamble(self) -> bool:
        """Whether the block may be prose or settings above the table, whatever its length."""
        header = self.header
        prose = not self.named or is_sentence(header.names) or len(self.places) == 1
        return prose or _is_wordy(self.shape, self.reading.separator)


def find_block(readings: Sequence[Reading]) -> Block:
    """The block most likely to be the table. Of two equal ones, the earlier reading's wins."""
    while not any(one.sufficient for one in readings) and not all(one.ended for one in readings):
        for reading in readings:
            reading.read_on()
    if not any(reading.rows for reading in readings):
        raise DatasetError("the file is empty")
    if not any(reading.with_values for reading in readings):
        for reading in readings:
            reading.count_pending()
    blocks = [block for reading in readings for block in reading.blocks()]
    if not blocks:
        raise DatasetError("no row holds a number; a table needs rows of plain numbers")
    return reduce(_better, sorted(blocks, key=lambda block: -block.weight))


def _better(heavier: Block, lighter: Block) -> Block:
    """The likelier table. A block's weight counts its values, and is lowered by text among them."""
    if not (heavier.lines and lighter.lines):
        return heavier if heavier.lines else lighter
    shared = len(heavier.lines & lighter.lines)
    if shared and (4 * shared >= len(heavier.lines) or heavier.reading is lighter.reading):
        # A file split at its decimal commas has a number only at the start of each row. Such a
        # reading is far lighter than the right one, and must not win by its header.
        torn = heavier.reading.separator not in (SPACES, lighter.reading.separator) and (
            lighter.weight < 0.3 * heavier.weight and lighter.reading.separator != SPACES
        )
        partial = heavier.reading is lighter.reading and min(lighter.lines) > min(heavier.lines)
        return heavier if torn or partial else max(heavier, lighter, key=_rank)
    follows = min(lighter.lines) > max(heavier.lines) and len(lighter.places) > 1
    purer = _purity(lighter.shape) > _purity(heavier.shape)
    wordy = _is_wordy(heavier.shape, heavier.reading.separator) and not heavier.named
    if follows and purer and ((heavier.preamble and lighter.named) or wordy):
        return lighter
    return heavier


def _rank(block: Block) -> tuple[bool, bool]:
    """Orders readings of the same rows: first by a fitting header, then by a real separator."""
    deliberate = block.reading.separator != SPACES and len(block.shape) > 1
    return block.named, block.named and deliberate


def _values(shape: str) -> int:
    return sum(map(shape.count, VALUES))


def _purity(shape: str) -> float:
    """The share of values among the cells that are not gaps."""
    return _values(shape) / (len(shape) - shape.count(GAP))


def _is_wordy(shape: str, separator: str) -> bool:
    """The shape of a sentence with a number in it, or of a name with its setting."""
    if separator == SPACES:
        return _purity(shape) <= 0.5
    return shape[0] == TEXT and _values(shape) == 1 and (len(shape) <= 3 or separator == SHEET)
