"""A problem, ready to be evaluated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from skerry_engine.core.archive import Evaluated
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.loading import load
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.space import Rules, Space
from skerry_engine.problems.distances import DistanceTable
from skerry_engine.spec.problem import Outline, ProblemSpec

if TYPE_CHECKING:
    from skerry_engine.problems.datasets import Dataset

Evaluate: TypeAlias = Callable[[Matrix], Outcomes]


@dataclass(frozen=True)
class InSteps:
    """An objective that touches arrays only through steps, so that a tape can hold it."""

    function: Callable[[Matrix], Matrix]

    def __call__(self, points: Matrix) -> Outcomes:
        return Outcomes(self.function(points))


class Comparisons(NamedTuple):
    """A formula's constraints element by element. Unlike their sum, each has a smooth gradient."""

    evaluate: Callable[[Matrix], Matrix]
    """The differences between the sides: the inequalities first, then the equalities."""
    inequalities: int
    equalities: int
    room: float
    """How far from 0 a repair leaves an equality."""


class Agreement(NamedTuple):
    """How a formula's model agrees with its data, at one point."""

    residuals: int
    rows: int
    """The residuals whose weight is not 0."""
    r_squared: float | None


@dataclass
class Problem:
    outline: Outline
    evaluate: Evaluate | None
    """None where an evaluator brings the values."""
    evaluate_residuals: Evaluate | None = None
    """As `evaluate`, with the residuals of a sum of squares."""
    repair: Callable[[Matrix], Matrix] | None = None
    """Maps proposed points to those that are evaluated. A row does not depend on the others."""
    distances: DistanceTable | None = None
    """The distances between the cities of a tour."""
    places: tuple[str, ...] | None = None
    """The names of those cities."""
    comparisons: Comparisons | None = None
    """A formula's constraints for solvers with gradients. Evaluating them costs no budget."""
    known: Callable[[int], Evaluated | None] = lambda run: None
    """By a run's number, the values that are paid for already."""
    agreement: Callable[[Vector], Agreement] | None = None
    """Measures how the model agrees with its data, if the formula is a least-squares fit."""
    pending: Sequence[Vector] = ()
    """Points that are being evaluated outside the run. A model proposes away from them."""

    @property
    def space(self) -> Space:
        return self.outline.space

    @cached_property
    def signs(self) -> Vector:
        """1 or -1 for each objective: the factor between the user's values and minimised ones."""
        return np.where(self.outline.maximize, -1.0, 1.0)

    def keep(self, rules: Rules | None) -> None:
        """For a user's objective: have every candidate meet these rules."""
        self.space.rules, self.repair = rules, None if rules is None else rules.repaired

    def repaired(self, points: Matrix) -> Matrix:
        """The points as they are evaluated: canonical, and moved onto any equalities or rules."""
        points = self.space.canonical(points)
        return points if self.repair is None else self.repair(points)


def build_problem(spec: ProblemSpec, dataset: "Dataset | None" = None) -> Problem:
    outline = spec.outline(dataset)
    if spec.implementation is None:
        paid = Problem(outline, None)
        paid.keep(outline.space.rules)
        return paid
    problem: Problem = load(spec.implementation)(spec, outline, dataset)
    return problem
