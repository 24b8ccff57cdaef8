"""Predictions from all that a job knows, also outside its bounds and between its steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from skerry_engine.analysis import prediction
from skerry_engine.analysis.importance import too_wide
from skerry_engine.core.arrays import finite_or_none, to_matrix
from skerry_engine.problems.known.listed import point_used
from skerry_store.db.database import Database
from skerry_store.db.errors import ConflictError, InvalidFieldError
from skerry_store.evaluations.history import History, thinned
from skerry_store.queries import evaluation_scans

_MOST_READ = 4000


def predict(database: Database, job_id: str, solutions: Sequence[Any]) -> list[dict[str, Any]]:
    """With several objectives, both keys hold lists. What cannot be said yet is None."""
    outline, wanted = evaluation_scans.paid_outline(database, job_id), []
    if refusal := too_wide(outline.space):
        raise ConflictError(refusal.replace("importance", "a prediction", 1))
    for at, x in enumerate(solutions):
        try:
            wanted.append(point_used(x, None, outline.space))
        except ValueError as error:
            raise InvalidFieldError(f"points.{at}", str(error)) from None
    history = History.of(database, job_id)
    rows = thinned(np.flatnonzero(history.scan.statuses < evaluation_scans.STOPPED), _MOST_READ)
    points, values = history.points(rows), history.scan.values[rows]
    found = np.full((outline.objectives, 2, len(wanted)), np.nan)
    for objective, column in enumerate(values.T if wanted and len(points) else ()):
        found[objective] = prediction.predict(outline.space, points, column, to_matrix(wanted))
    return [
        {"value": _shown(value), "standard_error": _shown(error)}
        for value, error in found.transpose(2, 1, 0).tolist()
    ]


def _shown(numbers: list[float]) -> Any:
    shown = [*map(finite_or_none, numbers)]
    return shown if len(shown) > 1 else shown[0]
