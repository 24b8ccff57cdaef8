"""Totals for /metrics, which outlive the jobs that they count."""

from sqlalchemy import Connection, func, select, text

from skerry_store.db.tables import arrivals, counters, jobs, users

EXPIRED_LEASES = "expired_leases"

_ADD = text(
    "INSERT INTO counters (name, value) VALUES (:name, :amount)"
    " ON CONFLICT (name) DO UPDATE SET value = counters.value + excluded.value"
)


def add(connection: Connection, name: str, amount: int) -> None:
    connection.execute(_ADD, {"name": name, "amount": amount})


def totals(connection: Connection) -> dict[str, int]:
    # Each job counts its own evaluations, so that commits need not queue for one row here.
    counts = jobs.c.evaluations, arrivals.c.evaluations, users.c.deleted_evaluations
    expired = select(counters.c.value).where(counters.c.name == EXPIRED_LEASES)
    return {
        "evaluations": sum(int(connection.scalar(select(func.sum(one))) or 0) for one in counts),
        "expired_leases": connection.scalar(expired) or 0,
    }
