"""Correcting and withdrawing stored records, late values, and the time that a job is charged."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from skerry_engine.evaluation.record import WITHDRAWN, packed, unpacked
from skerry_store.db import tables
from skerry_store.jobs import actions, lifecycle
from skerry_store.queries import evaluation_views, job_views, result_views
from skerry_store.work import leases, slices, sweeping
from skerry_store.work.log import SqlLog
from skerry_worker import turns
from tests.support.waiting import wait_until
from tests.support.working import EXTERNAL, change, count, submit
from tests.worker.test_external_jobs import ask, serve, tell


def by_value(log, run=0):
    return sorted(log.records(run), key=lambda record: unpacked(record.answer))


def shown(database, job_id):
    job = job_views.get(database, job_id)
    return job.status, job.progress.evaluations, job.best.value


@pytest.mark.parametrize("schedule", ["rounds", "async"])
def test_a_run_forgets_a_withdrawn_best_and_gets_its_budget_back(database, new_worker, schedule):
    job_id, worker = submit(database, problem=EXTERNAL, schedule=schedule), new_worker()
    while (paid := count(database, tables.evaluations)) < 25:
        turns.work(worker)
        tell(database, job_id, ask(database, job_id, 5))
    log = SqlLog.of(database, job_id)
    log.amend([by_value(log)[-1]._replace(answer=packed([-875.0]))])
    turns.work(worker)
    mistyped, second, *_ = by_value(log)
    assert shown(database, job_id) == ("running", paid, -875)
    log.amend([mistyped._replace(state=WITHDRAWN)])
    assert shown(database, job_id) == ("running", paid - 1, *unpacked(second.answer))
    assert len(serve(database, job_id, worker)) == 61 - paid
    assert shown(database, job_id) == ("succeeded", 60, *unpacked(by_value(log)[0].answer))
    assert min(row["median"] or 0 for row in result_views.convergence(database, job_id, 60)) >= 0
    [entry] = actions.of_job(database, job_id)[1:]
    assert (entry.action, entry.detail["indices"]) == ("withdrawn", [mistyped.number])
    rows = evaluation_views.page(database, job_id, limit=99, sort="value").items
    assert [row.state for row in rows] == ["done"] * 60 + ["withdrawn"]


def test_a_run_that_has_ended_goes_on_only_while_its_job_does(database, new_worker):
    job_id, worker = submit(database, problem=EXTERNAL, evaluations=10, runs=2), new_worker()
    turns.work(worker)
    tell(database, job_id, ask(database, job_id, 10))
    turns.work(worker)
    log = SqlLog.of(database, job_id)
    log.amend([by_value(log)[0]._replace(state=WITHDRAWN)])
    assert len(serve(database, job_id, worker)) == 11
    log.amend([by_value(log, run)[0]._replace(state=WITHDRAWN) for run in (0, 1)])
    best = min(unpacked(by_value(log, run)[0].answer) for run in (0, 1))
    assert shown(database, job_id) == ("succeeded", 18, *best)


def test_a_cancel_keeps_the_values_of_a_slice_that_can_no_longer_commit(
    database, new_worker, probe, monkeypatch
):
    job_id, commit = submit(database, problem=probe.problem(), parallelism=1), slices.commit

    def cancelling(database, lease, done, *given, **options):
        if len(probe.calls()) > 10:
            lifecycle.cancel(database, job_id)
        return commit(database, lease, done, *given, **options)

    monkeypatch.setattr(slices, "commit", cancelling)
    turns.work(new_worker())
    values = [sum(one * one for one in call["x"]) for call in probe.calls()]
    assert shown(database, job_id) == ("cancelled", len(values), min(values))


@pytest.mark.parametrize("first", ["sweep", "claim"])
def test_an_outage_does_not_count_in_the_seconds(database, new_worker, first):
    job_id, worker = submit(database, problem=EXTERNAL, stop={"seconds": 600}), new_worker()
    turns.work(worker)
    tell(database, job_id, ask(database, job_id))
    change(database, tables.runs, deadline=tables.runs.c.deadline - 3600)
    change(database, tables.jobs, ticked_at=tables.jobs.c.ticked_at - 3600)
    if first == "sweep":
        sweeping.sweep(database)
    assert not leases.claim(database, worker.claimant).expired


def test_an_evaluation_outlasts_a_deadline_that_a_pause_has_moved(database, new_worker, probe):
    worker = new_worker()
    submit(database, problem=probe.problem(), evaluations=1)  # starts the objective's process
    turns.work(worker)
    probe.set("hold")
    stop = {"seconds": 2, "evaluations": 1}
    job_id = submit(database, problem=probe.problem(seconds=2.5), stop=stop)
    with ThreadPoolExecutor() as pool:
        working = pool.submit(turns.work, worker)
        try:
            wait_until(lambda: len(probe.calls()) == 2)
            lifecycle.pause(database, job_id)
        finally:
            probe.clear("hold")
        working.result()
    assert shown(database, job_id)[:2] == ("paused", 1)
