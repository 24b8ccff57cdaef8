"""Sequential quadratic programming (Powell, 1978), with his damped BFGS and L1 merit function.

The deviations:

- In place of a line search, a step is cut to a radius that follows its success.
- A trial that fails only because the constraints curve gets further steps before it is given up,
  as in the watchdog technique (Chamberlain and others, 1982).
- An equality is one linearised row, which may end anywhere within the tolerance.
- The Hessian begins as a diagonal of secants, and with many variables has a limited memory.
- The last steps of the budget only make the iterate feasible, so that the descent is not lost.
"""

import numpy as np

from skerry_engine.algorithms.local.curvature import MOST_DENSE
from skerry_engine.algorithms.local.lagrangian import Hessians
from skerry_engine.algorithms.local.least_distance import Subproblem
from skerry_engine.algorithms.local.multistart import LocalSearch, dots
from skerry_engine.algorithms.local.starts import RandomStarts
from skerry_engine.algorithms.solver import Context
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.core.scores import VALUE
from skerry_engine.problems.problem import Comparisons

_MOST_RELAXED_STEPS = 2
_LAST_STEPS = 5
_NUMBERS_AT_ONCE = 1 << 20


class Sqp(LocalSearch):
    uses_constraints = True
    name = "sqp"
    patience, fade = 20, 0.5
    saved = (
        "curvature",
        "levels",
        "gradients",
        "multipliers",
        "penalties",
        "radii",
        "relaxed",
        "leads",
    )

    def __init__(
        self, context: Context, starts: RandomStarts, comparisons: Comparisons | None = None
    ) -> None:
        """It follows a formula's `comparisons` if it gets them, and otherwise the answers."""
        super().__init__(context, starts)
        self._comparisons = comparisons
        outline = context.problem.outline
        inequalities, equalities, room = outline.constraints, outline.equalities, outline.tolerance
        if comparisons is not None:
            _, inequalities, equalities, room = comparisons
            # Among many reals, the projection of a probe is costly, and bends at the bounds.
            self.repairs_probes = self.n <= MOST_DENSE
        rows = inequalities + equalities
        self.curvature = Hessians(self.count, self.n)
        self.levels: Matrix = np.zeros((self.count, 1 + rows))
        """At each iterate: the value, the constraints and the equalities."""
        self.gradients: Matrix = np.zeros((self.count, self.n, 1 + rows))
        self.multipliers, self.penalties = np.zeros((2, self.count, rows))
        self.radii: Vector = np.zeros(self.count)
        self.relaxed: Indices = np.zeros(self.count, np.int64)
        """How many steps in a row have gone on from a failed trial."""
        self.leads = False
        is_equality = np.arange(rows) >= inequalities
        self._lower = np.where(is_equality, -room, -np.inf)
        self._upper = np.where(is_equality, room, 0.0)
        self._first_radius = 0.3 * max(self.n / 20, 1) ** 0.5

    @property
    def suits_problem(self) -> bool:
        """A descent from the best point is seldom feasible on its way, so it finds no new best."""
        return self.leads or super().suits_problem

    def advance(self, scores: Matrix, outcomes: Outcomes) -> tuple[Matrix, Mask]:
        answers = np.column_stack((scores[:, VALUE], self._rows(outcomes).clip(-1e300)))
        levels, gradients = answers[:: self.n + 1], self.slopes(answers)
        moves, new = self.trials[:, self.reals] - self.iterates, self.iterations == 0
        values, lengths = self._merit(levels), np.sqrt(dots(moves, moves))
        lower = self.accept(values)
        changes = gradients - self.gradients
        changes = changes[:, :, 0] + dots(changes[:, :, 1:], self.multipliers[:, np.newaxis])
        self.curvature.update(
            ~new & (values < np.inf), moves, changes, self._noise(levels, gradients)
        )
        self.levels[lower], self.gradients[lower] = levels[lower], gradients[lower]
        shrunk = np.where(self.relaxed > 0, self.radii, 0.3 * lengths)
        self.radii = np.where(lower, np.maximum(self.radii, 3 * lengths), shrunk)
        promising = ~lower & (values < np.inf) & (self._lagrangian(levels) < self.values)
        promising &= self._excesses(levels).any(axis=1)
        self.relaxed = (self.relaxed + 1) * (promising & (self.relaxed < _MOST_RELAXED_STEPS))
        for search in np.flatnonzero(new).tolist():
            slope = float(np.linalg.norm(gradients[search, :, 0])) or 1.0
            self.curvature.reset(search, slope / self._first_radius)
            self.radii[search] = self._first_radius
            self.penalties[search], lengths[search] = 0.0, 0.0

        relaxed = self.relaxed > 0
        origins = np.where(relaxed[:, np.newaxis], self.trials[:, self.reals], self.iterates)
        levels[~relaxed], gradients[~relaxed] = self.levels[~relaxed], self.gradients[~relaxed]
        landing = self._excesses(levels).any(axis=1) & self._ends_soon()
        gradients[landing, :, 0] = 0.0
        # Aimed a little inside the boundaries, the trials are feasible and can count as the best.
        margins = 1e-12 + 1e-3 * lengths**2
        each = zip(origins, levels, gradients, margins, strict=True)
        steps = np.array([self._step(search, *parts) for search, parts in enumerate(each)])
        wanted = 1.5 * np.abs(self.multipliers)
        self.penalties[landing] *= 20
        self.penalties = np.maximum(wanted, (self.penalties + wanted) / 2)
        self.values = np.where(self.values < np.inf, self._merit(self.levels), np.inf)
        ahead = (self.hop_lengths == 0) & ((self.values < self.best_value()) | new | landing)
        self.leads = self.starts.polishes and bool((ahead & lower).any())
        radii, lengths = np.where(relaxed, lengths, self.radii), np.sqrt(dots(steps, steps))
        steps *= np.fmin(radii / lengths, 1.0)[:, np.newaxis]
        return (origins + steps).clip(0.0, 1.0), ~relaxed & (np.fmin(lengths, radii) < 1e-13)

    def _rows(self, outcomes: Outcomes) -> Matrix:
        if self._comparisons is None:
            parts = outcomes.constraints, outcomes.equalities
            return np.hstack([part for part in parts if part is not None])
        size, at_once = len(outcomes), max(_NUMBERS_AT_ONCE // self.context.dimension, 1)
        pieces = (self.candidates(at, min(at + at_once, size)) for at in range(0, size, at_once))
        decode, evaluate = self.context.cube.decode, self._comparisons.evaluate
        return np.concatenate([evaluate(decode(piece)) for piece in pieces])

    def _noise(self, levels: Matrix, gradients: Matrix) -> Matrix:
        """A generous bound on the rounding in a change of the Lagrangian's gradient."""
        sizes = np.abs(levels) + np.abs(self.levels) + np.abs(gradients).sum(axis=1)
        size = sizes[:, 0] + dots(sizes[:, 1:], np.abs(self.multipliers))
        noise: Matrix = 2e-15 * size[:, np.newaxis] / np.abs(self.probes)
        return noise

    def _ends_soon(self) -> bool:
        step = max(self.count * (self.n + 1), self.context.batch)
        return self.context.left < min(_LAST_STEPS * step, self.context.spent)

    def _excesses(self, levels: Matrix) -> Matrix:
        excesses = np.maximum(levels[:, 1:] - self._upper, self._lower - levels[:, 1:])
        return np.maximum(excesses, 0.0)

    def _lagrangian(self, levels: Matrix) -> Vector:
        limits = np.where(self.multipliers < 0, self._lower, self._upper)
        return levels[:, 0] + dots(self.multipliers, levels[:, 1:] - limits)

    def _merit(self, levels: Matrix) -> Vector:
        values = levels[:, 0] + dots(self.penalties, self._excesses(levels))
        return np.where(np.isfinite(values), values, np.inf)

    def _step(
        self, search: int, origin: Vector, levels: Vector, gradients: Matrix, margin: float
    ) -> Vector:
        """Solve the quadratic subproblem. Where it is infeasible, only reduce the violations."""
        self.multipliers[search] = 0.0
        if self.values[search] == np.inf:
            return np.zeros(self.n)
        lower, upper, whole = self._lower, self._upper, gradients
        forcing, pinned, forced = _forced(origin, gradients[:, 1:], upper - levels[1:])
        levels = levels[1:]
        if len(pinned):
            levels, gradients = levels + forced @ gradients[pinned, 1:], gradients.copy()
            gradients[pinned] = 0.0
        steepness = np.linalg.norm(gradients[:, 1:], axis=0)
        movable = np.flatnonzero(steepness > 0)
        subproblem = Subproblem(
            origin,
            gradients[:, 0],
            gradients[:, 1 + movable].T,
            (lower - levels)[movable],
            (upper - levels)[movable],
            np.minimum(margin * steepness, 0.45 * (upper - lower))[movable],
        )
        solution = self.curvature.solve(search, subproblem)
        if solution is None:
            return np.zeros(self.n)
        step, self.multipliers[search, movable] = solution
        if len(pinned):
            step[pinned] = forced
            pull = np.linalg.norm(whole[pinned, 0] + whole[pinned, 1:] @ self.multipliers[search])
            self.multipliers[search, forcing] = pull / np.linalg.norm(whole[:, 1 + forcing], axis=0)
        return step


def _forced(origin: Vector, slopes: Matrix, room: Vector) -> tuple[Indices, Indices, Vector]:
    """The constraints that hold only with variables on a bound, those variables, and their steps.

    `x <= 100 * on` is one while `on` is false. No step that aims inside it would ever be feasible.
    """
    sizes = np.abs(slopes).sum(axis=0)
    least = np.minimum(slopes, 0.0).sum(axis=0) - origin @ slopes
    forcing = np.flatnonzero(np.abs(room - least) < 1e-7 * sizes)
    pulls = slopes[:, forcing].sum(axis=1)
    pinned = np.flatnonzero(pulls)
    return forcing, pinned, (pulls[pinned] < 0) - origin[pinned]
