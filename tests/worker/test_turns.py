import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from sqlalchemy import select

from skerry_engine.evaluation import calls
from skerry_store.db import tables
from skerry_store.db.tables import Kind, checkpoints, work
from skerry_store.evaluations import answering
from skerry_store.jobs import lifecycle
from skerry_store.queries import evaluation_views, job_views, result_views
from skerry_store.work import leases, log, shares
from skerry_worker import evaluating, turns
from tests.support.waiting import wait_until
from tests.support.working import (
    assert_stored_as_undisturbed,
    change,
    count,
    job_spec,
    squares,
    submit,
)

ONE_STEP = 1e-6
ISLANDS = {"islands": {"count": 3, "every": 2}}
CCGA = {"algorithm": {"type": "ccga1", "population": 10}}


def take_turns(worker, how_many):
    for _ in range(how_many):
        turns.take_turn(worker, leases.claim(worker.database, worker.claimant))


def evaluations(database, job_id):
    return evaluation_views.page(database, job_id, run=None, limit=10_000).items


def kinds_of_work(database):
    with database.read() as connection:
        return list(connection.scalars(select(work.c.kind).order_by(work.c.id)))


@pytest.mark.parametrize("more", [{"runs": 2}, ISLANDS, CCGA], ids=["runs", "islands", "ccga"])
def test_workers_that_alternate_after_every_step_store_the_undisturbed_job(
    database, new_worker, more
):
    spec = job_spec(evaluations=155, parallelism=2, **more)
    job_id, workers = submit(database, spec), [new_worker(ONE_STEP), new_worker(ONE_STEP)]
    while not job_views.get(database, job_id).ended:
        take_turns(workers[0], 1)
        workers.reverse()
    assert_stored_as_undisturbed(database, job_id, spec)
    assert count(database, work) == count(database, checkpoints) == 0


@pytest.mark.parametrize(
    "more",
    [{}, {"parallelism": 3}, {"parallelism": 3, **ISLANDS}, {"parallelism": 1, **CCGA}],
    ids=["auto", "evaluators", "shards", "here"],
)
def test_a_python_objective_is_called_and_stored_exactly_once_for_each_candidate(
    database, new_worker, probe, more
):
    spec = job_spec(probe.problem(), evaluations=95, **more)
    job_id = submit(database, spec)
    turns.work(new_worker())
    assert_stored_as_undisturbed(database, job_id, spec)
    rows = evaluations(database, job_id)
    assert sorted(row.x["x"] for row in rows) == sorted(call["x"] for call in probe.calls())
    assert [row.value for row in rows] == [squares(row.x) for row in rows]
    assert len(rows) == 95


def test_a_share_that_is_longer_than_a_slice_is_taken_in_equal_portions(
    database, new_worker, probe
):
    submit(database, job_spec(probe.problem(), evaluations=10, parallelism=2))
    take_turns(new_worker(ONE_STEP), 1)
    change(database, tables.jobs, cost=0.36)  # four of a share of five fit into the longest slice
    lease = leases.claim(database, new_worker().claimant)
    assert len(lease.candidates) == 3
    # However quick they turn out to be, the next portion ends with the share.
    assert len(shares.take_more(database, lease, 1e-6, in_turn=True).candidates) == 2


def test_the_worker_that_offered_a_quick_round_awaits_its_end_and_never_loads_the_run(
    database, new_worker, probe, monkeypatch
):
    monkeypatch.setattr(evaluating, "COSTLY_SECONDS", math.inf)
    naps = []
    clock = SimpleNamespace(monotonic=time.monotonic, sleep=lambda s: naps.append(time.sleep(s)))
    monkeypatch.setattr(log, "time", clock)
    spec = job_spec(probe.problem(), evaluations=20, parallelism=2)
    job_id, first, other = submit(database, spec), new_worker(600), new_worker(ONE_STEP)
    probe.set("hold")
    with ThreadPoolExecutor() as pool:
        working = pool.submit(turns.work, first)
        try:
            wait_until(probe.calls)
            monkeypatch.delattr(turns, "load")
            lease = leases.claim(database, other.claimant)
            probe.clear("hold")
            wait_until(lambda: naps or working.done())
            assert count(database, work, work.c.kind == Kind.RUN, work.c.worker > "") == 1
            assert count(database, tables.evaluations) == 9
            turns.take_turn(other, lease)
            working.result()
        finally:
            first.stopping = True
    assert_stored_as_undisturbed(database, job_id, spec)


