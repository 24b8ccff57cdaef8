import json
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import event

import skerry
from skerry_service import watching
from skerry_service.watching import Watchers
from tests.support.api import EXTERNAL, SPHERE, answer, refusal, submit
from tests.support.waiting import wait_until


def events_in(text):
    blocks = [
        dict(line.split(": ", 1) for line in block.splitlines()) for block in text.split("\n\n")
    ]
    return [(block["event"], json.loads(block["data"])) for block in blocks if "event" in block]


def watchers_of(http):
    families = text_string_to_metric_families(http.get("/metrics").text)
    return next(family.samples[0].value for family in families if family.name == "skerry_watchers")


def test_events_follow_a_job_to_its_end(service):
    job_id = service.submit(EXTERNAL)
    with service.http.stream("GET", f"/v1/jobs/{job_id}/events") as response:
        # The job cannot end before it is answered, which is after the stream has begun.
        with skerry.Client(service.url) as client:
            client.job(job_id).evaluate(lambda x: x["a"])
        response.read()
    assert response.headers["Content-Type"].startswith("text/event-stream")
    *progress, last = events_in(response.text)
    assert {name for name, _ in progress} == {"progress"}
    assert last == ("end", service.job(job_id))
    assert events_in(service.http.get(f"/v1/jobs/{job_id}/events").text) == [last]


def test_wait_holds_until_the_time_is_up_or_the_job_ends(api):
    path = f"/v1/jobs/{submit(api)}"
    began = time.monotonic()
    assert answer(api.get(path, params={"wait": 0.3}))["status"] == "queued"
    assert time.monotonic() - began >= 0.3
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(api.get, path, params={"wait": 1e9})
        wait_until(lambda: watchers_of(api) == 1)
        api.post(f"{path}/cancel")
        assert answer(waiting.result(timeout=60))["status"] == "cancelled"


def test_beyond_the_cap_nobody_waits_and_a_deleted_job_frees_its_watchers(new_api, database_url):
    api = new_api(database_url, most_watchers=2)
    path = f"/v1/jobs/{submit(api)}"
    api.post(f"{path}/pause")
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(api.get, path, params={"wait": 300})
        streaming = pool.submit(api.get, f"{path}/events")
        wait_until(lambda: watchers_of(api) == 2)
        assert answer(api.get(path, params={"wait": 300}))["status"] == "paused"
        turned_away = api.get(f"{path}/events").text
        assert turned_away.startswith("retry:")
        assert [name for name, _ in events_in(turned_away)] == ["progress"]
        api.delete(path)
        refusal(waiting.result(timeout=60), 404)
        assert streaming.result(timeout=60).text.startswith(turned_away)


def test_all_watchers_share_one_query(api, database):
    job_ids = [submit(api) for _ in range(5)]
    watchers, asked_for = Watchers(database, most=100), []

    @event.listens_for(database.engine, "before_cursor_execute")
    def note(connection, cursor, statement, parameters, *_):
        if statement.startswith("SELECT"):
            asked_for.append({job_id for job_id in job_ids if job_id in str(parameters)})

    with ExitStack() as held:
        watches = [held.enter_context(watchers.watch(each, urgent=True)) for each in job_ids * 20]
        assert {watch.next_pulse(None, 60).status for watch in watches} == {"queued"}
        assert asked_for[-1] == set(job_ids)


def test_a_stream_sees_a_correction_that_leaves_the_progress_as_it_was(api, database, monkeypatch):
    monkeypatch.setattr(watching, "_VIEW_SECONDS", 0.05)
    job_id = submit(api, EXTERNAL)
    api.post(f"/v1/jobs/{job_id}/tell", json={"results": [{"x": {"a": 0}, "value": 85}]})
    with Watchers(database, most=1).watch(job_id, urgent=True) as watch:
        watch.next_pulse(None, 60)
        assert watch.job(since=0).best.value == 85
        answer(api.patch(f"/v1/jobs/{job_id}/evaluations/0", json={"value": 8.5}))
        wait_until(lambda: watch.job(since=0).best.value == 8.5, timeout=10)


def test_hundreds_of_watchers_leave_the_api_free_and_go_when_they_hang_up(stack):
    job_id = stack.submit(EXTERNAL)
    with ExitStack() as connections:
        for view in ["/events", "?wait=300"] * 150:
            watcher = connections.enter_context(socket.create_connection(("127.0.0.1", stack.port)))
            watcher.sendall(
                f"GET /v1/jobs/{job_id}{view} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
            )
        wait_until(lambda: watchers_of(stack.http) >= 300)
        assert stack.solve(SPHERE)["best"]["feasible"]
    wait_until(lambda: watchers_of(stack.http) == 0)
    stack.http.post(f"/v1/jobs/{job_id}/cancel")
