"""Sorting and filtering evaluations, their importance, and what a page draws of them."""

import csv

import pytest

from skerry_service.dashboard import paid
from skerry_store.queries import evaluation_scans
from tests.support.api import EXTERNAL, all_items, answer, refusal, submit
from tests.support.paid import store_evaluations
from tests.support.waiting import wait_until

PROBLEM = {
    "type": "external",
    "objective_names": ["cost"],
    "constraints": 1,
    "variables": [
        {"name": "index", "min": -9, "max": 9, "size": 2},
        {"name": "mesh", "type": "choice", "values": ["fine", "black and white", 64]},
        {"name": "depth", "min": 0, "max": 9, "when": {"mesh": "fine"}},
    ],
}


def row(second, mesh, value, excess=-1, **more):
    x = {"index": [0, second], "mesh": mesh, "depth": abs(second)}
    return {"x": x, "value": value, "constraints": [excess], **more}


ROWS = [
    row(3, "fine", 2.0, info='{"mass":10}', seconds=4.0, worker="b"),
    row(-1, 64, None, error="Mesh \u00dcberlauf 100%", seconds=9.0, worker="a"),
    row(-5, "fine", -300.0, 0.5, info='{"mass":9.5,"by":"\\u00c5sa"}', seconds=1.0, worker="b"),
    row(2, "black and white", 2.0, info='{"mass":"unknown"}'),
    row(0, 64, -0.5),
]
CHOSEN = [
    ({"sort": "value"}, [2, 4, 0, 3, 1]),
    ({"sort": "-cost"}, [0, 3, 4, 2, 1]),
    ({"sort": "-index"}, [4, 3, 2, 1, 0]),
    ({"sort": "x.index[1]"}, [2, 1, 4, 3, 0]),
    ({"sort": "-depth"}, [2, 0, 1, 3, 4]),
    ({"sort": "mesh"}, [1, 4, 3, 0, 2]),
    ({"sort": "info.mass"}, [2, 0, 3, 1, 4]),
    ({"sort": "-seconds"}, [1, 0, 2, 3, 4]),
    ({"sort": "worker"}, [1, 0, 2, 3, 4]),
    ({"status": "failed"}, [1]),
    ({"status": "infeasible"}, [2]),
    ({"status": "feasible", "sort": "value"}, [4, 0, 3]),
    ({"where": "cost != 2"}, [2, 4]),
    ({"where": "depth<4"}, [0]),
    ({"where": "mesh = 64 and value <= 0"}, [4]),
    ({"where": 'mesh = "black and white"'}, [3]),
    ({"where": "info.mass > 9.7"}, [0]),
    ({"where": "constraints[0] > 0 and worker = b"}, [2]),
    ({"search": "\u00fcberlauf"}, [1]),
    ({"search": "\u00e5sa"}, [2]),
    ({"search": "%"}, [1]),
    ({"search": " mesh\n \u00fcberlauf"}, [1]),
    ({"search": "Black and"}, [3]),
    ({"search": "not feasible"}, [2]),
    ({"search": "-0.50004"}, []),
    ({"search": "-300"}, [2]),
    ({"search": "64"}, [1, 4]),
    ({"search": "9.500"}, [2]),
    ({"where": "mesh = 64 AND value <= 0"}, [4]),
    ({"sort": "value", "run": 1}, []),
]


@pytest.fixture
def job(api, database):
    job_id = submit(api, EXTERNAL, problem=PROBLEM)
    store_evaluations(database, job_id, ROWS)
    return job_id


def test_rows_are_sorted_and_filtered_on_every_page_and_in_csv(api, job, monkeypatch):
    monkeypatch.setattr(evaluation_scans, "_CHUNK_ROWS", 4)
    path = f"/v1/jobs/{job}/evaluations"
    plain = all_items(api, path)
    for query, indices in CHOSEN:
        assert all_items(api, path, limit=3, **query) == [plain[at] for at in indices], query
    assert answer(api.get(path, params={"status": "feasible", "limit": 1}))["total"] == 3
    table = csv.DictReader(
        api.get(path, params={"format": "csv", "sort": "cost"}).text.splitlines()
    )
    assert [line["cost"] for line in table] == ["-300.0", "-0.5", "2.0", "2.0", ""]


