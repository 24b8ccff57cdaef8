"""External jobs: the result is the same whoever answers, in whatever order, and whoever dies."""

import json
import random
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import skerry
from skerry._callers.program_output import parse_answer
from tests.support.evaluating import call_program, value_of
from tests.support.processes import is_alive
from tests.support.stack import SKERRY
from tests.support.waiting import wait_until

SPEC = {
    "problem": {
        "type": "external",
        "variables": [{"name": "n", "type": "integer", "min": -500, "max": 500}],
    },
    "algorithm": {"type": "ga", "population": 8},
    "stop": {"evaluations": 30},
    "seed": 5,
}
ISLANDS = {
    **SPEC,
    "problem": {**SPEC["problem"], "constraints": 1, "goal": "maximize"},
    "islands": {"count": 2, "every": 2},
    "stop": {"evaluations": 101},
    "runs": 2,
}
READ_N = 'n=$(tr -dc "0-9-")'
SQUARE = f"{READ_N}; echo working; echo $((n * n))"


def square(x):
    return x["n"] ** 2


def patchy(x):
    return None if x["n"] % 5 == 0 else skerry.Outcome(x["n"] / 3, [x["n"] - 100])


def test_several_evaluators_share_a_job_and_repeat_no_call(client):
    calls = []

    def function(x):
        calls.append(x)
        return patchy(x)

    job = client.submit(ISLANDS)
    with ThreadPoolExecutor(3) as threads:
        results = list(threads.map(lambda _: client.job(job.id).evaluate(function), range(3)))
    assert results == [skerry.run(ISLANDS, objective=patchy)] * 3
    assert len(calls) == len(job.evaluations()) == 202


def test_answers_in_any_order_and_abandoned_leases_change_nothing(stack, client):
    job = client.submit(ISLANDS)
    path, chance = f"/v1/jobs/{job.id}", random.Random(1)
    ask = {"count": 99, "lease_seconds": 0.01, "wait": 5}
    while (offer := stack.http.post(f"{path}/ask", json=ask).json())["status"] != "succeeded":
        assert offer["status"] != "failed"
        candidates = offer["candidates"]
        results = []
        for candidate in chance.sample(candidates, (2 * len(candidates) + 2) // 3):
            outcome = patchy(candidate["x"]) or skerry.Outcome(None, None)
            results.append(
                {"id": candidate["id"], "value": outcome.value, "constraints": outcome.constraints}
            )
        stack.http.post(f"{path}/tell", json={"results": results}).raise_for_status()
    assert job.result() == skerry.run(ISLANDS, objective=patchy)


def test_an_exception_keeps_the_answers_so_far_and_frees_the_rest(client):
    calls = []

    def breaks_once(x):
        calls.append(x)
        if len(calls) == 4:
            raise KeyError("mesh")
        return square(x)

    job = client.submit(SPEC)
    with pytest.raises(KeyError, match="mesh"):
        job.evaluate(breaks_once, lease_seconds=3600)
    assert len(job.evaluations()) == 3
    assert job.evaluate(breaks_once) == skerry.run(SPEC, objective=square)
    assert len(calls) == 31


def test_an_evaluation_longer_than_its_lease_keeps_it(stack, client):
    job = client.submit({**SPEC, "stop": {"evaluations": 1}})
    started, finish = threading.Event(), threading.Event()

    def slow(x):
        started.set()
        return finish.wait(100)

    with ThreadPoolExecutor(1) as thread:
        evaluation = thread.submit(job.evaluate, slow, lease_seconds=2)
        try:
            assert started.wait(100)
            offer = stack.http.post(f"/v1/jobs/{job.id}/ask", json={"wait": 3}).json()
        finally:
            finish.set()
    assert offer["candidates"] == []
    assert evaluation.result()["best"]["value"] == 1


def test_a_killed_command_is_replaced_by_another_with_several_programs(stack, client, tmp_path):
    job, pid_file = client.submit(SPEC), tmp_path / "pid"
    stuck = ["sh", "-c", f"echo $$ > {pid_file}; exec sleep 1000"]
    first = stack.start("evaluate", [SKERRY, "evaluate", job.id, "--lease-seconds=1", "--", *stuck])
    wait_until(pid_file.exists)
    first.kill()
    done = stack.forked("evaluate", job.id[:12], "--jobs", "3", "--json", "--", "sh", "-c", SQUARE)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == skerry.run(SPEC, objective=square)


@pytest.mark.parametrize(("ending", "code"), [("cancel", 1), ("terminate", 130)])
def test_programs_run_side_by_side_and_end_with_the_command(stack, endless, tmp_path, ending, code):
    pids = tmp_path / "pids"
    pids.touch()
    stuck = ["sh", "-c", f"sleep 1000 & echo $! >> {pids}; wait"]
    command = stack.start("evaluate", [SKERRY, "evaluate", endless.id, "-j", "3", "--", *stuck])
    wait_until(lambda: len(pids.read_text().split()) == 3)
    programs = [psutil.Process(int(pid)) for pid in pids.read_text().split()]
    endless.cancel() if ending == "cancel" else command.terminate()
    assert command.wait() == code
    wait_until(lambda: not any(map(is_alive, programs)))


def test_three_bad_exits_stop_the_command_and_tell_nothing(stack, endless, tmp_path):
    log = tmp_path / "inputs"
    done = stack.forked("evaluate", endless.id, "--", "sh", "-c", f"cat >> {log}; echo 1; exit 7")
    tried = log.read_text().splitlines()
    assert done.returncode == 1
    assert "code 7" in done.stderr
    assert tried[0] in done.stderr
    assert tried == [tried[0]] * 3
    assert endless.refresh().status == "running"
    assert endless.evaluations() == []


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["echo", "done"], "last line is 'done'"),
        (["echo", "[1, 2]"], "2 values"),
        (["./no-such-program"], "Cannot start"),
    ],
)
def test_a_program_that_cannot_answer_is_bad_input(stack, endless, command, message):
    done = stack.forked("evaluate", endless.id, "--", *command)
    assert done.returncode == 2
    assert message in done.stderr


