"""When each worker was evaluating."""

from typing import Any

import numpy as np

from skerry_engine.core.arrays import Indices, Vector
from skerry_store.evaluations.history import thinned
from skerry_store.queries.evaluation_scans import FAILED, WITHDRAWN, Scan

MOST_WORKERS = 48
_MOST_BARS = 3000
# With more bars than that, they are joined across gaps shorter than this part of the whole time.
_RESOLUTION = 600
_MOST_FAILURES = 200


def timeline(scan: Scan) -> dict[str, Any] | None:
    """Times are seconds from the first start. None where nothing was timed.

    A bar is its start and end, and unless it is joined, its evaluation's run and index.
    """
    timed = np.flatnonzero(
        np.isfinite(scan.started_at + scan.seconds) & (scan.statuses != WITHDRAWN)
    )
    if not len(timed):
        return None
    timed = timed[np.argsort(scan.started_at[timed], kind="stable")]
    began = scan.started_at[timed[0]]
    starts = scan.started_at[timed] - began
    ends, workers = starts + scan.seconds[timed], scan.workers[timed]
    failed, span = scan.statuses[timed] == FAILED, float(ends.max())
    counts = np.bincount(workers)
    busiest = np.argsort(-counts, kind="stable")[: min(MOST_WORKERS, np.count_nonzero(counts))]
    joined = bool(counts[busiest].sum() > _MOST_BARS)

    def bars_of(rows: Indices) -> Vector:
        keys = scan.runs[timed[rows]], scan.indices[timed[rows]]
        return np.column_stack([starts[rows], ends[rows], *keys])

    def lane(worker: int) -> dict[str, Any]:
        rows = np.flatnonzero(workers == worker)
        good, bad = rows[~failed[rows]], rows[failed[rows]]
        bars = _joined(starts[rows], ends[rows], span / _RESOLUTION) if joined else bars_of(good)
        busy = np.diff(_joined(starts[rows], ends[rows], 0.0)).sum()
        return {
            "worker": scan.worker_names[worker],
            "evaluations": len(rows),
            "failed": len(bad),
            "busy": float(busy / span) if span else 0.0,
            "bars": bars.tolist(),
            "failures": bars_of(thinned(bad, _MOST_FAILURES) if joined else bad).tolist(),
        }

    return {
        "span": span,
        "median_seconds": float(np.median(scan.seconds[timed])),
        "joined": joined,
        "workers": int(np.count_nonzero(counts)),
        "lanes": sorted(map(lane, busiest.tolist()), key=lambda one: one["worker"] or ""),
    }


def _joined(starts: Vector, ends: Vector, gap: float) -> Vector:
    """The rows [start, end] that cover intervals, which come in the order of their starts."""
    reached = np.maximum.accumulate(ends)
    breaks = starts[1:] > reached[:-1] + gap
    return np.column_stack([starts[np.r_[True, breaks]], reached[np.r_[breaks, True]]])
