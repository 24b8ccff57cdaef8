"""Archives and the schedule `async`, through the store."""

import pytest

import skerry
from skerry_store.db import tables
from skerry_store.evaluations import external
from skerry_store.jobs import lifecycle
from skerry_store.queries import job_views, result_views
from skerry_store.work import leases
from skerry_worker import turns
from tests.support.paid import told
from tests.support.working import (
    EXTERNAL,
    assert_stored_as_undisturbed,
    change,
    count,
    job_spec,
    squares,
    submit,
)
from tests.worker.test_external_jobs import ask, serve, tell, wake_early

GRID = [{"name": "x", "type": "integer", "min": -2, "max": 2, "size": 3}]


@pytest.mark.parametrize("more", [{"islands": {"count": 2, "every": 2}}, {"schedule": "async"}])
def test_no_point_is_offered_twice_though_every_slice_loads_the_run(database, new_worker, more):
    spec = job_spec(EXTERNAL | {"variables": GRID, "noisy": False}, 40, **more)
    job_id, worker = submit(database, spec), new_worker()
    worker.memory.keep = lambda *_: None
    asked = []
    turns.work(worker)
    while candidates := ask(database, job_id, 1):
        asked.append(tuple(candidates[0]["x"]["x"]))
        tell(database, job_id, candidates)
        turns.work(worker)
    assert len(asked) == len(set(asked)) == 40
    assert result_views.result(database, job_id) == skerry.run(spec, objective=squares)
    assert count(database, tables.archives) == 0


def test_values_that_were_stored_after_the_checkpoint_are_no_repeats(database, new_worker, probe):
    spec = job_spec(probe.problem(after=25) | {"noisy": False}, 45, parallelism=1)
    job_id, worker = submit(database, spec), new_worker(1e-6)
    while job_views.get(database, job_id).progress.evaluations < 12:
        turns.take_turn(worker, leases.claim(database, worker.claimant))
    with database.read() as connection:
        checkpoint = connection.execute(tables.checkpoints.select()).one().content
        archived = [row.digest for row in connection.execute(tables.archives.select())]
    probe.set("break")
    turns.work(new_worker())
    probe.clear("break")
    # As if the worker had died between storing its values and saving the run.
    change(database, tables.checkpoints, content=checkpoint)
    with database.write() as connection:
        connection.execute(
            tables.archives.delete().where(tables.archives.c.digest.not_in(archived))
        )
        connection.execute(tables.generations.delete().where(tables.generations.c.generation > 0))
    lifecycle.resume(database, job_id)
    turns.work(new_worker())
    assert result_views.result(database, job_id) == skerry.run(
        spec | {"problem": EXTERNAL | {"noisy": False}}, objective=squares
    )
    assert len(probe.calls()) == 45 + 1


def test_with_one_worker_an_async_job_repeats_exactly(database, new_worker, probe):
    spec = job_spec(probe.problem(), 25, schedule="async")
    job_id = submit(database, spec)
    turns.work(new_worker())
    assert_stored_as_undisturbed(database, job_id, spec)


def test_an_async_job_proposes_for_those_who_ask_and_waits_for_nobody(database, new_worker):
    job_id, worker = submit(database, job_spec(EXTERNAL, 30, schedule="async")), new_worker()
    turns.work(worker)
    early = external.ask(database, job_id, 4, 600, patient=True)
    assert (early.candidates, early.coming, early.ready) == ([], True, 1)
    turns.work(worker)
    slow, *others = external.ask(database, job_id, 4, 600, patient=True).candidates
    tell(database, job_id, others)
    assert len(serve(database, job_id, worker)) == 26
    assert job_views.get(database, job_id).status == "running"
    tell(database, job_id, [slow])
    turns.work(worker)
    assert job_views.get(database, job_id).status == "succeeded"


def test_askers_get_whole_counts_while_more_is_coming_and_those_who_wait_are_counted(
    database, new_worker
):
    job_id, worker = submit(database, job_spec(EXTERNAL, 999, schedule="async")), new_worker()
    external.ask(database, job_id, 1, 600, wanted=9)
    turns.work(worker)  # for nine, and one spare
    shares = external.ask(database, job_id, 4, 600, askers=3, patient=True).shared_among(3)
    assert [(len(one.candidates), one.coming) for one in shares] == [(4, 0), (4, 0), (0, 1)]


@pytest.mark.parametrize(("stop", "slack"), [({}, 6), ({"target": -1}, 0)])
def test_an_async_run_sleeps_while_its_spare_candidates_last(database, new_worker, stop, slack):
    spec = job_spec(EXTERNAL, schedule="async", stop={"evaluations": 999, **stop})
    job_id, worker = submit(database, spec), new_worker()
    ask(database, job_id, 97)
    turns.work(worker)
    answers = [[told(one["id"], 1.0)] for one in ask(database, job_id, 97)]
    woken = [external.tell(database, job_id, one).ready for one in answers[: slack + 1]]
    assert woken == [0] * slack + [1]
    turns.work(worker)
    assert external.tell(database, job_id, answers[-1]).ready + wake_early(database) == 1


@pytest.mark.parametrize(("slowest", "warned"), [(100, True), (11, False)])
def test_rounds_that_leave_evaluators_idle_name_async(database, new_worker, slowest, warned):
    job_id = submit(database, problem=EXTERNAL)
    turns.work(new_worker())
    tell(database, job_id, ask(database, job_id))
    rows = tables.evaluations
    change(database, rows, started_at=1000, seconds=10)
    change(database, rows, rows.c["index"] == 0, seconds=slowest)
    turns.work(new_worker())
    warnings = job_views.get(database, job_id).warnings
    assert len(warnings) == warned
    assert all("10 evaluators busy only 19%" in one and "async" in one for one in warnings)


@pytest.mark.parametrize(("names", "warned"), [("abcabc", True), ("aabbcc", False)])
def test_evaluators_that_take_turns_at_rounds_of_one_are_told_of_batch(
    database, new_worker, names, warned
):
    job_id, rows = submit(database, problem=EXTERNAL, algorithm="auto"), tables.evaluations
    for index, name in enumerate(names):
        turns.work(new_worker())
        [candidate] = external.ask(database, job_id, 100, 600).candidates
        tell(database, job_id, [candidate])
        times = {"started_at": 1000 + 60 * index, "seconds": 59}
        change(database, rows, rows.c["index"] == index, worker=name, **times)
    turns.work(new_worker())
    warnings = job_views.get(database, job_id).warnings
    assert len(warnings) == warned
    assert all("only 1 candidate. " in one and '"batch": 3' in one for one in warnings)
