"""Which solvers a portfolio has for a problem, and how much it expects of each."""

from skerry_engine.problem import Problem
from skerry_engine.solvers.axes import AxisSearch
from skerry_engine.solvers.base import Arena
from skerry_engine.solvers.evolution import Differential, NarrowStrategy, WideStrategy
from skerry_engine.solvers.lane import Lane
from skerry_engine.solvers.least_squares import LeastSquares
from skerry_engine.solvers.quasi_newton import QuasiNewton
from skerry_engine.solvers.walkers import Walkers

_MOST_RESIDUALS = 30_000_000
"""Held at once, for a Jacobian or a round."""
_MOST_FITTED_VARIABLES = 500
_FEWEST_GRADIENTS = 4


def lineup(arena: Arena, problem: Problem) -> list[Lane]:
    lanes = [Lane(AxisSearch(arena), weight=1, delay=0, stamina=20, follows=True)]
    if walkers := _local_search(arena, problem):
        weight = 4 if walkers.uses_residuals else 1
        lanes += [
            Lane(walkers(arena, True), weight=weight, delay=1, stamina=500, follows=True),
            Lane(walkers(arena, False), weight=weight, delay=100 / weight**2, stamina=2000),
        ]
    return [
        *lanes,
        Lane(NarrowStrategy(arena), weight=1, delay=10 if walkers else 0),
        Lane(WideStrategy(arena), weight=3, delay=200),
        Lane(Differential(arena), weight=2 if problem.outline.constraints else 0.5, delay=200),
    ]


def _local_search(arena: Arena, problem: Problem) -> type[Walkers] | None:
    reals = int((arena.cube.levels == 0).sum())
    if not reals or arena.left < _FEWEST_GRADIENTS * (reals + 1):
        return None
    if problem.evaluate_residuals is not None and reals <= _MOST_FITTED_VARIABLES:
        no_points = problem.space.low[None][:0]
        residuals = problem.evaluate_residuals(no_points).residuals
        assert residuals is not None
        if residuals.shape[1] * max(arena.batch, reals + 1) <= _MOST_RESIDUALS:
            return LeastSquares
    return QuasiNewton
