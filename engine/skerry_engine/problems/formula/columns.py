"""The columns that a problem's formulas can name, without the rows that `missing` drops."""

import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from skerry_engine.core.arrays import Indices, Vector
from skerry_engine.core.messages import some_of
from skerry_engine.problems.datasets import Column, DatasetError, Table, column_name
from skerry_engine.problems.datasets.dates import origin_in_days
from skerry_engine.problems.formula.tokens import is_name
from skerry_engine.spec.errors import SpecError

_MOST_LISTED = 100
_DROP = 'or set "missing": "drop" to leave such rows out'


class Columns:
    """The columns of a table, or of a spec's `data`."""

    def __init__(
        self,
        table: Table | None = None,
        data: Mapping[str, Sequence[float | None]] | None = None,
        *,
        drop: bool = False,
    ) -> None:
        self._table, self._drop = table or _as_table(data or {}), drop
        self.names = dict.fromkeys(self._table.names)
        self.doubt = self._table.doubt
        self.depends_on_use = drop or any(column.origin for column in self._table.columns)
        """Whether a column's numbers depend on which other columns are used."""
        self._origins: dict[Column, str] = {}
        self._kept: Indices | slice = slice(None)
        self.dropped: list[int] = []
        """The dropped rows, numbered as an editor shows a file, and from 1 for `data`."""

    def may_mean(self, name: str) -> bool:
        """Whether it is a column's name in another case, or from a row that may be the header."""
        return bool(self._table.matching(name)) or name in self._table.unmatched

    def use(self, names: Collection[str]) -> None:
        """Prepare to read the columns that these names may mean. The checker reports the others."""
        spelt = {unicodedata.normalize("NFKC", name) for name in names} | {*names}
        found = {one for name in spelt for one in self._table.matching(name)}
        used = [column for column in self._table.columns if column in found]
        self._align_dates(used)
        self._drop_gaps(used if self._drop else [])

    def _align_dates(self, used: list[Column]) -> None:
        """Count dates from one origin, and times from another, so that `end - start` is right."""
        for has_date in (True, False):
            own = {
                one: one.origin for one in used if one.origin and ("-" in one.origin) == has_date
            }
            first = min(own.values(), key=origin_in_days, default="")
            self._origins |= {column: first for column, origin in own.items() if origin != first}

    def _drop_gaps(self, used: list[Column]) -> None:
        """Leave out the rows with a gap in any of these columns."""
        lacking = [np.isnan(column.numbers) for column in used if column.numbers is not None]
        if not lacking:
            return
        gaps = np.any(lacking, axis=0)
        if gaps.all():
            raise SpecError.at("problem.missing", "every row has a gap in a column that is used")
        self._kept = np.flatnonzero(~gaps)
        self.dropped = [self._table.row_numbers[place] for place in np.flatnonzero(gaps).tolist()]

    def read(self, name: str) -> Vector:
        """A column's numbers. Raises DatasetError if a row that is not dropped lacks one."""
        column = self._table.find(name)
        if column.numbers is None:
            raise DatasetError(column.fault)
        numbers = column.numbers[self._kept]
        if column.fault and np.isnan(numbers).any():
            raise DatasetError(f"{column.fault}; fill it in, {_DROP}")
        if column.origin and (origin := self._origins.get(column)):
            return numbers + float(origin_in_days(column.origin) - origin_in_days(origin))
        return numbers

    def warnings(self) -> Iterator[str]:
        for column, origin in self._origins.items():
            yield (
                f"The days of {column.name} are counted from {origin}, "
                "as those of another column are."
            )
        if self.dropped:
            count, rows = len(self.dropped), some_of(self.dropped, _MOST_LISTED)
            yield f"Rows dropped for a gap in a column that is used ({count:,}): {rows}."


def _as_table(data: Mapping[str, Sequence[float | None]]) -> Table:
    columns: dict[str, Column] = {}
    first, count = next(((header, len(rows)) for header, rows in data.items()), ("", 0))
    for header, rows in data.items():
        name, field = header if is_name(header) else column_name(header), f"problem.data.{header}"
        if name in columns:
            raise SpecError.at(field, f"another column is also named {name!r} in a formula")
        if not rows:
            raise SpecError.at(field, "has no rows")
        if len(rows) != count:
            raise SpecError.at(field, f"has {len(rows)} rows, but {first!r} has {count}")
        fault = f"row {rows.index(None) + 1} is null" if None in rows else None
        columns[name] = Column(header, name, numbers=np.array(rows, float), fault=fault)
    return Table("", tuple(columns.values()), range(1, count + 1))
