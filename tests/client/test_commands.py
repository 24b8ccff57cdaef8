"""The command line, run as a user runs it."""

import csv
import io
import json
import os
import pty
import re
import signal
import sqlite3
import subprocess
from contextlib import closing, suppress
from xml.etree import ElementTree

import jsonschema
import pytest
from click.testing import CliRunner

import skerry
from skerry._cli import progress
from skerry._cli.flattening import to_csv
from skerry._cli.token_commands import token
from tests.support.processes import free_port
from tests.support.stack import CHECKOUT, SKERRY
from tests.support.waiting import wait_until

SPEC = {
    "problem": {"type": "benchmark", "name": "sphere", "dimension": 2},
    "algorithm": {"type": "ga", "population": 10},
    "stop": {"evaluations": 200},
    "runs": 5,
    "seed": 3,
}
NEVER_VALID = {
    **SPEC,
    "problem": {
        "type": "formula",
        "variables": [{"name": "x", "min": 0, "max": 1}],
        "objective": "sqrt(-1 - x^2)",
    },
}
COLOUR = re.compile(r"\x1b\[[0-9;]*3[0-8][0-9;]*m")


@pytest.fixture(scope="module")
def finished(stack):
    return skerry.Client(stack.url).submit({**SPEC, "name": "$x^$ \x1b[2J[red]one"}).wait()


def succeeds(stack, *arguments, **options):
    done = stack.forked(*arguments, **options)
    assert done.returncode == 0, done.stderr
    assert "\x1b" not in done.stdout + done.stderr
    return done.stdout


def on_a_terminal(stack, *arguments, **env):
    screen, terminal = pty.openpty()
    env = {**stack.env, "TERM": "xterm", "COLUMNS": "120", "NO_COLOR": "", **env}
    shown = b""
    with subprocess.Popen([SKERRY, *arguments], stdout=terminal, stderr=terminal, env=env):
        os.close(terminal)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    return shown.decode()


def test_submit_run_and_result_print_one_result(stack, finished):
    text = json.dumps(SPEC)
    for arguments in (["submit", "-", "--wait"], ["run", "-"], ["result", finished.id[:10]]):
        assert json.loads(succeeds(stack, *arguments, "--json", input=text)) == finished.result()


def test_submit_prints_the_id_alone_and_watch_plain_lines(stack, finished):
    job_id = succeeds(stack, "submit", "-", input=json.dumps(SPEC)).strip()
    shown = succeeds(stack, "watch", job_id)
    assert re.search(r"^succeeded +100% +1,000 evaluations", shown, re.MULTILINE)
    assert f"Best value: {finished.result()['best']['value']:.10g}" in shown


@pytest.mark.parametrize("command", [["run"], ["submit", "--wait"]])
@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        (json.dumps(NEVER_VALID), 1, "valid"),
        (json.dumps({**SPEC, "runs": 0}), 2, "runs: "),
        ("problem: [\n", 2, "line 2"),
    ],
    ids=["failed", "invalid", "unreadable"],
)
def test_the_exit_code_tells_a_failed_job_from_bad_input(stack, command, text, code, message):
    done = stack.forked(*command, "-", input=text)
    assert done.returncode == code
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_an_unreachable_service_is_one_line_and_code_3(stack):
    done = stack.forked("jobs", "--url", f"http://127.0.0.1:{free_port()}")
    assert done.returncode == 3
    assert done.stderr.count("\n") == 1
    assert done.stderr.endswith("That address is from --url.\n")


def test_ctrl_c_leaves_the_job_running_and_says_so(stack, endless):
    watch = stack.start("watch", [SKERRY, "watch", endless.id])
    wait_until(lambda: f"Serve it with `skerry evaluate {endless.id}" in watch.log())
    os.kill(watch.pid, signal.SIGINT)
    assert watch.wait() == 130
    assert "keeps running" in watch.log()
    assert endless.refresh().status == "running"


def test_jobs_are_paused_resumed_cancelled_and_deleted(stack, client, finished):
    variables = [{"name": "a", "type": "boolean"}]
    job = client.submit({**SPEC, "problem": {"type": "external", "variables": variables}})
    assert stack.forked("pause", job.id, "nonesuch").returncode == 2
    assert job.refresh().status != "paused"
    assert json.loads(succeeds(stack, "pause", job.id, "--json"))["status"] == "paused"
    succeeds(stack, "resume", job.id)
    assert job.refresh().status != "paused"
    assert succeeds(stack, "cancel", job.id) == f"{job.id} cancelled\n"
    succeeds(stack, "delete", job.id)
    assert stack.http.get(f"/v1/jobs/{job.id}").status_code == 404


