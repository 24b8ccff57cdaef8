"""The log of a job with no service: in memory, and in a file if it has a path.

A line has the keys of a known evaluation, and says which search paid for it: its `seed`, its `run`,
the candidate's `index`, and how many lines that search began `after`. A line that `amends` takes
the place of an earlier one. The first success of a `fingerprint` has its parts, and says whether
they were `controlled`. If none has followed a control, that gets a line, marked `control`.
"""

import os
import warnings
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from skerry._driver.journal_file import JournalFile
from skerry._errors import SpecError
from skerry._inputs import Document
from skerry_engine import spec as specs
from skerry_engine.core.arrays import to_matrix, to_rows
from skerry_engine.core.curves import stopped
from skerry_engine.core.failures import failed
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.evaluation.callers.caller import COSTLY_SECONDS
from skerry_engine.evaluation.ledger import Finding, Ledger, id_of
from skerry_engine.evaluation.log import MemoryLog
from skerry_engine.evaluation.record import (
    DONE,
    FAILED,
    STOPPED,
    WITHDRAWN,
    Record,
    notes_in,
    unpacked,
)
from skerry_engine.problems.functions.answers import AnswerShape
from skerry_engine.problems.known.listed import from_list
from skerry_engine.spec.limits import NO_LIMITS
from skerry_engine.spec.problem import Outline

# A record's number is its search's `after` times this, plus its `index`.
# One that belongs to no search is below 0.
_SEARCH = 1 << 40


