"""Where a job's records are kept: the contract, and the log in memory.

The journal and the service's tables meet it too. `tests/evaluation/test_logs.py` runs against all.
"""

from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Protocol

from skerry_engine.core.arrays import to_matrix
from skerry_engine.core.ordering import rank, violation_of
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.evaluation.ledger import Finding, Ledger
from skerry_engine.evaluation.record import DONE, WITHDRAWN, Record, unpacked
from skerry_engine.spec.problem import Outline


class Log(Protocol):
    """Keeps records by their run and number. What a method has stored outlasts any error."""

    def add(self, records: Sequence[Record]) -> None:
        """Store these records. Only the first answer to a candidate counts."""

    def amend(self, records: Sequence[Record]) -> None:
        """Correct or withdraw: put these in the place of their workers' earlier answers, if any.

        Their runs must then be rebuilt from the records that count.
        """

    def find(self, run: int, numbers: Sequence[int]) -> list[Record]:
        """The records with these numbers that exist and are not withdrawn."""

    def records(self, run: int | None = None) -> Iterable[Record]:
        """All records that are not withdrawn, of one run or of the job."""

    def note(self, finding: Finding) -> Ledger:
        """Enter a finding in the job's ledger, as one atomic step. An empty one only reads it."""


class MemoryLog:
    def __init__(self) -> None:
        self._runs: dict[int, dict[int, Record]] = {}
        self._ledger = Ledger()

    def add(self, records: Sequence[Record]) -> None:
        for record in records:
            earlier = self._stored(record)
            if earlier is None or earlier.state == WITHDRAWN:
                self._put(record, amends=False)

    def amend(self, records: Sequence[Record]) -> None:
        for record in records:
            if (self._stored(record) or record).worker == record.worker:
                self._put(record, amends=True)

    def find(self, run: int, numbers: Sequence[int]) -> list[Record]:
        found = map(self._runs.get(run, {}).get, numbers)
        return [record for record in found if record and record.state != WITHDRAWN]

    def records(self, run: int | None = None) -> list[Record]:
        runs = self._runs.values() if run is None else [self._runs.get(run, {})]
        return [record for one in runs for record in one.values() if record.state != WITHDRAWN]

    def note(self, finding: Finding) -> Ledger:
        self._ledger = self._ledger.after(finding)
        return self._ledger

    def _stored(self, record: Record) -> Record | None:
        return self._runs.get(record.run, {}).get(record.number)

    def _put(self, record: Record, *, amends: bool) -> None:
        self._runs.setdefault(record.run, {})[record.number] = record


def outcomes_of(records: Sequence[Record], outline: Outline) -> Outcomes:
    table = to_matrix([record.answer for record in records], sum(widths := outline.widths))
    return Outcomes(table[:, 0]) if table.shape[1] == 1 else Outcomes.from_table(table, widths)


def inside(records: Sequence[Record], outline: Outline) -> list[Record]:
    """The records within the bounds and on the steps. No other can be the best."""
    points = to_matrix([record.point for record in records], outline.space.dimension)
    return [*compress(records, outline.space.holds(points))]


def rank_of(record: Record, outline: Outline) -> tuple[float, float]:
    """The violation and score of a finished record. Of several objectives, the first decides."""
    numbers, first = unpacked(record.answer), outline.objectives
    equalities = numbers[sum(outline.widths[:3]) :][: outline.equalities]
    misses = (abs(one) - outline.tolerance for one in equalities)
    violation = violation_of([*numbers[first : first + outline.constraints], *misses])
    return rank(violation, numbers[0], outline.maximize[0])


def best_of(records: Iterable[Record], outline: Outline) -> Record | None:
    """The best finished record, the first of equals. Infeasible ones rank by violation alone."""

    def key(record: Record) -> tuple[float, float]:
        if not (outline.constraints or outline.equalities):  # the same, five times as fast
            return rank(0.0, unpacked(record.answer)[0], outline.maximize[0])
        violation, score = rank_of(record, outline)
        return violation, 0.0 if violation else score

    return min((record for record in records if record.state == DONE), key=key, default=None)
