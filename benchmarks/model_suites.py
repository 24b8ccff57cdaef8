"""Problems for about a hundred evaluations, by kind: a set to tune on, and a set to publish.

Nothing is ever tuned on the second. A seed moves each function and draws its variables.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import ioh
import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from benchmarks import designs
from benchmarks.peer_solvers import BudgetSpentError
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.problems.problem import build_problem
from skerry_engine.runtime.run import Run
from skerry_engine.spec import parse_spec

NEAR_ENOUGH = 1e-4
Function = Callable[[Vector], Any]


@dataclass
class Task:
    """It keeps the lowest error of the feasible points that it is asked for."""

    answer: Function
    """The value, and then any constraints."""
    low: Vector
    high: Vector
    budget: int
    optimum: float = 0.0
    unit: float = 1.0
    worst: float = np.inf
    """The largest error that counts, which is also that of finding no feasible point."""
    errors: list[float] = field(default_factory=list)

    def __call__(self, point: Vector) -> Vector:
        answer = np.atleast_1d(np.array(self.answer(point), float))
        met = (answer[1:] <= 0).all()
        self.errors.append((answer[0] - self.optimum) / self.unit if met else np.inf)
        if len(self.errors) == self.budget or self.errors[-1] <= NEAR_ENOUGH:
            raise BudgetSpentError
        return answer

    @property
    def constraints(self) -> int:
        return int(np.size(self.answer((self.low + self.high) / 2))) - 1

    def log_error(self, solver: Callable[["Task", int], object], seed: int) -> float:
        with suppress(BudgetSpentError):
            solver(self, seed)
        return float(np.log10(np.clip(min(self.errors), NEAR_ENOUGH, self.worst)))


def run(raw: dict[str, Any], algorithm: Any, evaluate: Callable[[Matrix], Outcomes]) -> Run:
    """To its end. The algorithm is a name, or a class of spec that the catalogue need not have."""
    named = isinstance(algorithm, str)
    spec = parse_spec(raw | {"algorithm": algorithm if named else "bayesian"})
    if not named:
        spec.algorithm = algorithm(batch=1)
    problem = build_problem(spec.problem)
    problem.evaluate = evaluate
    done = Run(spec, problem, 0)
    while not done.finished:
        done.advance(60)
    return done


def ours(algorithm: Any, task: Task, seed: int) -> None:
    def evaluate(points: Matrix) -> Outcomes:
        answers = np.array([task(point) for point in points])
        return Outcomes(answers[:, 0].copy(), answers[:, 1:].copy() if constraints else None)

    constraints = task.constraints
    variable = {"name": "x", "min": task.low.tolist(), "max": task.high.tolist()}
    problem = {"type": "external", "variables": [variable], "constraints": constraints}
    run(
        {"problem": problem, "stop": {"evaluations": task.budget}, "seed": seed},
        algorithm,
        evaluate,
    )


def cobyqa(task: Task, seed: int) -> None:
    """From the centre, and then from random points. One call serves the value and all limits."""
    random, start = np.random.default_rng(seed), np.zeros(len(task.low))

    @cache
    def answer(*scaled: float) -> Vector:
        return task(task.low + (np.clip(scaled, -1, 1) + 1) / 2 * (task.high - task.low))

    # It aims just inside the limits, as it would otherwise end just outside them.
    limits = [NonlinearConstraint(lambda x: answer(*x)[1:], -np.inf, -1e-5)][: task.constraints]
    bounds = [(-1, 1)] * len(start)
    while True:
        minimize(lambda x: answer(*x)[0], start, method="COBYQA", bounds=bounds, constraints=limits)
        start = random.uniform(-1, 1, len(start))


def _hartmann(z: Vector) -> Any:
    steepness = [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14]]
    steepness += [[3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
    wells = [[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991]]
    wells += [[2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]]
    x = z / 10 + [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573]
    squares = (steepness * (x - np.divide(wells, 1e4)) ** 2).sum(axis=1)
    return 3.322368 - np.dot([1, 1.2, 3, 3.2], np.exp(-squares))


def _levy(z: Vector) -> Any:
    w = 1 + z / 2
    inner = ((w[:-1] - 1) ** 2 * (1 + 10 * np.sin(np.pi * w[:-1] + 1) ** 2)).sum()
    last = (w[-1] - 1) ** 2 * (1 + np.sin(2 * np.pi * w[-1]) ** 2)
    return np.sin(np.pi * w[0]) ** 2 + inner + last


def _ackley(z: Vector) -> Any:
    ripples = np.exp(np.cos(4 * np.pi * z).mean())
    return 20 + np.e - 20 * np.exp(-0.4 * np.sqrt((z * z).mean())) - ripples


def _rosenbrock(z: Vector) -> Any:
    x = 1 + z / 2
    return (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def _styblinski(z: Vector) -> Any:
    x = z - 2.903534
    return ((x**4 - 16 * x**2 + 5 * x) / 2 + 39.166166).sum()


def _broyden(z: Vector) -> Any:
    x = np.pad(z / 3, 1)
    return np.square((5 - 2 * x[1:-1]) * x[1:-1] - x[:-2] - 2 * x[2:]).sum()


def _ranks(z: Vector) -> Vector:
    return np.arange(1.0, len(z) + 1)


# Each has the least value 0, at 0, and is meant for offsets of up to about 8.
_CLASSICS: dict[str, Function] = {
    "Hartmann": _hartmann,
    "Levy": _levy,
    "Ackley": _ackley,
    "Rosenbrock": _rosenbrock,
    "Styblinski": _styblinski,
    "sphere": lambda z: z @ z,
    "ellipsoid": lambda z: (z * z) @ np.logspace(0, 4, len(z)),
    "cigar": lambda z: z[0] ** 2 + 1e4 * (z[1:] @ z[1:]),
    "Griewank": lambda z: 1 + (z @ z) / 10 - np.cos(20 * z / np.sqrt(_ranks(z))).prod(),
    "Zakharov": lambda z: z @ z + (s := (_ranks(z) @ z / 2) ** 2) + s * s,
    "Schwefel 1.2": lambda z: (np.cumsum(z) ** 2).sum(),
    "Rastrigin": lambda z: z @ z + 10 * (1 - np.cos(2 * np.pi * z)).sum(),
    "lopsided": lambda z: (np.expm1(z) - z).sum(),
    "pyramid": lambda z: np.abs(z) @ _ranks(z),
    "well": lambda z: 10 - 10 / (1 + (z * z) @ _ranks(z) / 20),
    "log cosh": lambda z: np.log(np.cosh(z + np.roll(z, 1) / 2)).sum(),
    "Broyden": _broyden,
    "Qing": lambda z: np.square((z + 2) ** 2 - 4).sum() + z @ z / 4,
    "banana": lambda z: z[0] ** 2 + 20 * np.square(z[1:] - z[:-1] ** 2 / 8).sum(),
    "soft maximum": lambda z: np.log(np.cosh(z * np.sqrt(_ranks(z))).mean()),
    "cone": lambda z: np.sqrt((z * z) @ np.logspace(0, 2, len(z))),
    "quartic": lambda z: (z * z + z**4) @ _ranks(z) ** 2,
    "Cauchy": lambda z: np.log1p(z * z) @ _ranks(z),
    "maximum": lambda z: np.abs(z * _ranks(z)).max(),
}


def _function(name: str | int, variables: int, seed: int, *, turned: bool) -> Function:
    """On [-5, 5] in each variable, with the least value 0. A number names one of BBOB."""
    if isinstance(name, int):
        problem = ioh.get_problem(name, seed, variables)
        return lambda x: problem(x.tolist()) - problem.optimum.y
    random = np.random.default_rng([seed, variables])
    centre, turn = random.uniform(-3, 3, variables), np.eye(variables)
    if turned:
        turn = np.linalg.qr(random.normal(size=turn.shape))[0]
    return lambda x: _CLASSICS[name](turn @ (x - centre))


def _box(function: Function, variables: int, budget: int) -> Task:
    return Task(function, np.full(variables, -5.0), np.full(variables, 5.0), budget)


def _turned(name: str | int, variables: int, seed: int) -> Task:
    return _box(_function(name, variables, seed, turned=True), variables, 80)


def _dense(name: str | int, variables: int, seed: int) -> Task:
    return _box(_function(name, variables, seed, turned=False), variables, 150)


def _sparse(name: str | int, matter: int, variables: int, others: float, seed: int) -> Task:
    """The other variables add a shallow bowl, which costs about `others` at a random point."""
    function = _function(name, matter, seed, turned=False)
    chosen, rest = np.split(np.random.default_rng(seed).permutation(variables), [matter])
    return _box(lambda x: function(x[chosen]) + others * (x[rest] ** 2).mean() / 8, variables, 150)


def _design(design: designs.Design, seed: int) -> Task:
    low, high, optimum = np.array(design.low, float), np.array(design.high, float), design.optimum
    return Task(lambda x: design.answer(*x), low, high, 100, optimum, abs(optimum), worst=1.0)


Suite = dict[str, Callable[[int], Task]]


def _suite(make: Callable[..., Task], *rows: Sequence[Any]) -> Suite:
    def label(name: str | int, *sizes: float) -> str:
        return f"{'BBOB ' * isinstance(name, int)}{name} ({' of '.join(map(str, sizes[:2]))})"

    return {label(*row): partial(make, *row) for row in rows}


TUNING: dict[str, Suite] = {
    "sparse": _suite(
        _sparse,
        *(("Hartmann", 6, 50, 0), ("Levy", 5, 100, 0), ("Rosenbrock", 5, 60, 0)),
        *(("Ackley", 6, 80, 0), ("lopsided", 6, 70, 0.03), (14, 5, 50, 0)),
    ),
    "dense": _suite(
        _dense, ("sphere", 50), ("Levy", 60), (2, 50), (8, 80), (15, 100), ("Ackley", 45)
    ),
    "designs": {name: partial(_design, one) for name, one in designs.TUNING.items()},
    "turned": _suite(
        _turned,
        *((6, 5), (9, 6), (10, 5), (12, 7), (13, 6), (15, 8), (18, 5), (21, 7)),
        *(("ellipsoid", 8), ("Levy", 6), ("Ackley", 5), ("Zakharov", 7), ("lopsided", 8)),
        *(("Griewank", 7), ("Hartmann", 6), ("Broyden", 8), ("Qing", 5), ("banana", 6)),
        *(("soft maximum", 7), ("cone", 6), ("quartic", 7), ("Cauchy", 6), ("maximum", 5)),
        *((20, 5), (24, 6)),
    ),
}
PUBLISHING: dict[str, Suite] = {
    "sparse": _suite(
        _sparse,
        *(("Styblinski", 5, 50, 0), ("Zakharov", 5, 80, 0), ("well", 6, 100, 0)),
        *(("pyramid", 6, 60, 0), ("log cosh", 6, 100, 0.03), ("Schwefel 1.2", 6, 70, 0)),
        *(("Rastrigin", 5, 60, 0), (7, 5, 90, 0)),
    ),
    "dense": _suite(
        _dense,
        *(("ellipsoid", 60), ("Styblinski", 50), ("log cosh", 100), ("pyramid", 70)),
        *((6, 50), (10, 60), (14, 80), (17, 50)),
    ),
    "designs": {name: partial(_design, one) for name, one in designs.PUBLISHING.items()},
    "turned": _suite(
        _turned,
        *((7, 6), (8, 5), (11, 6), (14, 7), (16, 5), (17, 8), (19, 6), (22, 5)),
        *(("cigar", 6), ("Rosenbrock", 7), ("Rastrigin", 5), ("Styblinski", 6), ("pyramid", 7)),
        *(("well", 8), ("log cosh", 8), ("Schwefel 1.2", 7)),
    ),
}