@pytest.mark.parametrize(
    ("output", "answer"),
    [
        (b"step 1\r\n 2.5 \r\n\r\n", 2.5),
        (b"\xff log\n.5", 0.5),
        (b"1.5D+03\n", 1500),
        (b"\xef\xbb\xbfnull", None),
        (b"[1, 2]", [1, 2]),
        (b'{"value": 1, "constraints": [-2]}', skerry.Outcome(1, [-2])),
    ],
)
def test_the_last_line_is_read_as_programs_print_it(output, answer):
    assert parse_answer(output) == answer


def test_a_program_gives_info_and_reasons_which_watch_and_export_show(stack, client):
    job = client.submit({**SPEC, "stop": {"evaluations": 8}})
    failure = r"{\"value\": null, \"error\": \"too \\u001b[2Jlow\"}"
    success = r"{\"value\": $n, \"info\": {\"n\": $n}}"
    script = f'{READ_N}; sleep 0.05; [ $n -lt 0 ] && A="{failure}" || A="{success}"; printf %s "$A"'
    served = stack.forked("evaluate", job.id, "--jobs", "2", "--", "sh", "-c", script)
    rows = job.evaluations(timing=True)
    low = sum(row["x"]["n"] < 0 for row in rows)
    assert 1 < low < 8
    assert [row["info"] for row in rows] == [r["x"] if r["x"]["n"] >= 0 else None for r in rows]
    assert all(row["seconds"] >= 0.05 for row in rows)
    assert all(row["worker"].startswith(f"{socket.gethostname()}:") for row in rows)
    watched = stack.forked("watch", job.id).stdout
    assert f"8 evaluations  {low} failed" in watched
    for output in (served.stdout, watched):
        assert f"{low} evaluations failed:\n  {low} x too \\x1b[2Jlow" in output
    exported = stack.forked("export", job.id, "--what", "evaluations", "--timing", "--json")
    assert json.loads(exported.stdout)["items"] == rows


def test_a_last_line_with_megabytes_of_info_keeps_its_value():
    line = "import json; print(1); print(json.dumps({'value': 2, 'info': {'log': 'x' * 3**14}}))"
    with pytest.warns(UserWarning, match="the value is kept"):
        record = call_program([sys.executable, "-c", line], SPEC["problem"]["variables"], {"n": 1})
    assert value_of(record) == 2


def test_a_programs_equalities_and_residuals_are_stored_and_exported(stack, client):
    problem = {**SPEC["problem"], "equalities": 1, "tolerance": 300, "residuals": 2}
    spec = {**SPEC, "problem": problem, "stop": {"evaluations": 12}}
    job = client.submit(spec)
    script = READ_N + r'''; echo "{\"residuals\": [$n, 2], \"equalities\": [$((n - 400))]}"'''
    served = stack.forked("evaluate", job.id, "--json", "--", "sh", "-c", script)
    assert json.loads(served.stdout) == skerry.run(
        spec, objective=lambda x: skerry.Outcome(residuals=[x["n"], 2], equalities=[x["n"] - 400])
    )
    header, first, *_ = stack.http.get(f"/v1/jobs/{job.id}/evaluations?format=csv").text.split()
    n = job.evaluations()[0]["x"]["n"]
    assert header == "run,index,n,value,residuals[0],residuals[1],equalities[0],error"
    assert first == f"0,0,{n},{n * n + 4.0},{float(n)},2.0,{n - 400.0},"
