"""A table of algorithms by problems, with the tests of their ranks."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from skerry_engine.analysis.comparison import essence
from skerry_engine.analysis.ranking.entrants import cells_of
from skerry_engine.analysis.ranking.friedman import Friedman, RankPair, friedman, pairs_of
from skerry_engine.analysis.ranking.labels import canonical
from skerry_engine.analysis.standings import Entrant, as_text, standings
from skerry_engine.analysis.summary import merit
from skerry_engine.core.messages import some_of

_FEW_PROBLEMS = 10
_some = partial(some_of, most=5, between="; ")


@dataclass(frozen=True)
class Cell:
    """One algorithm on one problem. `median` is null where the middle run is not feasible."""

    algorithm: str
    jobs: list[str]
    runs: int
    feasible_runs: int
    median: float | None
    rank: float | None = None


@dataclass(frozen=True)
class ProblemRow:
    name: str
    higher_is_better: bool
    cells: list[Cell]
    evaluations: int | None
    """The budget at which its runs are compared, where some have spent more."""
    reference: list[float] | None
    """What its hypervolumes are measured from, where it gives no `reference` itself."""


@dataclass(frozen=True)
class RankedAlgorithm:
    name: str
    mean_rank: float | None


@dataclass(frozen=True)
class Ranking:
    """The best algorithm comes first, in `algorithms` and in each problem's `cells`."""

    algorithms: list[RankedAlgorithm]
    problems: list[ProblemRow]
    friedman: Friedman | None
    pairs: list[RankPair]
    critical_difference: float | None
    notes: list[str]


def rank(entrants: Sequence[Entrant]) -> Ranking:
    """Rank the algorithms of these jobs, which are in the order of their submission."""
    whole = [job for job in entrants if job.spec.extends is None]
    cells, left_out = cells_of(whole)
    problems, names = (sorted({key[side] for key in cells}, key=_natural) for side in (0, 1))
    jobs = {problem: [cells.get((problem, name), []) for name in names] for problem in problems}
    measured = [_row(problem, names, jobs[problem]) for problem in problems]
    rows, notes = [row for row, _ in measured], []
    if orphans := len(entrants) - len(whole):
        notes.append(f"Extensions left out, as a job before them is deleted: {orphans}.")
    if uneven := [row.name for row, is_uneven in measured if is_uneven]:
        notes.append(f"The budgets differ, and only the last fronts are kept, on: {_some(uneven)}.")
    ranks = np.array([[c.rank for c in row.cells] for row in rows if row.cells[0].rank], float)
    means = ranks.mean(axis=0).tolist() if len(ranks) else [None] * len(names)
    order = sorted(range(len(names)), key=lambda place: means[place] or 0)
    testable = len(ranks) > 1 and len(names) > 1
    pairs, critical = pairs_of(names, ranks) if testable else ([], None)
    return Ranking(
        [RankedAlgorithm(names[place], means[place]) for place in order],
        [replace(row, cells=[row.cells[place] for place in order]) for row in rows],
        friedman(ranks) if testable else None,
        pairs,
        critical,
        [*notes, *_notes(rows, jobs, left_out, testable)],
    )


def _natural(name: str) -> tuple[list[str | int], str]:
    """Sorts f2 before f10."""
    parts = re.split("([0-9]+)", name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], name


def _row(problem: str, names: list[str], jobs: list[list[Entrant]]) -> tuple[ProblemRow, bool]:
    """One problem's row, and whether its jobs' budgets could not be evened out."""
    spec = next(filter(None, jobs))[-1].spec
    level = standings([job for own in jobs for job in own])
    in_turn = iter(level.runs)
    sign = 1 if spec.problem.higher_is_better else -1
    goal = math.inf if spec.stop.target is None else sign * spec.stop.target
    cells, merits = [], []
    for name, own in zip(names, jobs, strict=True):
        runs = sorted(merit(run, sign > 0) for _ in own for run in next(in_turn))
        median = None
        if runs:
            middle = zip(runs[(len(runs) - 1) // 2], runs[len(runs) // 2], strict=True)
            standing, value = (a if a == b else a / 2 + b / 2 for a, b in middle)
            median = None if standing else sign * value + 0.0
            # A run stops at its target, so all that have reached it tie.
            merits.append((standing, min(value, goal)))
        feasible = sum(standing == 0 for standing, _ in runs)
        cells.append(Cell(name, [job.id for job in own], len(runs), feasible, median))
    if len(merits) == len(names):
        ranks = (sum(o > own for o in merits) + (merits.count(own) + 1) / 2 for own in merits)
        cells = [replace(cell, rank=place) for cell, place in zip(cells, ranks, strict=True)]
    point = None if level.reference is None else level.reference.point.tolist()
    return ProblemRow(problem, sign > 0, cells, level.budget, point), level.is_uneven


def _notes(
    rows: list[ProblemRow], jobs: dict[str, list[list[Entrant]]], left_out: int, testable: bool
) -> Iterator[str]:
    flat = {name: [job for cell in cells for job in cell] for name, cells in jobs.items()}
    unranked = [row.name for row in rows if not row.cells[0].rank]
    if unranked:
        yield f"Not ranked, as an algorithm has no finished run there: {_some(unranked)}."
    if short := sum(len(job.runs) < job.spec.runs for own in flat.values() for job in own):
        yield f"Jobs with runs that have not finished, which do not count: {short}."
    if left_out:
        yield f"Jobs left out for a newer one of the same algorithm and problem: {left_out}."
    if unlike := [name for name, own in flat.items() if len({*map(_conditions, own)}) > 1]:
        yield f"The algorithms had different problems, starts or stop rules on: {_some(unlike)}."
    if cut := [f"{row.name} after {row.evaluations:,}" for row in rows if row.evaluations]:
        yield (
            "Budgets differ, extensions included, so runs are compared at the evaluations that all"
            f" have reached: {_some(cut)}."
        )
    if points := [f"{row.name} {as_text(row.reference)}" for row in rows if row.reference]:
        yield f"Hypervolumes are measured from one point for each problem: {_some(points)}."
    if not testable:
        yield "The tests take at least two algorithms on two problems."
    elif len(rows) - len(unranked) < _FEW_PROBLEMS:
        yield f"With fewer than {_FEW_PROBLEMS} problems, the tests are rough and find little."


def _conditions(job: Entrant) -> str:
    """What must be equal for a fair ranking. Budgets are left out, as they are evened out."""
    spec = job.spec
    given = spec.model_dump(include={"stop", "start_from", "known"})
    given["stop"] |= {"evaluations": None, "generations": None}
    return canonical([essence(spec.problem), given])
