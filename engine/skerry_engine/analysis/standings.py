"""Jobs on one problem, made comparable: at one budget, and with fronts measured from one point."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from skerry_engine.analysis.history import MARKS, not_kept
from skerry_engine.analysis.hypervolume import Reference
from skerry_engine.analysis.summary import RunResult, front_values, measured_from
from skerry_engine.core.arrays import Matrix
from skerry_engine.spec import JobSpec
from skerry_engine.spec.stop import Stop


@dataclass(frozen=True)
class Leg:
    """A run within one job of a chain of extensions."""

    result: RunResult
    stop: Stop
    trace: Callable[[], Matrix]
    """Reads its rows of evaluations and best values, or the history of its front."""
    has_steps: bool = False

    @property
    def spent(self) -> int:
        """Its evaluations, at most its budget: with `steps`, stopped ones cost only a part."""
        count: int = self.result["evaluations"]
        return min(count, self.stop.evaluations or count) if self.has_steps else count


Course = Sequence[Leg]
"""A run through a whole chain, from the oldest job on."""


@dataclass(frozen=True)
class Entrant:
    """A job, together with those that it extends."""

    id: str
    spec: JobSpec
    """The spec of the chain's first job. If it has `extends`, that earlier job is deleted."""
    runs: Sequence[Course]


@dataclass(frozen=True)
class Standings:
    runs: list[list[dict[str, Any]]]
    """The runs of each entrant, as they stood at `budget`."""
    reference: Reference | None
    """The common reference point, where the problem has fronts and gives none."""
    budget: int | None
    """The evaluations at which the runs are compared, where some have spent more."""
    is_uneven: bool = False
    """The budgets differ, and an earlier version kept no fronts from which to even them out."""

    def notes(self) -> Iterator[str]:
        if self.budget is not None:
            yield (
                f"The budgets differ, so runs are compared after {self.budget:,} evaluations,"
                " which all have reached. An extension counts with the jobs before it."
            )
        if self.is_uneven:
            yield "The budgets differ, but an earlier version of Skerry kept only the last fronts."
        if self.reference is not None:
            yield f"Hypervolumes are measured from {as_text(self.reference.point.tolist())}."


def as_text(point: Sequence[float]) -> str:
    return f"[{', '.join(f'{value:.6g}' for value in point)}]"


def spent(course: Course) -> int:
    return sum(leg.spent for leg in course)


def standings(entrants: Sequence[Entrant]) -> Standings:
    problem = entrants[0].spec.problem
    # Under one label, a ranking may hold jobs with other goals or other references.
    problems = [entrant.spec.problem for entrant in entrants]
    given = [getattr(one, "reference", None) for one in problems]
    has_fronts = (
        problem.objectives > 1
        and all(one.maximize == problem.maximize for one in problems)
        and not (given[0] and given.count(given[0]) == len(given))
    )
    width = problem.objectives if has_fronts else 1
    courses = [course for entrant in entrants for course in entrant.runs]
    budget = _reached_by_all(courses) if len(entrants) > 1 else math.inf
    runs = [_after(course, budget, width) for course in courses]
    if has_fronts and any(run.get("seen_at", budget) < budget for run in runs):
        # Earlier fronts are kept only at `MARKS`, so all runs are compared at the last of those.
        mark = int(MARKS[budget >= MARKS].max(initial=1))
        earlier = [_after(course, mark, width) for course in courses]
        if sum(run["feasible"] for run in earlier) == sum(run["feasible"] for run in runs):
            budget, runs = mark, earlier
    if is_uneven := any("unknown" in run for run in runs):
        runs = [dict(course[-1].result) for course in courses]
    is_cut = any("seen_at" in run for run in runs)
    if any("seen_at" in run and not run["feasible"] for run in runs):
        # How far such a run was from feasibility is not kept, so all that are not feasible tie.
        runs = [run if run["feasible"] else run | {"violation": 1.0} for run in runs]
    point = None
    if has_fronts:
        fronts = (front_values(run) for run in runs if run["feasible"])
        point = Reference.beyond(fronts, np.where(problem.maximize, -1.0, 1.0))
    in_turn = (measured_from(point, run) for run in runs)
    by_entrant = [[next(in_turn) for _ in entrant.runs] for entrant in entrants]
    return Standings(by_entrant, point, int(budget) if is_cut else None, is_uneven)


def curve(course: Course, point: Reference | None) -> Matrix:
    """Rows of evaluations and the best value so far, through the whole chain."""
    rows = _rows(course, 1 if point is None else len(point.signs))
    return rows if point is None else point.curve(rows[~np.isnan(rows[:, 1])])


def _reached_by_all(courses: Sequence[Course]) -> float:
    """The smallest budget. A run that met a rule such as `target` counts with its whole budget."""
    limits = {None, "evaluations", "generations"}
    if len({leg.stop.seconds for course in courses for leg in course}) > 1:
        limits.add("seconds")  # otherwise time is the budget, and all have had the same

    def reached(course: Course) -> float:
        if course[-1].result["stop_reason"] in limits:
            return spent(course)
        return spent(course[:-1]) + (course[-1].stop.evaluations or math.inf)

    return min(map(reached, courses), default=math.inf)


def _after(course: Course, budget: float, width: int) -> dict[str, Any]:
    """The run as it stood after so many evaluations. If it went on, `seen_at` says when it was."""
    if spent(course) <= budget:
        return dict(course[-1].result)
    rows = _rows(course, width)
    seen_at = rows[rows[:, 0] <= budget, 0].max(initial=0)
    values = rows[rows[:, 0] == seen_at, 1:]
    if np.isnan(values).any():
        return {"feasible": False, "unknown": True}
    run = {"seen_at": seen_at, "feasible": bool(len(values)), "value": 0.0, "violation": 0.0}
    if len(values):
        run |= {"value": values.item(-1)} if width == 1 else {"values": values}
    return run


def _rows(course: Course, width: int) -> Matrix:
    """The traces of a chain's jobs, joined so that their evaluations count on."""
    parts, before = [np.empty((0, 1 + width))], 0
    for leg in course:
        rows, result = leg.trace().copy(), leg.result
        if width > 1 and "reference" not in result:
            rows = np.empty((0, 1 + width))
            if result["feasible"]:
                last = np.insert(front_values(result), 0, result["evaluations"], axis=1)
                rows = np.vstack((not_kept(width), last))
        rows[:, 0] = before + (rows[:, 0].clip(max=leg.spent) if leg.has_steps else rows[:, 0])
        parts.append(rows if rows.shape[1] == 1 + width else parts[0])
        before += leg.spent
    return np.vstack(parts)
