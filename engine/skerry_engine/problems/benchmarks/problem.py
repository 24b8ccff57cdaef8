"""A built-in problem, from its catalogue entry."""

from functools import partial

import numpy as np

from skerry_engine.core.loading import load
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.problems.benchmarks.spec import BenchmarkSpec
from skerry_engine.problems.problem import InSteps, Problem
from skerry_engine.spec.problem import Outline

_IN_STEPS = ("sphere", "rastrigin", "zdt1", "zdt2", "zdt3")
# These never warn, since they are compiled or count, and `errstate` would slow them by a tenth.
_SILENT = ("schwefel", "ackley", "onemax", "queens", "life")


def build(spec: BenchmarkSpec, outline: Outline, dataset: None) -> Problem:
    function = load(spec.entry.implementation)
    if spec.parameters:
        function = partial(function, **spec.parameters)
    if (name := spec.name.removeprefix("potter_")) in _IN_STEPS:
        return Problem(outline, InSteps(function))
    if name not in _SILENT:
        # A value that overflows is invalid, and needs no warning.
        function = np.errstate(all="ignore")(function)
    return Problem(outline, lambda points: Outcomes(function(points)))
