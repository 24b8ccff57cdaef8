"""What is set side by side is measured from one point, and at one budget."""

from contextlib import closing

import moocore
import numpy as np
import pytest
from sqlalchemy import select

import skerry
from skerry_store.db.tables import jobs, results
from skerry_store.queries import result_views
from skerry_worker import turns
from skerry_worker.settings import Settings
from skerry_worker.worker import Worker
from tests.support.api import answer, refusal
from tests.support.working import change

SIGNS = np.array([1, -1])
BOWLS = {
    "type": "formula",
    "variables": [{"name": "x", "min": -10, "max": 10, "size": 4}],
    "objective": ["sum(x^2)", "-sum((x - 2)^2)"],
    "goal": ["minimize", "maximize"],
}
BOWL = {"type": "benchmark", "name": "sphere", "dimension": 4}
NSGA2, GA = {"type": "nsga2", "population": 20}, {"type": "ga", "population": 20}
on_sqlite = pytest.mark.parametrize("empty_database_url", ["sqlite"], indirect=True)


def spec(problem, algorithm, evaluations, **more):
    keys = {"stop": {"evaluations": evaluations}, "runs": 4, "seed": 1, "tags": ["all"]}
    return {"problem": problem, "algorithm": algorithm} | keys | more


@pytest.fixture
def done(api, database_url):
    """Submits a spec, or extends a job by so many evaluations, and runs it."""
    with closing(Worker(Settings(database_url=database_url, broker_url=None))) as worker:

        def finish(what, evaluations=None):
            path = f"/v1/jobs/{what}/extend" if evaluations else "/v1/jobs"
            body = {"evaluations": evaluations} if evaluations else what
            job = answer(api.post(path, json=body), 201)["id"]
            turns.work(worker)
            return job

        yield finish


def get(api, path, **query):
    return answer(api.get(path, params=query))


def compare(api, *ids):
    return get(api, "/v1/comparison", jobs=",".join(ids))


def volumes(result, point):
    fronts = [np.array([one["values"] for one in run["front"]]) * SIGNS for run in result["runs"]]
    assert all((front < point * SIGNS).all() for front in fronts)
    return [moocore.hypervolume(front, ref=point * SIGNS) for front in fronts]


def test_all_views_of_a_job_measure_its_fronts_from_the_point_that_it_names(api, done, monkeypatch):
    path = f"/v1/jobs/{done(spec(BOWLS, NSGA2, 600))}"
    result = get(api, f"{path}/result")
    assert result == skerry.run(spec(BOWLS, NSGA2, 600))
    values = volumes(result, result["reference"])
    assert [run["value"] for run in result["runs"]] == values
    assert (result["best"]["run"], result["summary"]["best"]) == (np.argmax(values), max(values))
    assert get(api, path)["best"] == get(api, "/v1/jobs")["items"][0]["best"] == result["best"]
    curve = [point["median"] for point in get(api, f"{path}/convergence")["items"]]
    assert curve == sorted(curve) and len(set(curve)) > 8
    assert curve[-1] == pytest.approx(np.median(values))
    rows = get(api, f"{path}/generations")["items"]
    assert [row["hypervolume"] for row in rows if row["evaluations"] == 600] == values
    shorter = skerry.run(spec(BOWLS, NSGA2, 400))["runs"][0]["front"]
    earlier = np.array([one["values"] for one in shorter]) * SIGNS
    assert rows[19]["hypervolume"] == moocore.hypervolume(earlier, ref=result["reference"] * SIGNS)
    assert get(api, f"{path}/result", brief=True)["summary"] == result["summary"]
    monkeypatch.setattr(result_views, "_PAGE_CHARACTERS", 400)
    assert get(api, f"{path}/result") == result


