"""Rounds that are played from tapes, for any algorithm that has a `phase`.

The algorithm's own `ask` and `tell` are recorded the first time that it is in a phase, so the bits
are those of calling them. A round is a chain of tapes:

    ask → size check → objective → tell → statistics → end of the generation → the next ask

Python is called only where a tape leads nowhere: to record the next one, to call an objective that
is not made of steps, or to stop.
"""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix
from skerry_engine.core.scores import VALUE
from skerry_engine.jit.tape import Tape, play, step
from skerry_engine.problems.problem import InSteps
from skerry_engine.runtime.island import Island
from skerry_engine.runtime.tally import MOST_ROUNDS, Tally

_ROUNDS_BEFORE = 4
"""Recording costs as much as several rounds, and a shard may be loaded for only one."""
_MOST_GENES = 200_000
"""With more genes in all populations, Python's share is slight, and tapes would waste memory."""
_MOST_TAPES = 400
_BRIEF_SECONDS = 0.002
"""Tapes cannot read the clock. After a play this brief, the next one may have more rounds, unless
the deadline is as near."""


class _Stop(NamedTuple):
    """The end of a tape, at which Python may have to take over."""

    tape: Tape
    attributes: dict[str, Any]
    """The algorithm's, at this place."""
    pending: Matrix | None
    follow: Callable[[int], Tape | None]
    """Gives the tape that comes after a result, or None to leave the play."""


