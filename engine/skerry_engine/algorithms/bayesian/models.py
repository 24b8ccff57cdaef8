"""The processes for the objectives, the constraints and failure, over one set of inputs."""

from collections.abc import Callable

import numpy as np

from skerry_engine.algorithms.bayesian.acquisition import Acquisition, corners
from skerry_engine.algorithms.bayesian.observations import Evidence
from skerry_engine.algorithms.bayesian.surface import Surface
from skerry_engine.analysis.process import Posterior, Prior, fit
from skerry_engine.analysis.warps import Warped, constraint_warps, equality_warp, unwarped
from skerry_engine.core.arrays import Mask, Matrix, Vector
from skerry_engine.core.scores import VALUE, feasible, valid
from skerry_engine.core.state import Stateful
from skerry_engine.core.stream import Stream

FIRST_OBJECTIVE = "objective 0"
_MOST_CONSTRAINT_MODELS = 8
_NEW_SHARE = 0.13
"""A process is fitted again when this share of its evaluations is new."""
_STEPS, _LOCAL_STEPS = 9, 5
"""Of a fit. A metric that leans has so many parameters that more steps would fit it to chance."""
_REFITS = 2
"""In one proposal, so that many processes do not all take their turn at once."""
_NOISE_MARGIN = 0.78
"""In standard deviations of a constraint's noise. So far inside it, repeats will confirm it."""


class Models(Stateful):
    """Keeps the hyperparameters of each process from one proposal to the next."""

    saved = ("parameters", "fitted_at")

    def __init__(self) -> None:
        self.parameters: dict[str, Vector] = {}
        self.fitted_at: dict[str, int] = {}

    def acquisition(
        self,
        prior: Prior,
        evidence: Evidence,
        to_inputs: Callable[[Matrix], Matrix],
        warps: Callable[[Vector], Warped],
        stream: Stream,
    ) -> Acquisition:
        """The evidence must hold a valid evaluation."""
        usable = valid(evidence.scores)
        tried, under_way = to_inputs(evidence.genes), to_inputs(evidence.under_way)
        inputs, scores = tried[usable], evidence.scores[usable]
        # A failure tells nothing of the values, but no doubt about them should draw a search back.
        believed = np.vstack((under_way, tried[~usable]))

        warps = warps if evidence.steps.warps else unwarped
        values = list(scores[:, VALUE:].T) if feasible(scores).any() else []
        wanted = {f"objective {i}": (inputs, warps(value)) for i, value in enumerate(values)}
        for name, constraint in constraints_to_model(evidence.constraints[usable]).items():
            wanted[name] = inputs, constraint_warps(constraint)
        if evidence.steps.failures and not usable.all():
            wanted["failure"] = tried, constraint_warps(np.where(usable, -1.0, 1.0))
        signed = [equality_warp(levels) for levels in evidence.equalities[usable].T]
        equalities = {f"equality {i}": (inputs, warped) for i, (warped, _) in enumerate(signed)}
        self._refit(prior, wanted | equalities, evidence.count)
        surface = Surface(
            to_inputs,
            [
                Posterior(prior, self.parameters[name], *data, inputs[:0])
                for name, data in equalities.items()
            ],
            np.array([unit for _, unit in signed]),
            evidence.tolerance,
        )
        models = [
            Posterior(
                prior, self.parameters[name], *data, under_way if name == "failure" else believed
            )
            for name, data in wanted.items()
        ]
        objectives, constraints = models[: len(values)], models[len(values) :]
        for name, model in zip(wanted, models, strict=True):
            if evidence.noisy and evidence.steps.noise_margin and "constraint" in name:
                model.zero -= _NOISE_MARGIN * model.noise
        if not objectives:
            return Acquisition(to_inputs, [], np.empty((1, 0)), constraints, surface)

        # A candidate under way sets the value to beat, too, if it is expected to be feasible.
        met = np.append(feasible(scores), np.ones(len(under_way), np.bool_))
        met[: len(inputs)] = surely_feasible(constraints, inputs, scores, evidence.noisy)
        for model, (known, _) in zip(constraints, [*wanted.values()][len(values) :], strict=True):
            met[len(inputs) :] &= model.fitted[len(known) :][: len(under_way)] <= model.zero
        expected = np.column_stack([model.fitted[: len(met)][met] for model in objectives])
        # The feasible points may be few and close together, and then show no scale.
        seen = np.column_stack([model.fitted for model in objectives])
        to_beat = corners(expected, stream, np.ptp(seen, axis=0))
        return Acquisition(to_inputs, objectives, to_beat, constraints, surface)

    def _refit(self, prior: Prior, wanted: dict[str, tuple[Matrix, Warped]], count: int) -> None:
        steps = _LOCAL_STEPS if prior.shear_deviation else _STEPS
        stalest = sorted(wanted, key=lambda name: self.fitted_at.get(name, 0))
        for place, name in enumerate(stalest):
            (inputs, warped), last = wanted[name], self.parameters.get(name)
            due = count - self.fitted_at.get(name, 0) > _NEW_SHARE * len(inputs)
            if last is None or (due and place < _REFITS):
                self.parameters[name] = fit(prior, inputs, warped, last, steps)
                self.fitted_at[name] = count


def surely_feasible(models: list[Posterior], inputs: Matrix, scores: Matrix, noisy: bool) -> Mask:
    """Under noise, one may have met a constraint by luck, so the models must agree if they can."""
    met = agreed = feasible(scores)
    for model in models if noisy else ():
        agreed = agreed & (model.mean(inputs) <= model.zero)
    return agreed if agreed.any() else met


def constraints_to_model(constraints: Matrix) -> dict[str, Vector]:
    """Those that were ever violated. Past a limit, the least often violated share one model."""
    violations = (constraints > 0).sum(axis=0)
    order = (-violations).argsort(kind="stable")[: np.count_nonzero(violations)]
    own = order if len(order) <= _MOST_CONSTRAINT_MODELS else order[: _MOST_CONSTRAINT_MODELS - 1]
    chosen = {f"constraint {column}": constraints[:, column] for column in own}
    if len(own) < len(order):
        rest = constraints[:, order[len(own) :]]
        chosen["other constraints"] = (rest / np.abs(rest).max(axis=0)).max(axis=1)
    return chosen
