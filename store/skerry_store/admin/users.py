"""Members, and what they own."""

from contextlib import suppress

from sqlalchemy import Connection, delete, insert, select, text
from sqlalchemy.exc import IntegrityError

from skerry_store.db.database import Database
from skerry_store.db.tables import datasets, uploads

_ENTER = text(
    "INSERT INTO users (name, max_workers, notify) VALUES (:name, :max_workers, :notify)"
    " ON CONFLICT (name) DO UPDATE SET"
    " max_workers = coalesce(excluded.max_workers, users.max_workers),"
    " notify = coalesce(excluded.notify, users.notify)"
)


def enter(connection: Connection, name: str, max_workers: int | None, notify: str | None) -> None:
    """Add a member, or change those of their settings that are given."""
    connection.execute(_ENTER, {"name": name, "max_workers": max_workers, "notify": notify})


def note_upload(database: Database, dataset_id: str, owner: str) -> None:
    with suppress(IntegrityError), database.write() as connection:  # it was theirs already
        connection.execute(insert(uploads).values(dataset=dataset_id, owner=owner))


def uploaders(database: Database, dataset_id: str) -> set[str]:
    with database.read(single=True) as connection:
        return set(connection.scalars(select(uploads.c.owner).filter_by(dataset=dataset_id)))


def give_up(database: Database, dataset_id: str, member: str) -> bool:
    """End a member's claim to a file that others have uploaded too. False if nobody else has."""
    dataset = select(datasets.c.id).filter_by(id=dataset_id).with_for_update(key_share=True)
    others = select(uploads.c.owner).filter_by(dataset=dataset_id).where(uploads.c.owner != member)
    with database.write() as connection:
        connection.execute(dataset)  # a lock, or two who give up at once would both see the other
        if shared := connection.execute(others).first() is not None:
            connection.execute(delete(uploads).filter_by(dataset=dataset_id, owner=member))
    return shared