class Replay:
    def __init__(self, island: Island, islands: int, room: Callable[..., Matrix]) -> None:
        """`room(name, *shape)` gives arrays that all islands share, for a species' whole points."""
        self._island, self._algorithm, self._room = island, island.algorithm, room
        problem, setting = island.problem, island.algorithm.setting
        genes = islands * setting.space.dimension * (island.algorithm.spec.starting_room() or 0)
        plain = problem.space.plain and problem.repair is None
        self._possible = (
            plain
            and not island.neighbours.wanted
            and not problem.outline.steps
            and genes <= _MOST_GENES
        )
        self._waited, self._rounds, self._deadline, self._loaded_at = 0, 1, math.inf, 0
        self._stop: _Stop | None = None
        self._latest: tuple[Matrix, ...] = ()
        """For a front: the points and scores of the one round that makes a generation."""
        self._asks: dict[Hashable, Tape] = {}
        self._stops: dict[int, _Stop] = {}

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self._island)

    @property
    def ready(self) -> bool:
        island = self._island
        return (
            self._possible
            and self._waited > _ROUNDS_BEFORE
            and island.best.point is not None
            and island.pending is None
            and self._algorithm.phase is not None
        )

    def advance(self, deadline: float, largest: float) -> bool:
        """Play some rounds of at most `largest` candidates. False if ask and tell must do one."""
        island, started = self._island, monotonic()
        self._waited += 1
        if largest < 1 or not self.ready:
            return False
        if (partners := self._algorithm.next_partners) is not None:
            self._room("partners", *partners.shape)[:] = partners
        self._deadline, generation = deadline, island.generation
        first = self.load(self._rounds if started + _BRIEF_SECONDS < deadline else 1, largest)
        try:
            self.play(first)
        finally:
            self.unload()
        if island.generation > generation and not island.recorder.is_plain:
            if island.front:
                island.front.offer(*self._latest)
            island.record_generation()
        brief = monotonic() - started < _BRIEF_SECONDS
        self._rounds = min(4 * self._rounds, MOST_ROUNDS) if brief else -(-self._rounds // 2)
        return island.pending is None

    def load(self, rounds: int, largest: float) -> Tape:
        """Gives the tape to begin with. The island is out of date until `unload`."""
        if len(self._stops) > _MOST_TAPES:
            self.forget()
        self._tally.load(rounds, largest)
        self._loaded_at, self._stop = self._island.evaluations, None
        return self._ask(self._algorithm.phase)

    def play(self, tape: Tape | None) -> None:
        while tape is not None:
            address, result = play(tape.address)
            self._stop = self._stops[address]
            tape = self._stop.follow(result)

    def unload(self) -> None:
        self._tally.unload()
        if self._stop is not None:
            told = self._island.evaluations > self._loaded_at
            self._algorithm.catch_up(self._stop.attributes, told=told)
            self._island.pending = self._stop.pending

    def forget(self) -> None:
        self._asks, self._stops, self._stop = {}, {}, None

    def _keep(
        self, tape: Tape, pending: Matrix | None, follow: Callable[[int], Tape | None]
    ) -> Tape:
        self._stops[tape.address] = _Stop(tape, vars(self._algorithm).copy(), pending, follow)
        return tape

    def _branch(self, tape: Tape, pending: Matrix | None, record: Callable[[int], Tape]) -> Tape:
        """Keep a tape whose sequel for each result is recorded when that result first occurs."""
        sequels: dict[int, Tape] = {}

        def follow(result: int) -> Tape:
            if result not in sequels:
                self._algorithm.catch_up(self._stops[tape.address].attributes, told=False)
                sequels[result] = record(result)
                tape.lead(result, sequels[result])
            return sequels[result]

        return self._keep(tape, pending, follow)

    def _ask(self, phase: Hashable) -> Tape:
        if phase not in self._asks:
            asking = Tape(self._algorithm.ask)
            self._asks[phase] = self._branch(
                asking, None, lambda count: self._record_round(asking.returned[: count or None])
            )
        return self._asks[phase]

    def _record_round(self, own: Matrix) -> Tape:
        algorithm, tally, columns = self._algorithm, self._tally, self._algorithm.setting.columns
        problem = self._island.problem
        points = own if columns is None else self._room("points", len(own), problem.space.dimension)
        scores, evaluate = np.empty((len(own), VALUE + len(problem.signs))), problem.evaluate
        assert evaluate is not None

        def offer() -> None:
            if columns is not None:
                _join_partners(own, columns, self._room("partners", 1, points.shape[1]), points)
            tally.check_size(len(points))

        def tell() -> bool:
            tally.count(points, scores)
            return algorithm.tell(scores, None)  # type: ignore[arg-type]

        def call_objective(too_large: int) -> Tape | None:
            if too_large:
                return None
            tally.score(scores, evaluate(points))
            if monotonic() >= self._deadline:
                tally.stop_after_round()
            return telling

        def record_end(result: int) -> Tape:
            vars(algorithm).update(asked if result else told)
            return self._record_end((Tape(tell, result=result) if result else telling).returned)

        offering, asked = self._keep(Tape(offer), own, call_objective), vars(algorithm).copy()
        telling = self._branch(Tape(tell), None, record_end)
        told, self._latest = vars(algorithm).copy(), (points, scores)
        vars(algorithm).update(asked)
        if isinstance(evaluate, InSteps):
            scoring = Tape(lambda: tally.score(scores, evaluate(points)))
            offering.lead(0, self._keep(scoring, own, lambda _: telling))
            scoring.lead(0, telling)
        return offering

    def _record_end(self, of_generation: bool) -> Tape:
        algorithm, tally, phase = self._algorithm, self._tally, self._algorithm.phase

        def end() -> None:
            if of_generation:
                tally.end_generation()
            tally.check_end()

        def ask_again(ended: int) -> Tape | None:
            if ended or phase is None:
                return None
            algorithm.catch_up(self._stops[ending.address].attributes, told=False)
            ending.lead(0, asking := self._ask(phase))
            return asking

        def record_row(due: int) -> Tape:
            if not due:
                return ending
            measuring = Tape(lambda: self._island.recorder.logbook.measure(*algorithm.members()))
            measuring.lead(0, ending)
            return self._keep(measuring, None, lambda _: ending)

        ending = self._keep(Tape(end), None, ask_again)
        return self._branch(Tape(tally.check_row), None, record_row) if of_generation else ending


@step
def _join_partners(own: Matrix, columns: Indices, partners: Matrix, points: Matrix) -> None:
    for i in range(len(points)):
        for j in range(points.shape[1]):
            points[i, j] = partners[0, j]
    for k in range(columns.size):
        for i in range(len(points)):
            points[i, np.uint64(columns[k])] = own[i, k]
