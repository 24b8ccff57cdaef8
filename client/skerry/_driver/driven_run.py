"""One run with no service: its free candidates, its clock, its callback and its history.

A run that finds its evaluations in a journal replays them, and so ends as if nothing had happened.
Where it takes another course than they did, it is rebuilt, and knows them all from the start.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from time import monotonic
from typing import Any

import numpy as np

from skerry._driver.history import History
from skerry._driver.journal import Journal
from skerry_engine.core.archive import Evaluated, digests
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.evaluation.driver import Driver, OtherCourseError, adopt, evaluated_of, spared_by
from skerry_engine.evaluation.log import outcomes_of
from skerry_engine.evaluation.record import Candidate, Record
from skerry_engine.evaluation.source import popped
from skerry_engine.problems.problem import Problem
from skerry_engine.runtime.inheritance import Past
from skerry_engine.runtime.run import Run
from skerry_engine.runtime.schedules.asynchronous import Asynchronous
from skerry_engine.spec.job import JobSpec

_ROUNDS_BETWEEN_DRAINS = 64


@dataclass(frozen=True, eq=False)
class State:
    """What a callback gets: the best of run number `run` so far, after `nfev` evaluations.

    Until an evaluation is valid, `x` is None and `fun` is NaN.
    """

    x: Any
    fun: float
    nfev: int
    feasible: bool
    run: int


Callback = Callable[[State], object]


class DrivenRun(Driver):
    """Replays the journal's latest search, and knows all earlier records from the start."""

    def __init__(
        self,
        job: JobSpec,
        problem: Problem,
        number: int,
        journal: Journal,
        callback: Callback | None,
        *,
        keeps_history: bool,
    ) -> None:
        self.number, self._callback = number, callback
        self.began = monotonic()
        self.history = History(problem.outline.tolerance) if keeps_history else None
        self.free: deque[Candidate] = deque()
        self._offered = -1
        """Under `async`, the number of the last candidate that has been among the free ones."""
        self._rounds = 0
        first_index, records = journal.first_index(number), journal.records(number)
        earlier = [record for record in records if record.number < first_index]
        self._unreplayed = len(records) - len(earlier)
        paid = [record for record in earlier if journal.is_of_seed(record)]
        past = None
        if evaluated := evaluated_of(earlier, problem.outline):
            islands = job.island_count(problem.space)
            shares = [len(range(island, len(paid), islands)) for island in range(islands)]
            spared = spared_by(paid, problem.outline)
            past = Past(evaluated, [-1] * islands, shares, np.empty((0, 2)), spared)
        if evaluated and self.history is not None:
            for counts in (False, True):
                some = [one for one in earlier if journal.is_of_seed(one) == counts]
                if found := evaluated_of(some, problem.outline):
                    found.outcomes.values[~problem.space.holds(found.points)] = np.nan
                    self.history.add(found.outcomes, paid=counts)
        run = Run(job, problem, number, past)
        super().__init__(run, journal, first_index, in_step=job.schedule == "rounds")

    def take(self, most: int) -> list[Candidate]:
        """Free candidates. Raises OtherCourseError if the run departs from the journal's course."""
        asynchronous = isinstance(self.run.schedule, Asynchronous)
        if not self.free and (asynchronous or not self._untold):
            new = [candidate for candidate in self.ask() if candidate.number > self._offered]
            if self._unreplayed > 0 and not self.run.finished:
                raise OtherCourseError
            self._offered = new[-1].number if new and asynchronous else self._offered
            self.free += new
        if self.has_met_target:
            self.retract(self.free)
            self.free.clear()
        return popped(self.free, 1 if asynchronous else most)

    def tell(self, records: Sequence[Record]) -> bool:
        self._unreplayed -= len(records)
        if told := super().tell(records):
            self._rounds += 1
            if self._rounds % _ROUNDS_BETWEEN_DRAINS == 0:
                self.run.drain()
            self._call_back()
        return told

    def _look(self) -> None:
        if not isinstance(schedule := self.run.schedule, Asynchronous):
            return super()._look()
        # Nothing is proposed before it is asked for, when the run knows the most.
        schedule.evaluators = len(self._untold) + 1
        super()._look()
        schedule.evaluators = 0
        return None

    def _pass_on(self, key: int, outcomes: Outcomes) -> None:
        if self.history is not None:
            self.history.add(outcomes)
        super()._pass_on(key, outcomes)

    def is_past(self, record: Record) -> bool:
        """Whether its candidate is from before the run was rebuilt, and was not adopted."""
        return (key := record.number - self.first_index) < 0 and key not in self._untold

    def adopt(self, under_way: Sequence[Candidate]) -> None:
        """Under `async`: wait for candidates from before the run was rebuilt."""
        if under_way:
            adopt(self.run, under_way, self.first_index)
            self._offered = self.first_index - 1
            super()._look()

    def learn(self, evaluated: Evaluated) -> None:
        """Tell a run with an archive of evaluations from elsewhere. They cost no budget."""
        assert self.run.schedule.archive is not None
        table = evaluated.outcomes.table(self.run.problem.outline.widths)
        self.run.schedule.archive.add(digests(evaluated.points), table)
        self.run.islands[0].absorb(evaluated.points, evaluated.outcomes, paid=False)

    def advance(self, seconds: float) -> None:
        """Let the engine call `problem.evaluate` itself, which is the fastest way."""
        self.run.advance(0.0 if self._callback else min(seconds, self.seconds_left))
        self.run.drain()
        if self._callback and not any(island.answers.count for island in self.run.islands):
            self._call_back()

    def _call_back(self) -> None:
        if self._callback is None:
            return
        best = self.run.best()
        value = math.nan if best["value"] is None else best["value"]
        state = State(best["x"], value, self.run.evaluations, best["feasible"], self.number)
        if self._callback(state):
            self.stop("callback")

    def stop(self, reason: str) -> None:
        """End the run, counting every answer that has arrived."""
        if self.history is not None:
            arrived = [record for _, record in sorted(self._answers.items())]
            self.history.add(outcomes_of(arrived, self.run.problem.outline))
        self.end(reason)
        for held in (self._untold, self._answers, self.free):
            held.clear()

    def so_far(self) -> Run:
        """The run itself, or a copy that has also been told the answers of its unfinished round."""
        if not self.holds_answers:
            return self.run
        copy = Run.load(self.run.spec, self.run.problem, self.run.save())
        self.end("", copy)
        copy.stop_reason = None
        return copy

    @property
    def seconds_left(self) -> float:
        return self.began + (self.run.spec.stop.seconds or math.inf) - monotonic()
