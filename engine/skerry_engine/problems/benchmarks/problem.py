"""A built-in problem, from its catalogue entry."""

from functools import partial

import numpy as np

from skerry_engine.core.loading import load
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.problems.benchmarks.spec import BenchmarkSpec
from skerry_engine.problems.problem import Problem
from skerry_engine.spec.problem import Outline

# These never warn, since they are compiled or count, and `errstate` would slow them by a tenth.
_SILENT = ("sphere", "rastrigin", "schwefel", "ackley", "zdt1", "onemax", "queens", "life")


def build(spec: BenchmarkSpec, outline: Outline, dataset: None) -> Problem:
    function = load(spec.entry.implementation)
    if spec.parameters:
        function = partial(function, **spec.parameters)
    if spec.name.removeprefix("potter_") not in _SILENT:
        # A value that overflows is invalid, and needs no warning.
        function = np.errstate(all="ignore")(function)
    return Problem(outline, lambda points: Outcomes(function(points)))
