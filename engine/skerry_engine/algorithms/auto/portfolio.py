"""The portfolio of `auto`: several solvers that share one budget by their progress."""

from collections import Counter
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, Self

import numpy as np

from skerry_engine.algorithms.auto.member import Member
from skerry_engine.algorithms.auto.settings import members_for
from skerry_engine.algorithms.auto.spec import MOST_QUADRATIC, AutoSpec, is_combinatorial
from skerry_engine.algorithms.base import Algorithm, Setting
from skerry_engine.algorithms.solver import Context
from skerry_engine.algorithms.stretch import cube_for
from skerry_engine.core.arrays import Matrix, Vector
from skerry_engine.core.coding import UnitCube
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import KEY, VALUE, ranking
from skerry_engine.core.state import State

_SAMPLING = "sampling"
_ELITE = 20
_GENERATION = 100
_SHARES_EVERY = 16
_ROUND = "round"
"""The ticket of an ask."""


class Portfolio(Algorithm[AutoSpec]):
    """Every round has `batch` candidates: the next member's, and others' where room is left.

    Under the schedule `async`, a member that waits for the rest of its step lets the next go on.

    Nothing tells whether very wide bounds are meant. A cube that is stretched for them bends what
    is straight within such bounds, so there each member has a twin that searches the plain cube.
    """

    uses_blas = repairs = True
    saved = ("under_way", "issued", "answered", "sampled", "elite", "elite_scores")

    def __init__(self, spec: AutoSpec, setting: Setting) -> None:
        super().__init__(spec, setting)
        assert spec.batch is not None
        self.batch = spec.batch
        recipe, plain = spec.recipe, UnitCube(setting.space, by_value=True)
        stretched = "stretch" in recipe.wrappers and cube_for(setting.space, setting.starts)
        cubes = [stretched, plain][: 1 + ("twins" in recipe.wrappers)] if stretched else [plain]
        self.contexts = [Context(setting, cube, self.batch) for cube in cubes]
        self.context, self.cube = self.contexts[0], cubes[0]
        teams = [members_for(context, recipe) for context in self.contexts]
        self.portfolio = [member for team in teams for member in team]
        for member, twin in zip(teams[0], teams[-1], strict=True) if len(teams) > 1 else ():
            member.twin, twin.twin = twin, member
        generation = min(_GENERATION, (setting.budget or 10**9) // 50)
        self._generation = max(1, -(-generation // self.batch)) * self.batch
        self._opening = len(setting.starts) or min(2 * self.cube.dimension, generation) or 1
        longest = min(100 * self.cube.dimension, (setting.budget or 10**9) // 3)
        self._longest_opening = max(self._opening, longest)
        """Sampling goes on that long while every evaluation fails."""
        self._combinatorial = is_combinatorial(setting.space)
        self.under_way: dict[str, list[Any]] = {}
        """Maps each pending ticket to its turns, its points, and the samples that end it. A turn
        names the member that proposed some of the points, and their start and stop in its round."""
        self.issued = self.answered = self.sampled = 0
        self.elite = np.empty((0, setting.space.dimension))
        self.elite_scores = np.empty((0, VALUE + 1))

    def state(self) -> State:
        parts = [part.state() for part in (*self.contexts, *self.portfolio)]
        return {"own": super().state(), "portfolio": parts}

    def restore(self, state: State) -> None:
        super().restore(state.get("own", {}))
        for part, saved in zip((*self.contexts, *self.portfolio), state["portfolio"], strict=True):
            part.restore(saved)

    def ask(self) -> Matrix:
        return self._offer(_ROUND, self.batch)

    def tell(self, scores: Matrix, outcomes: Outcomes) -> bool:
        return self._take(_ROUND, scores, outcomes)

    def propose(self, ticket: int) -> Vector:
        return np.array(self._offer(str(ticket), 1)[0])

    def observe(self, ticket: int, point: Vector, scores: Matrix, outcomes: Outcomes) -> bool:
        return self._take(str(ticket), scores, outcomes)

    def recall(self, points: Matrix, scores: Matrix, outcomes: Outcomes) -> None:
        best = int(scores[:, KEY].argmin())
        self._note(self.context, self.cube.encode(points[best : best + 1])[0], scores[best])
        if self.issued:  # the best of an archive at the start come as starting points
            self._admit(points, scores)
            self._spend(len(points))
            self.sampled += len(points)

    @property
    def wants_residuals(self) -> bool:
        turns = self.under_way[_ROUND][0]
        return any(self.portfolio[turn[0]].solver.uses_residuals for turn in turns)

    def members(self) -> tuple[Matrix, Matrix]:
        """The best candidates so far, without the probes that only measured a slope."""
        return self.elite, self.elite_scores

    @classmethod
    def findings(cls, islands: Sequence[Self], evaluations: int) -> dict[str, Any]:
        [auto] = islands
        counts = Counter({_SAMPLING: auto.sampled})
        for member in auto.portfolio:
            counts[member.solver.name] += member.spent
        # The round under way counts as far as it has been answered.
        untold = evaluations - counts.total()
        for number, start, stop in auto.under_way.get(_ROUND, [[]])[0]:
            counts[auto.portfolio[number].solver.name] += (taken := min(untold, stop - start))
            untold -= taken
        counts[_SAMPLING] += untold
        found: dict[str, Any] = {}
        for member in sorted(auto.portfolio, key=attrgetter("spent")):
            found |= member.solver.findings()
        solvers = [{"type": name, "evaluations": n} for name, n in counts.items() if n]
        return found | {"solvers": solvers}

    @np.errstate(all="ignore")
    def _offer(self, ticket: str, size: int) -> Matrix:
        parts, turns, room = [], [], size
        valid = self.context.best_key < np.inf
        opened = self.answered >= (self._opening if valid else self._longest_opening)
        for member in sorted(self.portfolio, key=attrgetter("clock")) if opened else ():
            start, stop = member.hand_out(room)
            if stop > start:
                parts.append(self._points(member, start, stop))
                turns.append([self.portfolio.index(member), start, stop])
            if not (room := room - (stop - start)):
                break
        samples = np.empty((0, 0))
        if room:
            near = opened and self.setting.asynchronous
            samples = self._near_best() if near else self._samples(room)
            parts.append(self.setting.problem.repaired(self.cube.decode(samples)))
        points = parts[0] if len(parts) == 1 else np.concatenate(parts)
        if len(starts := self.setting.starts[self.issued :][:size]):
            samples[: len(starts)] = self.cube.encode(starts)
            points[: len(starts)] = self.setting.problem.repaired(starts)
        self.issued += size
        self.under_way[ticket] = [turns, points, samples]
        return points

    def _points(self, member: Member, start: int, stop: int) -> Matrix:
        solver, problem = member.solver, self.setting.problem
        points = solver.context.cube.decode(member.asked[start:stop])
        if problem.repair is not None:
            # A probe may stay off a formula's equalities, but not off a rule.
            every = solver.repairs_probes or problem.space.rules
            rows = slice(None) if every else member.tries(start, stop)
            points[rows] = problem.repair(points[rows])
        return points

    @np.errstate(all="ignore")
    def _take(self, ticket: str, scores: Matrix, outcomes: Outcomes) -> bool:
        (turns, points, samples), first = self.under_way.pop(ticket), 0
        self._spend(self._paid(slice(0, len(scores))))
        for number, start, stop in turns:
            member, rows = self.portfolio[number], slice(first, first := first + stop - start)
            tries = member.tries(start, stop)
            self._admit(points[rows][tries], scores[rows][tries])
            member.spent += self._paid(rows)
            self._answer(member, start, scores[rows], outcomes[rows])
        if len(samples):
            best = int(scores[first:, KEY].argmin())
            self._note(self.context, samples[best], scores[first + best])
            self._admit(points[first:], scores[first:])
            self.sampled += self._paid(slice(first, len(scores)))
        self.answered += len(scores)
        if self.answered % (_SHARES_EVERY * self.batch) < len(scores):
            for member in self.portfolio:
                member.update_share(self.portfolio)
        return (self.answered - self.batch) % self._generation < len(scores)

    def _paid(self, rows: slice) -> int:
        recalled = self.recalled
        free = len(recalled) and ((rows.start <= recalled) & (recalled < rows.stop)).sum()
        return int(rows.stop - rows.start - free)

    def _samples(self, count: int) -> Matrix:
        """A Latin hypercube."""
        strata, within = self.stream.uniform(2, count, self.cube.dimension)
        samples: Matrix = (strata.argsort(axis=0, kind="stable") + within) / count
        if not self.issued and self.cube.dimension <= MOST_QUADRATIC:
            # Around the centre, the points of a first model have room on every side.
            samples[0] = 0.45 + 0.1 * samples[0]
        return samples

    def _near_best(self) -> Matrix:
        """For an evaluator that comes while all members wait: a step of any size from the best."""
        for member in self.portfolio if self._combinatorial else ():
            if (spare := member.solver.spare()) is not None:
                return spare
        sigma = 0.3 * 0.003 ** self.stream.chance()
        moved: Matrix = self.context.best + sigma * self.stream.normal(1, self.cube.dimension)
        return moved.clip(0.0, 1.0)

    def _spend(self, count: int) -> None:
        for context in self.contexts:
            context.spent += count

    def _note(self, finder: Context, candidate: Vector, score: Vector) -> bool:
        """Keep the candidate in every cube if it is the best so far, and say whether it was."""
        leads = finder.note(candidate, score)
        for context in self.contexts if leads else ():
            context.note(context.translated(candidate, finder), score)
        return leads

    def _answer(self, member: Member, start: int, scores: Matrix, outcomes: Outcomes) -> None:
        best, own = int(scores[:, KEY].argmin()), member.solver.context
        candidate, key = member.asked[start + best], scores.item(best, KEY)
        leads = self._note(own, candidate, scores[best])
        member.charge(len(scores))
        if leads or key < member.best_key:
            member.credit(key, self.context.translated(candidate, own), leads, self.portfolio)
        member.hear(start, scores, outcomes)

    def _admit(self, points: Matrix, scores: Matrix) -> None:
        if len(self.elite) == _ELITE:
            better = scores[:, KEY] < self.elite_scores[-1, KEY]
            if not better.any():
                return
            points, scores = points[better], scores[better]
        scores = np.concatenate((self.elite_scores, scores))
        kept = ranking(scores)[:_ELITE]
        self.elite, self.elite_scores = np.concatenate((self.elite, points))[kept], scores[kept]