def test_a_row_that_arrives_between_pages_is_seen_and_repeats_none(api, job, database):
    path, query = f"/v1/jobs/{job}/evaluations", {"sort": "value", "limit": 2}
    first = answer(api.get(path, params=query))
    store_evaluations(database, job, [row(0, 64, -999.0), row(0, 64, 5.0)], first=5)
    rest = all_items(api, path, cursor=first["next"], **query)
    assert [one["index"] for one in first["items"] + rest] == [2, 4, 0, 3, 6, 1]


def test_a_filter_that_cannot_be_read_is_refused_with_its_cause(api, job, monkeypatch):
    path = f"/v1/jobs/{job}/evaluations"
    for field, text, words in [
        ("sort", "dept", "did you mean 'depth'?"),
        ("where", "cost < cheap", "'cheap' is not a number"),
        ("where", "cost", "not a condition"),
    ]:
        assert words in refusal(api.get(path, params={field: text}), 422, field)
    refusal(api.get(path, params={"status": "failed", "cursor": "0-0"}), 422, "cursor")
    refusal(api.get(f"/v1/jobs/{submit(api)}/importance"), 409)
    monkeypatch.setattr(evaluation_scans, "MOST_SCANNED", 4)
    assert "up to 4" in refusal(api.get(path, params={"sort": "value"}), 409)
    assert len(all_items(api, path)) == 5


def test_an_export_with_named_objectives_is_read_back_as_known(api, job):
    exported = api.get(f"/v1/jobs/{job}/evaluations", params={"format": "csv"}).content
    dataset = answer(api.post("/v1/datasets", content=exported), 201)["id"]
    again = submit(api, EXTERNAL, problem=PROBLEM, known={"dataset": dataset})
    assert answer(api.get(f"/pictures/{again}/paid/0"))["dots"]["value"] == [2, None, -300, 2, -0.5]
    for names, words in [(["a", "b"], "1, not 2"), (["mesh"], "variable"), (["run"], "taken")]:
        spec = EXTERNAL | {"problem": PROBLEM | {"objective_names": names}}
        assert words in refusal(api.post("/v1/jobs", json=spec), 422)


def test_an_extension_has_one_history_even_after_its_job_is_deleted(api, database):
    variables = [{"name": name, "min": 0, "max": 1} for name in "ab"]
    problem = {"type": "external", "variables": variables, "goal": ["minimize", "maximize"]}
    first = submit(api, EXTERNAL, problem=problem, algorithm="random")
    grid = [(a / 4, b / 4) for a in range(5) for b in range(5)]
    rows = [{"x": {"a": a, "b": b}, "value": [2 * a + b, b]} for a, b in grid]
    store_evaluations(database, first, rows[:24])
    api.post(f"/v1/jobs/{first}/cancel")
    second = answer(api.post(f"/v1/jobs/{first}/extend", json={"evaluations": 5}), 201)["id"]
    store_evaluations(database, second, rows[24:])
    api.delete(f"/v1/jobs/{first}")

    drawn = answer(api.get(f"/pictures/{second}/paid/1"))
    assert (drawn["earlier"], drawn["dots"]["count"]) == (24, list(range(1, 26)))
    assert drawn["records"]["count"] == [0, 1, 2, 3, 4]
    for query, share in [({"objective": 0}, 0.8), ({"objective": 1}, 0), ({}, 0.4)]:
        items = answer(api.get(f"/v1/jobs/{second}/importance", params=query))["items"]
        shares = {item["variable"]: item["importance"] for item in items}
        assert shares == pytest.approx({"a": share, "b": 1 - share}, abs=0.02)
    refusal(api.get(f"/v1/jobs/{second}/importance?objective=2"), 422, "objective")


def test_the_second_page_of_a_live_table_has_the_second_rows(api, job, database):
    def second_page():
        query = {"sort": "value", "limit": 2, "offset": 2}
        return [row["index"] for row in answer(api.get(path, params=query))["items"]]

    path = f"/pictures/{job}/evaluations"
    assert second_page() == [0, 3]
    store_evaluations(database, job, [row(0, 64, -999.0)], first=5)
    assert second_page() == [4, 0]
    refusal(api.get(path, params={"offset": -1}), 422, "offset")


