"""What 0.3.0 adds: the state of an evaluation, a job's ledger and history, users and notices."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

from skerry_engine.core.messages import storable

revision = "0004"
down_revision = "0003"

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_DELETED = "FROM counters WHERE name = 'deleted_evaluations'"


def upgrade() -> None:
    _add_columns()
    _add_tables()
    active = sa.text("finished_at IS NULL AND halted_at IS NULL")
    turn: list[Any] = ["owner", sa.text("priority DESC"), "turn"]
    op.drop_index("ix_jobs_turn", "jobs")
    op.create_index("ix_jobs_turn", "jobs", turn, sqlite_where=active, postgresql_where=active)
    op.create_index("ix_actions_job", "actions", ["job", "id"])

    op.execute("UPDATE evaluations SET state = 'failed' WHERE failure IS NOT NULL")
    _store_errors_as_text()
    op.execute("INSERT INTO ledgers (job, ledger, warnings) SELECT number, '{}', '[]' FROM jobs")
    op.execute(
        "INSERT INTO actions (job, at, action, detail)"
        " SELECT number, created_at, 'submitted', '{}' FROM jobs"
    )
    # All that exists, and all that was deleted, belongs to the administrators, whose name is ''.
    op.execute("INSERT INTO uploads (dataset, owner) SELECT id, '' FROM datasets")
    op.execute(
        "INSERT INTO users (name, deleted_evaluations)"
        f" SELECT '', coalesce(sum(value), 0) {_DELETED}"
    )
    op.execute(f"DELETE {_DELETED}")
    if op.get_bind().dialect.name == "postgresql":
        op.execute("ANALYZE users")  # or claims would be planned for hundreds of users


def _add_columns() -> None:
    op.add_column("evaluations", sa.Column("objective", sa.Text()))
    op.add_column("evaluations", _required("state", sa.Text(), "done"))
    op.add_column("evaluations", sa.Column("by", sa.Text()))
    op.add_column("evaluations", sa.Column("added", sa.Boolean()))
    op.add_column("evaluations", sa.Column("stray", sa.Boolean()))
    op.add_column("evaluations", sa.Column("curve", sa.LargeBinary()))
    op.add_column("candidates", sa.Column("limits", sa.Text()))
    op.add_column("jobs", sa.Column("ticked_at", sa.Double()))
    op.add_column("jobs", _required("owner", sa.Text(), ""))
    op.add_column("runs", _required("amended", sa.Integer(), "0"))
    op.add_column("tokens", sa.Column("user", sa.Text()))
    op.add_column("work", sa.Column("slack", sa.Integer()))
    op.add_column("workers", sa.Column("fingerprints", sa.Text()))


def _add_tables() -> None:
    op.create_table(
        "ledgers",
        _job(primary_key=True),
        _required("ledger", sa.Text()),
        _required("warnings", sa.Text()),
    )
    op.create_table(
        "refusals",
        _job(primary_key=True),
        sa.Column("worker", sa.Text(), primary_key=True),
        _required("message", sa.Text()),
    )
    op.create_table(
        "actions",
        sa.Column("id", _SERIAL, primary_key=True),
        _job(),
        _required("at", sa.Double()),
        sa.Column("user", sa.Text()),
        _required("action", sa.Text()),
        _required("detail", sa.Text()),
        sa.Column("request", sa.Text()),
    )
    op.create_table(
        "users",
        sa.Column("name", sa.Text(), primary_key=True),
        sa.Column("max_workers", sa.Integer()),
        sa.Column("notify", sa.Text()),
        _required("worker_seconds", sa.Double(), "0"),
        _required("served", sa.Double(), "0"),
        _required("longest_turn", sa.Double(), "0"),
        _required("deleted_evaluations", sa.BigInteger(), "0"),
    )
    op.create_table(
        "uploads",
        sa.Column("dataset", sa.Text(), _goes_with("datasets.id"), primary_key=True),
        sa.Column("owner", sa.Text(), primary_key=True),
    )
    op.create_table(
        "notices",
        sa.Column("id", _SERIAL, primary_key=True),
        _job(),
        _required("event", sa.Text()),
        _required("detail", sa.Text()),
        _required("due_at", sa.Double(), "0"),
        _required("tries", sa.Integer(), "0"),
        sa.Column("reached", sa.Text()),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "contexts",
        sa.Column("job", sa.BigInteger(), primary_key=True),
        sa.Column("digest", sa.LargeBinary(), primary_key=True),
        _required("point", sa.LargeBinary()),
    )


def _required(name: str, kind: Any, default: str | None = None) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, server_default=default)


def _job(*, primary_key: bool = False) -> sa.Column[int]:
    owner = _goes_with("jobs.number")
    return sa.Column("job", sa.BigInteger(), owner, primary_key=primary_key, nullable=False)


def _goes_with(column: str) -> sa.ForeignKey:
    return sa.ForeignKey(column, ondelete="CASCADE")


def _store_errors_as_text() -> None:
    """Until now, each error was stored as a JSON string."""
    connection, last = op.get_bind(), {"job": -1, "run": 0, "index": 0}
    key = '(job, run, "index")'
    page = sa.text(
        f'SELECT job, run, "index", error FROM evaluations WHERE {key} > (:job, :run, :index)'
        ' AND error IS NOT NULL ORDER BY job, run, "index" LIMIT 5000'
    )
    change = sa.text(f"UPDATE evaluations SET error = :error WHERE {key} = (:job, :run, :index)")
    while rows := connection.execute(page, last).mappings().all():
        plain = [{**row, "error": storable(json.loads(row["error"]))} for row in rows]
        connection.execute(change, plain)
        last = {name: rows[-1][name] for name in last}
