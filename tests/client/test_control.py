"""With no service: an objective that changes, an evaluator that breaks, and what errors keep."""

import json
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import skerry
from tests.support.forking import run_forked
from tests.support.processes import is_alive
from tests.support.waiting import wait_until

BOX = [(-5, 5)] * 2
VARIABLES = [{"name": "n", "type": "integer", "min": -500, "max": 500}]
SPEC = {
    "problem": {"type": "external", "variables": VARIABLES},
    "algorithm": {"type": "ga", "population": 6},
    "stop": {"evaluations": 30},
    "seed": 5,
}
JOURNAL = Path("paid.jsonl")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.json").write_text(json.dumps(SPEC))


def bowl(x, centre=1.0):
    return float(((x - centre) ** 2).sum())


def search(f, evaluations=20, **options):
    return skerry.minimize(f, BOX, evaluations, "random", journal=JOURNAL, **options)


def at_least(least):
    return {"type": "ineq", "fun": lambda x: x[0] - least}


@pytest.mark.parametrize(
    ("before", "after", "part"),
    [
        ({"args": (1,)}, {"args": (-3,)}, "`args`: .*`value` was"),
        ({"constraints": at_least(0)}, {"constraints": at_least(3)}, "`least`: .*`constraints`"),
        ({}, {"f": lambda x: 2 * bowl(x)}, "the function"),
        ({"noisy": True}, {"noisy": True, "f": lambda x: bowl(x)}, ".*It is noisy"),
    ],
)
def test_a_journal_of_another_objective_is_refused_and_left_as_it_is(before, after, part):
    first, content = search(**{"f": bowl} | before), JOURNAL.read_bytes()
    for budget in (20, 30):
        with pytest.raises(skerry.JobFailedError, match=f"has changed, in {part}") as raised:
            search(**{"f": bowl} | after, evaluations=budget)
        assert (JOURNAL.read_bytes(), raised.value.result.fun) == (content, first.fun)
    assert search(**{"f": bowl} | before).fun == first.fun


def test_a_harmless_edit_costs_one_evaluation_once():
    first, calls = search(bowl), []

    def edited(x):
        calls.append(x)
        return bowl(x)

    with pytest.warns(UserWarning, match="1 evaluation was a control"):
        assert search(edited).fun == first.fun
    assert [call.tolist() for call in calls] == [first.x.tolist()]
    assert search(edited, 25).nfev == 25
    assert len(calls) == 1 + 5


def test_same_objective_saves_the_control_and_later_edits_are_checked_against_the_new_version():
    search(bowl)
    assert search(lambda x: bowl(x) + 100, 25, same_objective=True).nfev == 25
    assert len(JOURNAL.read_text().splitlines()) == 25
    assert search(lambda x: 100 + bowl(x), 26).nfev == 26
    with pytest.raises(skerry.JobFailedError, match="has changed"):
        search(bowl, 27)


def test_the_control_stays_within_narrower_bounds():
    search(bowl, 60)
    seen = []
    skerry.minimize(
        lambda x: seen.append(x) or bowl(x), [(-5, 0)] * 2, 61, "random", journal=JOURNAL
    )
    assert len(seen) == 2
    assert max(map(max, seen)) <= 0


def test_a_file_that_is_edited_during_a_search_stops_it_before_a_second_version_counts():
    Path("model.txt").write_text("1")

    def edit(state):
        if state.nfev == 12:
            Path("model.txt").write_text("-3")

    def f(x):
        return bowl(x, float(Path("model.txt").read_text()))

    with pytest.raises(skerry.JobFailedError, match=r"in the file model\.txt") as raised:
        skerry.minimize(f, BOX, 40, {"type": "ga", "population": 6}, callback=edit)
    found = raised.value.result
    assert (found.nfev, found.fun) == (12, bowl(found.x))


def test_a_file_that_the_function_writes_is_no_change():
    Path("scratch.txt").write_text("old")
    calls = []

    def f(x):
        calls.append(Path("scratch.txt").write_text(str(x)))
        return bowl(x)

    search(f, noisy=True)
    search(f, 25, noisy=True)
    assert len(calls) == 25


def test_the_first_evaluation_of_a_fit_needs_no_control():
    calls = []

    def residuals(x):
        calls.append(x)
        return x - 1

    for budget in (10, 12):
        skerry.least_squares(residuals, [(-5, 5)] * 3, budget, "random", journal=JOURNAL)
    assert len(calls) == 12


def test_a_journal_of_a_gap_in_the_data_is_tried_afresh_once_that_is_mended():
    def fit(y):
        return skerry.least_squares(lambda p: p[0] - y, [(-5, 5)], 100, journal=JOURNAL)

    with pytest.raises(skerry.JobFailedError, match=r"residuals\[1\]"):
        fit([1.0, float("nan"), 3.0])
    assert fit([1.0, 2.0, 3.0]).x == pytest.approx([2])


def tolerant(function, **more):
    skerry.objective("controlled")(function)
    problem = SPEC["problem"] | {"type": "python", "name": "controlled", "on_error": "invalid"}
    return skerry.run(SPEC | {"problem": problem} | more, journal=JOURNAL)


