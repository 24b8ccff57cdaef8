"""Users' functions in a child process: answers, errors, hangs and deaths."""

import math
import os
import signal
import subprocess
import sys
import textwrap
from contextlib import closing

import numpy as np
import psutil
import pytest

from skerry_engine.evaluation.callers.child import InChild
from skerry_engine.evaluation.log import outcomes_of
from skerry_engine.problems.functions import ObjectiveError
from skerry_engine.problems.functions.errors import AbandonedError
from skerry_engine.problems.functions.spec import PythonSpec
from skerry_engine.problems.functions.supervision import Child
from tests.support.evaluating import Points
from tests.support.waiting import wait_until

MODULE = """
import ctypes, os, re, subprocess, sys, time
import skerry

def note(log, text):
    with open(log, "a") as file:
        print(text, file=file)

@skerry.objective("troubled")
def troubled(x, log, trouble=None, at=2, times=99):
    note(log, x["a"])
    if x["a"] == at and open(log).read().split().count(str(x["a"])) <= times:
        if trouble == "raise":
            raise ValueError("mesh \\0 failed")
        if trouble == "hang":
            time.sleep(1000)
        if trouble == "segfault":
            ctypes.string_at(0)
        if trouble == "exit":
            sys.exit(4)
        if trouble == "text":
            return "3.5"
        if trouble == "nothing":
            return None
    return 10 * x["a"]

@skerry.objective("troubled_batch", batch=True)
def troubled_batch(x, **arguments):
    return [troubled({"a": a}, **arguments) for a in x["a"].tolist()]

@skerry.objective("forgets_the_axis", batch=True)
def forgets_the_axis(x):
    return x["a"].sum(keepdims=True)

@skerry.objective
def crashes_for_a_while(x, log):
    note(log, x["a"])
    return os._exit(1) if 1 < len(open(log).read().split()) < 19 else 1

@skerry.objective("chatty")
def chatty(x):
    print('{"failure": 1}\\nnull')
    os.write(1, b"[5]\\n")
    return skerry.Outcome([x["a"], len(sys.stdin.read())], [x["a"] - 1])

@skerry.objective("mixed", batch=True)
def mixed(x):
    assert x["v"].shape == (2, 2) and x["v"].dtype.kind == "i"
    return skerry.Outcome(x["v"].sum(axis=1) + (x["c"] == "steel"), x["b"] * 2.0)

@skerry.objective
def echo(x, log):
    note(log, repr(x))
    return 0

@skerry.objective
def costly(x, log):
    note(log, os.getpid())
    time.sleep(0.11)
    return x["a"]

@skerry.objective
def spinning(x, log):
    note(log, f"{os.getpid()} {subprocess.Popen(['sleep', '1000']).pid}")
    re.match("(a+)+$", "a" * 99 + "b")  # holds the interpreter's lock for good
"""
POINTS = np.arange(5.0)[:, np.newaxis]


def problem(name, **fields):
    variables = [{"name": "a", "min": 0, "max": 9}]
    raw = {"type": "python", "name": name, "variables": variables, **fields}
    return PythonSpec.model_validate(raw)


@pytest.fixture
def module(tmp_path):
    path = tmp_path / "users_module.py"
    path.write_text(MODULE)
    return path


@pytest.fixture
def process(module):
    with closing(Child([str(module)])) as process:
        yield process


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "calls"
    path.touch()
    return path


def answers(process, spec, points=POINTS):
    (caller := InChild(spec, process)).fingerprint(0)
    records = Points(spec.outline(), points).serve(caller).log.records()
    return outcomes_of(records, spec.outline()), [record.error for record in records]


def troubled(log, trouble, name="troubled", times=99, **fields):
    arguments = {"log": str(log), "trouble": trouble, "times": times}
    return problem(name, arguments=arguments, timeout=1 if trouble == "hang" else None, **fields)


def test_prints_and_reads_do_not_disturb_the_answers(process):
    spec = problem("chatty", goal=["minimize", "maximize"], constraints=1)
    outcomes, errors = answers(process, spec)
    assert outcomes.values.tolist() == [[a, 0] for a in range(5)]
    assert outcomes.constraints.tolist() == [[a - 1] for a in range(5)]
    assert errors == [None] * 5


def test_long_vectors_arrive_as_lists_with_every_bit_and_only_where_they_exist(process, log):
    variables = [
        {"name": "v", "min": -1, "max": 1, "size": 16, "when": {"on": [True]}},
        {"name": "on", "type": "boolean"},
        {"name": "n", "type": "integer", "min": 0, "max": 1, "size": 16},
    ]
    spec = problem("echo", variables=variables, arguments={"log": str(log)})
    points = np.hstack((np.random.default_rng(0).random((2, 16)), [[1], [0]], np.ones((2, 16))))
    points[0, :2] = -0.0, 5e-324
    points = points[[0, 0, 0, 0, 0, 1, 0, 0]]  # some travel as their differences from another
    points[2, 0], points[3, [2, 15]], points[4, :16] = 0.0, 0.5, 0.25
    answers(process, spec, points)
    assert log.read_text().splitlines() == [*map(repr, spec.outline().space.solutions(points))]


def test_a_batch_objective_gets_arrays_of_the_variables_own_types(process):
    variables = [
        {"name": "v", "type": "integer", "min": 0, "max": 9, "size": 2},
        {"name": "c", "type": "choice", "values": ["wood", "steel"]},
        {"name": "b", "type": "boolean"},
    ]
    spec = problem("mixed", variables=variables, constraints=1)
    outcomes, _ = answers(process, spec, np.array([[1.0, 2, 0, 1], [3, 4, 1, 0]]))
    assert outcomes.values.tolist() == [3, 8]
    assert outcomes.constraints.tolist() == [[2], [0]]


