"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "candidates",
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("run", sa.Integer(), nullable=False),
        sa.Column("index", sa.BigInteger(), nullable=False),
        sa.Column("open", sa.Boolean(), nullable=False),
        sa.Column("evaluator", sa.BigInteger()),
        sa.Column("expires_at", sa.Double()),
        sa.Column("point", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("job", "run", "index", name="pk_candidates"),
    )
    op.create_table(
        "counters",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("value", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_counters"),
    )
    op.create_table(
        "datasets",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("summary", sa.Text(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_datasets"),
    )
    op.create_table(
        "evaluations",
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("run", sa.Integer(), nullable=False),
        sa.Column("index", sa.BigInteger(), nullable=False),
        sa.Column("point", sa.LargeBinary(), nullable=False),
        sa.Column("value", sa.LargeBinary(), nullable=False),
        sa.Column("constraints", sa.LargeBinary()),
        sa.Column("error", sa.Text()),
        sa.PrimaryKeyConstraint("job", "run", "index", name="pk_evaluations"),
    )
    op.create_table(
        "generations",
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("run", sa.Integer(), nullable=False),
        sa.Column("island", sa.Integer(), nullable=False),
        sa.Column("generation", sa.BigInteger(), nullable=False),
        sa.Column("evaluations", sa.BigInteger(), nullable=False),
        sa.Column("best", sa.Double()),
        sa.Column("mean", sa.Double()),
        sa.Column("std", sa.Double()),
        sa.Column("worst", sa.Double()),
        sa.Column("best_so_far", sa.Double()),
        sa.Column("diversity", sa.Double()),
        sa.Column("invalid", sa.Integer()),
        sa.Column("optima_found", sa.Integer()),
        sa.PrimaryKeyConstraint("job", "run", "island", "generation", name="pk_generations"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "populations",
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("run", sa.Integer(), nullable=False),
        sa.Column("island", sa.Integer(), nullable=False),
        sa.Column("kept", sa.Boolean(), nullable=False),
        sa.Column("generation", sa.BigInteger(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint(
            "job", "run", "island", "kept", "generation", name="pk_populations"
        ),
    )
    op.create_table(
        "purges",
        sa.Column("job", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("due_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("job", name="pk_purges"),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("read_only", sa.Boolean(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("revoked_at", sa.Double()),
        sa.PrimaryKeyConstraint("id", name="pk_tokens"),
        sa.UniqueConstraint("digest", name="uq_tokens_digest"),
    )
    op.create_table(
        "workers",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("host", sa.Text(), nullable=False),
        sa.Column("pid", sa.Integer(), nullable=False),
        sa.Column("started_at", sa.Double(), nullable=False),
        sa.Column("last_seen", sa.Double(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_workers"),
    )
    op.create_table(
        "jobs",
        sa.Column("number", SERIAL, nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("name", sa.Text()),
        sa.Column("algorithm", sa.Text(), nullable=False),
        sa.Column("problem", sa.Text(), nullable=False),
        sa.Column("problem_type", sa.Text(), nullable=False),
        sa.Column("dataset", sa.Text()),
        sa.Column("idempotency_key", sa.Text()),
        sa.Column("fingerprint", sa.Text()),
        sa.Column("priority", sa.Integer(), nullable=False),
        sa.Column("turn", sa.BigInteger(), nullable=False),
        sa.Column("created_at", sa.Double(), nullable=False),
        sa.Column("started_at", sa.Double()),
        sa.Column("finished_at", sa.Double()),
        sa.Column("halted_at", sa.Double()),
        sa.Column("runs", sa.Integer(), nullable=False),
        sa.Column("runs_left", sa.Integer(), nullable=False),
        sa.Column("seconds", sa.Double()),
        sa.Column("budget", sa.Double()),
        sa.Column("evaluations", sa.BigInteger(), nullable=False),
        sa.Column("fraction", sa.Double(), nullable=False),
        sa.Column("cost", sa.Double()),
        sa.Column("best_run", sa.Integer()),
        sa.Column("error", sa.Text()),
        sa.Column("computed_with", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["dataset"], ["datasets.id"], name="fk_jobs_dataset"),
        sa.PrimaryKeyConstraint("number", name="pk_jobs"),
        sa.UniqueConstraint("id", name="uq_jobs_id"),
        sa.UniqueConstraint("idempotency_key", name="uq_jobs_idempotency_key"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_jobs_dataset", "jobs", ["dataset"])
    op.create_index("ix_jobs_status", "jobs", ["status", "number"])
    op.create_index(
        "ix_jobs_turn",
        "jobs",
        [sa.literal_column("priority DESC"), "turn"],
        sqlite_where=sa.text("finished_at IS NULL AND halted_at IS NULL"),
        postgresql_where=sa.text("finished_at IS NULL AND halted_at IS NULL"),
    )
    op.create_table(
        "sign_ins",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("token_id", sa.Text(), nullable=False),
        sa.Column("expires_at", sa.Double(), nullable=False),
        sa.ForeignKeyConstraint(["token_id"], ["tokens.id"], name="fk_sign_ins_token_id"),
        sa.PrimaryKeyConstraint("digest", name="pk_sign_ins"),
    )
    op.create_table(
        "results",
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("run", sa.Integer(), nullable=False),
        sa.Column("violation", sa.Double()),
        sa.Column("score", sa.Double()),
        sa.Column("best", sa.Text()),
        sa.Column("result", sa.Text(), nullable=False),
        sa.Column("trace", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["job"], ["jobs.number"], name="fk_results_job", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("job", "run", name="pk_results"),
    )
    op.create_index("ix_results_rank", "results", ["job", "violation", "score", "run"])
    op.create_table(
        "runs",
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("run", sa.Integer(), nullable=False),
        sa.Column("evaluations", sa.BigInteger(), nullable=False),
        sa.Column("fraction", sa.Double(), nullable=False),
        sa.Column("deadline", sa.Double()),
        sa.Column("first_index", sa.BigInteger(), nullable=False),
        sa.Column("restarts", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["job"], ["jobs.number"], name="fk_runs_job", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job", "run", name="pk_runs"),
    )
    op.create_table(
        "specs",
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("spec", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job"], ["jobs.number"], name="fk_specs_job", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job", name="pk_specs"),
    )
    op.create_table(
        "tags",
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("tag", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["job"], ["jobs.number"], name="fk_tags_job", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("job", "tag", name="pk_tags"),
    )
    op.create_index("ix_tags_tag", "tags", ["tag", "job"])
    op.create_table(
        "work",
        sa.Column("id", SERIAL, nullable=False),
        sa.Column("job", sa.BigInteger(), nullable=False),
        sa.Column("run", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("token", sa.BigInteger(), nullable=False),
        sa.Column("worker", sa.Text()),
        sa.Column("expires_at", sa.Double()),
        sa.Column("ready_at", sa.Double(), nullable=False),
        sa.Column("deaths", sa.Integer(), nullable=False),
        sa.Column("answers", sa.Integer(), nullable=False),
        sa.Column("share", sa.Integer()),
        sa.Column("whole_share", sa.Boolean()),
        sa.Column("rejoin_at", sa.Double()),
        sa.ForeignKeyConstraint(["job"], ["jobs.number"], name="fk_work_job", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_work"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_work_job", "work", ["job", "state", "run"])
    op.create_index("ix_work_run", "work", ["job", "run", "kind"])
    op.create_index("ix_work_state", "work", ["state"])
    op.create_table(
        "checkpoints",
        sa.Column("work", SERIAL, nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["work"], ["work.id"], name="fk_checkpoints_work", ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("work", name="pk_checkpoints"),
    )
