"""From what a user sent to a complete spec, with the checks that span several fields."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from skerry_engine.core.space import Solution
from skerry_engine.spec.algorithm import ALGORITHMS
from skerry_engine.spec.columns import check_objective_names
from skerry_engine.spec.errors import SpecError, blaming
from skerry_engine.spec.job import JobSpec, StartFrom
from skerry_engine.spec.limits import Limits
from skerry_engine.spec.problem import Outline
from skerry_engine.spec.stop import Rules

if TYPE_CHECKING:
    from skerry_engine.problems.datasets import Dataset

_MOST_FOUND_NUMBERS = 1_000_000


@dataclass(frozen=True)
class EarlierJob:
    ended: bool
    points: Iterable[Solution]
    """What its runs found, the best first."""


def parse_spec(
    raw: object,
    *,
    limits: Limits | None = None,
    find_dataset: "Callable[[str], Dataset | None]" = lambda dataset_id: None,
    find_job: Callable[[str], EarlierJob | None] = lambda job_id: None,
) -> JobSpec:
    """The spec with every default filled in, or a SpecError."""
    limits = limits or Limits()
    if not isinstance(raw, dict):
        raise SpecError.at("", "a spec must be an object with a 'problem'")
    with blaming(""):
        spec = JobSpec.model_validate(raw)
    limits.check("runs", spec.runs, "runs")
    dataset_id = spec.problem.dataset_id
    dataset = None if dataset_id is None else find_dataset(dataset_id)
    if dataset_id is not None and dataset is None:
        raise SpecError.at("problem.dataset", f"there is no dataset '{dataset_id}'")
    spec.problem.complete(limits, dataset)
    outline = spec.problem.outline(dataset)
    if (names := spec.problem.objective_names) is not None:
        check_objective_names(names, outline.objectives, outline.space)
    _check_fit(spec, outline)
    _check_stop(spec.stop, outline, "stop")
    if spec.stop.all is not None:
        _check_stop(spec.stop.all, outline, "stop.all")
    _check_known(spec, outline)
    _complete_algorithm(spec, outline, limits)
    _check_islands(spec, limits)
    # Species divide the variables among them, so together they count as one island here.
    islands = spec.islands.count if spec.islands else 1
    genes = islands * spec.algorithm.genes(outline)
    limits.check("genes", genes, "algorithm.population", "genes (individuals × variables)")
    _check_answers(spec, outline, islands, limits)
    if spec.start_from is not None:
        room = spec.algorithm.starting_room()
        room = islands * room if room else limits.max_genes // outline.space.dimension
        if spec.start_from.job is not None:
            points = _found_by(find_job(spec.start_from.job), outline, room)
            spec.start_from = StartFrom(points=points)
        _check_points(spec.start_from.points or [], outline, room)
    return spec


def _check_fit(spec: JobSpec, outline: Outline) -> None:
    if reason := spec.algorithm.misfit(outline):
        fitting = [entry for entry in ALGORITHMS if not entry.misfit(outline)]
        which = "these fit the problem"
        if spec.islands is not None:
            fitting = [entry for entry in fitting if entry.takes_islands]
            which += " and take islands"
        names = ", ".join(entry.entry_name() for entry in fitting)
        raise SpecError.at("algorithm.type", f"{spec.algorithm.type} {reason}; {which}: {names}")


def _complete_algorithm(spec: JobSpec, outline: Outline, limits: Limits) -> None:
    algorithm, batch = spec.algorithm, getattr(spec.algorithm, "batch", None)
    algorithm.complete(outline, spec.stop.evaluations, limits)
    if spec.schedule != "async":
        return
    if not outline.paid:
        message = f"async is for python and external problems, not {spec.problem.type}"
        raise SpecError.at("schedule", message)
    if not algorithm.asynchronous:
        able = (entry for entry in ALGORITHMS if entry.asynchronous and not entry.misfit(outline))
        names = ", ".join(entry.entry_name() for entry in able)
        raise SpecError.at("schedule", f"{algorithm.type} does not take async; these do: {names}")
    if spec.islands is not None and spec.islands.count > 1:
        raise SpecError.at("islands", "async keeps the workers busy with one population: drop them")
    algorithm.check_asynchronous()
    if hasattr(algorithm, "batch"):
        algorithm.batch = batch  # a filled-in default would limit how many are under way


def _check_stop(stop: Rules, outline: Outline, field: str) -> None:
    if stop.target is not None and outline.objectives > 1 and outline.reference is None:
        message = "is a hypervolume here, and needs a `problem.reference` to be measured from"
        raise SpecError.at(f"{field}.target", message)
    if stop.all_optima and (outline.optima is None or not len(outline.optima)):
        raise SpecError.at(
            f"{field}.all_optima", "this problem has no known optima within its bounds"
        )
    for rule in ("mean", "std"):
        if outline.objectives > 1 and getattr(stop, rule) is not None:
            raise SpecError.at(f"{field}.{rule}", "does not apply with several objectives")


def _check_answers(spec: JobSpec, outline: Outline, islands: int, limits: Limits) -> None:
    """Limit the size of a round's answers, which a run holds in memory until all have come."""
    field = "batch" if hasattr(spec.algorithm, "batch") else "population"
    candidates = islands * (getattr(spec.algorithm, field, None) or 1)
    what = (
        f"numbers in the answers of a round ({candidates:,} candidates × {sum(outline.widths):,} "
        "objectives, constraints, equalities and residuals)"
    )
    limits.check("answers", candidates * sum(outline.widths), f"algorithm.{field}", what)


def _check_known(spec: JobSpec, outline: Outline) -> None:
    """Check that the job may have `known`. The rows are checked later, by `problems.known`."""
    if spec.known is None and spec.extends is not None:
        raise SpecError.at("extends", "goes only with `known`; `skerry extend` fills in both")
    if spec.known is not None and spec.extends is None and not outline.paid:
        message = f"is for python and external problems, not {spec.problem.type}; use start_from"
        raise SpecError.at("known", message)


def _check_islands(spec: JobSpec, limits: Limits) -> None:
    if spec.islands is None:
        return
    if not spec.algorithm.takes_islands:
        raise SpecError.at("islands", f"{spec.algorithm.type} does not take islands")
    limits.check("islands", spec.islands.count, "islands.count")
    size = spec.algorithm.starting_room()
    if size is not None and spec.islands.migrants >= size:
        if "migrants" in spec.islands.model_fields_set:
            raise SpecError.at("islands.migrants", f"must be below the population of {size}")
        spec.islands.migrants = size - 1


def _found_by(job: EarlierJob | None, outline: Outline, room: int) -> list[Solution]:
    if job is None:
        raise SpecError.at("start_from.job", "there is no such job")
    if not job.ended:
        raise SpecError.at("start_from.job", "that job has not ended")
    # They become part of the spec, which every answer about the job carries.
    points = list(
        islice(job.points, min(room, _MOST_FOUND_NUMBERS // outline.space.dimension or 1))
    )
    if not points:
        raise SpecError.at("start_from.job", "that job found no valid point")
    for point in points:
        try:
            outline.space.point(point)
        except ValueError as error:
            message = f"that job's points do not fit these variables: {error}"
            raise SpecError.at("start_from.job", message) from None
    return points


def _check_points(points: list[object], outline: Outline, room: int) -> None:
    if len(points) > room:
        message = f"{len(points):,} points do not fit a first population of {room:,}"
        raise SpecError.at("start_from.points", message)
    for index, point in enumerate(points):
        with blaming(f"start_from.points.{index}"):
            outline.space.point(point)
