"""The replays of a run's islands, and many epochs of co-evolution played at a stretch.

Species exchange their representatives after every generation, and closing such an epoch costs more
than playing it. While no stop rule can be met, the exchange is all that an epoch needs.
"""

import math
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from time import monotonic

import numpy as np

from skerry_engine.problems.problem import InSteps
from skerry_engine.recording.trace import Trace
from skerry_engine.runtime.exchange import Coevolution, Exchange
from skerry_engine.runtime.island import Island
from skerry_engine.runtime.replay import Replay
from skerry_engine.runtime.tally import MOST_ROUNDS

_MOST_SPECIES = 100
"""The clock is read only between epochs, and their cost grows with the square of the species."""


class Relay:
    def __init__(self, islands: list[Island]) -> None:
        self._islands, self._room = islands, cache(lambda name, *shape: np.empty(shape))
        self.replays = {one.number: Replay(one, len(islands), self._room) for one in islands}

    def __del__(self) -> None:
        """A replay and its tapes refer to each other, and would wait for the garbage collector."""
        for replay in self.replays.values():
            replay.forget()

    def advance(
        self, exchange: Exchange, next_epoch: Callable[[], None], deadline: float, largest: float
    ) -> None:
        """Play epochs if that is possible. The run still has to close the last of them."""
        if not isinstance(exchange, Coevolution) or monotonic() >= deadline:
            return
        if (epochs := self._safe_epochs(exchange, largest)) < 2:
            return
        with ExitStack() as loaded:
            firsts = [(replay, replay.load(1, largest)) for replay in self.replays.values()]
            for island, (replay, _) in zip(self._islands, firsts, strict=True):
                island.trace = Trace(thins=False)  # as that of a single generation is not thinned
                loaded.callback(replay.unload)
            for left in reversed(range(epochs)):
                partners = exchange.community.representatives
                self._room("partners", *partners.shape)[:] = partners
                for replay, first in firsts:
                    replay.play(first)
                if not left or monotonic() >= deadline:
                    break
                next_epoch()

    def _safe_epochs(self, exchange: Coevolution, largest: float) -> int:
        stop, first = exchange.spec.stop, self._islands[0]
        size = 2 * (exchange.spec.algorithm.starting_room() or 0)  # survivors and children
        suits = (
            exchange.every == 1
            and exchange.count <= _MOST_SPECIES
            and isinstance(exchange.problem.evaluate, InSteps)
            and not (stop.watches_best or stop.watches_generations)
            and first.recorder.is_plain
            and size <= largest
            and all(one.generation + 1 == one.last_generation for one in self._islands)
            and all(replay.ready for replay in self.replays.values())
        )
        generations = math.inf if stop.generations is None else stop.generations - first.generation
        affordable = self._islands[-1].allowance // size
        return int(min(MOST_ROUNDS, affordable, generations)) if suits else 0
