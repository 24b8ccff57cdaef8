"""Local steps: processes of their own on the evaluations nearest to a centre, in a trust region.

The region has no size to adapt. It reaches about as far as the centre's nearest neighbours, so it
shrinks as steps fail and stretches as they succeed, whatever the order of their answers. Its shape
is the metric that the objective's process has learnt, each fit adding to those before.
"""

import math

import numpy as np

from skerry_engine.algorithms.bayesian.domain import Domain
from skerry_engine.algorithms.bayesian.models import FIRST_OBJECTIVE, Models
from skerry_engine.algorithms.bayesian.observations import Evidence
from skerry_engine.analysis.process import MOST_NARROW, Kernel, Prior
from skerry_engine.analysis.warps import objective_warps
from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_engine.core.scores import valid
from skerry_engine.core.state import Stateful
from skerry_engine.core.stream import Stream

_NEIGHBOURS_FOR_A_VARIABLE, _FEWEST_NEIGHBOURS = 6, 16
_SAMPLES = 200
_REACH, _REACH_AT_A_LIMIT = 2.6, 1.5
"""To the region's corners, in distances of the (n + 1)th neighbour."""
_LENGTH, _LENGTH_DEVIATION, _SHEAR_DEVIATION = 1.7, 0.25, 0.5
_MOST_SHEARED = 12
"""In more variables, the evaluations are too few to tell how the metric leans."""
_MEMORY = 0.98
"""Each fit takes the metric's stretches to this power, so that what is not confirmed fades."""


class Region(Stateful):
    saved = ("models", "frame", "branch", "radius")

    def __init__(self, domain: Domain, stream: Stream) -> None:
        self._domain, self._stream = domain, stream
        self.models = Models()
        self.frame: Matrix = np.empty((0, 0))
        """Times this, offsets from the centre are in the metric that has been learnt so far."""
        self.branch: Vector = np.empty(0)
        """The choices for which it was learnt, and then the numbers of its variables."""
        self.radius = 1.0
        """At the last step, as a share of the range of the variable in which it was widest."""

    def candidates(
        self, evidence: Evidence, centre: Vector, columns: Indices, *, greedy: bool
    ) -> Matrix | None:
        """Genes that differ from the centre in these columns, the most promising first.

        None where the centre's branch is hardly known, or the columns are too many.
        """
        domain, columns = self._domain, np.intersect1d(columns, self._domain.searched(centre))
        size, rows = len(columns), np.flatnonzero(domain.in_branch(evidence.genes, centre))
        if not 0 < size <= MOST_NARROW or len(rows) < size + 2:
            return None
        branch = np.append(centre[domain.unordered], columns).astype(np.float64)
        if not np.array_equal(self.branch, branch):
            self.models, self.frame, self.branch = Models(), np.eye(size), branch
        distances = np.linalg.norm((evidence.genes[rows] - centre)[:, columns] @ self.frame, axis=1)
        count = max(_NEIGHBOURS_FOR_A_VARIABLE * size, _FEWEST_NEIGHBOURS)
        nearest = distances.argsort(kind="stable")[:count]
        near = max(distances[nearest[size + 1]], 1e-14)
        unit = max(distances[nearest[len(nearest) // 2]], near)
        frame, axes = self.frame / unit, np.zeros((size, domain.dimension))
        axes[:, columns] = np.linalg.inv(frame)
        self.radius = float(np.linalg.norm(axes, axis=0).max() * near / unit)
        under_way = evidence.under_way[domain.in_branch(evidence.under_way, centre)]
        evidence = evidence.part(rows[nearest], under_way)
        if not valid(evidence.scores).any():
            return None

        def inputs(genes: Matrix) -> Matrix:
            offsets: Matrix = ((genes - centre)[:, columns] @ frame).clip(-1e3, 1e3)
            return offsets

        shear = _SHEAR_DEVIATION / math.sqrt(size) if size <= _MOST_SHEARED else 0.0
        prior = Prior(
            np.arange(size),
            _LENGTH,
            _LENGTH_DEVIATION,
            shear_deviation=shear,
            fading=domain.steps.fading,
        )
        fitted_at = self.models.fitted_at.get(FIRST_OBJECTIVE)
        acquisition = self.models.acquisition(
            prior, evidence, inputs, objective_warps, self._stream
        )
        # The objective's metric would stretch the region along its level sets, across the limits.
        at_a_limit = (evidence.constraints > 0).any()
        refitted = fitted_at != self.models.fitted_at.get(FIRST_OBJECTIVE)
        if domain.steps.metric and refitted and not at_a_limit:
            self._learn_metric(prior)

        half = (_REACH_AT_A_LIMIT if at_a_limit else _REACH) / math.sqrt(size) * near / unit
        if greedy:
            box = np.tile([-1.0, 1.0], (size, 1))
            solved = acquisition.solve(centre, half * axes * domain.fine, box)
            if solved is not None and not domain.breaks_a_rule(solved):
                return domain.snapped(solved)
        sizes = 0.6 * 10 ** (-2 * self._stream.uniform(_SAMPLES, 1) ** 2)
        steps = half * (sizes * self._stream.normal(_SAMPLES, size)).clip(-1, 1)
        genes = domain.snapped(centre + steps @ axes)
        genes = acquisition.surface.onto(genes, reals := domain.levels == 0, self.radius)
        promise = acquisition(genes)
        start = genes[promise.argmax()]
        at = inputs(start[np.newaxis])[0]
        pace = 0.3 * max(float(np.linalg.norm(at)), 0.01 * half)
        free = domain.fine & (start > 0) & (start < 1)
        bounds = np.column_stack((np.minimum(-half - at, 0), np.maximum(half - at, 0))) / pace
        climbed = domain.snapped(acquisition.climb(start, pace * axes * free, bounds, reals))
        return acquisition.ranked(genes, promise, climbed)

    def _learn_metric(self, prior: Prior) -> None:
        """Move the shape of the objective's metric from its hyperparameters into the frame."""
        parameters = self.models.parameters[FIRST_OBJECTIVE].copy()
        directions, stretches, _ = np.linalg.svd(Kernel(prior, parameters).features(self.frame)[0])
        stretches = np.maximum(stretches / stretches[0], 1e-4) ** _MEMORY
        self.frame = (directions * stretches) @ directions.T
        parameters[prior.lengths] = parameters[prior.lengths].mean()
        parameters[prior.lengths.stop :] = 0.0
        self.models.parameters[FIRST_OBJECTIVE] = parameters
