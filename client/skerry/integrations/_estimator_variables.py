"""An estimator's parameters as a spec's variables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import clone

from skerry._errors import SpecError
from skerry._inputs import Document
from skerry_engine.spec.errors import unknown


class EstimatorVariables:
    """A spec holds only JSON, so a label stands for each tuple, estimator or other object."""

    def __init__(self, estimator: Any, variables: Any) -> None:
        if not isinstance(variables, list | tuple) or not all(map(_is_named, variables)):
            raise SpecError(
                "variables must be a list such as [{'name': 'C', 'min': 0.1, 'max': 10}], "
                f"not {variables!r:.200}."
            )
        self._choices = {
            one["name"]: [*one["values"]]
            for one in variables
            if isinstance(one.get("values"), list | tuple | range | np.ndarray)
        }
        self._check_names(estimator, [one["name"] for one in variables])
        self.declared = [self._declare(dict(one)) for one in variables]

    def params(self, x: Document) -> Document:
        """A variable whose `when` does not hold is left out, and keeps the estimator's setting."""
        objects = {
            (name, label): value
            for name, values in self._choices.items()
            for label, value in zip(self._labels(name), values, strict=True)
            if isinstance(label, str)
        }
        return {
            name: objects.get((name, value), value) if isinstance(value, str) else value
            for name, value in x.items()
        }

    def _labels(self, name: str) -> list[Any]:
        values = enumerate(self._choices[name])
        return [value if _is_plain(value) else f"{at}: {value!r}" for at, value in values]

    def _declare(self, variable: Document) -> Document:
        if variable["name"] in self._choices:
            variable["values"] = self._labels(variable["name"])
        if isinstance(when := variable.get("when"), Mapping):
            variable["when"] = {
                name: [self._label_of(name, one) for one in (on if isinstance(on, list) else [on])]
                if name in self._choices
                else on
                for name, on in when.items()
            }
        return variable

    def _label_of(self, name: str, value: object) -> object:
        """Objects are matched by their `repr`, since `clone` copies each mention of one apart."""
        if _is_plain(value):
            return value
        labels = dict(zip(map(repr, self._choices[name]), self._labels(name), strict=True))
        return labels.get(repr(value), repr(value))

    def _check_names(self, estimator: Any, names: list[str]) -> None:
        """Refuse unknown names now, as a conditional variable may first be set hours later."""
        known = [*estimator.get_params()] + [
            f"{name}__{inner}"
            for name, values in self._choices.items()
            for value in values
            if hasattr(value, "get_params") and not isinstance(value, type)
            for inner in value.get_params()
        ]
        for name in (name for name in names if name not in known):
            try:
                # Some estimators, such as XGBoost's, take more parameters than they list.
                clone(estimator).set_params(**{name: None})
            except (ValueError, AttributeError):
                cause = unknown("parameter", name, known)
                raise SpecError(f"variables of {type(estimator).__name__}: {cause}") from None


def _is_named(variable: object) -> bool:
    return isinstance(variable, Mapping) and isinstance(variable.get("name"), str)


def _is_plain(value: object) -> bool:
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    return value is None or isinstance(value, str | int | np.integer | np.bool_)
