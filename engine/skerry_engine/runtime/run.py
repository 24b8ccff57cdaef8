"""A run: its islands, their epochs, their shares of the budget, and its checkpoint.

Nothing here depends on when it is saved, on how its islands are divided into shards, or on the
portions in which a round is answered.
"""

import json
import math
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from functools import cached_property
from time import monotonic
from typing import Any

import numpy as np

from skerry_engine.core.archive import Evaluated
from skerry_engine.core.arrays import Matrix
from skerry_engine.core.blas import one_thread
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.state import State, Stateful
from skerry_engine.problems.problem import Evaluate, Problem
from skerry_engine.recording.recorder import Recorder
from skerry_engine.recording.records import Records
from skerry_engine.recording.statistics import Logbook
from skerry_engine.runtime.checkpoint import read_checkpoint, write_checkpoint
from skerry_engine.runtime.exchange import exchange_for
from skerry_engine.runtime.fit import fit_of, gap_in, has_certain_gap
from skerry_engine.runtime.inheritance import Past, inheritance, not_to_be_paid_for
from skerry_engine.runtime.island import Island
from skerry_engine.runtime.island_state import UNLIMITED
from skerry_engine.runtime.progress import RunProgress
from skerry_engine.runtime.relay import Relay
from skerry_engine.runtime.schedules.archived import Archived
from skerry_engine.runtime.schedules.asynchronous import Asynchronous
from skerry_engine.runtime.schedules.choice import schedule_for
from skerry_engine.runtime.schedules.rounds import Batch
from skerry_engine.spec.job import JobSpec

_LONG_ROUND_SECONDS = 0.5
_SHORT_ROUND_SECONDS = 0.005
"""A run may pass its `stop.seconds` by a round of this length."""


