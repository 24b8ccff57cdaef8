"""An evaluation with `steps`, followed as it reports them, and stopped at its limits."""

import json
from collections.abc import Callable, Generator
from contextlib import closing
from typing import Any

from skerry_engine.problems.functions.answers import AnswerError, AnswerShape


class Progress:
    """One evaluation's steps so far."""

    def __init__(self, shape: AnswerShape, limits: str | None) -> None:
        self._shape, self._limits = shape, json.loads(limits or "[]")
        self.curve: list[list[float]] = []
        self.last: object = None
        """What the latest step reported, which may be a whole answer."""
        self.stopped = False

    def add(self, reported: object) -> None:
        steps = self._shape.steps
        if len(self.curve) == steps:
            raise AnswerError(f"the objective reported more steps than the {steps} of `steps`")
        self.curve.append(self._shape.step(reported))
        self.last = reported
        due = (limit["value"] for limit in self._limits if limit["step"] == len(self.curve))
        self.stopped = any(map(self._is_worse_than, due))

    def check_end(self) -> None:
        if not self.stopped and len(self.curve) < self._shape.steps:
            raise AnswerError(
                f"the objective ended after {len(self.curve)} of the {self._shape.steps} `steps`"
            )

    def _is_worse_than(self, limit: Any) -> bool:
        """Whether the last step is worse than the limit in every objective."""
        if limit is None or self.curve[-1][0] == float("inf"):
            return True
        limits = limit if isinstance(limit, list) else [limit]
        each = zip(self.curve[-1], limits, self._shape.maximize, strict=True)
        return all(value < bound if higher else value > bound for value, bound, higher in each)


def follow(function: Callable[[Any], object], x: object, progress: Progress) -> object:
    """Run a generator to its end, or close it where it is stopped. Gives its last step."""
    steps = function(x)
    if not isinstance(steps, Generator):
        raise AnswerError("with `steps`, the objective must be a generator that yields each value")
    with closing(steps):
        for reported in steps:
            if reported is None:
                raise AnswerError("the objective yielded None; yield NaN for a step with no value")
            progress.add(reported)
            if progress.stopped:
                break
    progress.check_end()
    return progress.last
