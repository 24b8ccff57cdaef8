"""A run's front and its fit, from its evaluations alone."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from skerry_engine.evaluation.driver import evaluated_of
from skerry_engine.evaluation.record import Record
from skerry_engine.problems.problem import Problem
from skerry_engine.runtime.run import Run
from skerry_engine.spec.algorithm import ALGORITHMS
from skerry_engine.spec.job import JobSpec
from skerry_engine.spec.limits import NO_LIMITS
from skerry_engine.spec.problem import Outline


def result_of(spec: JobSpec, outline: Outline, records: Sequence[Record]) -> dict[str, Any]:
    """The result's fields on the best, from a `random` run that knows all the records."""
    evaluated = evaluated_of(records, outline)
    algorithm = ALGORITHMS.parse("random")
    algorithm.complete(outline, 1, NO_LIMITS)
    plain = spec.model_copy(update={"algorithm": algorithm, "islands": None, "schedule": "rounds"})
    run = Run(plain, Problem(replace(outline, noisy=False), None, known=lambda _: evaluated), 0)
    run.expire()
    return run.best() | {key: part for key, part in run.result().items() if key == "fit"}
