"""Every release's sample database opens whole, and its paused jobs can be finished."""

import json
import math
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import select

from skerry_migrations import upgrade
from skerry_store.db import tables
from skerry_store.db.database import Database
from skerry_store.evaluations import external
from skerry_store.jobs import lifecycle
from skerry_store.queries import evaluation_views, job_lists, result_views
from skerry_worker import turns
from skerry_worker.settings import Settings
from skerry_worker.worker import Worker
from tests.released.contents import contents
from tests.released.restoring import restore
from tests.support.paid import told
from tests.support.working import change, squares

RELEASES = ["0.1.0", "0.2.0", "0.3.0"]
# Also written by 0.1.0: a Python job and two external ones, each with evaluations that failed.
WITH_FAILURES = "failures-0.1.0"


def assert_holds(now, then, where="database"):
    """Later versions may add fields, and nothing else."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{where}.{key}")
    elif isinstance(then, list):
        for at, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}.{at}")
    else:
        assert now == (pytest.approx(then, rel=1e-12) if type(then) is float else then), where


def spent(job):
    """The budget that a job has used. With `steps`, less than a whole evaluation may be left."""
    if steps := job["spec"]["problem"].get("steps"):
        return math.ceil(
            sum(len(row["curve"] or range(steps)) for row in job["evaluations"]) / steps
        )
    return job["progress"]["evaluations"]


def answer_all(worker, job_id):
    while asked := external.ask(worker.database, job_id, 100, 60).candidates:
        answers = [told(one["id"], squares(one["x"])) for one in asked]
        external.tell(worker.database, job_id, answers)
        turns.work(worker)


@pytest.mark.parametrize("release", [*RELEASES, WITH_FAILURES])
def test_the_database_opens_whole_and_its_paused_jobs_finish(release, empty_database_url):
    sample = Path(__file__).with_name(f"{release}.db")
    then = json.loads(sample.with_suffix(".json").read_text())
    settings = Settings(database_url=empty_database_url, broker_url=None)
    restore(sample, empty_database_url)
    with closing(Worker(settings)) as worker:
        upgrade(worker.database)
        assert_holds(contents(worker.database), then)
        paused = [job for job in then["jobs"].values() if job["status"] == "paused"]
        assert paused
        for before in paused:
            lifecycle.resume(worker.database, before["id"])
            turns.work(worker)
            if before["evaluations"]:
                answer_all(worker, before["id"])
            after = contents(worker.database)["jobs"][before["id"]]
            assert after["status"] == "succeeded", after["error"]
            assert spent(after) == before["spec"]["stop"]["evaluations"]
            for island in {row[1] for row in after["generations"]}:
                numbers = [row[2] for row in after["generations"] if row[1] == island]
                assert numbers == list(range(len(numbers)))
            kept = [(row["x"], row["value"]) for row in after["evaluations"]]
            assert all((row["x"], row["value"]) in kept for row in before["evaluations"])


def test_the_upgrade_counts_the_failures_that_were_stored_before_it(empty_database_url):
    restore(Path(__file__).with_name(f"{WITH_FAILURES}.db"), empty_database_url)
    with closing(Database(empty_database_url)) as database:
        upgrade(database)
        listed = job_lists.page(database, job_lists.JobsQuery(limit=10)).items
        jobs = {job.spec["name"]: job for job in listed}
        counts = {name: job.failures.count for name, job in jobs.items()}
        assert counts == {"python": 8, "front": 3, "waiting": 1}
        python = jobs["python"].id
        assert result_views.result(database, python)["failures"]["messages"] == [
            {"message": "ValueError: the mesh is tangled é\\x00", "count": 7},
            {"message": "no finite value, and no message", "count": 1},
        ]
        rows = evaluation_views.page(database, python, run=None, limit=99, timing=True).items
        assert {(row.info, row.started_at, row.seconds, row.worker) for row in rows} == {
            (None,) * 4
        }


def test_runs_of_0_1_0_go_on_from_what_is_stored(empty_database_url):
    restore(Path(__file__).with_name("paused-0.1.0.db"), empty_database_url)
    with closing(Worker(Settings(database_url=empty_database_url, broker_url=None))) as worker:
        database = worker.database
        upgrade(database)
        earlier = contents(database)["jobs"]
        for job_id, job in earlier.items():
            change(database, tables.candidates, expires_at=None)
            lifecycle.resume(database, job_id)
            turns.work(worker)
            if job["evaluations"]:
                answer_all(worker, job_id)
        for job_id, after in contents(database)["jobs"].items():
            before, name = earlier[job_id], after["spec"]["name"]
            assert after["status"] == "succeeded", after["error"]
            assert after["progress"]["evaluations"] == before["spec"]["stop"]["evaluations"]
            assert name == "front" or after["best"]["value"] <= before["best"]["value"]
            for part in ("generations", "evaluations"):
                assert all(row in after[part] for row in before[part])
            if name == "external auto":
                points = [str(row["x"]) for row in after["evaluations"]]
                assert all(points.count(x) == 1 for x in points[-10:])
        rebuilt = select(tables.jobs.c.name).join(tables.runs).where(tables.runs.c.restarts > 0)
        with database.read() as connection:
            assert set(connection.scalars(rebuilt)) == {
                job["spec"]["name"] for job in earlier.values()
            }
