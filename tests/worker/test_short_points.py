"""Points that are stored as changes of a context reach every reader whole."""

import numpy as np
import pytest
from sqlalchemy import func, select

import skerry
from skerry_engine.evaluation.driver import Driver
from skerry_engine.evaluation.log import MemoryLog
from skerry_engine.evaluation.record import Candidate
from skerry_engine.problems.problem import build_problem
from skerry_engine.runtime.run import Run
from skerry_engine.spec import Limits, parse_spec
from skerry_service.dashboard.evaluation_table import evaluation_of
from skerry_store.db import points, tables
from skerry_store.evaluations import external, known, submitting
from skerry_store.evaluations.history import History
from skerry_store.jobs import lifecycle
from skerry_store.queries import evaluation_views, result_views
from skerry_store.work import by_hand
from skerry_worker import turns
from tests.support.working import count, job_spec, squares, submit

VARIABLES = [{"name": "x", "min": -5, "max": 5, "size": 80}]
CCGA = {"type": "ccga1", "population": 6, "group_size": 8}


def stored_numbers(database, table):
    with database.read() as connection:
        return connection.scalar(select(func.avg(func.length(table.c.point)))) / 8


def test_every_bit_comes_back_and_only_similar_points_get_a_context(database):
    chance = np.random.default_rng(0)
    far = chance.random((4, 100))
    near = np.repeat(far[:2], 5, axis=0)
    near[1:5, 7], near[6:, :25] = [-0.0, 0.0, np.nan, np.inf], chance.random((4, 25))
    rows = [far[2], *near[:5], far[3], *near[5:], *near[:2], far[2]]
    given = [Candidate(0, number, row.tobytes()) for number, row in enumerate(rows)]
    with database.write() as connection:
        stored = points.shortened(connection, 1, given)
        assert points.whole(connection, 1, stored) == given
    assert [one.number for one in stored if len(one.point) == 800] == [0, 6, 14]
    assert count(database, tables.contexts) == 2


@pytest.mark.parametrize("parallelism", [1, 11], ids=["in the run", "by evaluators"])
def test_a_workers_function_is_given_whole_points(database, new_worker, parallelism):
    problem = {"type": "python", "name": "probe", "variables": VARIABLES}
    spec = job_spec(problem, 150, algorithm=CCGA, parallelism=parallelism)
    job_id = submit(database, spec)
    turns.work(new_worker())
    assert result_views.result(database, job_id) == skerry.run(spec)
    rows = evaluation_views.page(database, job_id, limit=1000).items
    assert len(rows) == 150
    assert [row.value for row in rows] == [squares(row.x) for row in rows]
    assert stored_numbers(database, tables.evaluations) < 30


def test_an_external_job_is_read_corrected_extended_and_deleted(database, new_worker):
    problem = {"type": "external", "variables": VARIABLES, "residuals": 2}
    spec, worker = job_spec(problem, 150, algorithm=CCGA), new_worker()
    job_id = submit(database, spec)
    turns.work(worker)
    assert stored_numbers(database, tables.candidates) < 30
    waiting = external.shown(*external.waiting(database, job_id))
    asked = external.ask(database, job_id, 1000, 600).candidates
    assert asked == waiting
    xs = np.array([one["x"]["x"] for one in asked])
    run = Run(parsed := parse_spec(spec), build_problem(parsed.problem), 0)
    proposed = sorted(Driver(run, MemoryLog()).ask())
    assert xs.tobytes() == b"".join(one.point for one in proposed)
    results = [{"id": one["id"], "residuals": [at, 1]} for at, one in enumerate(asked)]
    external.tell(database, job_id, results[:-2])
    assert stored_numbers(database, tables.evaluations) < 30

    def read(**filters):
        rows = evaluation_views.page(database, job_id, limit=1000, **filters).items
        return np.array([row.x["x"] for row in rows])

    told = xs[:-2]
    assert np.array_equal(read(), told)
    assert np.array_equal(read(sort="x[9]")[:, 9], np.sort(told[:, 9]))
    assert np.array_equal(History.of(database, job_id).points(np.arange(len(told))), told)
    assert evaluation_of(database, job_id, 0, xs[17], [290])["residuals"] == [17, 1]

    by_hand.correct(database, job_id, 0, 20, {"residuals": [0, 0]})
    by_hand.tell(database, job_id, [results[-2] | {"x": {"x": [0.5] * 80}}])
    by_hand.withdraw(database, job_id, 0, len(xs) - 1)
    xs[-2] = 0.5
    assert np.array_equal(read(), xs)
    assert result_views.result(database, job_id)["best"]["x"] == asked[20]["x"]

    lifecycle.cancel(database, job_id)
    extension = submitting.submit(database, spec | {"known": {"job": job_id}}, Limits()).id
    assert np.array_equal(known.load(database, extension).points, xs[:-1])
    lifecycle.delete(database, job_id)
    assert count(database, tables.contexts) == 0
