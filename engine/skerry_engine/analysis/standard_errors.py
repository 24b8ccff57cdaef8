"""The `fit` of a least-squares run: the linearised covariance s²(JᵀJ)⁻¹ of its parameters.

s² is the sum of squares over the degrees of freedom, as in NIST's reference datasets, or 1 with
`absolute_sigma`. The inverse comes from the singular values of J with its columns scaled to one,
within the directions that the bounds and constraints leave free.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skerry_engine.analysis.slopes import Slopes, fitted_columns, magnitudes
from skerry_engine.core.arrays import Indices, Mask, Matrix, Vector, finite_or_none
from skerry_engine.spec.problem import Outline

MOST_CORRELATED = 100
_MOST_NAMED = 10
_NEAR = 1e-4
"""The share of its range within which a parameter may be resting on a bound."""
_BINDING = 1e-6


class FitReport:
    """Holds no errors until `estimate` is called."""

    def __init__(self, outline: Outline, point: Vector, rows: int, r_squared: float | None) -> None:
        """`rows` is the number of residuals that have any weight."""
        space, self._absolute = outline.space, outline.absolute_sigma
        self._space, self._point, self._rows, self._r_squared = space, point, rows, r_squared
        self._columns = fitted_columns(space, point)
        self._present = space.active(point[np.newaxis])[0]
        self._freedom = rows - len(self._columns)
        self._errors = np.full(space.dimension, np.nan)
        shown = space.dimension if space.dimension <= MOST_CORRELATED else 0
        self._correlations = np.full((shown, shown), np.nan)
        self.notes: list[str] = []
        held = self._present & ((space.step > 0) | (space.low == space.high))
        self._note(np.flatnonzero(held), "is fixed or not continuous, and was held at its value")

    def estimate(self, slopes: Slopes, residuals: int, equalities: int) -> None:
        """`residuals` and `equalities` say how many of each the answer has."""
        misfit, jacobian = slopes.answer[:residuals], slopes.jacobian[:residuals]
        on_bound = self._on_bound(misfit, jacobian)
        self._note(self._columns[on_bound], "lies on a bound, and was held there")
        norms = np.linalg.norm(jacobian[:, ~on_bound], axis=0)
        norms[norms == 0] = 1
        binding, inequality = self._binding(slopes, residuals, equalities)
        binding, columns = binding[:, ~on_bound], self._columns[~on_bound]
        limited = (binding[inequality] != 0).any(axis=0)
        self._note(columns[limited], "is limited by a constraint that binds")

        tolerance = max(10 * slopes.error, 1e-11)
        free = _free_directions(binding / norms)
        scaled = jacobian[:, ~on_bound] / norms @ free
        # Rows of zeros make the singular vectors complete where there are too few residuals.
        padding = np.zeros((max(free.shape[1] - residuals, 0), free.shape[1]))
        left, values, right = np.linalg.svd(np.vstack((scaled, padding)), full_matrices=False)
        seen, directions = values > tolerance, free @ right.T
        blur = min(10 * tolerance / values[seen].min(initial=1), 1e-2)
        undetermined = np.linalg.norm(directions[:, ~seen], axis=1) > max(blur, 1e-6)
        source = "data" if slopes.error < 1e-5 else "evaluations near the best point"
        self._note(columns[undetermined & ~limited], f"is not determined by the {source}")

        self._freedom = self._rows - int(seen.sum())
        if self._freedom < 1 and not self._absolute:
            self.notes.append("There are no more residuals than parameters, so no errors follow.")
            return
        variance = 1.0 if self._absolute else float(misfit @ misfit) / self._freedom
        factor, known = directions[:, seen] / values[seen], ~(undetermined | limited)
        self._fill(columns[known], factor[known], np.sqrt(variance) / norms[known])
        gains = left[:residuals, seen].T @ misfit
        steps = np.abs(factor @ gains) / norms / magnitudes(self._space, self._point)[columns]
        if gains @ gains > variance / 4 and steps.max() > 1e-6:
            self.notes.append("The search has not converged, so the errors are only a guide.")

    def fields(self) -> dict[str, Any]:
        errors = [finite_or_none(error) for error in self._errors.tolist()]
        by_name = {
            variable.name: errors[variable.columns if variable.vector else variable.columns.start]
            for variable in self._space.variables
            if self._present[variable.columns.start]
        }
        present = self._present[: len(self._correlations)]
        matrix = self._correlations[present][:, present].tolist()
        return {
            "standard_errors": by_name,
            "correlations": [[*map(finite_or_none, row)] for row in matrix] or None,
            "degrees_of_freedom": max(self._freedom, 0),
            "r_squared": self._r_squared,
            "notes": self.notes,
        }

    def _on_bound(self, misfit: Vector, jacobian: Matrix) -> Mask:
        """Which parameters are on a bound, or so near that a Gauss-Newton step would cross it."""
        low, high, x = (
            of[self._columns] for of in (self._space.low, self._space.high, self._point)
        )
        step = np.nan_to_num(-(misfit @ jacobian) / np.square(jacobian).sum(axis=0))
        reach = _NEAR * np.where(self._space.log[self._columns], x, high - low)
        target = x + step.clip(-reach, reach)
        on_bound: Mask = (np.minimum(x, target) <= low) | (np.maximum(x, target) >= high)
        return on_bound

    def _binding(self, slopes: Slopes, residuals: int, equalities: int) -> tuple[Matrix, Mask]:
        """The gradients of the constraints that bind, and which of those are inequalities."""
        values, gradients = slopes.answer[residuals:], slopes.jacobian[residuals:]
        reach = np.abs(gradients) * magnitudes(self._space, self._point)[self._columns]
        gradients = np.where(reach > 1e-6 * reach.sum(axis=1, keepdims=True), gradients, 0.0)
        inequality = np.arange(len(values)) < len(values) - equalities
        binds = gradients.any(axis=1) & (~inequality | (-values <= _BINDING * reach.sum(axis=1)))
        return gradients[binds], inequality[binds]

    def _fill(self, columns: Indices, factor: Matrix, units: Vector) -> None:
        spreads = np.linalg.norm(factor, axis=1)
        self._errors[columns] = spreads * units
        if len(self._correlations):
            unit = factor / spreads[:, np.newaxis]
            self._correlations[np.ix_(columns, columns)] = (unit @ unit.T).clip(-1, 1)
            self._correlations[columns, columns] = 1

    def _note(self, columns: Indices, cause: str) -> None:
        names = list(self._names(columns[:_MOST_NAMED]))
        self.notes += [f"{name} {cause}." for name in names]
        if len(columns) > len(names):
            self.notes.append(f"The same goes for {len(columns) - len(names):,} more.")

    def _names(self, columns: Indices) -> Iterator[str]:
        for column in columns.tolist():
            variable = next(v for v in self._space.variables if column < v.columns.stop)
            yield variable.name + f"[{column - variable.columns.start}]" * variable.vector


def _free_directions(gradients: Matrix) -> Matrix:
    """Orthonormal columns that span the moves which change none of these constraints."""
    gradients = gradients[gradients.any(axis=1)]
    if not len(gradients):
        return np.eye(gradients.shape[1])
    unit = gradients / np.linalg.norm(gradients, axis=1, keepdims=True)
    _, values, right = np.linalg.svd(unit, full_matrices=len(unit) < unit.shape[1])
    directions: Matrix = right[int((values > 1e-6).sum()) :].T
    return directions
