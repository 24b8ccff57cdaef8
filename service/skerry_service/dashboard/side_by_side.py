"""Jobs' curves and results, with their earlier parts, and hypervolumes from one reference point."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import Any

from skerry_engine.analysis import standings, summary
from skerry_engine.analysis.comparison import essence
from skerry_engine.analysis.ranking.labels import canonical
from skerry_store.db.database import Database
from skerry_store.queries import chain_views

_POINTS = 300


def side_by_side(database: Database, job_ids: Sequence[str]) -> dict[str, Any]:
    by_problem = defaultdict(list)
    for job_id in job_ids:
        job = chain_views.entrant(database, job_id)
        by_problem[canonical(essence(job.spec.problem))].append(job)
    drawn = {}
    notes: list[str] = []
    for jobs in by_problem.values():
        # Like the rank tests, a comparison counts only finished runs once a job has any.
        ended = [chain_views.finished(job) if len(jobs) > 1 else job for job in jobs]
        compared = [a if a.runs else b for a, b in zip(ended, jobs, strict=True)]
        level = standings.standings(compared)
        notes += level.notes()
        for job, entrant, runs in zip(jobs, compared, level.runs, strict=True):
            numbers = (course[-1].result["run"] for course in entrant.runs)
            curves = [standings.curve(course, level.reference) for course in job.runs]
            spent = [standings.spent(course) for course in job.runs]
            drawn[job.id] = {
                "items": summary.convergence(curves, spent, _POINTS),
                "values": [run["value"] for run in runs if run["feasible"]],
                "runs": [*compress(numbers, (run["feasible"] for run in runs))],
                "summary": summary.summed_up(runs, job.spec.problem.higher_is_better)["summary"],
                "before": max((standings.spent(course[:-1]) for course in job.runs), default=0),
            }
    return {"jobs": drawn, "notes": notes}
