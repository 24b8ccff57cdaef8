import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

from tests.support.api import EXTERNAL, SPHERE, all_items, answer, refusal, submit
from tests.support.working import let_the_clock_tick


def listed(api, **query):
    return [job["id"] for job in all_items(api, "/v1/jobs", **query)]


def test_a_submitted_job_is_queued_with_a_complete_spec(api):
    response = api.post("/v1/jobs", json={"problem": SPHERE["problem"]})
    job = answer(response, 201)
    assert answer(api.get(response.headers["Location"])) == job
    assert job["status"] == "queued"
    assert job["progress"] == {"evaluations": 0, "fraction": 0}
    assert job["best"] is job["error"] is job["started_at"] is job["finished_at"] is None
    assert datetime.fromisoformat(job["created_at"]).tzinfo == UTC
    assert job["spec"]["stop"]["evaluations"] == 100_000
    assert answer(api.post("/v1/jobs", json=job["spec"]), 201)["spec"] == job["spec"]


def test_a_job_that_has_not_begun_has_empty_views(api):
    path = f"/v1/jobs/{submit(api, EXTERNAL)}"
    result = answer(api.get(f"{path}/result"))
    assert (result["best"], result["runs"], result["summary"]["feasible_runs"]) == (None, [], 0)
    for view in ("generations", "convergence", "evaluations", "population"):
        assert answer(api.get(f"{path}/{view}"))["items"] == []
    assert api.get(f"{path}/evaluations?format=csv").text == "run,index,a,value,error\r\n"


def test_the_list_is_paged_and_filtered(api, database):
    first = submit(api, name="Wing 100%", tags=["a", "b"])
    let_the_clock_tick(database)
    second = submit(api, EXTERNAL, name="wing", tags=["b"])
    let_the_clock_tick(database)
    third = submit(api, algorithm={"type": "ccga1"})
    api.post(f"/v1/jobs/{third}/cancel")
    created = answer(api.get(f"/v1/jobs/{second}"))["created_at"]

    assert listed(api, limit=2) == [third, second, first]
    assert listed(api, limit=1, sort="created_at") == [first, second, third]
    assert answer(api.get("/v1/jobs?limit=3"))["next"] is None
    assert listed(api, status="cancelled") == listed(api, algorithm="ccga1") == [third]
    assert listed(api, tag="b", limit=1) == listed(api, search="wing") == [second, first]
    assert listed(api, name="wing") == listed(api, problem="external") == [second]
    assert listed(api, problem="sphere") == listed(api, problem="benchmark") == [third, first]
    assert listed(api, search="%") == listed(api, id_prefix=first[:10]) == [first]
    assert listed(api, search=f" {first[:8].upper()} ") == [first]
    assert listed(api, search="ccga1 on SPHERE") == [third]
    assert listed(api, search="extern b", limit=1) == [second]
    assert listed(api, id_prefix="_") == listed(api, tag="' OR 1=1 --") == []
    assert listed(api, created_after=created) == [third]
    assert listed(api, created_before=created.replace("Z", " 00:00")) == [first]


def test_a_search_folds_the_case_of_any_letter(api):
    job_id = submit(api, name="Überlauf", tags=["Straße"])
    submit(api, name="Uberlauf")
    assert listed(api, search="überlauf") == listed(api, search="STRASSE") == [job_id]


def test_the_dashboards_list_has_a_chain_as_its_latest_job(api):
    first = submit(api, EXTERNAL, tags=["lab"])
    api.post(f"/v1/jobs/{first}/cancel")
    second = answer(api.post(f"/v1/jobs/{first}/extend", json={"evaluations": 3}), 201)["id"]
    [job] = answer(api.get("/listing"))["items"]
    assert (job["id"], [part["id"] for part in job["earlier"]]) == (second, [first])
    assert '<option value="lab">' in api.get("/").text


def test_a_spec_may_name_a_job_by_its_short_id(api):
    rows = [{"x": {"a": 0.5}, "value": 1}]
    first = submit(api, EXTERNAL, known={"evaluations": rows})
    second = submit(api, EXTERNAL, known={"job": first[:8]})
    assert answer(api.get(f"/pictures/{second}"))["known"] == 1
    refused = api.post("/v1/jobs", json=EXTERNAL | {"start_from": {"job": first[:8]}})
    assert "has not ended" in refused.text


def test_a_brief_job_leaves_the_bulk_of_its_spec_out(api):
    job_id = submit(api, name="n", tags=["t"])
    [job] = all_items(api, "/v1/jobs", brief=True)
    assert job == answer(api.get(f"/v1/jobs/{job_id}?brief=true"))
    assert job["spec"] == {
        "name": "n",
        "tags": ["t"],
        "problem": {"type": "benchmark", "name": "sphere"},
        "algorithm": {"type": "ga"},
        "runs": 1,
    }


def test_a_page_of_large_specs_ends_early(api):
    problem = EXTERNAL["problem"] | {"type": "python", "name": "f"}
    large = {"problem": problem | {"arguments": {"text": "x" * 3_000_000}}}
    ids = [submit(api, large) for _ in range(3)]
    assert len(answer(api.get("/v1/jobs"))["items"]) == 2
    assert listed(api, sort="created_at") == ids


def test_racing_requests_with_one_idempotency_key_make_one_job(api):
    def post(spec):
        return api.post("/v1/jobs", json=spec, headers={"Idempotency-Key": "once"})

    unseeded = {"problem": SPHERE["problem"], "runs": 2}
    with ThreadPoolExecutor(8) as pool:
        ids = {answer(response, 201)["id"] for response in pool.map(post, [unseeded] * 8)}
    assert listed(api) == list(ids)
    assert answer(post(dict(reversed(unseeded.items()))), 201)["id"] in ids
    refusal(post(unseeded | {"runs": 3}), 409)


def test_a_job_is_steered_and_deleted_only_when_it_rests(api):
    path = f"/v1/jobs/{submit(api)}"
    refusal(api.delete(path), 409)
    assert answer(api.post(f"{path}/pause"))["status"] == "paused"
    assert answer(api.post(f"{path}/resume"))["status"] == "queued"
    assert answer(api.post(f"{path}/cancel"))["status"] == "cancelled"
    assert answer(api.post(f"{path}/cancel"))["finished_at"]
    refusal(api.post(f"{path}/resume"), 409)
    answer(api.get(f"{path}/result"))
    assert api.delete(path).status_code == 204
    for view in ("", "/result", "/generations", "/convergence", "/population", "/events"):
        refusal(api.get(path + view), 404)


def test_serving_jobs_loads_neither_numba_nor_scipy(tmp_path, sqlite_template):
    shutil.copy(sqlite_template, tmp_path)
    script = f"""
import pathlib, sys
from skerry_service.app import create_app
from skerry_worker.settings import Settings
app = create_app(Settings(home=pathlib.Path({str(tmp_path)!r})), host="localhost")
client = app.test_client()
job = client.post("/v1/jobs", json={{"problem": {SPHERE["problem"]}}}).json["id"]
for path in ("/v1/jobs/" + job + "/result", "/v1/algorithms", "/v1/problems", "/openapi.json"):
    assert client.get(path).status_code == 200
print([name for name in ("numba", "scipy") if name in sys.modules])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "[]\n", done.stderr
