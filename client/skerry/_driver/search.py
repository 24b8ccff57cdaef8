"""A job as ask and tell in this process, whoever evaluates its candidates."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby
from operator import attrgetter
from time import monotonic

from skerry._driver.driven_run import Callback, DrivenRun
from skerry._driver.journal import Journal
from skerry._errors import JobFailedError, SpecError
from skerry._failures import say_at_once, with_failures
from skerry._inputs import Document
from skerry_engine.analysis.summary import job_result
from skerry_engine.core.failures import headline, summary_of
from skerry_engine.evaluation.driver import OtherCourseError
from skerry_engine.evaluation.ledger import Finding, Ledger
from skerry_engine.evaluation.log import best_of, inside
from skerry_engine.evaluation.record import FAILED, Candidate, Record
from skerry_engine.evaluation.source import Source
from skerry_engine.problems.functions.answers import AnswerShape
from skerry_engine.problems.problem import Problem
from skerry_engine.spec.job import JobSpec

_PATIENCE_WITH_NO_JOURNAL = 4


class Search(Source):
    """Runs are served in order. The next begins when the earlier ones have nothing to offer."""

    announce = staticmethod(say_at_once)

    def __init__(
        self,
        job: JobSpec,
        problem: Problem,
        journal: Journal | None = None,
        callback: Callback | None = None,
        *,
        keeps_history: bool = False,
    ) -> None:
        if callback is not None and not callable(callback):
            raise SpecError(f"callback must be a function, not {callback!r:.60}.")
        self.job, self.problem, self.callback = job, problem, callback
        self.journal = journal or Journal(None)
        self.journal.serve(problem.outline, job.seed)
        self.singly = self.keeps = self.journal.path is not None
        self.patience = math.inf if self.keeps else _PATIENCE_WITH_NO_JOURNAL
        self.shape = AnswerShape(*problem.outline.widths)
        self.independent_parts = job.runs * job.island_count(problem.space)
        """The islands of all runs, which can be computed side by side."""
        self.live: dict[int, DrivenRun] = {}
        self.last: DrivenRun | None = None
        """The run that ended last."""
        self.failures: Counter[str] = Counter()
        """The number of failed evaluations, by the headline of their error."""
        self.on_tick: Callable[[], None] = lambda: None
        self._keeps_history = keeps_history
        self._results: dict[int, Document] = {}
        self._amended: set[int] = set()
        """The runs that have yet to be rebuilt."""
        self._begun = 0
        self._stopped_at = 1.0
        self._failure: str | None = None

    @property
    def done(self) -> bool:
        self._retire()
        return self._failure is not None or (not self.live and not self.waiting_runs)

    @property
    def waiting_runs(self) -> int:
        return self.job.runs - self._begun

    def current(self) -> DrivenRun:
        return next(iter(self.live.values()), None) or self.begin_run()

    def begin_run(self) -> DrivenRun:
        number, journal = self._begun, self.journal
        self._begun += 1
        records = journal.records(number)
        own = [record for record in records if journal.is_of_seed(record)]
        self._count_failures(own)
        first = journal.first_index(number)
        if sum(one.number >= first for one in own) < sum(one.number >= first for one in records):
            return self._begin_anew(number)
        return self._build(number)

    def take(self, most: int, *, idle: bool = True) -> list[Candidate]:
        """Candidates of one run. Empty if the job is done, or needs answers before it can go on."""
        for owner in () if self.done else [*self.live.values()]:
            if taken := self._take_from(owner, most):
                return taken
        while not self.done and self.waiting_runs:
            if taken := self._take_from(self.begin_run(), most):
                return taken
        return []

    def give_back(self, candidates: Sequence[Candidate]) -> None:
        for candidate in reversed(candidates):
            if owner := self.live.get(candidate.run):
                owner.free.appendleft(candidate)

    def hand_in(self, records: Sequence[Record]) -> None:
        if self.keeps:
            self.journal.add(records)
        for number, of_run in groupby(records, attrgetter("run")):
            owner, arrived = self.live.get(number), [*of_run]
            if owner and (number in self._amended or owner.is_past(arrived[0])):
                self._amended.add(number)
            elif owner and not owner.run.finished:
                self._count_failures(arrived)
                owner.tell(arrived)

    def withdraw(self, records: Sequence[Record]) -> None:
        self.journal.amend(records)
        self._amended |= {record.run for record in records if record.run < self._begun}

    def note(self, finding: Finding) -> Ledger:
        if finding.warning:
            warnings.warn(finding.warning, stacklevel=1)
        return self.journal.note(finding)

    def control(self) -> Record | None:
        """The best record, if possible within the bounds, which may have become narrower."""
        outline, known = self.problem.outline, [*self.note(Finding()).among(self.journal.records())]
        return best_of(inside(known, outline), outline) or best_of(known, outline)

    def tick(self) -> None:
        self.on_tick()

    def _take_from(self, owner: DrivenRun, most: int) -> list[Candidate]:
        try:
            return owner.take(most)
        except OtherCourseError:
            return self._begin_anew(owner.number).take(most)

    def _begin_anew(self, number: int) -> DrivenRun:
        if self.job.schedule == "rounds":
            warnings.warn(
                "The journal comes from a search with other settings. This one starts from its "
                "values, and those that were paid for under the same seed count in the budget.",
                stacklevel=1,
            )
        self.journal.begin_search(number)
        return self._build(number)

    def _build(self, number: int) -> DrivenRun:
        given = self.job, self.problem, number, self.journal, self.callback
        self.live[number] = DrivenRun(*given, keeps_history=self._keeps_history)
        return self.live[number]

    def _count_failures(self, records: Sequence[Record]) -> None:
        for record in records:
            if record.state == FAILED:
                self.failures[headline(record.error)] += 1

    def _retire(self) -> None:
        """Rebuild the amended runs, and keep only the results of those that have ended."""
        if self._amended:
            self._rebuild()
        for owner in [*self.live.values()]:
            if not owner.run.finished and owner.seconds_left <= 0:
                owner.stop("seconds")
            if owner.run.finished:
                self.last = self.live.pop(owner.number)
                self._results[owner.number] = result = owner.run.result()
                if result["stop_reason"] != "interrupted":
                    self._failure = self._failure or _failure_of(owner, result)

    def _rebuild(self) -> None:
        for number in sorted(self._amended):
            self._results.pop(number, None)
            self.journal.begin_search(number)
            self._build(number)
        self._amended, self._failure, self.failures = set(), None, Counter()
        own = (one for one in self.journal.records() if self.journal.is_of_seed(one))
        self._count_failures([record for record in own if record.run < self._begun])

    def interrupt(self) -> None:
        self._retire()
        self._stopped_at, self._begun = self.progress()[1], self.job.runs
        for owner in self.live.values():
            owner.stop("interrupted")
        self._retire()

    def result(self, *, strict: bool = True) -> Document:
        """The result so far. If `strict`, a run that had no valid value raises JobFailedError."""
        self._retire()
        failures = summary_of(self.failures)
        if strict and self._failure is not None:
            raise JobFailedError(with_failures(self._failure, failures))
        results = self._results | {at: one.so_far().result() for at, one in self.live.items()}
        runs = [result for _, result in sorted(results.items())]
        return job_result(runs, self.job.problem.higher_is_better, failures)

    def progress(self) -> tuple[int, float, Document | None]:
        """The evaluations so far, the part of the job that is done, and its best."""
        runs, parts = [*self._results.values()], float(len(self._results))
        for owner in self.live.values():
            run, allowed = owner.so_far(), self.job.stop.seconds or math.inf
            runs.append({"run": owner.number, "evaluations": run.evaluations, **run.best()})
            parts += min(max(run.fraction, (monotonic() - owner.began) / allowed), 1)
        best = job_result(runs, self.job.problem.higher_is_better)["best"]
        done = min(parts / self.job.runs, self._stopped_at)
        return sum(run["evaluations"] for run in runs), done, best


def _failure_of(owner: DrivenRun, result: Document) -> str | None:
    if result["stop_reason"] == "seconds" and result["value"] is None and not result["evaluations"]:
        return f"the seconds of run {owner.number} ran out before any evaluation was answered"
    return owner.run.failure