@pytest.mark.parametrize("name", ["troubled", "troubled_batch"])
@pytest.mark.parametrize(
    ("trouble", "message", "place"),
    [
        ("raise", r"ValueError: mesh \x00 failed", "in troubled"),
        ("hang", "timeout of 1 s", "in troubled"),
        ("segfault", "Segmentation fault), 3 times", "in troubled"),
        ("exit", "exited with code 4, 3 times", "sys.exit(4)"),
        ("text", "not '3.5'", ""),
        ("nothing", "not None", ""),
    ],
)
def test_trouble_fails_with_its_cause_and_x_after_the_earlier_answers(
    process, log, name, trouble, message, place
):
    spec = troubled(log, trouble, name)
    source = Points(spec.outline(), POINTS)
    with pytest.raises(ObjectiveError) as raised:
        source.serve(InChild(spec, process))
    assert source.answers == [[0], [10]]
    assert message in raised.value.message
    assert place in (raised.value.traceback or "")
    assert raised.value.x == {"a": 2}


@pytest.mark.parametrize("name", ["troubled", "troubled_batch"])
@pytest.mark.parametrize("trouble", ["raise", "segfault"])
def test_on_error_invalid_spoils_only_the_candidate_at_fault(process, log, name, trouble):
    outcomes, errors = answers(process, troubled(log, trouble, name, on_error="invalid"))
    np.testing.assert_array_equal(outcomes.values, [0, 10, math.nan, 30, 40])
    assert [error is not None for error in errors] == [False, False, True, False, False]


def test_two_deaths_are_forgiven_and_repeat_no_other_call(process, log):
    outcomes, _ = answers(process, troubled(log, "segfault", times=2))
    assert outcomes.values.tolist() == [0, 10, 20, 30, 40]
    assert log.read_text().split() == ["0.0", "1.0", "2.0", "2.0", "2.0", "3.0", "4.0"]


def test_a_control_outlasts_two_deaths_too(process, log):
    spec = problem("crashes_for_a_while", arguments={"log": str(log)}, on_error="invalid")
    _, errors = answers(process, spec, np.arange(7.0)[:, np.newaxis])
    assert [error is not None for error in errors] == [False, *[True] * 5, False]
    assert log.read_text().split()[-4:] == ["0.0", "0.0", "0.0", "6.0"]


def test_a_fault_that_only_batches_show_still_fails(process):
    with pytest.raises(ObjectiveError, match="1 row for 5 candidates"):
        answers(process, problem("forgets_the_axis"))


def test_stopping_after_a_costly_answer_wastes_no_call_and_keeps_the_child(process, log):
    spec = problem("costly", arguments={"log": str(log)})
    caller, candidates = InChild(spec, process), [*Points(spec.outline(), POINTS).free]
    for row in range(3):
        caller.fingerprint(0)
        assert [record.number for record in caller.call(candidates[row:]).records] == [row]
    callers = log.read_text().split()
    assert len(callers) == 3
    assert len(set(callers)) == 1


def test_an_unknown_name_lists_the_known_ones(process):
    with pytest.raises(ObjectiveError, match=r"'wing' \(registered: chatty, .*SKERRY_OBJECTIVES"):
        answers(process, problem("wing"))


def test_a_broken_module_spoils_only_its_own_objectives(module, log):
    broken = module.with_name("broken_module.py")
    broken.write_text("import no_such_library")
    with closing(Child([str(broken), str(module)])) as process:
        assert len(answers(process, troubled(log, None))[0]) == 5
        with pytest.raises(ObjectiveError, match="No module named 'no_such_library'"):
            answers(process, problem("wing"))


def test_an_edit_reaches_a_child_that_never_saw_an_error(process, module, log):
    spec = troubled(log, None)
    assert answers(process, spec)[0].values[1] == 10
    module.write_text(MODULE.replace("return 10 *", "return 20 *"))
    wait_until(lambda: answers(process, spec)[0].values[1] == 20, timeout=30)


def test_an_edit_during_the_import_is_not_taken_for_the_code_that_was_imported(
    process, module, log
):
    edited = MODULE.replace("return 10 *", "return 20 *")
    module.write_text(f"{MODULE}\ntime.sleep(0.02)\nopen(__file__, 'w').write({edited!r})")
    assert answers(process, troubled(log, None))[0].values[1] == 20


def are_gone(pids):
    def is_gone(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, pids))


def test_abandoning_an_evaluation_ends_it_and_what_it_started(process, log):
    caller = InChild(spec := problem("spinning", arguments={"log": str(log)}), process)
    caller.abandoned = log.read_text
    with pytest.raises(AbandonedError):
        Points(spec.outline(), POINTS).serve(caller)
    wait_until(lambda: are_gone(log.read_text().split()), timeout=30)


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the child needs its interpreter")
def test_the_child_dies_with_a_killed_parent_even_in_native_code(module, log):
    raw = problem("spinning", arguments={"log": str(log)}).model_dump()
    script = f"""
        from skerry_engine.evaluation.callers.child import InChild
        from skerry_engine.evaluation.record import Candidate
        from skerry_engine.problems.functions.spec import PythonSpec
        from skerry_engine.problems.functions.supervision import Child
        caller = InChild(PythonSpec.model_validate({raw!r}), Child([{str(module)!r}]))
        caller.fingerprint(0)
        caller.call([Candidate(0, 0, bytes(8))])
    """
    with subprocess.Popen([sys.executable, "-c", textwrap.dedent(script)]) as parent:
        try:
            pids = wait_until(lambda: log.read_text().split())
        finally:
            parent.kill()
    try:
        wait_until(lambda: are_gone(pids), timeout=30)
    except TimeoutError:
        os.killpg(int(pids[0]), signal.SIGKILL)  # or it would spin for good
        raise
