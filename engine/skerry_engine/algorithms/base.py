"""What an algorithm is: it gives points and hears their scores, under one of two contracts.

With generations, it is `ask` and `tell`, a whole round at a time. Without, it is `propose` and
`observe`, a point at a time and in any order. An algorithm meets either, or both.

It never calls the objective, counts the budget, keeps the best ever or records statistics. Its
state can be saved between any two calls, also between an ask and its tell.
"""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.loading import load
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import ranking
from skerry_engine.core.space import Space
from skerry_engine.core.state import State, Stateful
from skerry_engine.core.stream import Stream
from skerry_engine.problems.problem import Problem
from skerry_engine.spec.algorithm import AlgorithmSpec
from skerry_engine.spec.limits import NO_LIMITS

Spec = TypeVar("Spec", bound=AlgorithmSpec)


@dataclass(frozen=True)
class Setting:
    """One island's part of a run."""

    problem: Problem
    space: Space
    """The variables to search: all of them, or those of a species."""
    stream: Stream
    """The only source of chance. The island saves it."""
    starts: Matrix
    """Points to begin with; there may be none."""
    budget: int | None
    """The evaluations to plan for, where the spec gives a number."""
    columns: Indices | None = None
    """Where a species' variables stand in a whole point."""
    asynchronous: bool = False
    """Whether the algorithm is driven by `propose` and `observe`, and not by `ask` and `tell`."""
    open_ended: bool = False
    """Whether the run may end before its budget is spent."""
    stops_early: bool = False
    """Whether the algorithm sets limits. The budget then counts whole evaluations, and also those
    of the run's past."""


class Estimate(NamedTuple):
    """A point of a noisy objective, with the mean of fresh repeats there as its minimised value."""

    point: Vector
    value: float
    violation: float
    standard_error: float | None


class AskAndTell(Stateful):
    """The contract with generations. The solvers of a portfolio meet it too, in a unit cube."""

    def ask(self) -> Matrix:
        """A round of one or more candidates. Every ask is followed by its tell."""
        raise NotImplementedError

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        """Take the scores of all that was asked, and say whether they complete a generation."""
        raise NotImplementedError


