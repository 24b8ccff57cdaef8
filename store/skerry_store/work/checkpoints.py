"""A work row's checkpoint, in parts of a size that either database handles with ease."""

from collections.abc import Mapping

from sqlalchemy import Connection, bindparam, delete, select

from skerry_store.db.bulk import insert_rows
from skerry_store.db.tables import checkpoints

PART_BYTES = 16 << 20
_OWN = checkpoints.c.work == bindparam("work")
_FORGET = delete(checkpoints).where(_OWN)
_PARTS = select(checkpoints.c.content).where(_OWN).order_by(checkpoints.c.part)


def save(connection: Connection, by_work: Mapping[int, bytes]) -> None:
    connection.execute(_FORGET, [{"work": work} for work in by_work])
    rows = [
        (work, part, checkpoint[start : start + PART_BYTES])
        for work, checkpoint in by_work.items()
        for part, start in enumerate(range(0, max(1, len(checkpoint)), PART_BYTES))
    ]
    insert_rows(connection, checkpoints, checkpoints.c.keys(), rows)


def load(connection: Connection, work: int) -> bytes | None:
    parts = connection.scalars(_PARTS, {"work": work}).all()
    return b"".join(parts) if parts else None
