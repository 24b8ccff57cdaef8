from concurrent.futures import ThreadPoolExecutor

from tests.support.api import EXTERNAL, answer, refusal, submit


def test_the_history_has_each_change_of_a_job_once(api):
    path = f"/v1/jobs/{submit(api, EXTERNAL)}"
    for command in ("resume", "pause", "pause", "resume", "cancel", "cancel", "resume"):
        api.post(f"{path}/{command}")
    later = answer(api.post(f"{path}/extend", json={"evaluations": 5}), 201)["id"]
    items = answer(api.get(f"{path}/history"))["items"]
    actions = [one["action"] for one in items]
    assert actions == ["submitted", "paused", "resumed", "cancelled", "extended"]
    assert items[-1]["detail"] == {"job": later}
    api.delete(path)
    refusal(api.get(f"{path}/history"), 404)


def test_evaluations_are_added_corrected_withdrawn_and_predicted_from(api):
    def predicted():
        body = {"points": [{"a": 0.45}]}
        return answer(api.post(f"{path}/predict", json=body))["items"][0]

    path = f"/v1/jobs/{submit(api, EXTERNAL)}"
    assert predicted() == {"value": None, "standard_error": None}
    results = [{"x": {"a": at / 10}, "value": 875 if at == 5 else at} for at in range(9)]
    assert answer(api.post(f"{path}/tell", json={"results": results}))["accepted"] == 9
    assert predicted()["standard_error"] > 50
    row = answer(api.patch(f"{path}/evaluations/5?run=0", json={"value": 5}))
    assert (row["index"], row["x"], row["value"]) == (5, {"a": 0.5}, 5)
    assert abs(predicted()["value"] - 4.5) < 2 * predicted()["standard_error"] < 1
    assert api.delete(f"{path}/evaluations/0").status_code == 204
    assert answer(api.get(path))["best"]["value"] == 1
    refusal(api.delete(f"{path}/evaluations/0?run=1"), 404)
    refusal(api.patch(f"{path}/evaluations/1", json={"value": "8,5"}), 422, "value")
    refusal(api.post(f"{path}/tell", json={"results": [{"value": 1}]}), 422, "results.0.id")
    refusal(api.post(f"{path}/predict", json={"points": [{"b": 1}]}), 422, "points.0")


def test_an_experiment_that_is_sent_twice_is_stored_once_and_a_replicate_again(api):
    def accepted(count=1, key=None):
        body = {"results": [{"x": {"a": 0.5}, "value": 1}] * count}
        headers = {"Idempotency-Key": key} if key else {}
        told = answer(api.post(f"{path}/tell", json=body, headers=headers))
        assert told["accepted"] + told["ignored"] == count
        return told["accepted"]

    path = f"/v1/jobs/{submit(api, EXTERNAL)}"
    with ThreadPoolExecutor() as pool:
        assert sorted(pool.map(accepted, [1] * 4)) == [0, 0, 0, 1]
    assert [accepted(2), accepted(2), accepted(key="b"), accepted(key="b")] == [2, 0, 1, 0]
    assert len(answer(api.get(f"{path}/evaluations"))["items"]) == 4
    api.delete(f"{path}/evaluations/0")
    assert [accepted(), accepted()] == [1, 0]


def test_suggestions_are_held_until_they_are_told(stack):
    path = f"/v1/jobs/{stack.submit(EXTERNAL)}"
    body = {"count": 1000, "lease_seconds": None, "wait": 100}
    held = answer(stack.http.post(f"{path}/ask", json=body))["candidates"]
    assert answer(stack.http.post(f"{path}/ask", json={}))["candidates"] == []
    assert stack.get(f"{path}/candidates")["items"] == held != []
    stack.http.post(f"{path}/cancel")
    assert stack.get(f"{path}/candidates")["items"] == []
