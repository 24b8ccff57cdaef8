"""Optuna's distributions and trials, as Skerry's variables and evaluations."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from skerry._inputs import Document
from skerry_engine.spec.variables import MOST_STEPS, WIDEST_BOUND

CONSTRAINTS = "constraints"
"""The system attribute in which Optuna's samplers keep what `constraints_func` gave."""


class Parameters:
    """Variables are named by number and choices by position, since Optuna allows more of both."""

    def __init__(self, space: Mapping[str, BaseDistribution]) -> None:
        self.space = dict(space)
        self._names = {name: f"p{number}" for number, name in enumerate(space)}

    def variables(self) -> list[Document]:
        return [{"name": self._names[name], **_variable(one)} for name, one in self.space.items()]

    def params(self, x: Document) -> dict[str, Any]:
        return {name: _param(one, x[self._names[name]]) for name, one in self.space.items()}

    def numbers(self, params: Mapping[str, Any]) -> dict[str, float]:
        """The searched params as numbers, with a choice as its position."""
        space = self.space
        return {name: space[name].to_internal_repr(params[name]) for name in space.keys() & params}

    def solution(self, numbers: Mapping[str, float], trial: int) -> Document:
        """A whole `x`. Parameters that the trial never used had no effect, and are drawn."""
        chance = np.random.default_rng(trial)
        return {
            self._names[name]: numbers[name] if name in numbers else _draw(one, chance)
            for name, one in self.space.items()
        }


def width_of(distribution: BaseDistribution) -> float:
    numeric = isinstance(distribution, FloatDistribution | IntDistribution)
    return distribution.high - distribution.low if numeric else 0  # type: ignore[attr-defined]


def _variable(distribution: BaseDistribution) -> Document:
    if isinstance(distribution, CategoricalDistribution):
        return {"type": "choice", "values": list(range(len(distribution.choices)))}
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    low, high = max(distribution.low, -WIDEST_BOUND), min(distribution.high, WIDEST_BOUND)
    variable = {"min": low, "max": high, "scale": "log" if distribution.log else None}
    whole, step = isinstance(distribution, IntDistribution), distribution.step
    if not step or max(-low, high) > MOST_STEPS * (1 if whole else step):
        # A float cannot count that many steps, so this is searched as a real and then rounded.
        return variable | {"min": float(low), "max": float(high)}
    if whole:
        return variable | {"type": "integer", "step": step if step > 1 else None}
    return variable | {"step": step}


def _param(distribution: BaseDistribution, number: float) -> Any:
    if not isinstance(distribution, IntDistribution):
        return distribution.to_external_repr(number)
    low, high, step = distribution.low, distribution.high, distribution.step
    # Optuna keeps an integer as a float, and 2**63 - 1 would then lie above itself.
    inside = math.nextafter(number, 0) if not low <= number <= high else number
    return low + (round(inside) - low) // step * step


def _draw(distribution: BaseDistribution, chance: np.random.Generator) -> float:
    if isinstance(distribution, CategoricalDistribution):
        return int(chance.integers(len(distribution.choices)))
    assert isinstance(distribution, FloatDistribution | IntDistribution)
    low, high, step = distribution.low, distribution.high, distribution.step
    drawn = low * (high / low) ** chance.random() if distribution.log else chance.uniform(low, high)
    return float(min(low + step * round((drawn - low) / step) if step else drawn, high))


def constraints_of(trial: FrozenTrial) -> Mapping[str, float]:
    """A trial's constraints. Before Optuna 5, it has only those that its sampler stored."""
    listed = trial.system_attrs.get(CONSTRAINTS) or ()
    return getattr(trial, "constraints", {str(at): value for at, value in enumerate(listed)})
