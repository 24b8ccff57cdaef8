"""Global steps: processes over the whole space, and candidates from anywhere in it."""

import numpy as np

from skerry_engine.algorithms.bayesian.acquisition import Acquisition
from skerry_engine.algorithms.bayesian.domain import Domain
from skerry_engine.algorithms.bayesian.models import (
    FIRST_OBJECTIVE,
    Models,
    constraints_to_model,
    surely_feasible,
)
from skerry_engine.algorithms.bayesian.observations import Evidence
from skerry_engine.analysis.process import MOST_NARROW, Misfit, Prior, squared_distances
from skerry_engine.analysis.warps import constraint_warps, front_warps, objective_warps
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.scores import VALUE, valid
from skerry_engine.core.state import Stateful
from skerry_engine.core.stream import Stream

_SAMPLES = 200
_ANCHORS = 10
_TRIED = 0.1
_RELEVANT = 20
"""A variable matters if its length is at most this many times the shortest."""


class Survey(Stateful):
    saved = ("models",)

    def __init__(self, domain: Domain, stream: Stream, several: bool) -> None:
        self._domain, self._stream, self._several = domain, stream, several
        self.models = Models()
        self._coarse = not domain.fine.any()
        """On a coarse grid, what differs between neighbours is much like noise."""
        self._warps = front_warps if several else objective_warps

    def candidates(self, evidence: Evidence) -> Matrix:
        """Genes, the most promising first."""
        domain, stream = self._domain, self._stream
        acquisition = self._acquisition(self.models, evidence)
        best = _by_expectation(acquisition, evidence) if evidence.noisy else slice(None)
        anchors = evidence.genes[best][: len(evidence.genes) if self._several else _ANCHORS]
        count = _SAMPLES * (2 if self._coarse else 1)
        anywhere = stream.uniform(count // 2, domain.dimension)
        genes = domain.snapped(np.vstack((domain.around(anchors, count, stream), anywhere)))
        genes = acquisition.surface.onto(genes, reals := domain.levels == 0, 0.1)
        promise = acquisition(genes)
        start, free = genes[promise.argmax()], np.flatnonzero(domain.fine)
        room = np.linalg.norm((evidence.genes - start)[:, free], axis=1).min()
        axes, bounds = self._box(start, 0.3 * max(float(room), 1e-3), free)
        climbed = acquisition.climb(start, axes, bounds, reals) if len(axes) else start[np.newaxis]
        return acquisition.ranked(genes, promise, domain.snapped(climbed))

    def optimum(self, evidence: Evidence) -> Matrix | None:
        """The greedy step from the best point."""
        axes, bounds = self._box(start := evidence.genes[0], 0.1, self.relevant())
        if len(axes) > MOST_NARROW:  # SLSQP's time grows with the cube of their number
            return None
        solved = self._acquisition(self.models, evidence).solve(start, axes, bounds)
        if solved is None or self._domain.breaks_a_rule(solved):
            return None
        return self._domain.snapped(solved)

    def relevant(self) -> Indices:
        """The variables that matter to any of the processes. Of a few, all are taken to matter."""
        matter = np.full(self._domain.dimension, not self._domain.wide)
        for parameters in self.models.parameters.values():
            lengths = np.exp(parameters[self._prior(noisy=False).lengths])
            matter |= lengths <= _RELEVANT * lengths.min()
        return np.flatnonzero(matter)

    def _box(self, start: Vector, unit: float, columns: Indices) -> tuple[Matrix, Matrix]:
        """Axes of this length for the fine ones of these variables, and the cube's bounds there."""
        domain = self._domain
        free = columns[(domain.fine & domain.active(start[np.newaxis])[0])[columns]]
        return unit * np.eye(len(start))[free], np.column_stack((-start, 1 - start))[free] / unit

    def switches(self, evidence: Evidence) -> Matrix | None:
        """The best point in each next branch where nothing near it has been tried, best first."""
        genes = self._domain.switched(evidence.genes[0])
        tried = np.vstack((evidence.genes, evidence.under_way))
        gaps = squared_distances(self._domain.inputs(genes), self._domain.inputs(tried))
        if not len(genes := genes[gaps.min(axis=1) > _TRIED**2]):
            return None
        promise = self._acquisition(self.models, evidence)(genes)
        ranked: Matrix = genes[(-promise).argsort(kind="stable")]
        return ranked

    def corrected(self, evidence: Evidence, genes: Matrix, equalities: Vector) -> Matrix:
        """The nearest genes that should meet the equalities, which these have missed."""
        surface = self._acquisition(self.models, evidence).surface
        return surface.onto(genes, self._domain.levels == 0, 0.1, known=equalities)

    def expected_best(self, evidence: Evidence) -> int:
        """The row that the model of the one objective rates highest. No state changes."""
        models = Models()
        models.parameters = dict(self.models.parameters)
        return int(_by_expectation(self._acquisition(models, evidence), evidence)[0])

    def misfit(self, evidence: Evidence) -> float:
        """How poorly these genes explain the values, and the constraints that matter most."""
        usable, prior = valid(evidence.scores), self._prior(noisy=evidence.noisy)
        targets = {FIRST_OBJECTIVE: self._warps(evidence.scores[usable, VALUE])}
        for name, levels in [*constraints_to_model(evidence.constraints[usable]).items()][:2]:
            targets[name] = constraint_warps(levels)
        inputs = self._domain.inputs(evidence.genes[usable])
        return sum(
            Misfit(prior, inputs, warped).best_guess(self.models.parameters.get(name))[1]
            for name, warped in targets.items()
        )

    def _acquisition(self, models: Models, evidence: Evidence) -> Acquisition:
        prior, inputs = self._prior(noisy=evidence.noisy), self._domain.inputs
        return models.acquisition(prior, evidence, inputs, self._warps, self._stream)

    def _prior(self, *, noisy: bool) -> Prior:
        domain, noisy = self._domain, noisy or self._coarse
        return Prior.over_cube(
            domain.owners, noisy=noisy, curves=domain.steps.curves, sparse=domain.wide
        )


def _by_expectation(acquisition: Acquisition, evidence: Evidence) -> Indices:
    """The rows, but first the feasible ones in the order of their expected values."""
    if len(acquisition.objectives) != 1:
        return np.arange(len(evidence.genes))
    inputs = acquisition.inputs(evidence.genes)
    met = surely_feasible(acquisition.constraints, inputs, evidence.scores, noisy=True)
    return np.where(met, acquisition.objectives[0].mean(inputs), np.inf).argsort(kind="stable")
