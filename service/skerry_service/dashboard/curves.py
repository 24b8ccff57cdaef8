"""The curves of a job with `steps`, and how many steps were not taken."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from skerry_engine.core.arrays import Indices, Vector, to_matrix
from skerry_store.db.tables import evaluations
from skerry_store.evaluations.history import History, thinned
from skerry_store.queries.evaluation_scans import FEASIBLE, STATUSES, STOPPED, WITHDRAWN

_MOST_CURVES = 300
_MOST_CORNERS = 100
_NUMBERS_AT_ONCE = 1_000_000


def drawn(history: History, objective: int) -> dict[str, Any] | None:
    """Each curve is rows of a step and its value."""
    outline, scan = history.outline, history.scan
    if not outline.steps or not len(counting := np.flatnonzero(scan.statuses != WITHDRAWN)):
        return None
    stopped = np.flatnonzero(scan.statuses == STOPPED)
    feasible = np.flatnonzero(scan.statuses == FEASIBLE)
    scores = scan.values[feasible, objective] * (-1 if outline.maximize[objective] else 1)
    best = feasible[scores.argsort(kind="stable")[:1]]
    shown = np.union1d(thinned(counting, _MOST_CURVES), best)
    wanted, items, spared = set(shown.tolist()), [], 0
    for row, curve in _curves(history, np.union1d(shown, stopped), objective):
        if scan.statuses[row] == STOPPED:
            spared += int(np.isnan(curve).sum())
        if row in wanted and len(steps := np.flatnonzero(np.isfinite(curve))):
            steps = thinned(steps, _MOST_CORNERS)
            status = "best" if row in best else STATUSES[scan.statuses[row]]
            corners = np.column_stack((steps + 1, curve[steps])).tolist()
            run, index = int(scan.runs[row]), int(scan.indices[row])
            key = {"job": history.jobs[history.parts[row]], "run": None if run < 0 else run}
            items.append({"status": status, "corners": corners, **key, "index": index})
    return {"items": items, "total": len(counting), "stopped": len(stopped), "spared": spared}


def _curves(history: History, rows: Indices, objective: int) -> Iterator[tuple[int, Vector]]:
    width, objectives = history.outline.widths[-1], history.outline.objectives
    for some in np.array_split(rows, 1 + len(rows) * width // _NUMBERS_AT_ONCE):
        stored = [row["curve"] for row in history.rows(some, evaluations.c["point", "curve"])]
        yield from zip(some, to_matrix(stored, width)[:, objective::objectives], strict=True)
