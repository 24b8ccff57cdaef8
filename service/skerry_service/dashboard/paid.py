"""What a job's page draws of its evaluations: a sample that keeps all that stands out."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from skerry_engine.core.arrays import Indices, Matrix, Vector
from skerry_service.dashboard import curves, facts
from skerry_service.dashboard.timeline import timeline
from skerry_store.db.database import Database
from skerry_store.evaluations.history import History, thinned
from skerry_store.queries.evaluation_scans import FEASIBLE, INFEASIBLE, STATUSES, Scan
from skerry_store.queries.pulses import pulses

_MOST_DOTS = 2000
_FEWEST_DOTS = 500
_MOST_NUMBERS = 60_000
_NUMBERS_AT_ONCE = 1_000_000
_FEW = 20
_FEWEST_TO_SCAN_AHEAD = 10_000
_scanner = ThreadPoolExecutor(1, "scan-ahead")


def scan_ahead(database: Database, job_id: str) -> None:
    """Read a large job's rows while the browser starts its page. A running job's would be stale."""
    pulse = pulses(database, [job_id])[job_id]
    if pulse.evaluations >= _FEWEST_TO_SCAN_AHEAD and pulse.status != "running":
        _scanner.submit(History.of, database, job_id)


def drawn(history: History, objective: int) -> dict[str, Any]:
    """The dots are columns of equal length. A number that is missing is null.

    Withdrawn rows are left out, and only the last job's have a time.
    """
    space, scan, counts = history.outline.space, history.scan, history.counts()
    values, earlier = scan.values[:, objective], history.parts < len(history.snapshots)
    scores = -values if history.outline.maximize[objective] else values
    scores = np.where(scan.statuses == FEASIBLE, scores, np.inf)
    starts = np.where(earlier | (counts == 0), np.nan, scan.started_at)
    elapsed = starts + scan.seconds - np.fmin.reduce(starts, initial=np.nan)

    most = int(np.clip(_MOST_NUMBERS // space.dimension, _FEWEST_DOTS, _MOST_DOTS))
    records = {"count": _records(scores, counts), "elapsed": _records(scores, elapsed)}
    records = {axis: thinned(rows, most // 4) for axis, rows in records.items()}
    rows = _sample(scan, values, counts, np.concatenate([*records.values()]), most)
    shown = [column["at"] for column in facts.shown_columns(space) if column["at"] is not None]
    points = _columns(history, rows, shown)
    return {
        "total": int(np.count_nonzero(counts)),
        "earlier": int(np.count_nonzero(counts[earlier])),
        "earlier_end": int(counts[earlier].max(initial=0)),
        "jobs": history.jobs,
        "dots": {
            "part": history.parts[rows].tolist(),
            "run": scan.runs[rows].tolist(),
            "index": scan.indices[rows].tolist(),
            "count": counts[rows].tolist(),
            "elapsed": elapsed[rows].tolist(),
            "value": values[rows].tolist(),
            "status": [STATUSES[status] for status in scan.statuses[rows]],
            "x": dict(zip(shown, points.T.tolist(), strict=True)),
        },
        "records": {axis: np.searchsorted(rows, best).tolist() for axis, best in records.items()},
        "timeline": timeline(history.snapshots[-1].scan),
        "curves": curves.drawn(history, objective),
    }


def _columns(history: History, rows: Indices, shown: list[int]) -> Matrix:
    """The `shown` columns of these rows' points, read in batches. An absent variable is NaN."""
    space, parts = history.outline.space, []
    for some in np.array_split(rows, 1 + len(rows) * space.dimension // _NUMBERS_AT_ONCE):
        points = history.points(some)
        parts.append(np.where(space.active(points), points, np.nan)[:, shown])
    return np.vstack(parts)


def _records(scores: Vector, along: Indices | Vector) -> Indices:
    """The rows that beat all before them. Those with no place along the axis come first."""
    order = np.argsort(np.nan_to_num(along, nan=-np.inf), kind="stable")
    best_before = np.minimum.accumulate(np.concatenate([[np.inf], scores[order]]))[:-1]
    return order[scores[order] < best_before]


def _sample(scan: Scan, values: Vector, counts: Indices, records: Indices, most: int) -> Indices:
    counting = np.flatnonzero(counts)
    if len(counting) <= most:
        return counting
    size = most // 2  # a denser sample shows no more, and slows the page
    in_order = counting[np.argsort(counts[counting], kind="stable")]
    failed = scan.statuses[in_order] > INFEASIBLE
    valid = in_order[~failed]
    by_value = valid[np.argsort(values[valid])]
    failures = np.clip(round(size * failed.mean()), _FEW, size // 4)
    parts = [records, by_value[:_FEW], by_value[-_FEW:], thinned(in_order[failed], int(failures))]
    rest = max(size // 4, size - sum(map(len, parts)))
    return np.unique(np.concatenate([*parts, thinned(valid, rest)]))