class Run(Stateful):
    """A whole run, or a shard of it: some of its islands, for the rest of an epoch."""

    saved = ("whole", "epoch", "stop_reason", "exchange", "progress")

    def __init__(
        self, spec: JobSpec, problem: Problem, number: int, past: Past | None = None
    ) -> None:
        """With a `past`, the run goes on from there, with the budget that is left."""
        self._prepare(spec, problem, number)
        evaluated, starts = inheritance(problem, number, past, self.exchange.room)
        if evaluated or past:
            spent = sum(past.evaluations) if past else 0
            self.exchange.inherit(starts, len(evaluated.points) if evaluated else 0, spent)
        self.schedule = schedule_for(self.exchange, inherits=evaluated is not None)
        self._build_islands(range(self.exchange.count))
        self.exchange.begin(self.islands)
        if evaluated or past:
            self._inherit(evaluated, past)
        if not self.finished:
            self._begin_epoch()

    def _inherit(self, evaluated: Evaluated | None, past: Past | None) -> None:
        if past is not None:
            for island in self.islands:
                island.resume(past.generations[island.number], past.evaluations[island.number])
            self.islands[0].refund(past.spared)
            if every := self.exchange.every:
                self.epoch = -(-(max(past.generations) + 1) // every)
        if evaluated is not None:
            self.islands[0].absorb(evaluated.points, evaluated.outcomes, paid=False)
            if evaluated.pending is not None:
                self.problem.pending = [*self.problem.space.nearest(evaluated.pending)]
            if isinstance(self.schedule, Archived):
                self.schedule.inherit(not_to_be_paid_for(evaluated, self.problem))
        self.progress.inherit(self.islands, past.trace if past else np.empty((0, 2)))
        if reason := self.progress.rule_met(self.islands):
            self._finish(reason)

    @classmethod
    def load(
        cls, spec: JobSpec, problem: Problem, checkpoint: bytes, shards: Sequence[bytes] = ()
    ) -> "Run":
        """A run that was split takes its islands back from the checkpoints of all its shards."""
        state, *returned = map(read_checkpoint, [checkpoint, *shards])
        run = cls.__new__(cls)
        run._prepare(spec, problem, state["number"])
        problem.pending = [*state.get("pending", ())]
        run.restore(state["run"])
        saved = dict(island for part in [state, *returned] for island in part["islands"])
        run.schedule = schedule_for(run.exchange, inherits=bool(state["schedule"]))
        run.schedule.restore(state["schedule"])
        run._build_islands(sorted(saved))
        for island in run.islands:
            island.restore(saved[island.number])
        if returned:
            if run.exchange.sequential:
                run.exchange.restore(returned[0]["run"]["exchange"])
            run._settle()
        return run

    def save(self) -> bytes:
        """The checkpoint. It leaves out undrained records, and the islands lent to shards."""
        kept = [island for island in self.islands if island.number not in self._lent]
        return self._encode(self.state(), kept)

    def _encode(self, own: State, islands: Sequence[Island]) -> bytes:
        saved = [(island.number, island.state()) for island in islands]
        parts = {"run": own, "schedule": self.schedule.state(), "islands": saved}
        pending = np.array(self.problem.pending)
        return write_checkpoint({"number": self.number, "pending": pending, **parts})

    def _prepare(self, spec: JobSpec, problem: Problem, number: int) -> None:
        self.spec, self.problem, self.number = spec, problem, number
        self.exchange = exchange_for(spec, problem, number)
        self.progress = RunProgress(problem, spec.stop)
        self.whole = True
        self.epoch = 0
        self.stop_reason: str | None = None
        self._pace = math.inf
        self._lent: set[int] = set()

    def _build_islands(self, numbers: Iterable[int]) -> None:
        self._numbered = {number: self._island(number) for number in numbers}
        self.islands = list(self._numbered.values())
        self._relay = Relay(self.islands)

    def _island(self, number: int) -> Island:
        algorithm = self.exchange.algorithm(number)
        film = self.number == 0 and self.problem.space.dimension <= 2
        every, hypervolume = self.spec.record_every, self.progress.hypervolume
        sign = 1.0 if hypervolume else float(self.problem.signs[0])
        logbook = Logbook(number, algorithm.setting.space, sign)
        recorder = Recorder(logbook, self.problem, every, film, hypervolume)
        watching = self.exchange.every is None and self.spec.stop.watches_best
        return Island(number, algorithm, recorder, self.spec.stop if watching else None)

    def advance(self, seconds: float, cost: float = 0.0) -> None:
        """Evaluate in this process: at least one round, and more until the time is up.

        A round is cut where the time ends if it is long, at `cost` seconds for an evaluation.
        """
        # Setting BLAS's threads once here spares each ask and tell that cost.
        with one_thread() if self.islands[0].algorithm.uses_blas else nullcontext():
            self._advance(monotonic() + seconds, cost)

    def _advance(self, deadline: float, cost: float) -> None:
        problem = self.problem
        assert problem.evaluate is not None, "an external problem is evaluated through ask and tell"
        evaluate, with_residuals = problem.evaluate, problem.evaluate_residuals
        timed = self.spec.stop.seconds is not None
        if self.schedule.archive is not None:
            while batches := self.ask():
                key, points = batches[0].key, batches[0].points
                answers = self._in_time(evaluate, points, deadline) if timed else evaluate(points)
                self.tell(key, answers)
                if monotonic() >= deadline:
                    break
            return
        # A round of more candidates is cut to fit the time.
        largest = _LONG_ROUND_SECONDS / cost if cost else math.inf
        largest = _SHORT_ROUND_SECONDS / self._pace if timed else largest
        while islands := self._working():
            if self.whole:
                self._relay.advance(self.exchange, self._next_epoch, deadline, largest)
            for island in islands:
                while island.working:
                    if not self._relay.replays[island.number].advance(deadline, largest):
                        points = island.ask()
                        wanted = with_residuals is not None and island.algorithm.wants_residuals
                        objective = with_residuals if with_residuals and wanted else evaluate
                        if len(points) > largest:
                            island.tell(self._in_time(objective, points, deadline))
                        else:
                            island.tell(objective(points))
                    if monotonic() >= deadline:
                        self._settle()
                        return
            self._settle()
            if monotonic() >= deadline:
                return

    def _in_time(self, objective: Evaluate, points: Matrix, deadline: float) -> Outcomes:
        """Take only as many candidates as the time allows."""
        started = monotonic()
        fitting = min((deadline - started) / self._pace, len(points))
        outcomes = objective(points[: int(fitting) if fitting >= 1 else 1])
        self._pace = max(monotonic() - started, 1e-9) / len(outcomes)
        return outcomes

    def ask(self) -> list[Batch]:
        """All that can be evaluated now. It stays on offer until it is told."""
        while not self.finished:
            if (batches := self.schedule.ask(self._numbered)) or not self.whole:
                return batches
            self._settle()
        return []

    def limits(self, batch: Batch) -> list[str | None]:
        """The limits of each of the batch's candidates, as JSON."""
        algorithm = self._numbered[self.schedule.island_of(batch.key)].algorithm
        return [json.dumps(own) if own else None for own in map(algorithm.limits, batch.points)]

    def tell(self, key: int, outcomes: Outcomes) -> None:
        """Answer the first candidates of a batch."""
        if len(outcomes):
            self.schedule.tell(self._numbered, key, outcomes)
        if not self._numbered[self.schedule.island_of(key)].working or self.schedule.ending:
            self._settle()
        if isinstance(self.schedule, Asynchronous):
            # With a proposal after each answer, it does not matter how many are told at once.
            while not self.finished and not self.schedule.fill(self.islands[0]):
                self._settle()

    def retract(self, key: int) -> None:
        """Under `async`, give up a candidate that is not wanted any more."""
        assert isinstance(self.schedule, Asynchronous)
        self.schedule.remove(key)
        self._settle()

    def expire(
        self, answered: Iterable[tuple[int, Matrix, Outcomes]] = (), reason: str = "seconds"
    ) -> None:
        """End a whole run from outside. Answers that came out of order still count."""
        if self.finished:
            return
        for key, points, outcomes in answered:
            if len(outcomes):
                self._numbered[self.schedule.island_of(key)].credit(points, outcomes)
        self.progress.close_epoch(self.islands)
        met = self.progress.rule_met(self.islands) if self.evaluations else None
        self._finish("target" if met == "target" else reason)

    def split(self, count: int) -> list[bytes]:
        """The checkpoints of shards that share out the islands with work left.

        They alone go on. This run can still be read and saved, and is then loaded with them.
        """
        working, count = self._working(), min(count, self.most_shards)
        self._lent = {island.number for island in working}
        shared = self.state() | {"whole": False}
        return [self._encode(shared, working[first::count]) for first in range(count)]

    def _working(self) -> list[Island]:
        return [] if self.finished else [island for island in self.islands if island.working]

    def _settle(self) -> None:
        """Once every island waits, end the run or make the exchange."""
        schedule = self.schedule
        if not self.whole or self.finished:
            return
        if schedule.busy if schedule.ending else any(island.working for island in self.islands):
            return
        self.progress.close_epoch(self.islands)
        # A valid answer that was still under way disproves a gap.
        gap = "invalid" if has_certain_gap(self.islands) else None
        schedule.ending = gap if schedule.ending == "invalid" else schedule.ending
        if reason := self.progress.rule_met(self.islands) or schedule.ending or gap:
            if schedule.busy:
                schedule.ending = reason  # what is under way is partly paid for, so it still counts
            else:
                self._finish(reason)
            return
        self._next_epoch()
        self._begin_epoch()

    def _next_epoch(self) -> None:
        self.exchange.perform(self.islands, self.epoch)
        self.epoch += 1

    def _begin_epoch(self) -> None:
        stop, every = self.spec.stop, self.exchange.every
        last = UNLIMITED if every is None else self.epoch * every
        last = last if stop.generations is None else min(last, stop.generations)
        able = [island for island in self.islands if island.generation < last]
        left = UNLIMITED if stop.evaluations is None else stop.evaluations - self._spent
        share, remainder = divmod(left, len(able))
        for island in self.islands:
            island.begin_epoch(last, 0)
        for place, island in enumerate(able):
            island.last_evaluation += share + (place < remainder)

    def _finish(self, reason: str) -> None:
        self.stop_reason = reason
        for island in self.islands:
            island.finish()

    @property
    def finished(self) -> bool:
        return self.stop_reason is not None

    @property
    def at_barrier(self) -> bool:
        return not self._working()

    @property
    def failure(self) -> str | None:
        valid = any(island.best.point is not None for island in self.islands)
        if not self.finished or valid or not self.evaluations:
            return None
        cause = gap_in(self.islands) or "failed or gave a value that is not finite"
        cause += ", or were stopped" * bool(self.problem.outline.steps)
        if not gap_in(self.islands) and self.exchange.inherited is not None:
            cause += ", or had settings that are outside the bounds, off a step or against a rule"
        return f"no evaluation was valid: all {self.evaluations:,} of run {self.number} {cause}"

    @property
    def evaluations(self) -> int:
        return sum(island.evaluations for island in self.islands)

    @property
    def _spent(self) -> int:
        return sum(island.spent for island in self.islands)

    @property
    def generations(self) -> int:
        return max(0, *(island.generation for island in self.islands))

    @property
    def fraction(self) -> float:
        stop = self.spec.stop
        by_evaluations = self._spent / stop.evaluations if stop.evaluations else 0.0
        by_generations = self.generations / stop.generations if stop.generations else 0.0
        return 1.0 if self.finished else min(max(by_evaluations, by_generations), 1.0)

    @property
    def most_shards(self) -> int:
        in_step = self.exchange.sequential or self.schedule.archive is not None
        return 1 if in_step else max(len(self._working()), 1)

    @property
    def epoch_evaluations(self) -> int:
        """An estimate of the evaluations that are left in this epoch."""
        size = getattr(self.spec.algorithm, "population", None) or 100
        return sum(
            min(
                island.last_evaluation - island.evaluations,
                size * (island.last_generation - island.generation),
            )
            for island in self._working()
        )

    @property
    def undrained_rows(self) -> int:
        return sum(len(island.recorder.logbook) for island in self.islands)

    def drain(self) -> Records:
        """What was recorded since the last drain."""
        parts = [island.recorder.drain(island) for island in self.islands]
        return Records(
            np.concatenate([part.generations for part in parts]),
            [population for part in parts for population in part.populations],
        )

    def best(self) -> dict[str, Any]:
        """The fields of the result that describe its best candidate, or its front."""
        return self.progress.best(self.islands)

    def result(self) -> dict[str, Any]:
        algorithms, evaluations = [island.algorithm for island in self.islands], self.evaluations
        return {
            "run": self.number,
            **self.best(),
            "evaluations": evaluations,
            "generations": self.generations,
            "stop_reason": self.stop_reason,
            **algorithms[0].findings(algorithms, evaluations - self.exchange.spent_before),
            **(self._fit if self.finished else {}),
        }

    @cached_property
    def _fit(self) -> dict[str, Any]:
        return fit_of(self.problem, self.islands)

    def trace(self) -> Matrix:
        return self.progress.curve(self.islands)
