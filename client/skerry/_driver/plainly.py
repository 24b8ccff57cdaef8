"""A function that the engine calls itself: the fastest way for a cheap one that nobody watches.

No record is made, since none would be kept.
"""

import time
from typing import Any

import numpy as np

from skerry._driver.interrupts import Interrupts
from skerry._driver.search import Search
from skerry_engine.core.arrays import Matrix, to_rows
from skerry_engine.core.failures import failed, headline
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.evaluation.callers.direct import Direct
from skerry_engine.evaluation.evaluator import TICK_SECONDS, error_of
from skerry_engine.evaluation.record import Candidate
from skerry_engine.problems.functions.answers import rows_of
from skerry_engine.problems.functions.errors import CallTimeoutError


class _BatchError(Exception):
    pass


def plainly(search: Search, direct: Direct, interrupts: Interrupts) -> None:
    """Run the search. If a batch fails, return early, so that an evaluator finds the culprit."""
    function, read, shape = direct.function.function, direct.function.read, search.shape
    asked = np.empty((0, 0))
    rows: list[Any] = []
    # Counted once a slice, since for each round it would show against a cheap function.
    uncounted: list[Outcomes] = []

    def keep() -> Outcomes:
        table = np.array(rows, dtype=np.float64)
        outcomes = (
            Outcomes.from_table(table, shape.widths) if shape.width > 1 else Outcomes(table.ravel())
        )
        uncounted.append(outcomes)
        rows.clear()
        return outcomes

    @interrupts.allowing
    def call(points: Matrix) -> None:
        if direct.batch:
            answers = rows_of(function(direct.arguments(points)), len(points))
            rows.extend([*map(shape.read, answers)])
        elif shape.width > 1:
            for x in direct.solutions(points):
                rows.append(shape.read(read(function(x))))
        else:
            for x in direct.solutions(points):
                value = function(x)
                rows.append(value if isinstance(value, float) else shape.read(read(value))[0])

    def evaluate(points: Matrix) -> Outcomes:
        nonlocal asked
        try:
            call(asked := points)
        except (Exception, CallTimeoutError) as error:
            if direct.batch:
                raise _BatchError from error
            fault, blamed = direct.function.fault(error, time.time()), to_rows(points)[len(rows)]
            if fault.exception:
                raise
            raise error_of(direct, fault, Candidate(0, 0, blamed)) from None
        return keep()

    search.problem.evaluate = evaluate
    while not search.done:
        owner = search.current()
        try:
            owner.advance(TICK_SECONDS)
        except _BatchError:
            return
        except BaseException:
            for batch in owner.run.ask() if (count := len(rows)) else ():
                if np.array_equal(batch.points[:count], asked[:count]):
                    owner.run.tell(batch.key, keep())
                    break
            raise
        finally:
            if uncounted:
                outcomes = Outcomes.join(uncounted)
                search.failures.update([headline(None)] * int(failed(outcomes).sum()))
                if owner.history is not None:
                    owner.history.add(outcomes)
                uncounted.clear()
