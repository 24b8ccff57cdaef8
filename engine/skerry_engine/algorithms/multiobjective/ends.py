"""The search for a front's ends: `auto` on each objective alone.

A GA for fronts spreads its children over all trade-offs, so it reaches an objective's own best
slowly or never. Each end gets some of the candidates for as long as that pays.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from skerry_engine.algorithms.base import Algorithm, Setting, build_algorithm
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, VALUE, VIOLATION, ranking, score, valid
from skerry_engine.core.state import State, Stateful
from skerry_engine.spec.algorithm import ALGORITHMS

ONE_IN = 4
"""One in so many candidates is for the ends, as long as all of them gain."""
_TIE_BREAK = 1e-6
"""The weight of the other objectives, which keeps an end from being dominated."""
_GAIN = 1e-4
"""A smaller one, in units of the objective's spread, is no reason to go on."""
_PATIENCE = 30
"""Evaluations without a gain for each variable, after which an end begins to pass its turns."""


class End(Stateful):
    saved = ("search", "spent", "gained_at", "record", "tickets")

    def __init__(self, search: Algorithm[Any]) -> None:
        self.search = search
        self.spent = self.gained_at = self.tickets = 0
        self.record = math.inf
        """The best key that the search knows."""

    def catch_up(self, points: Matrix, scores: Matrix) -> None:
        """Hear of the best of these, if it is news."""
        best = ranking(scores)[:1]
        if (key := scores[best, KEY].item()) < self.record:
            self.record = key
            self.search.recall(points[best], scores[best], Outcomes(scores[best, VALUE]))

    def ask(self) -> Matrix:
        ticket, self.tickets = self.tickets, self.tickets + 1
        if self.search.setting.asynchronous:
            return self.search.propose(ticket)[np.newaxis]
        return self.search.ask()

    def tell(self, ticket: int, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        key = float(scores[:, KEY].min())
        self.spent += len(scores)
        if key < self.record - _GAIN:
            self.gained_at = self.spent
        self.record = min(self.record, key)
        if self.search.setting.asynchronous:
            self.search.observe(ticket, points[0], scores, outcomes)
        else:
            self.search.tell(scores, outcomes)


class Ends(Stateful):
    saved = ("spreads", "under_way", "turns")

    def __init__(self, setting: Setting, room: int) -> None:
        """`room` is for all ends in one round. Many narrow steps gain more than a few wide ones."""
        outline = setting.problem.outline
        single = replace(outline, maximize=(False,), reference=None, paid=False)
        budget = setting.budget and max(setting.budget // (ONE_IN * outline.objectives), 1)
        own = replace(
            setting,
            problem=replace(setting.problem, outline=single, evaluate=None),
            starts=setting.starts[:0],
            budget=budget,
            open_ended=True,
        )
        spec = ALGORITHMS.parse({"type": "auto", "batch": max(room // outline.objectives, 1)})
        self._ends = [End(build_algorithm(spec, own)) for _ in range(outline.objectives)]
        self._setting = setting
        self._at_once = 1 if setting.asynchronous else min(room, outline.objectives)
        self._patience = _PATIENCE * (setting.space.dimension + 10)
        self.spreads: Vector | None = None
        """Of each objective in the first population."""
        self.under_way: dict[str, list[list[Any]]] = {}
        """By the GA's ticket: each end's objective, its own ticket, and its points."""
        self.turns = 0

    def state(self) -> State:
        return {"own": super().state(), "ends": [end.state() for end in self._ends]}

    def restore(self, state: State) -> None:
        super().restore(state["own"])
        for end, saved in zip(self._ends, state["ends"], strict=True):
            end.restore(saved)

    def offer(self, ticket: int, points: Matrix, scores: Matrix) -> Matrix:
        """Given the population: the next candidates of the ends whose turn it is, if any."""
        if self.spreads is None and valid(scores).any():
            self.spreads = _spreads(scores[valid(scores), VALUE:])
        offers: list[list[Any]] = []
        self.under_way[str(ticket)] = offers
        for _ in range(0 if self.spreads is None else self._at_once):
            self.turns += 1
            end = self._ends[objective := self.turns % len(self._ends)]
            idle = (end.spent - end.gained_at) / self._patience
            # An end that gains nothing takes ever fewer of its turns.
            if self._setting.stream.chance() * idle**4 <= 1:
                end.catch_up(points, self._single(objective, scores))
                offers.append([objective, end.tickets, end.ask()])
        return np.vstack([points[:0], *(asked for _, _, asked in offers)])

    def offered(self, ticket: int) -> list[Matrix]:
        return [asked for _, _, asked in self.under_way.get(str(ticket), [])]

    def hear(self, ticket: int, scores: Matrix, outcomes: Outcomes) -> int:
        """The last of these answers are to the ticket's offer. Gives how many come before."""
        stop = len(scores)
        for objective, own_ticket, asked in reversed(self.under_way.pop(str(ticket), [])):
            rows, stop = slice(stop - len(asked), stop), stop - len(asked)
            single = self._single(objective, scores[rows])
            answers = Outcomes(single[:, VALUE].copy(), *outcomes[rows].parts()[1:])
            self._ends[objective].tell(own_ticket, asked, single, answers)
        return stop

    @np.errstate(all="ignore")
    def _single(self, objective: int, scores: Matrix) -> Matrix:
        """The scores as that end sees them."""
        assert self.spreads is not None
        scaled = scores[:, VALUE:] / self.spreads
        values = scaled[:, objective] + _TIE_BREAK * scaled.sum(axis=1)
        return score(Outcomes(values, scores[:, VIOLATION, np.newaxis]), np.ones(1))[0]


def _spreads(values: Matrix) -> Vector:
    """Half the distance between the quartiles, or where they are equal between the extremes."""
    least, lower, upper, most = np.quantile(values / 2, [0, 0.25, 0.75, 1], axis=0)
    return np.where(lower < upper, upper - lower, np.where(least < most, most - least, 1.0))
