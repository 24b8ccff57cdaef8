"""An island's individuals, now or at one of the earlier generations that were kept."""

from typing import Any

import numpy as np
from sqlalchemy import select

from skerry_engine.core.arrays import Matrix
from skerry_engine.core.space import Space
from skerry_engine.recording.records import Population
from skerry_store.db.database import Database
from skerry_store.db.errors import NotFoundError
from skerry_store.db.tables import populations, results
from skerry_store.queries import job_views
from skerry_store.queries.reading import reading

_table = populations.c
_PORTION_NUMBERS = 200_000
_NUMBERS_FOR_AN_ITEM = 20  # an item's dictionary takes the memory of so many numbers


def nearest(
    database: Database, job_id: str, run: int, island: int, generation: int | None
) -> dict[str, Any]:
    """The stored population nearest to `generation`, or else the latest.

    Its `items` are an iterator of lists, so that a large population is never held as objects.
    """
    spec, space = job_views.spec(database, job_id), job_views.outline(database, job_id).space
    for what, number, count in (
        ("run", run, spec.runs),
        ("island", island, spec.island_count(space)),
    ):
        if number >= count:
            raise NotFoundError(f"there is no {what} {number}: the job has 0 to {count - 1}")
    with reading(database, job_id) as (connection, job):
        of_island = (_table.job == job) & (_table.run == run) & (_table.island == island)
        stored = sorted(set(connection.scalars(select(_table.generation).where(of_island))))
        if not stored:
            return {"generation": None, "items": [], "generations": []}
        wanted = stored[-1] if generation is None else generation
        chosen = min(stored, key=lambda number: abs(number - wanted))
        content = connection.scalars(
            select(_table.content)
            .where(of_island, _table.generation == chosen)
            .order_by(_table.kept)
            .limit(1)
        ).one()
    population = Population.from_bytes(content, read_only=True)
    size = max(1, _PORTION_NUMBERS // (space.dimension + _NUMBERS_FOR_AN_ITEM))
    rows = (slice(start, start + size) for start in range(0, len(population.points), size))
    items = (population.items(space, some) for some in rows)
    return {"generation": chosen, "items": items, "generations": stored}


def last_points(database: Database, job: int, run: int, space: Space) -> Matrix:
    """What a run that stores no evaluations can go on from: its best, then its latest members."""
    reported = select(results.c.result).where(results.c.job == job, results.c.run == run)
    latest = select(_table.content).where(_table.job == job, _table.run == run, ~_table.kept)
    with database.read() as connection:
        result = connection.scalar(reported) or {}
        contents = connection.scalars(latest.order_by(_table.island)).all()
    found = [result, *result.get("front", ()), *result.get("optima", ())]
    best = [space.point(one["x"]) for one in found if one.get("x") is not None]
    members = _members([*map(Population.from_bytes, contents)])
    return np.vstack([np.empty((0, space.dimension)), *best, *members])


def _members(islands: list[Population]) -> list[Matrix]:
    if not islands or islands[0].columns is None:
        return [island.points for island in islands]
    # The species' members are joined row by row. Completing each member with its own partners
    # would give far more points, and nearly equal ones.
    points = max(islands, key=lambda species: len(species.points)).whole_points()
    for species in islands:
        points[: len(species.points), species.columns] = species.points
    return [points]
