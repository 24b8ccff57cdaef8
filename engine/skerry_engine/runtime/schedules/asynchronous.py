"""The schedule `async`: a new candidate for each one that is answered, whatever is under way."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from skerry_engine.core.archive import digests
from skerry_engine.core.arrays import Vector, to_matrix
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.runtime.exchange import Exchange
from skerry_engine.runtime.island import Island
from skerry_engine.runtime.schedules.archived import Archived
from skerry_engine.runtime.schedules.rounds import Batch

_EVALUATORS_FOR_A_SPARE = 8
"""Spare candidates save the wait for a proposal, but were made with less knowledge."""


class Asynchronous(Archived):
    """Each candidate is a batch of its own, whose key is its number."""

    saved = ("tickets", "under_way")

    def __init__(self, exchange: Exchange) -> None:
        super().__init__(exchange)
        self.evaluators = 1
        """How many to keep busy. Whoever drives the run sets it."""
        self.tickets = 0
        self.under_way: dict[str, dict[str, Any]] = {}
        """By number: the `point`, its `digest` if the archive is to take it, and the `tickets`
        that wait for its answer. The first of those pays, and an extra point has none."""

    @cached_property
    def _by_digest(self) -> dict[str, dict[str, Any]]:
        """Those under way that the archive is to take, so that none is offered twice."""
        return {one["digest"]: one for one in self.under_way.values() if one["digest"]}

    @property
    def busy(self) -> bool:
        return bool(self.under_way)

    def ask(self, islands: dict[int, Island]) -> list[Batch]:
        if not self.fill(islands[0]):
            return []
        keys = [*map(int, self.under_way)]
        points = np.array([one["point"] for one in self.under_way.values()])
        return [*map(Batch, keys, np.array(keys)[:, np.newaxis], points[:, np.newaxis])]

    def tell(self, islands: dict[int, Island], key: int, outcomes: Outcomes) -> None:
        island, answered = islands[0], self.remove(key)
        if answered["digest"]:
            self.enter(answered["point"][np.newaxis], outcomes)
        if not answered["tickets"]:
            island.absorb(answered["point"][np.newaxis], outcomes)
        for place, ticket in enumerate(answered["tickets"]):
            island.observe(ticket, answered["point"], outcomes, paid=place == 0)
        if island.reached_target:
            self.ending = "target"

    def adopt(self, key: int, point: Vector) -> None:
        """Wait for a point that the algorithm did not propose. Its key is below 0."""
        [digest] = digests(point[np.newaxis])
        is_known = digest.hex() in self._by_digest or self.archive.find([digest])
        self._offer(key, point, digest if self.distinct and not is_known else b"", [])

    def remove(self, key: int) -> dict[str, Any]:
        removed = self.under_way.pop(str(key))
        self._by_digest.pop(removed["digest"], None)
        return removed

    def island_of(self, key: int) -> int:
        return 0

    def fill(self, island: Island) -> bool:
        """Propose until enough is under way. False if the run must look at its stop rules first."""
        spare = math.ceil((self.evaluators - 1) / _EVALUATORS_FOR_A_SPARE)
        # A spare one could be taken in the moment between a target's value and the run's end.
        spare *= self.exchange.spec.stop.target is None
        width = min(self.evaluators + spare, self.exchange.spec.most_under_way)
        while self.ending is None:
            if not island.working:
                return False
            if len(self.under_way) >= min(width, island.allowance):
                break
            if not self.is_stuck(len(self.exchange.starts) // 10):
                self._propose(island)
            elif len(points := self.help_out(island, 1, self._digests())):
                self._offer(self.issued, points[0], digests(points)[0], [])
            elif self.under_way:
                break
        return True

    def _digests(self) -> set[bytes]:
        return {bytes.fromhex(one["digest"]) for one in self.under_way.values()}

    def _propose(self, island: Island) -> None:
        ticket, self.tickets = self.tickets, self.tickets + 1
        point = island.propose(ticket)
        [key], on_purpose = digests(point[np.newaxis]), bool(np.any(island.algorithm.repeats))
        if not on_purpose and key.hex() in self._by_digest and self.distinct:
            self._by_digest[key.hex()]["tickets"].append(ticket)
        elif not on_purpose and (found := self.look_up([key])):
            outcomes = Outcomes.from_table(to_matrix([found[key]]), self.outline.widths)
            island.observe(ticket, point, outcomes, paid=False)
        else:
            entered = key if self.distinct and not on_purpose else b""
            self._offer(self.issued, point, entered, [ticket])
            self.count_repeats(0, 1)
            return
        self.count_repeats(1, 0)

    def _offer(self, key: int, point: Vector, digest: bytes, tickets: list[int]) -> None:
        self.under_way[str(key)] = {"point": point, "digest": digest.hex(), "tickets": tickets}
        self.issued += key >= 0
        if digest:
            self._by_digest[digest.hex()] = self.under_way[str(key)]
