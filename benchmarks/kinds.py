"""Problems of every kind that `auto`'s portfolio serves, for the ablation.

A seed makes its own instances. Fixed collections are split, so that the seeds below 100, which are
for tuning, share no problem with the others. Only `branches`, `wide` and `bits` have the same
functions on both sides.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import ioh
import numpy as np
from scipy.optimize import LinearConstraint, linear_sum_assignment, milp
from scipy.spatial.distance import pdist

from benchmarks import awkward, bbob, flow_shops, gtop
from benchmarks.nist_models import jobs
from benchmarks.solving import solve
from skerry_engine.algorithms.auto.recipe import Recipe
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.spec import parse_spec

FIRST_PUBLISHED_SEED = 100


@dataclass(frozen=True)
class Case:
    """Its figure is the share of 51 targets, from 1e2 down to 1e-8 `unit`s above the optimum."""

    problem: dict[str, Any]
    evaluate: Callable[[Matrix], Outcomes] | None
    budget: int
    optimum: Any
    unit: float = 1.0
    start: Any = None

    def figure(self, recipe: Recipe, seed: int) -> float:
        spec = {"problem": self.problem, "stop": {"evaluations": self.budget}, "seed": seed}
        spec |= {"start_from": {"points": [self.start]}} if self.start else {}
        targets = np.add.outer(self.unit * bbob.TARGETS, self.optimum)
        if targets.ndim == 1:
            spec["stop"]["target"] = targets[-1]
        result = solve(spec, self.evaluate, recipe=recipe)
        values = [point["values"] for point in result.get("front", [])] or [result["value"]]
        return float((np.min(values, axis=0) <= targets).mean()) if result["feasible"] else 0.0


def _external(*variables: Any, **fields: Any) -> dict[str, Any]:
    return {"type": "external", "variables": list(variables), "noisy": False, **fields}


def _vector(size: int, low: float, high: float, type: str = "real", name: str = "x") -> Any:
    return {"name": name, "type": type, "min": low, "max": high, "size": size}


def _bits(size: int) -> Any:
    return {"name": "x", "type": "boolean", "size": size}


def _values(function: Callable[[Matrix], Any]) -> Callable[[Matrix], Outcomes]:
    return lambda points: Outcomes(np.array(function(points), np.float64))


def _half(problems: Sequence[Any], seed: int) -> Sequence[Any]:
    return problems[seed >= FIRST_PUBLISHED_SEED :: 2]


def functions(
    size: int, whole: int, budget: int, seed: int, numbers: Sequence[int] = range(1, 25)
) -> Iterator[Case]:
    """BBOB, of whose variables some lie on a grid of 17 values through the optimum."""
    for number in numbers:
        problem = ioh.get_problem(number, seed, size)
        offsets = np.where(np.arange(size) < whole, (problem.optimum.x + 0.25) % 0.5 - 0.25, 0.0)
        parts = _vector(whole, -8, 8, "integer", "k"), _vector(size - whole, -10, 10)
        evaluate = _values(lambda x, f=problem, offsets=offsets: f((x / 2 + offsets).tolist()))
        yield Case(_external(*(p for p in parts if p["size"])), evaluate, budget, problem.optimum.y)


def equalities(seed: int) -> Iterator[Case]:
    """BBOB's kinks, steps and ripples, on a sphere through the optimum."""
    for number in (3, 7, 13, 16, 17, 21):
        problem = ioh.get_problem(number, seed, 4)

        def evaluate(points: Matrix, f: Any = problem) -> Outcomes:
            misses = np.square(points).sum(axis=1, keepdims=True) - f.optimum.x @ f.optimum.x
            return Outcomes(np.array(f(points.tolist())), equalities=misses)

        yield Case(_external(_vector(4, -5, 5), equalities=1), evaluate, 4000, problem.optimum.y)


