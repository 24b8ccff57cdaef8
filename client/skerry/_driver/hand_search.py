"""A search whose user may tell other settings than were proposed, and add evaluations.

Its runs are then rebuilt as the service's are: a round that has begun is finished first, and an
`async` run takes over the candidates that are under way.
"""

from collections import deque
from collections.abc import Sequence

from skerry._driver.driven_run import DrivenRun
from skerry._driver.search import Search
from skerry_engine.evaluation.record import Candidate, Record
from skerry_engine.evaluation.source import popped
from skerry_engine.problems.problem import Problem
from skerry_engine.spec.job import JobSpec


class HandSearch(Search):
    def __init__(self, job: JobSpec, problem: Problem) -> None:
        super().__init__(job, problem)
        self.keeps = True
        self.held: dict[str, Candidate] = {}
        """The candidates that the user has taken and not yet answered, by their ids."""
        self._rests: dict[int, deque[Candidate]] = {}
        """For a run that was rebuilt in mid-round, that round's candidates that nobody has yet."""

    def answer(self, id: str, record: Record) -> None:
        proposed, run = self.held.pop(id), record.run
        if record.point != proposed.point or run in self._rests:
            self.journal.add([record])
            self._leave_course(run, begun=True)
        else:
            self.hand_in([record])

    def add(self, record: Record) -> None:
        """Add an evaluation to the first run. It costs no budget."""
        if not self._begun:
            self.begin_run()
        self.journal.add_free(record)
        self._leave_course(0, begun=bool(self._held_by(0)))

    def give_back(self, candidates: Sequence[Candidate]) -> None:
        for candidate in reversed(candidates):
            if candidate.run in self._rests:
                self._rests[candidate.run].appendleft(candidate)
            else:
                super().give_back([candidate])

    def _leave_course(self, run: int, *, begun: bool) -> None:
        if self.job.schedule == "rounds":
            rest = self._rests.pop(run, None)
            if rest is None:
                rest = self.live[run].free if run in self.live else deque()
            if begun and (rest or self._held_by(run)):
                self._rests[run] = rest
        self._amended.add(run)

    def _take_from(self, owner: DrivenRun, most: int) -> list[Candidate]:
        if (rest := self._rests.get(owner.number)) is None:
            return super()._take_from(owner, most)
        return popped(rest, most)

    def _build(self, number: int) -> DrivenRun:
        owner = super()._build(number)
        if self.job.schedule == "async":
            owner.adopt(self._held_by(number))
        return owner

    def _held_by(self, run: int) -> list[Candidate]:
        return [candidate for candidate in self.held.values() if candidate.run == run]
