"""One run over a log: its candidates go out, and its records come back in any order."""

from collections.abc import Collection, Sequence
from itertools import chain, repeat, takewhile
from operator import attrgetter

from skerry_engine.core.archive import Evaluated
from skerry_engine.core.arrays import to_matrix, to_rows
from skerry_engine.core.curves import spared
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.state import UnreadableCheckpointError
from skerry_engine.evaluation.log import Log, outcomes_of
from skerry_engine.evaluation.record import Candidate, Record, as_candidate
from skerry_engine.runtime.run import Run
from skerry_engine.runtime.schedules.asynchronous import Asynchronous
from skerry_engine.spec.problem import Outline

_NUMBER = attrgetter("number")


class OtherCourseError(UnreadableCheckpointError):
    """The run no longer proposes the candidates that are stored, so it has to be rebuilt."""


class Driver:
    """The run's candidates are numbered from `first_index`.

    With `in_step`, it is told only whole rounds of all its islands, so that whoever watches it sees
    the same on any number of workers.
    """

    def __init__(self, run: Run, log: Log, first_index: int = 0, *, in_step: bool = False) -> None:
        self.run, self.log, self.first_index = run, log, first_index
        self._in_step = in_step
        self._untold: dict[int, list[Candidate]] = {}
        """The candidates whose answers the run has not been told, by the key of their batch."""
        self._answers: dict[int, Record] = {}
        """By number, the answers that wait for an earlier one or for the rest of their round."""
        self._replaying = True

    def ask(self) -> list[Candidate]:
        """All candidates that have no answer. At first the run is told what its log holds."""
        while True:
            self._look()
            if not (self._replaying and self._replay()):
                self._replaying = False
                return self.waiting

    @property
    def waiting(self) -> list[Candidate]:
        untold = [*chain.from_iterable(self._untold.values())]
        return (
            [one for one in untold if one.number not in self._answers] if self._answers else untold
        )

    @property
    def holds_answers(self) -> bool:
        """Whether an answer has arrived that the run cannot be told yet."""
        return bool(self._answers)

    def tell(self, records: Sequence[Record]) -> bool:
        """Pass each batch its answers up to the first that is missing. False if none could be."""
        self._answers.update(zip(map(_NUMBER, records), records, strict=True))
        if self._in_step and len(self._answers) < sum(map(len, self._untold.values())):
            return False
        told = False
        for key, batch in [*self._untold.items()]:
            if first := self._in_order(batch):
                self._untold[key] = batch[len(first) :]
                if not self._untold[key]:
                    del self._untold[key]
                first = [*map(self._answers.pop, map(_NUMBER, first))]
                self._pass_on(key, outcomes_of(first, self.run.problem.outline))
                told = True
        return told

    @property
    def has_met_target(self) -> bool:
        """Whether an `async` run has met its target, and waits only for calls under way."""
        return self.run.schedule.ending == "target" and self.run.spec.schedule == "async"

    def retract(self, candidates: Collection[Candidate]) -> None:
        """Take back candidates that nobody has begun, once the run `has_met_target`."""
        for candidate in candidates:
            del self._untold[key := candidate.number - self.first_index]
            self.run.retract(key)

    def end(self, reason: str, run: Run | None = None) -> None:
        """End the run, or a copy of it, with every answer that has arrived."""
        run, scattered = run or self.run, []
        for key, batch in self._untold.items():
            if first := self._in_order(batch):
                run.tell(key, outcomes_of(first, run.problem.outline))
            rest = (self._answers.get(candidate.number) for candidate in batch[len(first) :])
            if behind := evaluated_of([record for record in rest if record], run.problem.outline):
                scattered.append((key, behind.points, behind.outcomes))
        run.expire(scattered, reason)

    def _look(self) -> None:
        for batch in self.run.ask():
            if batch.key not in self._untold:
                numbers = (batch.indices + self.first_index).tolist()
                limits = self.run.limits(batch) if self.run.problem.outline.steps else repeat(None)
                rows = repeat(self.run.number), numbers, to_rows(batch.points), limits
                self._untold[batch.key] = [*map(as_candidate, zip(*rows, strict=False))]

    def _replay(self) -> bool:
        points = {one.number: one.point for one in self.waiting}
        found = self.log.find(self.run.number, [*points])
        if any(record.point != points[record.number] for record in found):
            raise OtherCourseError("the run no longer proposes its stored candidates")
        return self.tell(found)

    def _in_order(self, batch: list[Candidate]) -> list[Record]:
        return [*takewhile(bool, map(self._answers.get, map(_NUMBER, batch)))]  # type: ignore[list-item]

    def _pass_on(self, key: int, outcomes: Outcomes) -> None:
        self.run.tell(key, outcomes)


def evaluated_of(records: Sequence[Record], outline: Outline) -> Evaluated | None:
    """The records' points and outcomes, as a rebuilt run takes them. None if there are none."""
    if not records:
        return None
    return Evaluated(to_matrix([record.point for record in records]), outcomes_of(records, outline))


def spared_by(records: Sequence[Record], outline: Outline) -> int:
    """How many steps these evaluations saved by stopping early."""
    return int(spared(outcomes_of(records, outline), outline.steps).sum()) if outline.steps else 0


def adopt(run: Run, under_way: Sequence[Candidate], first_index: int) -> None:
    """Have a rebuilt `async` run wait for its earlier candidates, and avoid their points."""
    for candidate in () if run.finished else under_way:
        assert isinstance(run.schedule, Asynchronous)
        [point] = to_matrix([candidate.point])
        run.schedule.adopt(candidate.number - first_index, point)
        run.problem.pending = [*run.problem.pending, point]
