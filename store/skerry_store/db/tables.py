"""The tables. Times are seconds since 1970 on the database's clock.

Columns that change often never share a row with large values, because SQLite rewrites whole rows.
"""

import json
from enum import StrEnum
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Dialect,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    TypeDecorator,
)

from skerry_engine.evaluation.record import DONE, NOTES, WITHDRAWN
from skerry_store.db.database import Clock


class Status(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    PAUSED = "paused"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (Status.QUEUED, Status.RUNNING)
ENDED = (Status.SUCCEEDED, Status.FAILED, Status.CANCELLED)


class Kind(StrEnum):
    """What a work row stands for."""

    RUN = "run"
    SHARD = "shard"
    EVALUATOR = "evaluator"


class State(StrEnum):
    """Where a work row is in its life."""

    READY = "ready"
    LEASED = "leased"
    WAITING = "waiting"  # a run, for the values of its candidates
    SPLIT = "split"  # a run, for its shards
    ARRIVED = "arrived"  # a shard, for the others


class JsonText(TypeDecorator[Any]):
    """JSON kept as ASCII text, which both databases return exactly as it was written."""

    impl = Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> str | None:
        return None if value is None else json.dumps(value, separators=(",", ":"))

    def process_result_value(self, value: str | None, dialect: Dialect) -> Any:
        return None if value is None else json.loads(value)


# SQLite counts up only in a column that is declared INTEGER, which has 64 bits there.
_SERIAL = BigInteger().with_variant(Integer, "sqlite")
# Ordered as Python orders text, whatever the database's locale.
_BYTEWISE_TEXT = Text().with_variant(Text(collation="C"), "postgresql")

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_name)s",
    }
)


def _job(*, primary_key: bool = True) -> Column[int]:
    owner = ForeignKey("jobs.number", ondelete="CASCADE")
    return Column("job", BigInteger, owner, primary_key=primary_key, nullable=False)


def _run_key() -> tuple[Column[int], Column[int]]:
    """The key of rows too many to delete with their job: see `purges`."""
    return Column("job", BigInteger, primary_key=True), Column("run", Integer, primary_key=True)


ADMINISTRATORS = ""
"""The one user that all administrators are, for owning jobs and for sharing workers."""

users = Table(
    "users",
    metadata,
    Column("name", Text, primary_key=True),
    Column("max_workers", Integer),  # no limit if null or 0
    Column("notify", Text),  # Apprise's URLs
    Column("worker_seconds", Double, nullable=False, server_default="0"),
    Column("served", Double, nullable=False, server_default="0"),  # see `jobs.fairness`
    Column("longest_turn", Double, nullable=False, server_default="0"),  # lately, in seconds
    Column("deleted_evaluations", BigInteger, nullable=False, server_default="0"),
)

