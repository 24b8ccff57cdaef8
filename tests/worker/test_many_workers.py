"""What workers and evaluators on PostgreSQL need not wait for, and how little they send."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
import pytest
from sqlalchemy import event

from skerry_store.db import tables
from skerry_store.evaluations import answering, external
from skerry_store.jobs import lifecycle
from skerry_store.queries import job_views, result_views
from skerry_store.work import heartbeat, leases, registry, shares
from skerry_worker import leaseholder, turns
from skerry_worker import worker as worker_module
from tests.support.paid import told
from tests.support.waiting import wait_until
from tests.support.working import EXTERNAL, change, claimant, count, let_leases_expire, submit

on_postgresql = pytest.mark.parametrize("empty_database_url", ["postgresql"], indirect=True)


@contextmanager
def locked(url, job_id):
    with psycopg.connect(url) as connection:
        connection.execute("SELECT FROM jobs WHERE id = %s FOR UPDATE", [job_id])
        yield


@contextmanager
def statements_of(database):
    sent = []

    def note(connection, cursor, statement, *_):
        sent.append(statement)

    event.listen(database.engine, "before_cursor_execute", note)
    yield sent
    event.remove(database.engine, "before_cursor_execute", note)


def offer(database, worker):
    turns.take_turn(worker, leases.claim(database, worker.claimant))


@on_postgresql
def test_claims_pass_over_a_locked_job(database_url, database):
    first, second = submit(database, priority=1), submit(database)
    with locked(database_url, first):
        assert leases.claim(database, claimant()).job_id == second
    assert leases.claim(database, claimant()).job_id == first


@on_postgresql
def test_a_worker_leaves_a_slice_whose_job_stays_locked(
    database_url, database, new_worker, monkeypatch
):
    monkeypatch.setattr(worker_module, "_LOCK_SECONDS", 0.05)
    monkeypatch.setattr(leaseholder, "_LOCKED_SECONDS", 0)
    first, worker = submit(database), new_worker()
    lease, second = leases.claim(database, worker.claimant), submit(database)
    with locked(database_url, first):
        turns.take_turn(worker, lease)
        turns.work(worker)
    assert job_views.get(database, second).status == "succeeded"


@on_postgresql
def test_ask_and_tell_need_no_lock_on_the_job_and_five_statements(
    database_url, database, new_worker
):
    job_id = submit(database, problem=EXTERNAL)
    turns.work(new_worker())

    def answer(value):
        [one] = external.ask(database, job_id, 1, 60).candidates
        assert external.tell(database, job_id, [told(one["id"], value)]).accepted == 1

    with locked(database_url, job_id):
        answer(2.0)
        answer(1.0)
        with statements_of(database) as sent:
            answer(3.0)
    job = job_views.get(database, job_id)
    assert (len(sent), job.best.value, job.progress.evaluations) == (5, 1.0, 3)
    assert job.progress.fraction == 3 / 60


@on_postgresql
def test_an_evaluator_goes_through_a_round_while_the_job_is_locked(
    database_url, database, new_worker, probe
):
    job_id, worker = submit(database, problem=probe.problem(), parallelism=2), new_worker(1e-6)
    offer(database, worker)
    lease = leases.claim(database, worker.claimant)
    with ThreadPoolExecutor() as threads, locked(database_url, job_id):
        threads.submit(turns.take_turn, worker, lease)
        wait_until(lambda: count(database, tables.evaluations) == 10, 20)


def test_an_evaluator_whose_round_is_answered_counts_as_idle_for_the_next(
    database, new_worker, probe
):
    submit(database, problem=probe.problem(), parallelism=2)
    worker = new_worker(1e-6)
    offer(database, worker)
    heartbeat.beat(database, worker.claimant)
    for _ in range(2):
        leases.claim(database, worker.claimant)
    assert registry.capacity(database).idle == 0
    with database.write() as connection:
        connection.execute(tables.candidates.delete())
    assert registry.capacity(database).idle == 1


@on_postgresql
def test_an_idle_beat_is_one_statement(database):
    heartbeat.beat(database, claimant())
    submit(database)
    with statements_of(database) as sent:
        assert heartbeat.beat(database, claimant()).work_is_due
    assert len(sent) == 1


@on_postgresql
def test_two_last_answers_that_do_not_see_each_other_wake_the_run(
    database_url, database, new_worker
):
    job_id = submit(database, problem=EXTERNAL)
    turns.work(new_worker())
    *first, _ = external.ask(database, job_id, 10, 60).candidates
    with psycopg.connect(database_url) as other:
        other.execute('DELETE FROM candidates WHERE "index" = 9')
        assert not external.tell(database, job_id, [told(c["id"], 1.0) for c in first]).ready
    assert answering.wake_again(database, 1, [0]) == 1


def test_a_late_value_counts_and_frees_the_worker_that_took_over(database, new_worker, probe):
    job_id = submit(database, problem=probe.problem(), evaluations=1)
    late, other = new_worker(1e-6), new_worker()
    offer(database, late)
    lost = leases.claim(database, late.claimant)
    let_leases_expire(database)
    taken = leases.claim(database, other.claimant)
    assert taken.candidates == lost.candidates
    assert heartbeat.beat(database, late.claimant, lost).lease_is_of_use
    turns.take_turn(late, lost)
    assert not heartbeat.beat(database, other.claimant, taken).lease_is_of_use
    turns.work(late)
    assert job_views.get(database, job_id).status == "succeeded"
    [run] = result_views.run_results(database, job_id)
    assert len(probe.calls()) == run["evaluations"] == 1


def test_a_deleted_job_leaves_no_arrivals(database, new_worker):
    job_id = submit(database, problem=EXTERNAL)
    turns.work(new_worker())
    [one] = external.ask(database, job_id, 1, 60).candidates
    external.tell(database, job_id, [told(one["id"], 1.0)])
    lifecycle.cancel(database, job_id)
    assert job_views.get(database, job_id).progress.evaluations == 1
    lifecycle.delete(database, job_id)
    assert count(database, tables.arrivals) == 0


@on_postgresql
def test_an_offer_that_wakes_its_own_run_still_waits_for_the_disk(database, new_worker):
    submit(database, problem=EXTERNAL)
    turns.work(new_worker())
    change(database, tables.candidates, open=False)
    with database.write() as connection:
        assert answering.wake(connection, 1, [0]) == 1
        assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "on"


def test_taking_more_twice_gives_the_same_candidates(database, new_worker, probe):
    submit(database, problem=probe.problem())
    offer(database, worker := new_worker(1e-6))
    lease = leases.claim(database, worker.claimant)
    change(database, tables.candidates, tables.candidates.c["index"] == 0, open=False)
    first, again = (shares.take_more(database, lease, None, in_turn=True) for _ in range(2))
    assert [one.number for one in first.candidates + again.candidates] == [1, 1]
