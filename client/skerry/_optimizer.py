"""`skerry.Optimizer`: ask and tell in the user's own loop."""

import json
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from skerry._driver.hand_search import HandSearch
from skerry._errors import SpecError
from skerry._failures import failing_the_job
from skerry._inputs import DataSource, Document, SpecSource, spec_document
from skerry._local import prepare, require_evaluator
from skerry_engine.core.archive import Evaluated
from skerry_engine.core.arrays import to_matrix
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.evaluation import record
from skerry_engine.problems.functions import Outcome
from skerry_engine.problems.known.listed import from_list, point_used
from skerry_engine.spec.limits import NO_LIMITS

_NOT_GIVEN = object()


@dataclass(frozen=True)
class Candidate:
    """A point `x` to evaluate, the `id` to tell its answer by, and the number of its `run`.

    With `steps`, stop after the `step` of any of its `limits` if the value is worse than that
    limit's `value`, or if that is None.
    """

    id: str
    x: Any
    run: int
    limits: list[dict[str, Any]] = field(default_factory=list)


class Optimizer:
    """An `external` problem, evaluated in your own loop. It is for one thread at a time.

    `spec` and `data` are as for `skerry.run`, and so is the result.
    """

    def __init__(self, spec: SpecSource, data: DataSource | None = None) -> None:
        job, problem, _ = prepare(spec, data)
        require_evaluator(job, "Optimizer")
        self._search = HandSearch(job, problem)
        self._asked = self._search.held

    @property
    @failing_the_job()
    def done(self) -> bool:
        """Whether every run has ended."""
        if not self._asked:
            # Only asking shows whether any new point is left.
            self._search.give_back(self._search.take(1))
        return self._search.done

    @failing_the_job()
    def ask(self, count: int = 1) -> list[Candidate]:
        """Up to `count` new candidates. If there are none, tell those that you hold first."""
        if not isinstance(count, Integral) or count < 1:
            raise SpecError(f"count must be a whole number from 1, not {count!r:.60}.")
        candidates: list[Candidate] = []
        while len(candidates) < count and (taken := self._search.take(count - len(candidates))):
            xs = self._search.problem.space.solutions(to_matrix([one.point for one in taken]))
            for one, x in zip(taken, xs, strict=True):
                limits = json.loads(one.limits or "[]")
                candidates.append(Candidate(f"{one.run}-{one.number}", x, one.run, limits))
                self._asked[candidates[-1].id] = one
        return candidates

    @failing_the_job()
    def tell(
        self, id: str, value: object = _NOT_GIVEN, *, x: object = None, curve: object = None
    ) -> None:
        """Answer a candidate, in any order: a number, a list, an `Outcome`, or None for a failure.

        `x` has the settings that were really used, where they differ from the candidate's.
        With `steps`, `curve` has the values so far, and no `value` is needed beside it.
        After an answer that does not fit the problem, the candidate can be told again.
        """
        if not isinstance(id, str) or id not in self._asked:
            raise SpecError(
                f"No candidate with the id {id!r:.60} waits for an answer: "
                "it has one already, or was not asked for."
            )
        if value is _NOT_GIVEN and curve is None:
            raise SpecError("tell needs a value or a curve. For a failure, the value is None.")
        used = self._asked[id]._replace(point=self._point(x, self._asked[id].point))
        self._search.answer(id, self._record(used, value, curve))

    @failing_the_job()
    def add(self, x: object, value: object) -> None:
        """Tell run 0 of an evaluation that nobody asked for. It costs no budget."""
        self._search.add(self._record(record.Candidate(0, 0, self._point(x, None)), value))

    def result(self) -> Document:
        """`{best, runs, summary}`, final or so far. Raises JobFailedError if the job failed."""
        return self._search.result()

    def _record(
        self, candidate: record.Candidate, value: object, curve: object = None
    ) -> record.Record:
        told = Outcome() if value is None or value is _NOT_GIVEN else value
        return record.record_of(candidate, told, self._search.shape, curve=curve)

    def _point(self, x: object, proposed: bytes | None) -> bytes:
        plain = None if x is None else spec_document({"x": x})["x"]  # it may hold NumPy's numbers
        try:
            return point_used(plain, proposed, self._search.problem.space)
        except ValueError as error:
            raise SpecError(f"x: {error}.") from None

    def _learn(self, evaluations: list[Document]) -> None:
        """More known values, for a run that is under way."""
        rows = from_list(evaluations, self._search.problem.outline, NO_LIMITS)
        outcomes = Outcomes.from_table(rows.answers, self._search.shape.widths)
        for owner in self._search.live.values() if len(rows) else ():
            owner.learn(Evaluated(rows.points, outcomes))

    def _avoid(self, evaluations: list[Document]) -> None:
        """Keep the search away from these points, which are under way elsewhere."""
        problem = self._search.problem
        problem.pending = [*from_list(evaluations, problem.outline, NO_LIMITS).points]

    def _stop_reason(self) -> str | None:
        return self._search.last.run.stop_reason if self._search.last else None
