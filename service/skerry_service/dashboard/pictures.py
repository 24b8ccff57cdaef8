"""Which pictures fit a problem, each with the data that stays the same while the job runs."""

from typing import Any, TypeAlias

from skerry_engine.algorithms.cmaes.spec import MOST_FULL_COVARIANCE
from skerry_engine.algorithms.coevolution.spec import CoevolutionSpec
from skerry_engine.problems.benchmarks.spec import BenchmarkSpec
from skerry_engine.problems.datasets import Dataset
from skerry_engine.problems.tours.spec import TspSpec
from skerry_engine.spec import JobSpec, SpecError
from skerry_engine.spec.problem import Outline
from skerry_service.dashboard import facts, fits
from skerry_service.dashboard.city_map import city_map

Picture: TypeAlias = dict[str, Any]
"""Its `kind` names the module in static/js/pictures that draws it."""

MOST_PROFILE_COLUMNS = 50
MOST_POPULATION_GENES = 50_000
"""A larger population is not drawn, as a live page reads all of it every second."""


def fitting(spec: JobSpec, outline: Outline, dataset: Dataset | None) -> list[Picture]:
    problem = spec.problem
    if outline.objectives > 1:
        return []  # a front has a section of its own
    if isinstance(problem, TspSpec):
        cities = city_map(problem, dataset)
        return [{"kind": "tour", **cities}] if cities else []
    if isinstance(problem, BenchmarkSpec) and problem.name in ("queens", "life"):
        return [{"kind": problem.name}]
    try:
        fit = [{"kind": kind} for kind in fits.kinds(problem, outline, dataset)]
    except SpecError:  # a formula or a column that is no longer accepted; the page still opens
        return []
    population = _population(spec, outline)
    usual = fit if fit and outline.space.dimension > 2 else fit + population
    # Whether `auto` has species shows only in its result, so their pictures wait for one.
    many = spec.algorithm.type == "auto" and outline.space.dimension > MOST_FULL_COVARIANCE
    if many or isinstance(spec.algorithm, CoevolutionSpec) or spec.algorithm.type == "cooperative":
        return [{"kind": "species"}, {"kind": "groups"}, *usual]
    return usual


def _population(spec: JobSpec, outline: Outline) -> list[Picture]:
    space = outline.space
    too_large = spec.algorithm.genes(outline) > MOST_POPULATION_GENES
    if too_large or space.permutations or space.dimension > MOST_PROFILE_COLUMNS:
        return []
    columns = list(facts.columns(space, split_subsets=True))
    if space.dimension > 2:
        # A species varies in its own variables alone, so its profile would be a line.
        coevolves = isinstance(spec.algorithm, CoevolutionSpec)
        return [] if coevolves else [{"kind": "profile", "columns": columns}]
    return [{"kind": "population", "columns": columns}]