def test_errors_of_an_outage_are_withdrawn_and_the_search_ends_as_an_undisturbed_one():
    calls = []

    def licensed(x):
        calls.append(x)
        if 14 < len(calls) <= 22:
            raise OSError("no licence")
        return x["n"] ** 2

    with pytest.raises(skerry.JobFailedError, match=r"5 errors were withdrawn.*licence") as raised:
        tolerant(licensed)
    assert raised.value.result["runs"][0]["evaluations"] == 14
    assert "failures" not in raised.value.result
    assert tolerant(licensed) == skerry.run(SPEC, objective=lambda x: x["n"] ** 2)


def test_a_region_that_really_fails_costs_a_control_after_five_ten_and_twenty_errors():
    calls = []

    def narrow(x):
        calls.append(x)
        return 1 / (x == calls[0])

    with pytest.warns(UserWarning, match="3 evaluations were controls"):
        result = tolerant(narrow, algorithm="random")
    assert [at for at, x in enumerate(calls) if x == calls[0]] == [0, 6, 12, 23]
    assert (result["runs"][0]["evaluations"], result["failures"]["count"]) == (30, 29)


def command(script, *options):
    return run_forked("run", "spec.json", "--json", "--journal", JOURNAL, *options, "--", *script)


SQUARE = ["sh", "-c", "echo $(({{n}} * {{n}}))"]


def test_a_misspelt_program_runs_once_it_is_mended_and_another_one_is_refused():
    failed = command(["sh", "-c", "exit 2"], "--on-error=invalid")
    assert (failed.returncode, "10 evaluations in a row" in failed.stderr) == (1, True)
    missing = command(["sh", "-c", "no-such-solver"], "--on-error=invalid")
    assert (missing.returncode, "cannot run" in missing.stderr) == (1, True)
    mended = command(SQUARE, "--on-error=invalid")
    assert json.loads(mended.stdout) == skerry.run(SPEC, objective=lambda x: x["n"] ** 2)
    assert command(["false"]).returncode == 1


def test_a_changed_template_is_named():
    Path("model.sh").write_text("echo {{n}}")
    assert command(["sh", "model.sh"], "--template=model.sh").returncode == 0
    Path("model.sh").write_text("echo {{n}}1")
    done = command(["sh", "model.sh"], "--template=model.sh")
    assert (done.returncode, "in the template model.sh" in done.stderr) == (1, True)
    assert command(["sh", "model.sh"], "--template=model.sh", "--same-objective").returncode == 0


def test_the_end_of_an_allocation_leaves_no_false_failure():
    """As under Slurm: the running step is killed, and each later one fails at once."""
    script = f"""
        [ -e ended ] && exit 1
        [ ! -e again ] && [ $(wc -l < {JOURNAL}) -ge 9 ] && touch ended && kill -TERM $$
        {SQUARE[2]}
    """
    options = "--on-error=invalid", "--jobs=3"
    assert "known to work" in command(["sh", "-c", script], *options).stderr
    Path("ended").rename("again")
    result = json.loads(command(["sh", "-c", script], *options).stdout)
    assert result == skerry.run(SPEC, objective=lambda x: x["n"] ** 2)


@pytest.mark.parametrize("options", [{}, {"callback": lambda state: False}])
def test_any_exception_carries_the_result_so_far(options):
    values = []

    def f(x):
        if len(values) == 38:
            raise ValueError("bad mesh")
        values.append(bowl(x))
        return values[-1]

    with pytest.raises(ValueError, match="mesh") as raised:
        skerry.minimize(f, BOX, 40, "random", **options)
    assert (raised.value.result.nfev, raised.value.result.fun) == (38, min(values))


def test_a_crash_names_its_point_ends_what_it_started_and_spares_the_other_workers(tmp_path):
    def f(x):
        if x[0] != 4.5:
            wait_until(lambda: len([*(tmp_path / "pids").iterdir()]) == 3)
            return bowl(x)
        (tmp_path / "pids" / str(subprocess.Popen(["sleep", "1000"]).pid)).touch()
        return os.kill(os.getpid(), signal.SIGKILL)

    Path("pids").mkdir()
    with pytest.raises(skerry.JobFailedError, match="signal 9") as raised:
        search(f, 2, x0=[4.5, 0], workers=2)
    assert (raised.value.x.tolist(), raised.value.result.nfev) == ([4.5, 0], 1)
    pids = [int(path.name) for path in Path("pids").iterdir()]
    wait_until(lambda: not any(psutil.pid_exists(p) and is_alive(psutil.Process(p)) for p in pids))


def test_an_exception_is_shown_at_once_while_another_call_hangs_and_outlasts_ctrl_c(monkeypatch):
    shown, released, began = [], threading.Event(), threading.Barrier(2, timeout=60)

    def f(x):
        return released.wait(60) if began.wait() else 1 / 0

    def write(text):
        shown.append(text)
        signal.raise_signal(signal.SIGINT)
        monkeypatch.undo()

    monkeypatch.setattr(sys.stderr, "write", write)
    with ThreadPoolExecutor(2) as threads, pytest.raises(ZeroDivisionError):
        try:
            search(f, workers=threads)
        finally:
            released.set()
    assert "ZeroDivisionError" in shown[0]


def test_nothing_is_handed_out_once_async_has_met_its_target():
    optimizer = skerry.Optimizer(SPEC | {"schedule": "async", "stop": {"target": 0}})
    first, *others = optimizer.ask(3)
    optimizer.tell(first.id, -1)
    assert optimizer.ask(3) == []
    for other in others:
        optimizer.tell(other.id, 5)
    assert optimizer.done
