"""Writing what a run leaves behind: generations and populations."""

from sqlalchemy import Connection, bindparam, delete

from skerry_engine.arrays import Matrix
from skerry_engine.records import GENERATION_COLUMNS, Population
from skerry_store.bulk import insert_matrix, insert_rows
from skerry_store.tables import generations, populations

_FORGET_LATEST = delete(populations).where(
    populations.c.job == bindparam("job"),
    populations.c.run == bindparam("run"),
    populations.c.island.in_(bindparam("islands")),
    ~populations.c.kept,
)


def add_generations(connection: Connection, job: int, run: int, rows: Matrix) -> None:
    insert_matrix(connection, generations, {"job": job, "run": run}, GENERATION_COLUMNS, rows)


def add_populations(connection: Connection, job: int, run: int, frames: list[Population]) -> None:
    if not frames:
        return
    replaced = [frame.island for frame in frames if not frame.kept]
    connection.execute(_FORGET_LATEST, {"job": job, "run": run, "islands": replaced})
    insert_rows(
        connection,
        populations,
        ("job", "run", "island", "kept", "generation", "content"),
        [(job, run, one.island, one.kept, one.generation, one.to_bytes()) for one in frames],
    )