def test_the_list_shows_a_name_as_text(stack, finished):
    name = finished.spec["name"]
    _, row = succeeds(stack, "jobs", "--name", name).splitlines()
    assert row.startswith(finished.id)
    assert row.endswith(r"\x1b[2J[red]one")
    listing = json.loads(succeeds(stack, "jobs", "--name", name, "--json"))
    assert listing == stack.get("/v1/jobs", name=name)


def test_a_terminal_gets_a_bar_and_colour_unless_no_color_is_set(stack, finished):
    coloured = on_a_terminal(stack, "watch", finished.id)
    plain = on_a_terminal(stack, "watch", finished.id, NO_COLOR="1")
    assert "━━━" in coloured
    assert "━━━" in plain
    assert COLOUR.search(coloured)
    assert not COLOUR.search(plain)


def test_progress_gives_the_rate_the_time_left_and_the_best(monkeypatch, tmp_path):
    with (tmp_path / "lines").open("w+") as stream, monkeypatch.context() as patch:
        patch.setattr(progress.time, "monotonic", lambda: 0)
        with progress.display(stream) as show:
            show(progress.Snapshot("running"))
            patch.setattr(progress.time, "monotonic", lambda: 30)
            show(progress.Snapshot("running", 6000, 0.25, {"value": 1.5, "feasible": True}))
        stream.seek(0)
        assert stream.read().endswith("25%  6,000 evaluations  200/s  1:30 left  best 1.5\n")


def test_a_note_is_shown_only_once_a_job_has_stood_still_for_a_while(monkeypatch):
    with progress.display(stream := io.StringIO()) as show:
        for now, evaluations, shown in [(0, 1, False), (4, 2, False), (6, 2, False), (8, 2, True)]:
            monkeypatch.setattr(progress.time, "monotonic", lambda now=now: now)
            show(progress.Snapshot("running", evaluations, note="No worker"))
            assert ("No worker" in stream.getvalue()) == shown


def test_compare_names_the_winner(stack, client, finished):
    worse = client.submit({**SPEC, "algorithm": "random"}).wait()
    shown = succeeds(stack, "compare", worse.id, finished.id)
    assert re.search(f"{finished.id[:8]}.* beats {worse.id[:8]}", shown)
    answer = json.loads(succeeds(stack, "compare", worse.id, finished.id, "--json"))
    assert answer == stack.get("/v1/comparison", jobs=f"{worse.id},{finished.id}")


def test_export_writes_csv_json_and_a_plot(stack, finished, tmp_path):
    rows = finished.generations()
    table = csv.DictReader(succeeds(stack, "export", finished.id).splitlines())
    assert [float(row["best"]) for row in table] == [row["best"] for row in rows]
    assert json.loads(succeeds(stack, "export", finished.id, "--json"))["items"] == rows
    runs = csv.DictReader(succeeds(stack, "export", finished.id, "--what", "result").splitlines())
    assert [float(row["x[1]"]) for row in runs] == [
        run["x"][1] for run in finished.result()["runs"]
    ]
    for part, expected in [("result", finished.result()), ("spec", finished.spec)]:
        assert (
            json.loads(succeeds(stack, "export", finished.id, "--what", part, "--json")) == expected
        )
    succeeds(stack, "export", finished.id, "-o", str(tmp_path / "curve.svg"))
    assert ElementTree.parse(tmp_path / "curve.svg").getroot().tag.endswith("svg")


def test_a_refused_export_leaves_an_earlier_file_whole(stack, finished, tmp_path):
    path = tmp_path / "rows.json"
    path.write_text("earlier")
    done = stack.forked("export", finished.id, "--what", "evaluations", "-o", str(path))
    assert done.returncode == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_text_stays_text_in_a_spreadsheet():
    assert to_csv([{"x": {"pick": "=1+1", "a": -1}}]) == b"x.pick,x.a\r\n'=1+1,-1\r\n"
    assert to_csv([{"pick": " =1+1"}]) == b"pick\r\n' =1+1\r\n"