class Journal(MemoryLog):
    def __init__(self, path: str | os.PathLike[str] | None, *, plain: bool = False) -> None:
        super().__init__()
        self.path = None if path is None else Path(path).expanduser()
        self.lines: list[Document] = []
        """The lines that the file had when it was opened."""
        self.plain = plain
        """Whether `x` is written as one list, and not by the names of the variables."""
        self.batch: int | None = None
        """The batch that `minimize` chose for its workers. Each line notes it for the next call."""
        self._file: JournalFile | None = None
        self._outline: Outline | None = None
        self._seed: object = None
        self._size = 0
        self._latest: dict[int, int] = {}
        """By run, the `after` of its latest search."""
        self._of_other_seeds: set[tuple[int, int]] = set()
        self._unwritten: Finding | None = None
        """An accepted fingerprint that no line has yet."""

    def __enter__(self) -> Self:
        if self.path is not None:
            self._file = JournalFile(self.path)
            self.lines = self._file.lines
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            with closing(self._file):
                if (found := self._unwritten) and found.controlled and found.witness:
                    objective = id_of(found.parts or {})
                    self._write(found.witness._replace(objective=objective), control=True)

    @property
    def seed(self) -> object:
        """The seed of the latest search, which a spec without a seed takes over."""
        return self.lines[-1].get("seed") if self.lines else None

    def serve(self, outline: Outline, seed: int) -> None:
        """Read the lines as records of this problem."""
        self._outline, self._seed, self._size = outline, seed, len(self.lines)
        self._shape = AnswerShape(*outline.widths)
        for at, record in self._read(outline) if self.lines else ():
            line = self.lines[at]
            with suppress(ValidationError):
                if parts := line.get("fingerprint"):
                    controlled = bool(line.get("controlled"))
                    found = {"controlled": controlled, "same_objective": not controlled}
                    super().note(Finding(parts=parts, witness=record, **found))
            if not line.get("control"):
                self._enter(at, record)
        self._ledger.controls = 0

    def first_index(self, run: int) -> int:
        return self._latest.get(run, 0) * _SEARCH

    def begin_search(self, run: int) -> None:
        """Begin a new search, to which all of the run's records so far are known values."""
        self._latest[run] = max(self._size, self._latest.get(run, 0) + 1)

    def add_free(self, record: Record) -> None:
        """Add an evaluation that nobody asked for. It belongs to no search and costs no budget."""
        record = record._replace(number=~self._size)
        self._of_other_seeds.add((record.run, record.number))
        self.add([record])

    def is_of_seed(self, record: Record) -> bool:
        """Whether it was paid for under the job's seed, and so counts in its budget."""
        return (record.run, record.number) not in self._of_other_seeds

    def try_afresh(self, objective: str) -> None:
        """If all records are failures, withdraw the errors and those of another objective."""
        records = self.records()
        if all(record.state == FAILED for record in records):
            doubted = (one for one in records if one.error or one.objective != objective)
            self.amend([record._replace(state=WITHDRAWN) for record in doubted])

    def note(self, finding: Finding) -> Ledger:
        before, ledger = self._ledger.accepted, super().note(finding)
        if finding.parts is not None and ledger.accepted != before:
            self._unwritten = finding
        return ledger

    def _put(self, record: Record, *, amends: bool) -> None:
        super()._put(record, amends=amends)
        self._write(record, **({"amends": True} if amends else {}))

    def _write(self, record: Record, **marks: object) -> None:
        self._size += 1
        if self._file is None or self._outline is None:
            return
        x = (
            unpacked(record.point)
            if self.plain
            else self._outline.space.solution(to_matrix([record.point])[0])
        )
        line = {"run": record.run, "x": x, **record.document(self._shape), "state": record.state}
        after, index = divmod(record.number, _SEARCH)
        line |= {"index": index, "after": after} if record.number >= 0 else {"line": ~record.number}
        line |= {"seed": self._seed, **marks} | ({"batch": self.batch} if self.batch else {})
        found = self._unwritten
        if found and record.state == DONE and record.objective == id_of(found.parts or {}):
            line |= {"fingerprint": found.parts, "controlled": found.controlled}
            self._unwritten = None
        self._file.write(line, durable=(record.seconds or 0) >= COSTLY_SECONDS or bool(marks))

    def _enter(self, at: int, record: Record) -> None:
        line, earlier = self.lines[at], self._stored(record)
        if not line.get("amends"):
            if earlier is not None and earlier.state != WITHDRAWN:  # as in two files made one
                record = record._replace(number=~at)
            elif record.number >= 0:
                latest = self._latest.get(record.run, 0)
                self._latest[record.run] = max(latest, record.number // _SEARCH)
            if line.get("seed") == self._seed:
                self._of_other_seeds.discard((record.run, record.number))
            else:
                self._of_other_seeds.add((record.run, record.number))
        super()._put(record, amends=False)

    def _read(self, outline: Outline) -> list[tuple[int, Record]]:
        """The lines that the problem can use, with their places in the file."""
        # The reader of known values keeps each row's `run`, which here carries its place instead.
        rows = [
            line
            | {"x": self._named(line["x"], outline), "run": at}
            | ({"state": None} if line.get("state") == WITHDRAWN else {})
            for at, line in enumerate(self.lines)
        ]
        try:
            read = from_list(rows, outline, NO_LIMITS)
        except specs.SpecError as error:
            raise self._misfit(error.errors[0].message) from None
        for warning in read.warnings:
            warnings.warn(f"{self.path}: {warning}", stacklevel=1)
        outcomes = Outcomes.from_table(read.answers, outline.widths)
        states = np.select(
            [stopped(outcomes, outline.steps), failed(outcomes)], [STOPPED, FAILED], DONE
        )
        records = []
        for at, point, answer, state in zip(
            read.runs.tolist(),
            to_rows(read.points),
            to_rows(read.answers),
            states.tolist(),
            strict=True,
        ):
            line = self.lines[at]
            index, after = _whole(line, "index", None), _whole(line, "after", 0)
            number = ~_whole(line, "line", at) if index is None else after * _SEARCH + index
            state = WITHDRAWN if line.get("state") == WITHDRAWN else state
            record = Record(_whole(line, "run", 0), number, point, answer, state, **notes_in(line))
            records.append((at, record))
        return records

    def _named(self, x: object, outline: Outline) -> object:
        if not self.plain:
            return x
        if not isinstance(x, list) or len(x) != outline.space.dimension:
            raise self._misfit(f"x must be a list of {outline.space.dimension} numbers")
        return {variable.name: x[variable.columns] for variable in outline.space.variables}

    def _misfit(self, cause: str) -> SpecError:
        return SpecError(f"The journal {self.path} belongs to another problem: {cause}.")


def _whole(line: Document, key: str, otherwise: Any) -> Any:
    given = line.get(key)
    return int(given) if isinstance(given, int | float) and given % 1 == 0 <= given else otherwise