def as_stored_by_an_earlier_release(database, job):
    """With a volume from some point of each run's own, and no earlier fronts."""
    with database.read() as connection:
        rows = connection.execute(select(results).join(jobs).where(jobs.c.id == job)).all()
    for row in rows:
        value = 1000.0 + row.run
        old = {
            part: {k: v for k, v in getattr(row, part).items() if k not in ("reference", "values")}
            | {"value": value}
            for part in ("best", "result")
        }
        trace, own = np.array([[20, value]]).tobytes(), results.c.run == row.run
        change(database, results, results.c.job == row.job, own, score=-value, trace=trace, **old)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_converged_front_beats_a_first_population(api, database, done, is_old):
    good, poor = done(spec(BOWLS, NSGA2, 1000)), done(spec(BOWLS, "random", 1000))
    if is_old:
        as_stored_by_an_earlier_release(database, poor)
        assert get(api, f"/v1/jobs/{poor}/result")["summary"]["best"] == 1003
    found = compare(api, good, poor)
    assert found["pairs"][0]["effect_size"] == 1
    results = [get(api, f"/v1/jobs/{job}/result") for job in (good, poor)]
    medians = [np.median(volumes(result, found["reference"])) for result in results]
    assert [job["summary"]["median"] for job in found["jobs"]] == pytest.approx(medians)
    [row] = get(api, "/v1/ranking", tag="all")["problems"]
    assert [cell["median"] for cell in row["cells"]] == pytest.approx(medians)
    assert row["reference"] == found["reference"]
    drawn = get(api, f"/pictures/{good},{poor}/curves")["jobs"]
    assert [drawn[job]["items"][-1]["median"] for job in (good, poor)] == pytest.approx(medians)


@on_sqlite
def test_old_fronts_are_compared_whole_where_no_earlier_one_is_kept(api, database, done):
    long, short = done(spec(BOWLS, NSGA2, 400)), done(spec(BOWLS, "random", 100))
    as_stored_by_an_earlier_release(database, long)
    found = compare(api, long, short)
    assert found["evaluations"] is None
    assert "kept only the last fronts" in found["notes"][0]


@on_sqlite
@pytest.mark.parametrize(
    ("problem", "algorithm", "budget", "compared_at"),
    [
        (BOWL, GA, 220, 220),
        (BOWLS | {"reference": [500, -500]}, NSGA2, 220, 220),
        (BOWLS, NSGA2, 300, 300),
        (BOWLS, NSGA2, 220, 200),
    ],
)
def test_a_longer_job_is_compared_as_it_stood(api, done, problem, algorithm, budget, compared_at):
    found = compare(api, *(done(spec(problem, algorithm, each)) for each in (budget, 1000)))
    assert found["jobs"][0]["summary"] == found["jobs"][1]["summary"]
    assert found["evaluations"] == compared_at
    assert f"after {compared_at} evaluations" in found["notes"][0]


@pytest.mark.parametrize(("problem", "algorithm"), [(BOWL, GA), (BOWLS, NSGA2)])
def test_an_extension_wins_nothing_by_its_earlier_evaluations(api, done, problem, algorithm):
    first, rival = (
        done(spec(problem, algorithm, 200, tags=["all", f"algorithm:{name}"])) for name in "ab"
    )
    last = done(done(first, 200), 200)
    ranking = get(api, "/v1/ranking", tag="all")
    assert [one["mean_rank"] for one in ranking["algorithms"]] == [1.5, 1.5]
    assert [cell["jobs"] for cell in ranking["problems"][0]["cells"]] == [[last], [rival]]
    assert "after 200" in ranking["notes"][0]
    assert compare(api, last, rival)["pairs"][0]["effect_size"] == 0.5

    level = compare(api, last, done(spec(problem, "random", 600, tags=[])))
    assert level["evaluations"] is None and level["pairs"][0]["effect_size"] == 1
    drawn = get(api, f"/pictures/{last}/curves")["jobs"][last]
    assert (drawn["before"], drawn["items"][-1]["evaluations"]) == (400, 600)

    assert api.delete(f"/v1/jobs/{first}").status_code == 204
    refused = api.get("/v1/comparison", params={"jobs": f"{last},{rival}"})
    assert "is deleted" in refusal(refused, 422, "jobs")
    assert "left out" in answer(api.post("/v1/ranking", json={"jobs": [last]}))["notes"][0]


@on_sqlite
def test_a_run_that_meets_its_target_early_cuts_no_other_short(api, done):
    stop = {"evaluations": 2000, "target": 0.1}
    found = compare(api, *(done(spec(BOWL, one, 0, stop=stop)) for one in ("cmaes", "random")))
    assert found["evaluations"] is None


def test_a_target_for_a_front_needs_a_reference():
    with pytest.raises(skerry.SpecError, match=r"stop\.target: .*problem\.reference"):
        skerry.run(spec(BOWLS, NSGA2, 0, stop={"target": 3}))


def test_a_feasible_front_beyond_the_first_points_has_a_volume():
    narrow = BOWLS | {"constraints": ["sum(x) >= 30"]}
    assert skerry.run(spec(narrow, NSGA2, 600, runs=1))["best"]["value"] > 0