def test_bash_completes_commands_and_job_ids_once_installed(stack, finished, tmp_path):
    env = {**stack.env, "HOME": str(tmp_path)}
    subprocess.run([SKERRY, "--install-completion", "bash"], env=env, check=True)
    script = f"""
        . ~/.local/share/bash-completion/completions/skerry
        COMP_WORDS=(skerry subm) COMP_CWORD=1; _skerry_completion {SKERRY}
        COMP_WORDS=(skerry watch {finished.id[:9]}) COMP_CWORD=2; _skerry_completion {SKERRY}
        echo "${{COMPREPLY[@]}}"
    """
    offered = subprocess.check_output(["bash", "-c", script], env=env, text=True)
    assert offered.split() == ["submit", finished.id]


def test_the_schema_passes_the_examples_and_catches_a_typo(stack):
    validator = jsonschema.Draft202012Validator(json.loads(succeeds(stack, "schema")))
    for path in (CHECKOUT / "examples").glob("*.json"):
        validator.validate({"$schema": "skerry.schema.json", **json.loads(path.read_text())})
    assert not validator.is_valid({**SPEC, "stop": {"evalutions": 5}})


def test_tokens_are_created_used_listed_and_revoked(new_stack):
    own = new_stack()
    secret = succeeds(own, "token", "create", "--name", "ci", "--read-only").strip()
    own.http.headers["Authorization"] = f"Bearer {secret}"
    own.up(workers=0)
    refused = own.forked("jobs")
    assert refused.returncode == 2
    assert "SKERRY_TOKEN" in refused.stderr
    own.env["SKERRY_TOKEN"] = secret
    succeeds(own, "jobs")
    with pytest.raises(skerry.ApiError, match="read-only"):
        skerry.Client(own.url, secret).submit(SPEC)
    listing = succeeds(own, "token", "list")
    assert "read-only" in listing
    assert secret not in listing
    succeeds(own, "token", "revoke", "ci")
    assert own.forked("jobs").returncode == 2


def test_export_takes_one_job_and_one_file(stack, finished, endless):
    for more, words in [
        ([endless.id[:8]], "one job at a time"),
        (["a.csv", "-ob.csv"], "one file"),
    ]:
        done = stack.forked("export", finished.id, *more)
        assert (done.returncode, words in done.stderr) == (2, True)


def test_names_head_the_values_and_cannot_steer_a_terminal(stack, client):
    variables = [{"name": "a", "type": "choice", "values": ["\x1b[2J"]}]
    problem = {"type": "external", "variables": variables, "objective_names": ["=cost"]}
    job = client.submit({"problem": problem, "algorithm": "random", "stop": {"evaluations": 1}})
    job.evaluate(lambda x: 7)
    shown = on_a_terminal(stack, "export", job.id, "--what", "evaluations")
    assert shown == "run,index,a,'=cost,error\r\n0,0,\\x1b[2J,7.0,\r\n"
    assert stack.forked("export", job.id, "--what", "result").stdout.startswith("run,'=cost,")
    assert succeeds(stack, "result", job.id).startswith("Best =cost: 7\n")


def test_a_hint_fits_the_job_and_names_the_service_that_was_asked(stack, client, tmp_path):
    problem = {"type": "external", "variables": [{"name": "a", "type": "boolean"}]}
    (file := tmp_path / "spec.json").write_text(json.dumps({"problem": problem}))
    shown = on_a_terminal(stack, "submit", str(file), "--url", stack.url)
    job = client.job(shown.split()[0]).cancel()
    assert f"`skerry evaluate {job.id} --url {stack.url} -- COMMAND`" in shown


def test_a_members_settings_are_checked_and_outlast_a_token(tmp_path):
    def create(*options):
        return CliRunner().invoke(token, ["create", "--home", str(tmp_path), *options])

    for options, words in [
        (["--max-workers", "2"], "give --user too"),
        (["--user", " "], "printable"),
        (["--user", "ada", "--notify", "nowhere://secret"], "cannot use URL 1"),
    ]:
        refused = create(*options)
        assert (refused.exit_code, words in refused.output) == (2, True)
        assert "secret" not in refused.output
    assert create("--user", "ada", "--max-workers", "2").exit_code == 0
    assert create("--user", "ada", "--notify", "json://127.0.0.1/ada").exit_code == 0
    assert "There is a member ada" in create("--user", "Ada").output
    with closing(sqlite3.connect(tmp_path / "skerry.db")) as stored:
        settings = stored.execute("SELECT max_workers, notify FROM users WHERE name = 'ada'")
        assert settings.fetchall() == [(2, "json://127.0.0.1/ada")]
