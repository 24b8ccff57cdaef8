"""Cooperative co-evolution, CCGA-1 and CCGA-2 (Potter and De Jong, 1994).

Each species is a GA over some of the variables. CCGA-1 evaluates an individual together with every
other species' representative: a random member at first, then its best. CCGA-2 also evaluates it
with random collaborators, and credits it with the better of the two values.

In the paper the species take turns, as with `update: "sequential"`. By default they all see the
representatives of the last exchange, so that they can run in parallel. A species may also hold
several variables.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from skerry_engine.algorithms.base import Setting
from skerry_engine.algorithms.coevolution.spec import CoevolutionSpec
from skerry_engine.algorithms.ga.genetic import Genetic
from skerry_engine.core.arrays import Indices, Matrix, Vector, finite_or_none
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.rows import best_row, overwrite, taken
from skerry_engine.core.scores import INFEASIBLE, KEY
from skerry_engine.core.state import State, Stateful
from skerry_engine.jit.tape import step


class Community(Stateful):
    """What the species know of each other. Its arrays are replaced, never changed."""

    saved = ("representatives", "populations")

    def __init__(self, constants: Vector, groups: list[Indices]) -> None:
        self.groups = groups
        self.representatives: Matrix = constants[np.newaxis].copy()
        self.populations: Matrix | None = None
        self.owners = np.zeros(len(constants), np.int64)
        for number, columns in enumerate(groups):
            self.owners[columns] = number

    def update_representatives(self, species: "list[Species]") -> None:
        self.representatives = self.representatives.copy()
        columns = np.concatenate([one.columns for one in species])
        self.representatives[0, columns] = np.concatenate(
            [one.representative() for one in species], None
        )


class Species(Genetic[CoevolutionSpec]):
    """CCGA1: each individual is evaluated with the other species' representatives."""

    saved = ("asked_with", "told_with", "contribution")

    shares_population = False

    def __init__(self, spec: CoevolutionSpec, setting: Setting, community: Community) -> None:
        assert setting.columns is not None
        self.columns = setting.columns
        self._own_starts = setting.starts
        super().__init__(spec, replace(setting, starts=setting.starts[:, self.columns]))
        self.community = community
        self.asked_with: Matrix = np.empty((0, 0))
        self.told_with: Matrix = np.empty((0, 0))
        self._best = np.empty((1, len(self.columns)))
        self.contribution: Vector = np.zeros(2)
        """By how much its children have beaten its survivors, and in how many evaluations."""

    def restore(self, state: State) -> None:
        super().restore({"contribution": self.contribution} | state)  # 0.2.0 saved none
        if len(self.scores):
            self._find_best()

    @classmethod
    def findings(cls, islands: Sequence[Self], evaluations: int) -> dict[str, Any]:
        owns = (one.contribution for one in islands)
        parts = [{"gain": finite_or_none(gain), "evaluations": int(spent)} for gain, spent in owns]
        return {"contributions": parts}

    def initialize(self) -> None:
        """Draw the first population, so that it can give a representative before any is scored."""
        self.genes = self.initial_genes()

    def representative(self) -> Matrix:
        if len(self.scores):
            return self._best
        return self.coding.decode(self.genes[[int(self.stream.chance() * len(self.genes))]])

    def _find_best(self) -> None:
        overwrite(self._best, self.coding.decode(best_row(self.genes, self.scores)))

    @property
    def partners(self) -> Matrix:
        return self.told_with

    @property
    def phase(self) -> Hashable:
        in_parallel = self.spec.update == "parallel" and not self.shares_population
        return 0 if self.in_steps and in_parallel else None

    @property
    def next_partners(self) -> Matrix:
        return self.community.representatives

    def catch_up(self, recorded: dict[str, Any], *, told: bool) -> None:
        """Take the present representatives, which have changed since the recording."""
        now = self.next_partners
        before = self.told_with
        vars(self).update(recorded)
        self.asked_with, self.told_with = now, now if told else before

    def ask(self) -> Matrix:
        self.offered, self.asked_with = self.genes, self.community.representatives
        if len(self.scores):
            # Survivors are evaluated again, as their partners have changed.
            survivors = self.survival.eligible(self.scores)
            self.offered = taken(self.genes, survivors, self.breed(self.child_count))
        elif len(self._own_starts):
            # A starting point is evaluated as the whole that it was given as.
            self.asked_with = self.asked_with.repeat(len(self.offered), 0)
            self.asked_with[: len(self._own_starts)] = self._own_starts
        return self.coding.decode(self.offered)

    def pending_partners(self, rows: slice) -> Matrix:
        return self.asked_with if len(self.asked_with) == 1 else self.asked_with[rows]

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        self._credit(scores, len(scores))
        if len(self.scores):
            self.renew(*self._next_generation(scores))
        else:
            self.genes, self.scores = self.offered, scores
        self.told_with = self.asked_with
        return self._finish_generation()

    def _credit(self, scores: Matrix, spent: int) -> None:
        survivors = len(scores) - self.child_count if len(self.scores) else -1
        _add_contribution(self.contribution, scores, survivors, spent)

    def _next_generation(self, scores: Matrix) -> tuple[Matrix, Matrix]:
        if not len(self.scores):
            return self.offered, scores
        old = len(scores) - self.child_count
        genes = self.offered
        return self.survival.survive(genes[:old], scores[:old], genes[old:], scores[old:])

    def _finish_generation(self) -> bool:
        self.selection.observe(self.scores)
        self._find_best()
        if self.spec.update == "sequential":
            self.community.update_representatives([self])
        return True


@step
def _add_contribution(contribution: Vector, scores: Matrix, survivors: int, spent: int) -> None:
    """All were evaluated with the same partners, so the difference is this species' own."""
    before = after = math.inf
    for i in range(len(scores)):
        after = scores[i, KEY] if scores[i, KEY] < after else after
        before = after if i < survivors else before
    contribution[0] += (
        math.nan if survivors == 0 else before - after if before < INFEASIBLE else 0.0
    )
    contribution[1] += spent


class ExploringSpecies(Species):
    """CCGA2: a second evaluation with random members of the others, and the better one counts."""

    shares_population = True

    def ask(self) -> Matrix:
        own = super().ask()
        community, populations = self.community, self.community.populations
        assert populations is not None
        drawn = self.stream.integers(len(populations), len(own), len(community.groups))
        collaborators = np.take_along_axis(populations, drawn[:, community.owners], 0)
        usual = np.broadcast_to(self.asked_with, collaborators.shape)
        self.asked_with = np.concatenate((usual, collaborators))
        return np.concatenate((own, own))

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        count = len(self.offered)
        better = np.arange(count) + count * (scores[count:, KEY] < scores[:count, KEY])
        self._credit(scores[better], len(scores))
        # An extra column carries each individual's partners (its collaborators) through survival.
        self.genes, marked = self._next_generation(np.column_stack((scores[better], better)))
        self.scores = marked[:, :-1].copy()
        self.told_with = self.asked_with[marked[:, -1].astype(np.int64)]
        return self._finish_generation()
