"""A built-in problem, from its catalogue entry."""

from skerry_engine.loading import load
from skerry_engine.outcomes import Outcomes
from skerry_engine.problem import Problem
from skerry_engine.spec.problems.base import Outline
from skerry_engine.spec.problems.benchmark import BenchmarkSpec


def build(spec: BenchmarkSpec, outline: Outline, dataset: None) -> Problem:
    function, parameters = load(spec.entry.implementation), spec.parameters
    return Problem(outline, lambda points: Outcomes(function(points, **parameters)))