def test_a_chain_keeps_its_rows_through_other_bounds_and_new_variables(api, job):
    def extended(job_id, **question):
        api.post(f"/v1/jobs/{job_id}/cancel")
        body = {"evaluations": 5, **question}
        return answer(api.post(f"/v1/jobs/{job_id}/extend", json=body), 201)["id"]

    def table(job_id, **query):
        return api.get(f"/pictures/{job_id}/evaluations", params=query)

    wider = extended(job, variables=[PROBLEM["variables"][0] | {"max": 20}])
    [found] = answer(table(wider, where="info.mass > 9.7"))["items"]
    assert (found["job"], found["index"], found["worker"]) == (job, 0, "b")

    last = extended(wider, variables=[{"name": "job", "min": 0, "max": 9}], earlier={"job": 7})
    [found] = answer(table(last, where="constraints[0] > 0 and job = 7"))["items"]
    assert (found["job"], found["value"], found["status"]) == (None, -300, "infeasible")
    exported = answer(api.post("/v1/datasets", content=table(last, format="csv").content), 201)
    problem = answer(api.get(f"/v1/jobs/{last}"))["spec"]["problem"]
    again = submit(api, EXTERNAL, problem=problem, known={"dataset": exported["id"]})
    rows, read = (answer(table(one))["items"] for one in (last, again))
    assert [(one["x"], one["value"]) for one in read] == [(one["x"], one["value"]) for one in rows]
    assert len(rows) == len(ROWS)


def test_a_withdrawn_row_is_neither_counted_nor_drawn(api):
    job = submit(api, EXTERNAL)
    results = [{"x": {"a": at / 4}, "value": at, "seconds": 1} for at in range(4)]
    answer(api.post(f"/v1/jobs/{job}/tell", json={"results": results}))
    api.delete(f"/v1/jobs/{job}/evaluations/1")
    drawn = answer(api.get(f"/pictures/{job}/paid/0"))
    assert (drawn["total"], drawn["dots"]["count"], drawn["dots"]["index"]) == (
        3,
        [1, 2, 3],
        [0, 2, 3],
    )
    [lane] = drawn["timeline"]["lanes"]
    assert (len(lane["bars"]), lane["failures"]) == (3, [])


def test_a_long_history_is_thinned_but_keeps_what_stands_out(api, database):
    job = submit(api, EXTERNAL)
    odd = {1001: -1.0, 2002: 9.0, 2003: 8.0, 2004: 7.0, 3003: None}
    rows = [
        {"x": {"a": 0}, "value": odd.get(n, 1 + n % 7 / 10), "worker": "ab"[n % 2]}
        | {"started_at": 1e9 + n // 2 * 4, "seconds": (4.0, 1.0)[n % 2]}
        for n in range(4000)
    ]
    store_evaluations(database, job, rows)
    drawn = answer(api.get(f"/pictures/{job}/paid/0"))
    values = dict(zip(drawn["dots"]["index"], drawn["dots"]["value"], strict=True))
    assert len(values) <= 1000
    assert values.items() >= odd.items()
    assert [
        (lane["worker"], lane["busy"], lane["bars"], lane["failures"])
        for lane in drawn["timeline"]["lanes"]
    ] == [("a", 1, [[0, 8000]], []), ("b", 0.25, [[0, 7997]], [[6004, 6005, 0, 3003]])]


def test_a_large_jobs_rows_are_read_as_soon_as_its_page_is_asked_for(api, monkeypatch):
    monkeypatch.setattr(paid, "_FEWEST_TO_SCAN_AHEAD", 0)
    job = submit(api, EXTERNAL)
    assert api.get(f"/jobs/{job}").is_success
    wait_until(lambda: any(job in key for key in evaluation_scans._kept.copy()))


def test_a_long_traceback_keeps_its_cause_and_is_counted_under_it(api):
    path = f"/v1/jobs/{submit(api, EXTERNAL)}"
    frames = '  File "solver.py", line 9, in solve\n    mesh()\n    ^^^^^^\n' * 99
    error = f"Traceback (most recent call last):\n{frames}ValueError: no mesh\n"
    result = {"x": {"a": 0}, "value": None, "error": error}
    answer(api.post(f"{path}/tell", json={"results": [result]}))
    counted = answer(api.get(path))["failures"]["messages"]
    assert counted == [{"message": "ValueError: no mesh", "count": 1}]
