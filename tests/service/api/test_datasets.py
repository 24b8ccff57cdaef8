from tests.support.api import answer, refusal, submit

TABLE = b"Time (s),y\n0,1\n1,3\n2,5\n"


def test_a_file_is_the_same_dataset_however_it_is_sent(api):
    response = api.post("/v1/datasets", content=TABLE)
    dataset = answer(response, 201)
    assert (dataset["rows"], dataset["columns"][0]["name"]) == (3, "Time")
    as_curl_sends_it = {"Content-Type": "application/x-www-form-urlencoded"}
    assert answer(api.post("/v1/datasets", content=TABLE, headers=as_curl_sends_it), 201) == dataset
    assert answer(api.post("/v1/datasets", files={"file": ("a.csv", TABLE)}), 201) == dataset
    assert answer(api.get(response.headers["Location"])) == dataset
    assert answer(api.get("/v1/datasets"))["items"] == [dataset]


def test_a_large_file_comes_through_a_form(api):
    files = {"file": ("a.csv", b"y,note\n" + (b"1," + b"a" * 1000 + b"\n") * 1000)}
    assert answer(api.post("/v1/datasets", files=files), 201)["rows"] == 1000


def test_an_unreadable_upload_is_refused_with_its_cause(api):
    assert "PDF" in refusal(api.post("/v1/datasets", content=b"%PDF-1.7"), 422, "file")
    refusal(api.post("/v1/datasets"), 422, "file")
    refusal(api.post("/v1/datasets", files={"data": ("a.csv", TABLE)}), 422, "file")
    assert answer(api.get("/v1/datasets"))["items"] == []


def test_a_dataset_stays_while_a_job_uses_it(api):
    dataset_id = answer(api.post("/v1/datasets", content=TABLE), 201)["id"]
    problem = {
        "type": "formula",
        "variables": [{"name": "a", "min": 0, "max": 5}],
        "objective": "sum((y - a*Time)^2)",
        "dataset": dataset_id,
    }
    job_id = submit(api, problem=problem)
    assert job_id in refusal(api.delete(f"/v1/datasets/{dataset_id}"), 409)
    api.post(f"/v1/jobs/{job_id}/cancel")
    api.delete(f"/v1/jobs/{job_id}")
    assert api.delete(f"/v1/datasets/{dataset_id}").status_code == 204
    refusal(api.get(f"/v1/datasets/{dataset_id}"), 404)
    refusal(api.post("/v1/jobs", json={"problem": problem}), 422, "problem.dataset")
