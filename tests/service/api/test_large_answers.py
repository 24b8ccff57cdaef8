"""Answers that grow with runs × variables are the same when they are made piece by piece."""

import tracemalloc
from contextlib import closing

import numpy as np
import pytest

import skerry
from skerry_engine.spec import parsing
from skerry_service.dashboard import paid
from skerry_store.db.tables import results
from skerry_store.queries import population_views, result_views
from skerry_worker import turns
from skerry_worker.settings import Settings
from skerry_worker.worker import Worker
from tests.support.api import SPHERE, answer, submit
from tests.support.working import EXTERNAL, change

RUNS = SPHERE | {"runs": 5, "stop": {"generations": 2}}


@pytest.fixture
def work(database_url):
    with closing(Worker(Settings(database_url=database_url, broker_url=None))) as worker:
        yield lambda: turns.work(worker)


@pytest.fixture
def job(api, work):
    submitted = submit(api, RUNS)
    work()
    return submitted


def test_a_result_in_pieces_or_in_brief_is_the_whole_one(api, job, monkeypatch):
    expected = skerry.run(RUNS)
    monkeypatch.setattr(result_views, "_PAGE_CHARACTERS", 400)
    streamed = api.get(f"/v1/jobs/{job}/result")
    assert "Content-Length" not in streamed.headers
    assert answer(streamed) == expected
    for run in expected["runs"]:
        if run["run"] != expected["best"]["run"]:
            del run["x"]
    assert answer(api.get(f"/v1/jobs/{job}/result?brief=true")) == expected


def test_no_route_holds_the_points_of_all_runs(api, database, work, monkeypatch):
    first, second = (submit(api, RUNS, runs=10, tags=["all"]) for _ in range(2))
    work()
    result = f"/v1/jobs/{first}/result"
    paths = result, f"{result}?brief=true", f"/v1/comparison?jobs={first},{second}"
    monkeypatch.setattr(result_views, "_PAGE_CHARACTERS", 1000)
    for path in paths:
        answer(api.get(path))  # whatever it imports
    x = [0.5] * 10_000
    [result] = skerry.run(SPHERE)["runs"]
    for run in range(10):
        change(database, results, results.c.run == run, result=result | {"run": run, "x": x})
    for path in paths:
        tracemalloc.start()
        try:
            with api.stream("GET", path) as response:
                assert sum(map(len, response.iter_bytes()))
            assert tracemalloc.get_traced_memory()[1] < 6 * 32 * len(x), path
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize("algorithm", ["ga", "ccga1", "ccga2"])
def test_a_population_in_pieces_is_the_whole_one(api, work, monkeypatch, algorithm):
    job = submit(api, algorithm={"type": algorithm, "population": 10})
    work()
    whole = answer(api.get(f"/v1/jobs/{job}/population"))
    monkeypatch.setattr(population_views, "_PORTION_NUMBERS", 70)
    assert answer(api.get(f"/v1/jobs/{job}/population")) == whole
    points, values = zip(*(item.values() for item in whole["items"]), strict=True)
    assert len(points) == 10
    assert np.square(points).sum(axis=1) == pytest.approx(values)


def test_a_job_hands_on_its_best_points_as_far_as_a_spec_can_carry_them(api, job, monkeypatch):
    monkeypatch.setattr(parsing, "_MOST_FOUND_NUMBERS", 6)
    later = submit(api, start_from={"job": job})
    runs = sorted(skerry.run(RUNS)["runs"], key=lambda run: run["value"])
    points = answer(api.get(f"/v1/jobs/{later}"))["spec"]["start_from"]["points"]
    assert points == [run["x"] for run in runs[:3]]


def test_a_page_draws_the_same_dots_from_points_read_in_pieces(api, work, monkeypatch):
    job = submit(api, problem=EXTERNAL)
    work()
    asked = answer(api.post(f"/v1/jobs/{job}/ask", json={"count": 10}))["candidates"]
    told = [{"id": one["id"], "value": 1.0} for one in asked]
    answer(api.post(f"/v1/jobs/{job}/tell", json={"results": told}))
    monkeypatch.setattr(paid, "_NUMBERS_AT_ONCE", 7)
    dots = answer(api.get(f"/pictures/{job}/paid/0"))["dots"]["x"]
    assert list(map(list, zip(*dots.values(), strict=True))) == [one["x"]["x"] for one in asked]