class Algorithm(AskAndTell, ABC, Generic[Spec]):
    uses_blas: bool = False
    repairs = False
    """Whether it moves its points onto a formula's equalities itself, so as to leave probes off."""

    recalled: Indices = np.empty(0, np.int64)
    """The positions in this tell that the archive answered, and that so cost no budget."""
    noisy = False
    """Whether it takes the objective to be noisy, so that only its `estimate` can be trusted."""
    chosen = False
    """Whether `auto` chose it for the whole problem, so that the result lists it as the solver."""

    def __init__(self, spec: Spec, setting: Setting) -> None:
        self.spec = spec
        self.setting = setting
        self.stream = setting.stream

    @abstractmethod
    def members(self) -> tuple[Matrix, Matrix]:
        """The points and scores of the population, once a first generation is complete."""

    def propose(self, ticket: int) -> Vector:
        """One more point, whatever is under way. Tickets count from 0."""
        raise NotImplementedError

    def observe(self, ticket: int, point: Vector, scores: Matrix, outcomes: Outcomes) -> bool:
        """Take the answer to any ticket, and say whether it completes a generation."""
        raise NotImplementedError

    def recall(self, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        """Hear of evaluations that it did not propose: an archive at the start, or a few later."""

    def recall_outside(self, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        """Hear of evaluations outside the bounds or between steps, which only a model can use."""

    @property
    def repeats(self) -> bool | Mask:
        """Which of the last points asked or proposed are to be evaluated even if known."""
        return False

    def heed(self, spent: float) -> None:
        """If it `stops_early`, before it proposes: the whole evaluations that the answers cost."""

    def limits(self, point: Vector) -> list[dict[str, Any]]:
        """Where a point that is under way is to be stopped, each as a `step` and a `value`."""
        return []

    def assume_noise(self) -> None:
        """From now on, values are noisy. For an algorithm that can then go on by itself."""
        raise NotImplementedError

    def expected_best(self) -> Vector | None:
        """Under noise: the point that it takes for the best, if it has any."""
        raise NotImplementedError

    @property
    def estimate(self) -> Estimate | None:
        """What the run reports under noise, where its best value is only the luckiest."""
        return None

    @property
    def phase(self) -> Hashable:
        """What decides the course of the next round, if that can be played from tapes; else None.

        In a plain space, `ask`, `tell` and `members` must then touch arrays only through steps
        (`jit.tape`), and change in place whatever outlasts the round. `tell` gets no outcomes.
        Each may have one step with a result. That of `ask` is how many of its points to keep, or 0
        for all. That of `tell` may decide the next phase, and 0 must be a possible one.
        """
        return None

    def catch_up(self, recorded: dict[str, Any], *, told: bool) -> None:
        """After played rounds, take the attributes that it had at the same place when recorded.

        `told` says whether any of those rounds was answered.
        """
        vars(self).update(recorded)

    @property
    def wants_residuals(self) -> bool:
        """Whether the last ask should be answered with residuals, where the problem has them."""
        return False

    @property
    def partners(self) -> Matrix | None:
        """For a species: the whole points that its members were evaluated in, or one for all."""
        return None

    @property
    def next_partners(self) -> Matrix | None:
        """For a species with a `phase`: the one row that its next candidates are evaluated in."""
        return None

    def pending_partners(self, rows: slice) -> Matrix:
        """For a species: the same for some candidates of the last ask."""
        raise NotImplementedError

    @classmethod
    def findings(cls, islands: Sequence[Self], evaluations: int) -> dict[str, Any]:
        """More keys for the run's result. It can be asked for at any moment."""
        solvers = [{"type": islands[0].spec.type, "evaluations": evaluations}]
        return {"solvers": solvers} if islands[0].chosen else {}


def build_algorithm(spec: AlgorithmSpec, setting: Setting) -> Algorithm[Any]:
    if setting.asynchronous:
        # The stored spec leaves `batch` open, because a given one limits what is under way.
        spec = spec.model_copy(deep=True)
        spec.complete(setting.problem.outline, setting.budget, NO_LIMITS)
    name = (setting.stops_early and spec.stopping_implementation) or spec.implementation
    algorithm: Algorithm[Any] = load(name)(spec, setting)
    return algorithm


class Decoder(Protocol):
    def decode(self, genes: Matrix, /) -> Matrix: ...

    def encode(self, points: Matrix, /) -> Matrix: ...


class Evolving(Algorithm[Spec]):
    """An algorithm with a population of genes, which can trade individuals with other islands.

    Without generations it is steady-state. This class proposes and observes the first population,
    which the first answers make, whichever they are. A subclass does so for the children.
    """

    saved: ClassVar[tuple[str, ...]] = ("genes", "scores")

    coding: Decoder

    def __init__(self, spec: Spec, setting: Setting) -> None:
        super().__init__(spec, setting)
        self.genes: Matrix = np.empty((0, 0))
        self.scores: Matrix = np.empty((0, 0))
        self.offered: Matrix = np.empty((0, 0))
        """The genes of the last ask."""
        self._steady: State = {"under_way": {}, "founders": [], "answered": 0}
        """The genes of each pending candidate by its ticket, the answers that will form the first
        population, and the number of answers so far."""

    def state(self) -> State:
        return super().state() | ({"steady": self._steady} if self.setting.asynchronous else {})

    def restore(self, state: State) -> None:
        super().restore({name: part for name, part in state.items() if name != "steady"})
        self._steady = state.get("steady", self._steady)

    def ask(self) -> Matrix:
        self.offered = self.vary() if len(self.scores) else self.initial_genes()
        points = self.coding.decode(self.offered)
        if not len(self.scores) and isinstance(self.coding, UnitCube):
            # Encoding and decoding can change a starting point's last digit.
            points[: len(self.setting.starts)] = self.setting.starts
        return points

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        if len(self.scores):
            return self.select(scores)
        self.populate(self.offered.copy(), scores)
        return True

    def initial_genes(self) -> Matrix:
        raise NotImplementedError

    def vary(self) -> Matrix:
        """The genes of the next candidates."""
        raise NotImplementedError

    def select(self, scores: Matrix) -> bool:
        """Let those candidates compete for places. True ends the generation."""
        raise NotImplementedError

    def propose(self, ticket: int) -> Vector:
        point, cube = self.setting.starts[ticket : ticket + 1], UnitCube(self.setting.space)
        point = point if len(point) else cube.decode(self.stream.uniform(1, cube.dimension))
        return self.proposal(ticket, self.coding.encode(point))

    def proposal(self, ticket: int, genes: Matrix) -> Vector:
        """The point of one row of genes, which are kept until the ticket is observed."""
        self._steady["under_way"][str(ticket)] = genes
        return np.array(self.coding.decode(genes)[0])

    def genes_of(self, ticket: int) -> Matrix:
        genes: Matrix = self._steady["under_way"][str(ticket)]
        return genes

    def observe(self, ticket: int, point: Vector, scores: Matrix, outcomes: Outcomes) -> bool:
        steady, size = self._steady, self.spec.starting_room()
        genes, founders = steady["under_way"].pop(str(ticket)), steady["founders"]
        if not len(self.scores):
            founders.append([genes, scores])
        if len(founders) == size:
            self.populate(*map(np.concatenate, zip(*founders, strict=True)))
            founders.clear()
        steady["answered"] += 1
        return bool(steady["answered"] % size == 0)

    def members(self) -> tuple[Matrix, Matrix]:
        return self.coding.decode(self.genes), self.scores

    def with_starts(self, genes: Matrix) -> Matrix:
        """A random first population with the starting points in its first rows."""
        starts = self.setting.starts[: len(genes)]
        if len(starts):
            genes[: len(starts)] = self.coding.encode(starts)
        return genes

    def populate(self, genes: Matrix, scores: Matrix) -> None:
        self.genes, self.scores = genes, scores

    def ranking(self) -> Indices:
        return ranking(self.scores)

    def emigrants(self, count: int) -> tuple[Matrix, Matrix]:
        best = self.ranking()[:count]
        return self.genes[best], self.scores[best]

    def immigrate(self, genes: Matrix, scores: Matrix) -> Indices:
        """Replace the worst individuals, between two generations, and give their positions."""
        worst = self.ranking()[::-1][: len(genes)]
        self.genes[worst], self.scores[worst] = genes, scores
        return worst