# A revoked token keeps its row, so any row at all says that a token has existed.
tokens = Table(
    "tokens",
    metadata,
    Column("id", Text, primary_key=True),
    Column("name", Text),
    Column("digest", Text, nullable=False, unique=True),
    Column("read_only", Boolean, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Column("user", Text),  # null for an administrator's
)

sign_ins = Table(
    "sign_ins",
    metadata,
    Column("digest", Text, primary_key=True),
    Column("token_id", Text, ForeignKey("tokens.id"), nullable=False),
    Column("expires_at", Double, nullable=False),
)

datasets = Table(
    "datasets",
    metadata,
    Column("id", Text, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("summary", JsonText, nullable=False),
    Column("content", LargeBinary, nullable=False),
)

# A dataset's id is its content's hash, so several users may own one.
uploads = Table(
    "uploads",
    metadata,
    Column("dataset", Text, ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("owner", Text, primary_key=True),
)

# What was read of a file. The sheet is empty for the upload's own reading.
readings = Table(
    "readings",
    metadata,
    Column("dataset", Text, ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
    Column("sheet", Text, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

jobs = Table(
    "jobs",
    metadata,
    Column("number", _SERIAL, primary_key=True),  # in order of submission, never used twice
    Column("id", Text, nullable=False, unique=True),
    Column("status", Text, nullable=False),
    Column("name", Text),
    Column("algorithm", Text, nullable=False),
    Column("problem", Text, nullable=False),  # the benchmark's or function's name, else the type
    Column("problem_type", Text, nullable=False),
    Column("dataset", Text, ForeignKey("datasets.id")),
    Column("idempotency_key", Text, unique=True),
    Column("fingerprint", Text),
    Column("priority", Integer, nullable=False),
    Column("turn", BigInteger, nullable=False),  # its place in its owner's queue of that priority
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("halted_at", Double),  # since when it is paused or failed
    Column("runs", Integer, nullable=False),
    Column("runs_left", Integer, nullable=False),
    Column("seconds", Double),  # the stop rule
    Column("budget", Double),  # the stop rule `evaluations`
    Column("evaluations", BigInteger, nullable=False, default=0),
    Column("fraction", Double, nullable=False, default=0.0),
    Column("cost", Double),  # measured seconds for one evaluation
    Column("evaluators", Integer),  # how many ask an `async` job; null with rounds
    Column("advice", Text),
    Column("error", JsonText),
    Column("computed_with", JsonText, nullable=False),
    Column("resumed_at", Double),
    Column("ticked_at", Double),  # when a job with `seconds` was last seen to be able to run
    Column("class_name", Text),  # of an algorithm that is the user's own
    Column("owner", Text, nullable=False, server_default=ADMINISTRATORS),
    Index("ix_jobs_status", "status", "number"),
    Index("ix_jobs_dataset", "dataset"),
    sqlite_autoincrement=True,
)

# The same jobs as those with an ACTIVE status, in a form that both planners match to the index.
IS_ACTIVE = jobs.c.finished_at.is_(None) & jobs.c.halted_at.is_(None)
Index(
    "ix_jobs_turn",
    jobs.c.owner,
    jobs.c.priority.desc(),
    jobs.c.turn,
    sqlite_where=IS_ACTIVE,
    postgresql_where=IS_ACTIVE,
)
IS_PYTHON = jobs.c.problem_type == "python"

specs = Table(
    "specs",
    metadata,
    _job(),
    Column("spec", JsonText, nullable=False),
    Column("default_sizes", JsonText),  # the algorithm's sizes that the user did not name
)

# A job with `known` has a row here.
known = Table(
    "known",
    metadata,
    _job(),
    Column("dataset", Text, ForeignKey("datasets.id"), nullable=False),
    Column("evaluations", BigInteger, nullable=False),
    Column("extends", Text),  # a job's id, which may since be deleted
    Column("warnings", JsonText, nullable=False),
    Index("ix_known_dataset", "dataset"),
)

# A job's history.
actions = Table(
    "actions",
    metadata,
    Column("id", _SERIAL, primary_key=True),
    _job(primary_key=False),
    Column("at", Double, nullable=False),
    Column("user", Text),
    Column("action", Text, nullable=False),
    Column("detail", JsonText, nullable=False),
    Column("request", Text),  # a hash of the tell that added an evaluation, to know its repeats
    Index("ix_actions_job", "job", "id"),
)

tags = Table(
    "tags",
    metadata,
    _job(),
    Column("tag", Text, primary_key=True),
    Index("ix_tags_tag", "tag", "job"),
)

runs = Table(
    "runs",
    metadata,
    _job(),
    Column("run", Integer, primary_key=True),
    Column("evaluations", BigInteger, nullable=False, default=0),
    Column("fraction", Double, nullable=False, default=0.0),
    Column("deadline", Double),  # of the `seconds` rule; moved on by every pause
    Column("first_index", BigInteger, nullable=False, default=0),  # of candidates after a restart
    Column("restarts", Integer, nullable=False, default=0),  # for an unreadable checkpoint
    Column("amended", Integer, nullable=False, server_default="0"),  # how often its records were
)

# A run has a row here from its first commit on.
results = Table(
    "results",
    metadata,
    _job(),
    Column("run", Integer, primary_key=True),
    Column("violation", Double),
    Column("score", Double),  # the value, signed so that lower is better
    Column("best", JsonText),
    Column("result", JsonText, nullable=False),
    Column("trace", LargeBinary, nullable=False),
    Index("ix_results_rank", "job", "violation", "score", "run"),
)

work = Table(
    "work",
    metadata,
    Column("id", _SERIAL, primary_key=True),
    _job(primary_key=False),
    Column("run", Integer, nullable=False),
    Column("kind", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("token", BigInteger, nullable=False, default=0),  # rises with each claim and commit
    Column("worker", Text),
    Column("expires_at", Double),
    Column("ready_at", Double, nullable=False),  # or when it began to wait
    Column("deaths", Integer, nullable=False, default=0),
    Column("keeps_busy", Integer),  # for how many evaluators an `async` run has proposed
    Column("slack", Integer),  # how many answers and new evaluators its spare candidates cover
    Column("share", Integer),  # the most candidates that an evaluator takes at a time
    Column("whole_share", Boolean),  # or always that many, for a batch objective
    Column("rejoin_at", Double),  # when a shard returns even if its epoch is not over
    Index("ix_work_job", "job", "state", "run"),
    Index("ix_work_run", "job", "run", "kind"),
    Index("ix_work_state", "state"),
    sqlite_autoincrement=True,
)

# In parts, since PostgreSQL cannot send a value of over half a gigabyte.
checkpoints = Table(
    "checkpoints",
    metadata,
    Column("work", _SERIAL, ForeignKey("work.id", ondelete="CASCADE"), primary_key=True),
    Column("part", Integer, primary_key=True, server_default="0"),
    Column("content", LargeBinary, nullable=False),
)

generations = Table(
    "generations",
    metadata,
    *_run_key(),
    Column("island", Integer, primary_key=True),
    Column("generation", BigInteger, primary_key=True),
    Column("evaluations", BigInteger, nullable=False),
    Column("best", Double),
    Column("mean", Double),
    Column("std", Double),
    Column("worst", Double),
    Column("best_so_far", Double),
    Column("diversity", Double),
    Column("invalid", Integer),
    Column("optima_found", Integer),
    sqlite_with_rowid=False,
)

# An island has one row that is not `kept`, its latest population.
populations = Table(
    "populations",
    metadata,
    *_run_key(),
    Column("island", Integer, primary_key=True),
    Column("kept", Boolean, primary_key=True),
    Column("generation", BigInteger, primary_key=True),
    Column("content", LargeBinary, nullable=False),
)

# Candidates that wait for a value. Points and the parts of answers are little-endian float64.
# But a point may be short, here and in `evaluations`, so it is read through `db.points`.
candidates = Table(
    "candidates",
    metadata,
    *_run_key(),
    Column("index", BigInteger, primary_key=True),
    Column("open", Boolean, nullable=False),  # false once the run has no more use for the value
    Column("evaluator", BigInteger),  # the work row that holds it
    Column("expires_at", Double),  # of an outside evaluator's lease
    Column("point", LargeBinary, nullable=False),
    Column("leased_at", Double),  # by the last ask that gave it out
    Column("limits", Text),  # as JSON
)

evaluations = Table(
    "evaluations",
    metadata,
    *_run_key(),
    Column("index", BigInteger, primary_key=True),
    Column("point", LargeBinary, nullable=False),
    Column("value", LargeBinary, nullable=False),
    Column("constraints", LargeBinary),
    Column("residuals", LargeBinary),
    Column("equalities", LargeBinary),
    Column("curve", LargeBinary),
    Column("state", Text, nullable=False, server_default=DONE),
    *(Column(name, Text if note.is_text else Double) for name, note in NOTES.items()),
    Column("failure", _BYTEWISE_TEXT),  # what an invalid evaluation is counted under
    Column("added", Boolean),  # true if nobody asked for it, so that it costs no budget
    Column("stray", Boolean),  # true if it lies outside the bounds or between steps
)

COUNTS = evaluations.c.state != WITHDRAWN

# The whole points that short ones are changes of.
contexts = Table(
    "contexts",
    metadata,
    Column("job", BigInteger, primary_key=True),
    Column("digest", LargeBinary, primary_key=True),
    Column("point", LargeBinary, nullable=False),
)

ledgers = Table(
    "ledgers",
    metadata,
    _job(),
    Column("ledger", Text, nullable=False),  # as JSON
    Column("warnings", JsonText, nullable=False),
)

# Notifications that have yet to reach everyone.
notices = Table(
    "notices",
    metadata,
    Column("id", _SERIAL, primary_key=True),
    _job(primary_key=False),
    Column("event", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Column("due_at", Double, nullable=False, server_default="0"),
    Column("tries", Integer, nullable=False, server_default="0"),
    Column("reached", JsonText),  # digests of the URLs that have taken it
    sqlite_autoincrement=True,
)

# Workers whose evaluator has stopped on a job, until that is resumed.
refusals = Table(
    "refusals",
    metadata,
    _job(),
    Column("worker", Text, primary_key=True),
    Column("message", Text, nullable=False),
)

# Evaluations that `jobs` and `runs` do not count yet. Their evaluators need share no row.
arrivals = Table(
    "arrivals",
    metadata,
    Column("id", _SERIAL, primary_key=True),
    Column("job", BigInteger, nullable=False),
    Column("run", Integer, nullable=False),
    Column("evaluations", Integer, nullable=False),
    Column("cost", Double),
    Index("ix_arrivals_run", "job", "run"),
)

HAS_FAILED = evaluations.c.failure.is_not(None)
Index(
    "ix_evaluations_failure",
    evaluations.c.job,
    evaluations.c.failure,
    sqlite_where=HAS_FAILED,
    postgresql_where=HAS_FAILED,
)

# What an unfinished run knows by point, so that it pays for none twice.
archives = Table(
    "archives",
    metadata,
    *_run_key(),
    Column("digest", LargeBinary, primary_key=True),
    Column("answer", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

# Deleted jobs that still have rows in the tables that `admin.purging` lists.
purges = Table(
    "purges",
    metadata,
    Column("job", BigInteger, primary_key=True, autoincrement=False),
    Column("due_at", Double, nullable=False, default=0.0),  # of the next chunk
)

# A worker is alive until `expires_at`.
workers = Table(
    "workers",
    metadata,
    Column("id", Text, primary_key=True),
    Column("host", Text, nullable=False),
    Column("pid", Integer, nullable=False),
    Column("started_at", Double, nullable=False),
    Column("last_seen", Double, nullable=False),
    Column("expires_at", Double, nullable=False),
    Column("imported_at", Double),  # when it last looked for its objectives; null until it knows
    Column("import_errors", JsonText),  # pairs of a message and a traceback
    Column("fingerprints", JsonText),  # by the name of an objective or a class
)
IS_ALIVE = workers.c.expires_at > Clock()

objectives = Table(
    "objectives",
    metadata,
    Column("worker", Text, ForeignKey("workers.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
)

algorithms = Table(
    "algorithms",
    metadata,
    Column("worker", Text, ForeignKey("workers.id", ondelete="CASCADE"), primary_key=True),
    Column("name", Text, primary_key=True),
)

counters = Table(
    "counters",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", BigInteger, nullable=False),
)