def layouts(seed: int) -> Iterator[Case]:
    """Points in a square, as far apart as possible. The optima are those of circle packings."""
    widest = {15: 0.341081377402, 17: 0.306153985300, 18: 0.300462606289, 19: 0.289541991995}
    for count in _half([*widest], seed):

        def evaluate(points: Matrix) -> Outcomes:
            gaps = np.array([pdist(row[1:].reshape(-1, 2)) for row in points])
            return Outcomes(-points[:, 0], points[:, :1] - gaps)

        problem = _external(_vector(2 * count + 1, 0, 1), constraints=count * (count - 1) // 2)
        yield Case(problem, evaluate, 15_000, -widest[count])


def fits(folder: str, seed: int) -> Iterator[Case]:
    """NIST's regressions, with targets in units of the certified residual."""
    for job in _half(jobs(folder), seed):
        yield Case(job.spec["problem"], None, 20_000, job.solved_at, job.solved_at)


def _of_tasks(names: Sequence[str], seed: int) -> Iterator[Case]:
    for task in (awkward.TASKS[name] for name in names):
        problem = _external(*task.variables, **task.fields)
        space = parse_spec({"problem": problem}).problem.outline().space

        def evaluate(points: Matrix, task: awkward.Task = task, space: Any = space) -> Outcomes:
            answers = [task.objective(x) for x in space.solutions(points)]
            if not task.fields:
                return Outcomes(np.array(answers))
            values, limits = zip(*((one.value, one.constraints) for one in answers), strict=True)
            return Outcomes(np.array(values), np.array(limits))

        yield Case(problem, evaluate, task.evaluations, 0.0, start=task.start)


class Mission(Case):
    """Its 51 targets lie evenly in log2 of found over best known, from 4 down to -1."""

    def figure(self, recipe: Recipe, seed: int) -> float:
        spec = {"problem": self.problem, "stop": {"evaluations": self.budget}, "seed": seed}
        factors = np.logspace(4, -1, 51, base=2) ** np.sign(self.optimum)
        value = solve(spec, self.evaluate, recipe=recipe)["value"]
        return float((value <= self.optimum * factors).mean())


def narrow(seed: int) -> Iterator[Case]:
    """GTOP's trajectories."""
    for one in (gtop.TUNING if seed < FIRST_PUBLISHED_SEED else gtop.PUBLISHED).values():
        yield Mission(one.spec(seed)["problem"], one.evaluate, gtop.BUDGET, one.best_known)


def groups(seed: int) -> Iterator[Case]:
    """120 reals in ten rugged groups of very different weight."""
    chance = np.random.default_rng(seed)
    turn, centre = np.linalg.qr(chance.normal(size=(12, 12)))[0], chance.uniform(-3, 3, 120)
    order, weights = chance.permutation(120), 10 ** chance.uniform(-3, 0, 10)
    for power in (1, 0.5):

        def values(points: Matrix, power: float = power) -> Any:
            parts = (points - centre)[:, order].reshape(-1, 10, 12) @ turn
            return (np.abs(parts) ** power).sum(axis=2) ** 2 @ weights

        yield Case(_external(_vector(120, -5, 5)), _values(values), 40_000, 0.0)


def bits(seed: int) -> Iterator[Case]:
    """The harder PBO problems, in 100 shuffled and flipped bits."""
    for number in (7, 9, 10, 14, 16, 17, 20, 22, 23, 24):
        problem = ioh.get_problem(number, 1, 100, ioh.ProblemClass.PBO)
        chance = np.random.default_rng([seed, number])
        order, flips = chance.permutation(100), chance.integers(2, size=100)

        def values(points: Matrix, f: Any = problem, order: Any = order, flips: Any = flips) -> Any:
            return np.negative(f((points.astype(np.int64)[:, order] ^ flips).tolist()))

        yield Case(_external(_bits(100)), _values(values), 100_000, -problem.optimum.y)


def blocks(seed: int) -> Iterator[Case]:
    """Sums of small groups of choices, each of which looks its value up in a random table."""
    for count, width, levels in ((6, 5, 3), (12, 3, 5), (15, 4, 2)):
        table = np.random.default_rng(seed).random((count, levels**width))

        def values(points: Matrix, table: Matrix = table, levels: int = levels) -> Any:
            digits = points.reshape(len(points), -1, len(table)).transpose(0, 2, 1).astype(int)
            return table[np.arange(len(table)), digits @ levels ** np.arange(digits.shape[2])].sum(
                1
            )

        choices = {"name": "x", "type": "choice", "values": [*"abcde"[:levels]]}
        problem = _external(choices | {"size": count * width})
        yield Case(problem, _values(values), 20_000, table.min(axis=1).sum())


def tables(seed: int) -> Iterator[Case]:
    """Row numbers, choices, a knapsack with three limits, a cover, and an assignment as bits."""
    chance = np.random.default_rng(seed)
    for size, rows, kind in ((20, 80, "integer"), (8, 300, "integer"), (15, 40, "choice")):
        costs = chance.uniform(1, 2, (size, rows))
        variable = {"name": "x", "type": kind, "size": size}
        variable |= (
            {"values": [f"row {k}" for k in range(rows)]}
            if kind == "choice"
            else {"min": 0, "max": rows - 1}
        )
        product = _values(lambda x, c=costs: c[np.arange(len(c)), x.astype(int)].prod(axis=1))
        yield Case(_external(variable), product, 4 * size * rows, costs.min(axis=1).prod())
    weights, covers = chance.uniform(1, 9, (3, 60)), -1.0 * (chance.random((40, 60)) < 0.15)
    covers[np.arange(40), np.arange(40)] = -1
    for costs, uses, room in (
        (-weights.sum(axis=0) - chance.uniform(0, 9, 60), weights, 100),
        (chance.uniform(1, 9, 60), covers, -1),
    ):
        least = milp(
            costs, integrality=1, bounds=(0, 1), constraints=LinearConstraint(uses, ub=room)
        ).fun

        def evaluate(x: Matrix, costs: Any = costs, uses: Any = uses, room: int = room) -> Outcomes:
            return Outcomes(x @ costs, x @ uses.T - room)

        yield Case(_external(_bits(60), constraints=len(uses)), evaluate, 3000, least, abs(least))
    costs = chance.uniform(1, 9, (8, 8))

    def assigned(points: Matrix) -> Outcomes:
        grid = points.reshape(-1, 8, 8)
        sums = np.hstack((grid.sum(axis=1), grid.sum(axis=2)))
        return Outcomes(points @ costs.ravel(), equalities=sums - 1)

    yield Case(
        _external(_bits(64), equalities=16),
        assigned,
        3000,
        costs[linear_sum_assignment(costs)].sum(),
    )


def orders(seed: int) -> Iterator[Case]:
    """Flow shops, above the longest machine's work, and an assignment."""
    order = {"name": "x", "type": "permutation", "size": 25}
    for machines in (5, 15):
        times = flow_shops.processing_times(25, machines, 1000 + seed)
        spans = _values(lambda x, t=times: [flow_shops.makespan(o, t) for o in x.astype(np.int64)])
        yield Case(_external(order), spans, 10_000, times.sum(axis=0).max(), 1000)
    costs = np.random.default_rng(seed).random((25, 25))
    total = _values(lambda x: costs[np.arange(25), x.astype(int)].sum(axis=1))
    yield Case(_external(order), total, 10_000, costs[linear_sum_assignment(costs)].sum())


def subsets(seed: int) -> Iterator[Case]:
    """The four of 40 assets with the least variance."""
    every, subset = np.array([*combinations(range(40), 4)]), {"name": "x", "type": "subset"}
    for factors in np.random.default_rng(seed).normal(size=(3, 40, 6)):

        def variance(held: Matrix, factors: Matrix = factors) -> Any:
            return np.square(factors[held.astype(int)].sum(axis=1)).sum(axis=1)

        problem = _external(subset | {"size": 40, "count": 4})
        yield Case(problem, _values(variance), 3000, variance(every).min())


def ends(seed: int) -> Iterator[Case]:
    """Two BBOB functions as two objectives. The figure is for the ends of their front."""
    for numbers in ((1, 8), (2, 10), (6, 14)):
        pair = [ioh.get_problem(number, seed, 5) for number in numbers]
        both = _values(lambda x, pair=pair: np.column_stack([f(x.tolist()) for f in pair]))
        problem = _external(_vector(5, -5, 5), goal=["minimize"] * 2)
        yield Case(problem, both, 4000, [f.optimum.y for f in pair])


def kinds(folder: str) -> dict[str, Callable[[int], Iterator[Case]]]:
    """`folder` has NIST's files."""
    wide = [name for name in awkward.TASKS if name.startswith(("wide", "unlike", "decades"))]
    own = equalities, layouts, narrow, groups, bits, blocks, tables, orders, subsets, ends
    return {
        "short": partial(functions, 10, 0, 1000),
        "separable": partial(functions, 20, 0, 4000, numbers=[2, 3, 4]),
        "valleys": partial(functions, 40, 0, 10_000, numbers=[8, 9, 10, 12]),
        "kinks": partial(functions, 10, 0, 10_000, numbers=[7, 13, 17, 23]),
        "trends": partial(functions, 10, 0, 60_000, numbers=[15, 16, 17, 18, 19]),
        "deceptive": partial(functions, 5, 0, 10_000, numbers=[4, 20]),
        "peaks": partial(functions, 8, 0, 20_000, numbers=[20, 21, 22]),
        "integers": partial(functions, 8, 8, 3000),
        "fits": partial(fits, folder),
        "branches": partial(_of_tasks, ["switched_plants", "switched_terms", "branches"]),
        "wide": partial(_of_tasks, wide),
    } | {kind.__name__: kind for kind in own}
