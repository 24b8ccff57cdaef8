"""Small problems with the traits for which `bayesian` has special steps. A seed moves each one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import moocore
import numpy as np

from benchmarks.model_suites import NEAR_ENOUGH, run
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.outcomes import Outcomes

Random = np.random.Generator


@dataclass(frozen=True)
class Case:
    variables: list[dict[str, Any]]
    budget: int
    true: Callable[[Matrix], Vector]
    """The values, of which the least is 0."""
    answer: Callable[[Matrix], Outcomes] | None = None
    """What the search is told, if not those."""
    problem: dict[str, Any] = field(default_factory=dict)
    start: dict[str, Any] | None = None
    volume: float | None = None
    """Of the true front below (2, 2), where there are two objectives."""

    def log_error(self, algorithm: Any, seed: int) -> float:
        """Of the reported point or front, and 0 if that is not feasible."""
        problem = {"type": "external", "variables": self.variables, **self.problem}
        exact = self.volume is None and not self.problem.get("noisy")
        stop = {"evaluations": self.budget, "target": NEAR_ENOUGH if exact else None}
        spec = {"problem": problem, "stop": stop, "seed": seed}
        spec |= {"start_from": {"points": [self.start]}} if self.start else {}
        done = run(spec, algorithm, self.answer or (lambda points: Outcomes(self.true(points))))
        if not (found := done.result())["feasible"]:
            return 0.0
        if self.volume is None:
            error = self.true(done.spec.problem.outline().space.point(found["x"])[np.newaxis])[0]
        else:
            front = [point["values"] for point in found["front"]]
            error = self.volume - moocore.hypervolume(front, [2, 2])
        return float(np.log10(np.clip(abs(error), NEAR_ENOUGH, 1.0)))


def _reals(size: int, low: float = 0, high: float = 1) -> dict[str, Any]:
    return {"name": "x", "min": low, "max": high, "size": size}


def _labels(count: int, name: str = "kind") -> dict[str, Any]:
    return {"name": name, "type": "choice", "values": [f"v{value}" for value in range(count)]}


def _bowl(random: Random, size: int) -> Callable[[Matrix], Vector]:
    """No quadratic, so that no trend fits it exactly."""
    centre = random.uniform(0.15, 0.85, size)
    return lambda x: (np.expm1(z := 2 * (x - centre)) - z).sum(axis=1)


def hidden_branch(random: Random) -> Case:
    """The branch that looks worst at random settings is the best."""
    plain, steep, best = _bowl(random, 3), _bowl(random, 3), random.integers(4)
    return Case(
        [_labels(4), _reals(3)],
        100,
        lambda x: np.where(x[:, 0] == best, 15 * steep(x[:, 1:]), 0.3 + plain(x[:, 1:])),
    )


def costly_switches(random: Random) -> Case:
    """Each switch costs 1, which two of the four reals behind them are worth."""
    wanted = random.permutation([3, 0.3, -2, 0.5])
    return Case(
        [{"name": "on", "type": "boolean", "size": 4}, _reals(4, -5, 5)],
        100,
        lambda x: ((x[:, :4] * x[:, 4:] - wanted) ** 2 + x[:, :4]).sum(axis=1) - 2.34,
    )


def wells(random: Random) -> Case:
    """The deepest of four is the narrowest."""
    centres, depths = random.uniform(0.1, 0.9, (4, 1, 3)), np.c_[[0, 0.2, 0.3, 0.4]]
    steepness = np.c_[[12, 4, 3, 2]]
    return Case(
        [_reals(3)], 100, lambda x: (depths + steepness * ((x - centres) ** 2).sum(2)).min(0)
    )


def dips(random: Random) -> Case:
    """A turned grid of basins, which deepen towards one of them."""
    centre, turn = random.uniform(0.2, 0.8, 2), np.linalg.qr(random.normal(size=(2, 2)))[0]

    def true(x: Matrix) -> Vector:
        offsets = (x - centre) @ turn
        return np.asarray((offsets**2 + 0.3 * np.sin(12 * offsets) ** 2).sum(axis=1))

    return Case([_reals(2)], 100, true)


def ripples(random: Random) -> Case:
    """A sum of one curve with several dips for each variable."""
    centre = random.uniform(0.2, 0.8, 4)

    def true(x: Matrix) -> Vector:
        return np.asarray(((x - centre) ** 2 + 0.1 * np.sin(9 * (x - centre)) ** 2).sum(axis=1))

    return Case([_reals(4)], 40, true)


def no_bounds(random: Random) -> Case:
    centre = random.uniform(-5, 5, 3)
    return Case(
        [_reals(3, -1e9, 1e9)],
        70,
        lambda x: 1 - 1 / np.sqrt(1 + ((x - centre) ** 2).sum(axis=1)),
        start={"x": [1, 2, 1]},
    )


def decades(random: Random) -> Case:
    best = random.uniform(-5, -1, 3)
    return Case([_reals(3, 1e-6)], 70, lambda x: ((np.log10(x) - best) ** 2).sum(axis=1))


def failing_half(random: Random) -> Case:
    """The best point lies on the edge of what fails."""
    normal = random.uniform(0.5, 1, 3)
    normal /= np.linalg.norm(normal)
    return Case(
        [_reals(3)], 60, lambda x: np.where(x @ normal < 0.7, np.nan, (x * x).sum(1) - 0.49)
    )


def lone_success(random: Random) -> Case:
    """All fails but the surroundings of the start."""
    start = random.uniform(-30, 30, 2)

    def true(x: Matrix) -> Vector:
        near = ((x - start) ** 2).sum(axis=1) < 1
        return np.where(near, ((x - start - 0.5) ** 2).sum(axis=1), np.nan)

    return Case([_reals(2, -50, 50)], 50, true, start={"x": start.tolist()})


def blowups(random: Random) -> Case:
    """One value in five is wild, by a factor between 30 and 10,000."""
    true, size = _bowl(random, 4), 10 ** random.uniform(1.5, 4)

    def answer(x: Matrix) -> Outcomes:
        return Outcomes(np.where(random.random(len(x)) < 0.2, size * random.uniform(1, 4), true(x)))

    return Case([_reals(4)], 70, true, answer, {"noisy": False})


def noisy_limit(random: Random) -> Case:
    """The error also counts what is gained by passing the limit."""
    normal = random.uniform(0.5, 1, 3)
    normal /= np.linalg.norm(normal)

    def answer(x: Matrix) -> Outcomes:
        noise = random.normal(0, 0.02, (2, len(x)))
        return Outcomes(noise[0] - x @ normal, np.c_[(x * x).sum(axis=1) - 1 + noise[1]])

    problem = {"constraints": 1, "noisy": True}
    return Case([_reals(3)], 60, lambda x: 1 - x @ normal, answer, problem)


def noisy_bowl(random: Random) -> Case:
    true = _bowl(random, 4)
    return Case(
        [_reals(4)], 60, true, lambda x: Outcomes(random.normal(true(x), 0.05)), {"noisy": True}
    )


def curve_and_count(random: Random) -> Case:
    """An equality that no quadratic fits, beside an integer."""
    best = random.uniform(0.3, 0.7, 3)

    def true(x: Matrix) -> Vector:
        return np.asarray(((x[:, 1:] - best) ** 2).sum(axis=1) + 0.05 * (x[:, 0] - 3) ** 2)

    def answer(x: Matrix) -> Outcomes:
        curve = np.expm1(x[:, 1:] - best) @ [1, 2, -1] + 0.1 * (x[:, 0] - 3)
        return Outcomes(true(x), equalities=np.c_[curve])

    count = {"name": "count", "type": "integer", "min": 0, "max": 8}
    return Case([count, _reals(3)], 60, true, answer, {"equalities": 1})


def front_on_a_curve(random: Random) -> Case:
    rate = random.uniform(1, 3)

    def answer(x: Matrix) -> Outcomes:
        return Outcomes(x.copy(), equalities=x[:, 1:] - np.exp(-rate * x[:, :1]))

    problem = {"equalities": 1, "goal": ["minimize"] * 2}
    return Case(
        [_reals(2, 0, 2)], 50, np.ravel, answer, problem, volume=4 + np.expm1(-2 * rate) / rate
    )


def front(random: Random) -> Case:
    bowl = _bowl(random, 3)

    def answer(x: Matrix) -> Outcomes:
        return Outcomes(np.c_[x[:, 0], 1 - np.sqrt(x[:, 0])] + np.c_[bowl(x[:, 1:])])

    return Case([_reals(4)], 50, np.ravel, answer, {"goal": ["minimize"] * 2}, volume=11 / 3)


def numbers_as_choices(random: Random) -> Case:
    """They are listed in any order."""
    numbers, bowl = [random.permutation(count) for count in (60, 13, 8)], _bowl(random, 1)
    best = [random.integers(len(own)) for own in numbers]

    def true(x: Matrix) -> Vector:
        each = zip(numbers, best, x.T.astype(int), strict=False)
        return sum(((own[at] - wanted) / len(own)) ** 2 for own, wanted, at in each) + bowl(
            x[:, 3:]
        )

    choices = [_labels(0, f"c{i}") | {"values": own.tolist()} for i, own in enumerate(numbers)]
    return Case([*choices, _reals(1)], 60, true)


def blend(random: Random) -> Case:
    """Three of twelve ingredients, and their shares."""
    traits = random.uniform(size=(12, 4))
    wanted = [0.5, 0.3, 0.2] @ traits[random.permutation(12)[:3]]

    def true(x: Matrix) -> Vector:
        shares = (x[:, 3:] + 1e-9) / (x[:, 3:] + 1e-9).sum(axis=1, keepdims=True)
        mixed = np.einsum("ij,ijk->ik", shares, traits[x[:, :3].astype(int)])
        return np.asarray(np.linalg.norm(mixed - wanted, axis=1))

    return Case([{"name": "which", "type": "subset", "size": 12, "count": 3}, _reals(3)], 150, true)


def sensors(random: Random) -> Case:
    """Four of fifteen items that add up, beside reals that do not depend on them."""
    costs, bowl = random.uniform(size=15), _bowl(random, 2)
    least = np.sort(costs)[:4].sum()
    return Case(
        [{"name": "which", "type": "subset", "size": 15, "count": 4}, _reals(2)],
        100,
        lambda x: costs[x[:, :4].astype(int)].sum(axis=1) - least + bowl(x[:, 4:]),
    )


TRAITS = {
    make.__name__: make
    for make in (
        *(
            hidden_branch,
            costly_switches,
            wells,
            dips,
            ripples,
            no_bounds,
            decades,
            failing_half,
            lone_success,
        ),
        *(blowups, noisy_limit, noisy_bowl, curve_and_count, front_on_a_curve, front),
        *(numbers_as_choices, blend, sensors),
    )
}
