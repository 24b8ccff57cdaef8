"""Beside its value, an evaluation keeps its `info`, its times, its worker and why it failed."""

import time
from collections import Counter

import pytest

import skerry
from skerry_store.db import tables
from skerry_store.db.errors import ConflictError
from skerry_store.evaluations import external
from skerry_store.jobs import lifecycle
from skerry_store.queries import evaluation_views, job_views, result_views
from skerry_store.work import sweeping
from skerry_worker import turns
from tests.support.paid import told
from tests.support.working import EXTERNAL, VARIABLES, change, job_spec, submit


def python(name, **more):
    return {"type": "python", "name": name, "variables": VARIABLES, **more}


def timed_rows(database, job_id):
    return evaluation_views.page(database, job_id, run=None, limit=10_000, timing=True).items


def test_failures_are_counted_alike_by_the_service_and_in_this_process(database, new_worker):
    problem = python("patchy-probe", on_error="invalid")
    spec = job_spec(problem, 40, runs=2, parallelism=2, algorithm={"type": "ga", "population": 30})
    job_id, worker, began = submit(database, spec), new_worker(), time.time()
    turns.work(worker)
    result, rows = result_views.result(database, job_id), timed_rows(database, job_id)
    assert result == skerry.run(spec)
    assert result["failures"] == job_views.get(database, job_id).failures.model_dump()
    errors = Counter(row.error for row in rows if row.value is None)
    assert len(errors) > 5 == len(result["failures"]["messages"])
    assert result["failures"]["count"] == errors.total()
    assert result["failures"]["messages"][:2] == [
        {"message": "ValueError: too <b>hot</b>", "count": errors["ValueError: too <b>hot</b>"]},
        {"message": "no finite value, and no message", "count": errors[None]},
    ]
    for row in rows:
        assert row.info == (None if row.error else {"first": row.x["x"][0]})
        assert began < row.started_at.timestamp() <= time.time() - row.seconds
        assert row.worker == worker.claimant.id


def test_the_rows_of_a_batch_share_its_time(database, new_worker):
    problem = python("noting-batch-probe", arguments={"seconds": 0.1})
    job_id, began = submit(database, problem=problem, evaluations=10, parallelism=1), time.time()
    turns.work(new_worker())
    rows = timed_rows(database, job_id)
    assert 0.1 <= sum(row.seconds for row in rows) < time.time() - began
    assert [row.info for row in rows] == [{"first": row.x["x"][0], "mesh": "fine"} for row in rows]


def test_a_call_that_timed_out_has_its_duration(database, new_worker, probe):
    probe.set("hold")
    problem = {**probe.problem(after=1), "timeout": 0.5, "on_error": "invalid"}
    job_id = submit(database, problem=problem, evaluations=2, parallelism=1)
    turns.work(new_worker())
    quick, hung = timed_rows(database, job_id)
    assert quick.seconds < 0.5 <= hung.seconds
    assert quick.started_at < hung.started_at


def test_an_outside_evaluation_lasts_from_its_ask_unless_it_was_timed(database, new_worker):
    job_id = submit(database, problem=EXTERNAL)
    turns.work(new_worker())
    ids = [one["id"] for one in external.ask(database, job_id, 3, 600).candidates]
    change(database, tables.candidates, leased_at=tables.candidates.c.leased_at - 100)
    external.renew(database, job_id, ids, 600)
    answers = [told(one, 1.0, seconds=s) for one, s in zip(ids, (None, 2.0, 500.0), strict=True)]
    external.tell(database, job_id, [one | {"worker": "rig"} for one in answers])
    plain, timed, late = timed_rows(database, job_id)
    assert (plain.worker, timed.seconds, late.seconds) == ("rig", 2, 500)
    assert 100 <= plain.seconds < 200
    assert plain.started_at == timed.started_at
    assert (plain.started_at - late.started_at).total_seconds() == pytest.approx(
        500 - plain.seconds, abs=1e-3
    )


def test_pages_end_early_where_there_is_much_info(database, new_worker, monkeypatch):
    job_id = submit(database, problem=EXTERNAL)
    turns.work(new_worker())
    asked = external.ask(database, job_id, 10, 600).candidates
    external.tell(database, job_id, [told(one["id"], 1.0, info={"a": 1}) for one in asked])
    monkeypatch.setattr(evaluation_views, "_CHUNK_ROWS", 3)
    monkeypatch.setattr(evaluation_views, "_PAGE_CHARACTERS", 56)
    first = evaluation_views.page(database, job_id, run=None, limit=100)
    rest = evaluation_views.page(database, job_id, run=None, limit=100, cursor=first.next)
    assert [row.index for row in first.items + rest.items] == list(range(10))
    assert (len(rest.items), rest.next) == (2, None)


@pytest.mark.parametrize("answers", [0, 1])
def test_a_job_whose_time_runs_out_fails_only_if_no_run_had_an_answer(
    database, new_worker, answers
):
    job_id = submit(database, problem=EXTERNAL, stop={"seconds": 600}, runs=2)
    worker = new_worker()
    turns.work(worker)
    for one in external.ask(database, job_id, 1, 600).candidates[:answers]:
        external.tell(database, job_id, [told(one["id"], 1.0)])
    change(database, tables.runs, deadline=0)
    sweeping.sweep(database)
    turns.work(worker)
    job = job_views.get(database, job_id)
    assert job.status == ("succeeded" if answers else "failed")
    if not answers:
        assert "no evaluation came back within the 600 s" in job.error.message
        with pytest.raises(ConflictError, match="submit it again"):
            lifecycle.resume(database, job_id)
