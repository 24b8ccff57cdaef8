"""A fit at its best point: the model beside its data, and the residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from skerry_engine.core.arrays import Vector
from skerry_engine.core.space import Solution
from skerry_engine.problems.datasets import Dataset
from skerry_engine.problems.formula.spec import FormulaSpec
from skerry_engine.problems.problem import build_problem
from skerry_engine.spec.problem import Outline, ProblemSpec
from skerry_store.evaluations.history import thinned

if TYPE_CHECKING:
    from skerry_engine.problems.formula.problem import Fit

MOST_ROWS = 2000


def kinds(spec: ProblemSpec, outline: Outline, dataset: Dataset | None) -> list[str]:
    """Which of the two pictures a problem has."""
    if not isinstance(spec, FormulaSpec):
        return ["residuals"] if outline.residuals else []
    curve = ["fit"] if _fit(spec, dataset, outline.space.lowest) else []
    return [*curve, "residuals"] if build_problem(spec, dataset).agreement else curve


def of_formula(spec: FormulaSpec, dataset: Dataset | None, x: Solution) -> dict[str, Any] | None:
    """Data, model and residuals along the model's input, or along the model if it has several.

    A formula in which no model is found has its residuals alone.
    """
    point = spec.outline(dataset).space.point(x)
    if (fit := _fit(spec, dataset, point)) is None:
        evaluate = build_problem(spec, dataset).evaluate_residuals
        residuals = evaluate(point[np.newaxis]).residuals if evaluate else None
        return by_number(None if residuals is None else residuals[0])
    inputs = list(fit.inputs.items())
    name, across = (
        inputs[0] if len(inputs) == 1 else (f"Model's {fit.observed_name}", fit.predicted)
    )
    shown = thinned(np.argsort(across), MOST_ROWS)
    return {
        "across": {"name": name, "values": across[shown].tolist()},
        "up": fit.observed_name,
        "observed": fit.observed[shown].tolist(),
        "predicted": fit.predicted[shown].tolist(),
        "residuals": (fit.observed - fit.predicted)[shown].tolist(),
        "rows": len(across),
    }


def by_number(residuals: Vector | list[float] | None) -> dict[str, Any] | None:
    if residuals is None:
        return None
    shown = thinned(np.arange(len(residuals)), MOST_ROWS)
    return {
        "across": {"name": "Number", "values": shown.tolist(), "whole": True},
        "residuals": np.array(residuals, float)[shown].tolist(),
        "rows": len(residuals),
    }


def _fit(spec: FormulaSpec, dataset: Dataset | None, point: Vector) -> "Fit | None":
    # Imported late, as it loads Numba, which would slow every start of the API.
    from skerry_engine.problems.formula.problem import fit_curve

    return fit_curve(spec, dataset, point)
