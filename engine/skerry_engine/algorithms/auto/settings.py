"""Which of a recipe's members a portfolio has for a problem."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from skerry_engine.algorithms.auto.member import Member
from skerry_engine.algorithms.auto.recipe import Recipe, Settings
from skerry_engine.algorithms.auto.spec import MOST_QUADRATIC, is_combinatorial, searched_subsets
from skerry_engine.algorithms.cmaes.restarts import LargeRestarts, SmallRestarts
from skerry_engine.algorithms.cmaes.spec import MOST_FULL_COVARIANCE
from skerry_engine.algorithms.coevolution.cooperation import Cooperation
from skerry_engine.algorithms.de.short_runs import ShortRuns
from skerry_engine.algorithms.discrete.additive import AdditiveSearch, additive_axes
from skerry_engine.algorithms.discrete.annealing import Annealing
from skerry_engine.algorithms.discrete.blocks import BlockSearch
from skerry_engine.algorithms.discrete.frequencies import Frequencies
from skerry_engine.algorithms.discrete.pyramid import Pyramid, linked_axes
from skerry_engine.algorithms.equalities.restoration import restoration_for
from skerry_engine.algorithms.local.coordinate import CoordinateSearch
from skerry_engine.algorithms.local.least_squares import LeastSquares
from skerry_engine.algorithms.local.multistart import LocalSearch
from skerry_engine.algorithms.local.quasi_newton import QuasiNewton
from skerry_engine.algorithms.local.starts import (
    BranchStarts,
    NearbyStarts,
    RandomStarts,
    RedrawnStarts,
)
from skerry_engine.algorithms.local.swaps import SwapSearch
from skerry_engine.algorithms.local.trust_region import TrustRegion
from skerry_engine.algorithms.solver import Context, Solver
from skerry_engine.core.arrays import Mask
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.loading import load
from skerry_engine.problems.problem import Problem

_MOST_RESIDUALS = 30_000_000
"""Held at once, for a Jacobian or a round."""
_MOST_FITTED_VARIABLES = 500
_MOST_CONSTRAINTS = 1000
_MOST_CONSTRAINT_SLOPES = 1_000_000
"""Reals times constraints."""
_FEWEST_GRADIENTS = 4
_FEWEST_FOR_PAIRS = 3
"""Times the variables squared, so that checking all pairs takes at most a sixth of the budget."""
_FEWEST_TO_GROUP = 100
"""Evaluations for each variable. Finding the groups takes up to a dozen."""
_MOST_GROUPED = 10_000
_SPECIES_STEP = 256


def members_for(context: Context, recipe: Recipe) -> list[Member]:
    problem, reals = context.problem, int((context.cube.levels == 0).sum())
    gradients = reals > 0 and context.left >= _FEWEST_GRADIENTS * (reals + 1)
    fit = gradients and _has_room_for_residuals(context, problem, reals)
    applies = {"any": True, "fit": fit, "no gradients": not gradients, "whole": not reals}
    constraints = problem.outline.constraints + problem.outline.equalities
    sqp = gradients and _has_room_for_constraints(context, constraints)
    applies |= {"mixed": reals < context.dimension, "constrained": constraints > 0, "sqp": sqp}
    # A step or a log scale marks a quantity, which is smoother than a count or a label.
    applies["stepped"] = not reals and len(problem.space.stepped) > 0
    applies["subsets only"] = bool(problem.space.columns_of("subset")[context.cube.columns].all())
    branching = problem.space.columns_of("choice")[context.cube.columns]
    branching |= context.cube.levels == 2
    applies["branches only"] = gradients and 0 < branching.sum() == context.dimension - reals
    applies["model"] = gradients and reals <= MOST_QUADRATIC and not (fit or constraints)
    rows = {name: row for (name, kind), row in reversed([*recipe.numeric.items()]) if applies[kind]}
    if combinatorial := is_combinatorial(problem.space):
        rows = dict(recipe.combinatorial)
    solvers: dict[str, Solver] = {"trust_region": TrustRegion(context)} if applies["model"] else {}
    solvers["coordinate"] = CoordinateSearch(context)
    if gradients:
        solvers.update(_local_searches(context, problem, fit, sqp, branching))
    many = MOST_FULL_COVARIANCE < reals <= context.dimension <= _MOST_GROUPED
    many &= context.left >= _FEWEST_TO_GROUP * context.dimension
    if many and not (constraints or fit or problem.space.subsets or problem.space.permutations):
        solvers["cooperative"] = Cooperation(context, max(_SPECIES_STEP, context.batch))
    if (context.cube.levels > 1).any() or combinatorial:
        solvers["annealing"] = Annealing(context)
    if len(axes := additive_axes(context)):
        solvers["additive"] = AdditiveSearch(context, axes)
    if combinatorial and len(axes := linked_axes(context)):
        solvers |= {"pyramid": Pyramid(context, axes), "umda": Frequencies(context, axes)}
        if _FEWEST_FOR_PAIRS * len(axes) ** 2 <= context.left:
            solvers["blocks"] = BlockSearch(context, axes)
    for number, columns in enumerate(searched_subsets(problem.space) if "swaps" in rows else ()):
        name = f"swaps_{number}"
        solvers[name], rows[name] = SwapSearch(context, columns), rows["swaps"]
    solvers["cmaes_small"], solvers["cmaes_large"] = SmallRestarts(context), LargeRestarts(context)
    solvers["short_runs"] = ShortRuns(context)
    return [_member(solvers[name], rows[name], recipe) for name in solvers if name in rows]


def _member(solver: Solver, settings: Settings, recipe: Recipe) -> Member:
    """A local search follows the slopes of equalities. Any other solver is moved onto them."""
    context, blind = solver.context, not isinstance(solver, LocalSearch)
    movable = (context.cube.levels == 0) & (blind and "restoration" in recipe.wrappers)
    low, high = np.zeros(context.dimension), np.ones(context.dimension)
    return Member(solver, settings, restoration_for(context.problem.outline, low, high, movable))


def _local_searches(
    context: Context, problem: Problem, fit: bool, sqp: bool, branching: Mask
) -> Iterator[tuple[str, Solver]]:
    method: Callable[[Context, RandomStarts], LocalSearch] = LeastSquares if fit else QuasiNewton
    if sqp:
        each = problem.comparisons
        if each and not _has_room_for_constraints(context, each.inequalities + each.equalities):
            each = None
        # Imported here, as it loads SciPy's optimizers, which takes a while.
        method = partial(load("algorithms.local.sqp:Sqp"), comparisons=each)
    unscaled = _reaching_zero(context.cube, problem) if fit else None
    yield "local_nearby", method(context, NearbyStarts(context))
    yield "local_redrawn", method(context, RedrawnStarts(context, unscaled))
    if branching.any():
        yield "local_branches", method(context, BranchStarts(context, branching))
    # Least squares stays within inequalities that do not bind, but never meets an equality.
    method = LeastSquares if fit and not problem.outline.equalities else method
    yield "local_random", method(context, RandomStarts(context, unscaled))


def _reaching_zero(cube: UnitCube, problem: Problem) -> Mask:
    """The reals on a linear scale whose range includes 0, or nearly."""
    linear = (cube.levels == 0) & ~problem.space.log[cube.columns]
    reaching: Mask = linear & (np.abs(cube.origin - 0.5) < 0.51)
    return reaching


def _has_room_for_constraints(context: Context, count: int) -> bool:
    reals = int((context.cube.levels == 0).sum())
    return 0 < count <= _MOST_CONSTRAINTS and count * reals <= _MOST_CONSTRAINT_SLOPES


def _has_room_for_residuals(context: Context, problem: Problem, reals: int) -> bool:
    count = problem.outline.residuals
    if problem.evaluate_residuals is not None:
        residuals = problem.evaluate_residuals(np.empty((0, problem.space.dimension))).residuals
        assert residuals is not None
        count = residuals.shape[1]
    held = count * max(context.batch, reals + 1)
    return 0 < held <= _MOST_RESIDUALS and reals <= _MOST_FITTED_VARIABLES
