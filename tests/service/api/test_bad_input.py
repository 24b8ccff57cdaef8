import json
import socket
from contextlib import closing
from http.client import HTTPConnection, HTTPResponse

import pytest

from tests.support.api import EXTERNAL, SPHERE, all_items, answer, refusal, submit


def spec_with(text):
    return json.dumps(SPHERE)[:-1].encode() + b", " + text + b"}"


UNREADABLE = [
    b"",
    b"{",
    b"\xff\x00\x01",
    b"[" * 100_000,
    spec_with(b'"name": "\\ud800"'),
    spec_with(b'"runs": ' + b"9" * 100_000),
]
INVALID = {
    "runz": spec_with(b'"runz": 2'),
    "name": spec_with(b'"name": "a\\u0000"'),
    "tags.0": spec_with(b'"tags": [1]'),
    "runs": spec_with(b'"runs": 1001'),
    "seed": spec_with(b'"seed": 9223372036854775808'),
    "stop.target": spec_with(b'"stop": {"target": NaN}'),
    "stop.mean": spec_with(b'"stop": {"mean": 1e999}'),
    "start_from.job": spec_with(b'"start_from": {"job": "unknown"}'),
    "problem.dataset": b'{"problem": {"type": "tsp", "dataset": "unknown"}}',
    "": b"[]",
}
BAD_QUERIES = [
    ("/v1/jobs", "limit", "0"),
    ("/v1/jobs", "status", "done"),
    ("/v1/jobs", "tag", "a\0"),
    ("/v1/jobs", "cursor", "9" * 30),
    ("/v1/jobs", "created_after", "2026"),
    ("/v1/jobs/{}", "wait", "nan"),
    ("/v1/jobs/{}/generations", "limit", "10001"),
    ("/v1/jobs/{}/generations", "run", str(2**31)),
    ("/v1/jobs/{}/generations", "from", str(2**63)),
    ("/v1/jobs/{}/generations", "cursor", "1-2"),
    ("/v1/jobs/{}/generations", "format", "xml"),
    ("/v1/jobs/{}/evaluations", "cursor", f"{2**31}-0"),
    ("/v1/jobs/{}/convergence", "points", "0"),
    ("/v1/comparison", "jobs", "a,\0"),
    ("/v1/comparison", "jobs", "alone"),
]


def test_a_bad_spec_is_refused_by_field_and_leaves_no_job(api):
    for body in UNREADABLE:
        refusal(api.post("/v1/jobs", content=body), 400)
    for field, body in INVALID.items():
        refusal(api.post("/v1/jobs", content=body), 422, field)
    assert "200 levels" in refusal(api.post("/v1/jobs", content=b"[" * 1000), 400)
    assert all_items(api, "/v1/jobs") == []


def test_a_bad_query_is_refused_by_name(api):
    job_id = submit(api, EXTERNAL)
    for path, name, value in BAD_QUERIES:
        refusal(api.get(path.format(job_id), params={name: value}), 422, name)


def test_the_largest_numbers_allowed_fit_the_database(api):
    path = f"/v1/jobs/{submit(api, EXTERNAL)}"
    largest = {"run": 2**31 - 1, "island": 2**31 - 1, "from": 2**53, "to": 2**53}
    assert all_items(api, f"{path}/generations", **largest, cursor=f"0-0-{10**18 - 1}") == []
    assert all_items(api, f"{path}/evaluations", cursor=f"{10**9 - 1}-{10**18 - 1}") == []
    assert all_items(api, "/v1/jobs", cursor=10**18 - 1, created_after="9999-12-31T23:00Z") == []


def test_unknown_paths_and_methods_get_problem_json(api):
    for path in ("/v1/nothing", "/v1/jobs/a%00", "/v1/jobs/%0d%0a", "/v1/datasets/%00"):
        refusal(api.get(path), 404)
    response = api.put("/v1/jobs")
    refusal(response, 405)
    assert "POST" in response.headers["Allow"]


def test_json_is_read_as_windows_saves_it(api):
    text = json.dumps(SPHERE | {"name": "Ære"}, ensure_ascii=False)
    for encoding in ("utf-8-sig", "utf-16"):
        job = answer(api.post("/v1/jobs", content=text.encode(encoding)), 201)
        assert job["spec"]["name"] == "Ære"


def test_the_body_limit_is_a_setting_and_exact(new_api, database_url, monkeypatch):
    monkeypatch.setenv("SKERRY_MAX_BODY_BYTES", "1000")
    api, body = new_api(database_url), json.dumps(SPHERE)
    answer(api.post("/v1/jobs", content=body.ljust(1000)), 201)
    assert "SKERRY_MAX_BODY_BYTES" in refusal(api.post("/v1/jobs", content=body.ljust(1001)), 413)


@pytest.mark.parametrize("path", ["/v1/jobs", "/v1/datasets"])
def test_a_chunked_body_is_refused_and_not_cut_at_the_limit(stack, path):
    chunks = [json.dumps(SPHERE).encode(), *[b" " * 2**20] * 17]
    assert "16 MiB" in refusal(stack.http.post(path, content=iter(chunks)), 413)


def test_a_body_announced_too_large_is_refused_before_it_is_sent(stack):
    with socket.create_connection(("127.0.0.1", stack.port), timeout=60) as connection:
        connection.sendall(
            b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99999999999\r\n\r\n"
        )
        with HTTPResponse(connection) as response:
            response.begin()
            assert response.status == 413
            assert "16 MiB" in json.load(response)["detail"]


def test_a_client_that_sends_all_before_it_reads_sees_the_refusal(stack):
    with closing(HTTPConnection("127.0.0.1", stack.port, timeout=60)) as connection:
        for _ in range(2):
            connection.request("POST", "/v1/datasets", body=bytes(40 << 20))
            assert json.load(connection.getresponse())["status"] == 413
