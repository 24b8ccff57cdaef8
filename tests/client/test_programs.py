"""A simulator that reads a file, and sometimes hangs or crashes: under `run` and `evaluate`."""

import json
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import skerry
from tests.support.evaluating import call_program, value_of
from tests.support.forking import run_forked
from tests.support.processes import is_alive
from tests.support.stack import SKERRY
from tests.support.waiting import wait_until

SPEC = {
    "problem": {
        "type": "external",
        "variables": [{"name": "n", "type": "integer", "min": -500, "max": 500}],
    },
    "algorithm": {"type": "ga", "population": 6},
    "stop": {"evaluations": 18},
    "seed": 5,
}
SIMULATOR = """
. ./model.in
if [ $n -lt -200 ]; then echo reading >&2; echo "no mesh" >&2; exit 3; fi
if [ -e "$1/hang" ] && [ $(wc -l < "$1/paid.jsonl") -ge 6 ]; then
    sleep 1000 & echo $! >> "$1/pids"; wait
fi
echo $((n * n))
"""
X = {"rate": 1e-07, "w": [1.5, 2.5], "kind": "a b; $(é) {{rate}}"}
VARIABLES = [
    {"name": "rate", "min": 0, "max": 1},
    {"name": "w", "min": 0, "max": 3, "size": 2},
    {"name": "kind", "type": "choice", "values": [X["kind"], "other"]},
    {"name": "absent", "min": 0, "max": 1, "when": {"kind": "other"}},
]


def simulated(x):
    return None if x["n"] < -200 else x["n"] ** 2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.json").write_text(json.dumps(SPEC))
    Path("model.in").write_text("n={{n}}\n")
    Path("simulate.sh").write_text(SIMULATOR)


def call(script, *arguments, **options):
    return call_program(["sh", "-c", script, *arguments], VARIABLES, X, **options)


def test_a_terminated_run_prints_its_result_so_far_and_goes_on_from_its_journal(tmp_path):
    options = "--jobs 2 --journal paid.jsonl --on-error invalid --template model.in --json"
    command = [SKERRY, "run", "spec.json", *options.split(), "--", "sh", "simulate.sh", tmp_path]
    Path("hang").touch()
    Path("pids").touch()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as first:
        try:
            wait_until(Path("pids").read_text)
            sleepers = [psutil.Process(int(pid)) for pid in Path("pids").read_text().split()]
        finally:
            first.send_signal(signal.SIGTERM)
        [run] = json.loads(first.communicate()[0])["runs"]
    assert (first.returncode, run["stop_reason"]) == (130, "interrupted")
    assert run["evaluations"] == len(Path("paid.jsonl").read_text().splitlines()) >= 6
    wait_until(lambda: not any(map(is_alive, sleepers)))
    Path("hang").unlink()
    result = json.loads(run_forked(*command[1:]).stdout)
    assert result["runs"] == skerry.run(SPEC, objective=simulated)["runs"]
    lines = [json.loads(line) for line in Path("paid.jsonl").read_text().splitlines()]
    [error] = {line["error"] for line in lines if line["value"] is None}
    assert error.startswith("exited with code 3: no mesh")
    assert error.endswith("reading\nno mesh")
    assert len(lines) == 18


def test_evaluate_stores_a_failed_programs_last_words_and_keeps_its_folder(stack, client, tmp_path):
    job = client.submit(SPEC)
    options = ["--on-error=invalid", f"--template={tmp_path}/model.in", f"--keep={tmp_path}/kept"]
    done = stack.forked("evaluate", job.id, *options, "--", "sh", f"{tmp_path}/simulate.sh")
    assert done.returncode == 0, done.stderr
    assert "reading\nno mesh" in done.stderr
    rows, kept = job.evaluations(), sorted(Path("kept").iterdir())
    assert [row["value"] for row in rows] == [simulated(row["x"]) for row in rows]
    assert [json.loads((one / "x.json").read_text()) for one in kept] == [row["x"] for row in rows]
    failed = next(at for at, row in enumerate(rows) if row["value"] is None)
    assert rows[failed]["error"].endswith("reading\nno mesh")
    assert (kept[failed] / "stderr.txt").read_text() == "reading\nno mesh\n"


@pytest.mark.parametrize("wrapper", ["", "timeout 1000"], ids=["plain", "in a group of its own"])
def test_a_timeout_ends_a_program_with_what_it_started(wrapper):
    hang = f"echo solving >&2; {wrapper} sleep 1000 & echo $! > pid; wait"
    answer = call(hang, timeout=0.5, on_error="invalid")
    assert answer.error == "timed out: no answer within the timeout of 0.5 s: solving"
    pid = int(Path("pid").read_text())
    wait_until(lambda: not psutil.pid_exists(pid) or not is_alive(psutil.Process(pid)))
    with pytest.raises(skerry.JobFailedError, match=r"timed out.*--on-error invalid"):
        call("sleep 1000", timeout=0.01)


@pytest.mark.parametrize(
    ("script", "starts", "error"),
    [
        ("kill -SEGV $$", 1, "signal 11"),
        ("kill -TERM $$", 3, "signal 15"),
        ("echo diverged", 1, "its last line is 'diverged'"),
        ("echo '[1, 2]'", 1, "2 values"),
        ("echo singular >&2; echo nan", 1, "no value: singular"),
    ],
)
def test_only_a_kill_from_outside_is_tried_again_before_a_point_is_invalid(script, starts, error):
    assert error in call(f"echo >> starts; {script}", on_error="invalid").error
    assert len(Path("starts").read_text()) == starts


def test_values_reach_the_arguments_as_text_and_other_braces_stay():
    arguments = [
        "{{kind}}",
        "--rate={{ rate }}",
        "{{w}}",
        "{{w[1]}}{{absent}}",
        "{{.Id}} {{print}}",
    ]
    call('printf "%s\n" "$@" > seen; echo 1', "sh", *arguments)
    expected = [X["kind"], "--rate=1e-07", "1.5 2.5", "2.5", "{{.Id}} {{print}}"]
    assert Path("seen").read_text().splitlines() == expected


@pytest.mark.parametrize("coding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_template_keeps_its_encoding_and_line_ends(coding):
    Path("case.in").write_bytes("µ = {{rate}}\r\n{{1, 2}}".encode(coding))
    record = call("test -e case.in && echo 1", template=[Path("case.in")], keep=Path("kept"))
    assert value_of(record) == 1
    assert Path("kept/000001/case.in").read_bytes() == "µ = 1e-07\r\n{{1, 2}}".encode(coding)


def test_a_template_may_be_the_program_itself():
    (script := Path("run.sh")).write_text("#!/bin/sh\necho {{w[1]}}")
    script.chmod(0o755)
    assert value_of(call_program(["./run.sh"], VARIABLES, X, template=[script])) == 2.5


@pytest.mark.parametrize(
    ("text", "message"),
    [("\n{{rat}}", "Line 2 of case.in.*did you mean 'rate'"), ("{{w[2]}}", "elements 0 to 1")],
)
def test_a_wrong_placeholder_is_refused_before_anything_runs(text, message):
    Path("case.in").write_text(text)
    with pytest.raises(skerry.SpecError, match=message):
        call("touch started", template=[Path("case.in")])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "spec.json", "--timeout", "5"], "--timeout needs a program"),
        (["up", "--objectives", "missing.py"], "no Python file 'missing.py'"),
    ],
)
def test_an_option_that_cannot_work_is_bad_input(arguments, message):
    done = subprocess.run([SKERRY, *arguments], capture_output=True, text=True)
    assert (done.returncode, message in done.stderr) == (2, True)