def test_most_of_a_long_portion_is_stored_while_its_last_calls_are_made(
    database, new_worker, probe, monkeypatch
):
    store, stored = answering.store, []

    def noting(*given):
        stored.append((threading.current_thread() is threading.main_thread(), len(given[4])))
        return store(*given)

    monkeypatch.setattr(answering, "store", noting)
    monkeypatch.setattr(evaluating, "COSTLY_SECONDS", math.inf)
    monkeypatch.setattr(calls, "_MOST_GROWTH", 1)  # one candidate for each call
    algorithm = {"type": "ga", "population": 82}
    spec = job_spec(probe.problem(), 82, algorithm=algorithm, parallelism=2)
    job_id = submit(database, spec)
    turns.work(new_worker(600))
    assert [in_turn for in_turn, size in stored if size >= 24] == [False, False]
    assert_stored_as_undisturbed(database, job_id, spec)


def test_a_batch_objective_gets_whole_shares_however_slow_a_call_is(database, new_worker, probe):
    spec = job_spec(probe.problem("batch-probe", seconds=0.02), evaluations=10, parallelism=2)
    job_id = submit(database, spec)
    turns.work(new_worker(ONE_STEP))
    assert [len(call["x"]) for call in probe.calls()] == [5, 5]
    assert_stored_as_undisturbed(database, job_id, spec)


@pytest.mark.parametrize("parallelism", [1, 3])
def test_an_exception_fails_the_job_and_resume_pays_for_nothing_twice(
    database, new_worker, probe, parallelism
):
    spec = job_spec(probe.problem(after=25), parallelism=parallelism)
    job_id, worker = submit(database, spec), new_worker()
    probe.set("break")
    turns.work(worker)
    error = job_views.get(database, job_id).error
    assert "the probe is broken" in error.message
    assert "probes.py" in error.traceback
    assert error.x == {"x": probe.calls()[-1]["x"]}
    assert len(evaluations(database, job_id)) == 25
    probe.clear("break")
    lifecycle.resume(database, job_id)
    turns.work(worker)
    assert_stored_as_undisturbed(database, job_id, spec)
    assert len(probe.calls()) == 61


@pytest.mark.parametrize("parallelism", [1, 2])
def test_a_stopping_worker_saves_what_is_finished_and_hands_back_the_rest(
    database, new_worker, probe, parallelism
):
    spec = job_spec(probe.problem(after=13), parallelism=parallelism)
    job_id, worker = submit(database, spec), new_worker()
    probe.set("hold")
    with ThreadPoolExecutor() as pool:
        working = pool.submit(turns.work, worker)
        try:
            wait_until(lambda: len(evaluations(database, job_id)) == 13 < len(probe.calls()))
        finally:
            worker.stopping = True
        working.result()
    probe.clear("hold")
    turns.work(new_worker())
    assert_stored_as_undisturbed(database, job_id, spec)
    assert len(probe.calls()) == 61


@pytest.mark.parametrize("parallelism", [1, 2])
def test_the_seconds_rule_ends_a_run_in_the_middle_of_an_evaluation(
    database, new_worker, probe, parallelism
):
    worker = new_worker()
    submit(database, problem=probe.problem(), evaluations=1)  # starts the objective's process
    turns.work(worker)
    probe.set("hold")
    stop = {"seconds": 1.5}
    job_id = submit(database, problem=probe.problem(after=4), stop=stop, parallelism=parallelism)
    turns.work(worker)
    [run] = result_views.run_results(database, job_id)
    assert job_views.get(database, job_id).status == "succeeded"
    assert (run["stop_reason"], run["evaluations"]) == ("seconds", 3)


def test_the_seconds_rule_ends_a_run_that_is_in_shards(database, new_worker):
    job_id = submit(database, stop={"seconds": 600}, parallelism=3, **ISLANDS)
    worker = new_worker(ONE_STEP)
    take_turns(worker, 2)
    assert Kind.SHARD in kinds_of_work(database)
    change(database, tables.runs, deadline=0)
    turns.work(worker)
    [run] = result_views.run_results(database, job_id)
    assert run["stop_reason"] == "seconds"
    assert job_views.get(database, job_id).progress.evaluations == run["evaluations"] > 1


def test_a_job_fails_if_no_evaluation_is_valid(database, new_worker, probe):
    probe.set("break")
    invalid = submit(database, problem={**probe.problem(), "on_error": "invalid"})
    sound = submit(database)
    turns.work(new_worker())
    assert "no evaluation was valid" in job_views.get(database, invalid).error.message
    assert "the probe is broken" in evaluations(database, invalid)[59].error
    assert job_views.get(database, sound).status == "succeeded"


def test_an_error_in_the_service_itself_fails_only_that_job(database, new_worker):
    broken = submit(database)
    change(database, tables.specs, spec={"problem": {"type": "withdrawn"}})
    sound = submit(database)
    turns.work(new_worker())
    assert "Traceback" in job_views.get(database, broken).error.traceback
    assert job_views.get(database, sound).status == "succeeded"
