"""Workers, callbacks, progress, Ctrl-C and `Optimizer`, with no service."""

import os
import random
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import skerry
from skerry._driver import spreading

PROBLEM = {"type": "external", "variables": [{"name": "x", "min": -2, "max": 2, "size": 2}]}
GA = {
    "problem": PROBLEM,
    "algorithm": {"type": "ga", "population": 8},
    "stop": {"evaluations": 61},
    "seed": 2,
}
ISLANDS = GA | {"islands": {"count": 2, "every": 2}, "runs": 2}
BOX = [(-2, 2)] * 2


def patchy(x):
    return None if x["x"][0] > 1.5 else x["x"][0] ** 2 + x["x"][1] ** 2


@skerry.objective("driven")
def driven(x):
    return x["x"][0] ** 2 + 1 / (x["x"][1] < 1)


def test_processes_take_a_closure_and_change_nothing(tmp_path, capfd, monkeypatch):
    def noting(x):
        print("evaluated")
        (tmp_path / str(os.getpid())).touch()
        return x["x"][0] ** 2 if x["x"][1] < 1.5 else None

    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    result = skerry.run(ISLANDS, objective=noting, workers=2)
    assert capfd.readouterr().out.count("evaluated") == 122
    assert any(tmp_path.iterdir())
    assert not (tmp_path / str(os.getpid())).exists()
    assert result == skerry.run(ISLANDS, objective=noting)
    assert result["failures"]["count"] > 0


def test_a_dask_cluster_changes_nothing():
    import distributed

    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster) as dask,
    ):
        here = os.getpid()
        workers = dask.get_executor()
        found = skerry.minimize(
            lambda x: x @ x + (os.getpid() == here), BOX, 40, "random", workers=workers
        )
        options = {"noisy": True, "workers": workers}
        noisy = skerry.minimize(lambda x: os.urandom(1)[0] + 0.0, BOX, 30, **options)
        with pytest.raises(ZeroDivisionError):
            skerry.minimize(lambda x: 1 // 0, BOX, 40, "random", workers=workers)
        with pytest.raises(skerry.SpecError, match="get_executor"):
            skerry.minimize(sum, BOX, workers=dask)
    assert noisy.standard_error > 0
    assert found.history == skerry.minimize(lambda x: x @ x, BOX, 40, "random").history


@pytest.mark.parametrize("fields", [{}, {"schedule": "async"}])
def test_all_workers_evaluate_at_once(fields):
    together = threading.Barrier(4, timeout=60)
    spec = GA | {"stop": {"evaluations": 4}} | fields
    with ThreadPoolExecutor(4) as threads:
        result = skerry.run(spec, objective=lambda x: together.wait(), workers=threads)
    assert result["runs"][0]["evaluations"] == 4


def test_under_async_a_slow_evaluation_holds_up_no_other():
    calls, others_done = [], threading.Event()

    def uneven(x):
        calls.append(x)
        if x is calls[0]:
            assert others_done.wait(60)
        elif len(calls) == 61:
            others_done.set()
        return patchy(x)

    with ThreadPoolExecutor(2) as threads:
        skerry.run(GA | {"schedule": "async"}, objective=uneven, workers=threads)
    assert len(calls) == 61


def test_workers_that_a_small_batch_leaves_idle_are_pointed_out():
    advice = '3 of the 4 workers will be idle.*"batch": 4.*schedule="async"'
    with ThreadPoolExecutor(4) as threads, pytest.warns(UserWarning, match=advice):
        skerry.minimize(sum, BOX, 2, "bayesian", workers=threads, schedule="rounds")


def test_a_registered_function_keeps_its_on_error_on_workers():
    spec = GA | {"problem": PROBLEM | {"type": "python", "name": "driven", "on_error": "invalid"}}
    with ThreadPoolExecutor(2) as threads:
        result = skerry.run(spec, workers=threads)
    assert result == skerry.run(spec)
    assert "ZeroDivisionError" in result["failures"]["messages"][0]["message"]


def test_a_worker_that_dies_or_raises_says_so():
    class OddError(Exception):
        def __init__(self, code, place):
            super().__init__(f"{code} in {place}")

    def odd(x):
        raise OddError(7, "the mesh")

    with pytest.raises(skerry.JobFailedError, match="OddError: 7 in the mesh"):
        skerry.minimize(odd, BOX, 1, "ga", workers=2)
    with pytest.raises(skerry.JobFailedError, match="process has died"):
        skerry.minimize(lambda x: os._exit(3), BOX, 1, "ga", workers=2)


def test_what_cannot_serve_as_workers_or_reach_them_is_refused():
    lock = threading.Lock()
    with pytest.raises(skerry.SpecError, match="cannot be sent"):
        skerry.minimize(lambda x: lock.locked(), BOX, 10, "ga", workers=2)
    for workers in (0, 2.5, True, map):
        with pytest.raises(skerry.SpecError, match="workers must be"):
            skerry.minimize(sum, BOX, workers=workers)


@pytest.mark.parametrize("runs", [1, 3])
def test_runs_and_islands_of_a_benchmark_are_spread_with_the_same_result(runs, monkeypatch):
    monkeypatch.setattr(spreading, "_SHORTEST_SPLIT_EPOCH_SECONDS", -1)
    monkeypatch.setattr(spreading, "_SLICE_SECONDS", 0)
    monkeypatch.setattr(spreading, "_LOADS_IN_A_SLICE", 0)
    spec = ISLANDS | {"problem": {"type": "benchmark", "name": "sphere"}, "runs": runs}
    with ThreadPoolExecutor(2) as threads:
        assert skerry.run(spec, workers=threads) == skerry.run(spec)


@pytest.mark.parametrize("problem", [PROBLEM, {"type": "benchmark", "name": "sphere"}])
def test_a_callback_sees_each_round_and_can_end_the_run(problem):
    states = []
    objective = patchy if problem is PROBLEM else None

    def callback(state):
        states.append(state)
        return state.nfev >= 24

    [run] = skerry.run(GA | {"problem": problem}, objective=objective, callback=callback)["runs"]
    assert [state.nfev for state in states] == [8, 16, 24]
    assert (run["x"], run["value"], run["stop_reason"]) == (
        states[-1].x,
        states[-1].fun,
        "callback",
    )


@pytest.mark.parametrize("algorithm", ["ga", "auto"])
@pytest.mark.parametrize("options", [{}, {"callback": lambda state: False}])
def test_ctrl_c_gives_the_result_of_every_value_that_has_arrived(algorithm, options):
    values = []

    def falling(x):
        if len(values) == 345:
            signal.raise_signal(signal.SIGINT)
        values.append(-float(len(values)))
        return values[-1]

    with pytest.raises(KeyboardInterrupt) as raised:
        skerry.minimize(falling, BOX, 1000, algorithm, noisy=False, **options)
    found = raised.value.result
    assert (found.nfev, found.fun, found.stop_reason) == (345, -344, "interrupted")
    assert found.history == [{"evaluations": n + 1, "value": -n} for n in range(345)]
    assert not found.success
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("options", [{}, {"callback": lambda state: False}])
def test_ctrl_c_in_a_registered_function_keeps_its_round_so_far(options):
    calls = []

    @skerry.objective("interrupted")
    def interrupted(x):
        if len(calls) == 45:
            calls.append(x)
            raise KeyboardInterrupt
        calls.append(x)
        return 1.0

    with pytest.raises(KeyboardInterrupt) as raised:
        skerry.run(GA | {"problem": PROBLEM | {"type": "python", "name": "interrupted"}}, **options)
    assert raised.value.result["runs"][0]["evaluations"] == 45


def test_ctrl_c_keeps_the_values_that_overtook_a_slow_one():
    values, released = [], threading.Event()

    def first_hangs(x):
        values.append(value := -float(len(values)))
        if value == -7:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        if value in (0, -7):
            released.wait(60)
        return value

    with ThreadPoolExecutor(2) as threads, pytest.raises(KeyboardInterrupt) as raised:
        try:
            skerry.run(GA, objective=first_hangs, workers=threads, journal=os.devnull)
        finally:
            released.set()
    [run] = raised.value.result["runs"]
    assert (run["evaluations"], run["value"]) == (6, -6)


@pytest.mark.parametrize("search", [skerry.minimize, skerry.least_squares])
def test_ctrl_c_before_any_value_still_has_a_result(search):
    with pytest.raises(KeyboardInterrupt) as raised:
        search(lambda x: signal.raise_signal(signal.SIGINT), BOX)
    assert (raised.value.result.nfev, raised.value.result.success) == (0, False)


def test_progress_goes_to_standard_error_and_changes_nothing(capsys):
    result = skerry.run(GA, objective=patchy, progress=True)
    printed = capsys.readouterr()
    assert "100%  61 evaluations" in printed.err
    assert printed.out == ""
    assert result == skerry.run(GA, objective=patchy)


@pytest.mark.parametrize(
    "spec", [ISLANDS, GA | {"algorithm": "auto", "stop": {"evaluations": 230}}]
)
def test_an_optimizer_told_in_any_order_ends_as_run_does(spec):
    optimizer, chance, held = skerry.Optimizer(spec), random.Random(1), []
    while not optimizer.done:
        held += optimizer.ask(3)
        chance.shuffle(held)
        for candidate in [held.pop() for _ in held[:2]]:
            optimizer.tell(candidate.id, patchy(candidate.x))
    assert optimizer.result() == skerry.run(spec, objective=patchy)


def test_an_async_optimizer_asked_singly_ends_as_run_does():
    spec = GA | {"schedule": "async"}
    optimizer = skerry.Optimizer(spec)
    while not optimizer.done:
        [candidate] = optimizer.ask()
        optimizer.tell(candidate.id, patchy(candidate.x))
    assert optimizer.result() == skerry.run(spec, objective=patchy)


def test_an_optimizer_shows_its_result_so_far_and_refuses_wrong_answers():
    optimizer = skerry.Optimizer(GA)
    candidates = optimizer.ask(99)
    assert (len(candidates), optimizer.ask()) == (8, [])
    with pytest.raises(ValueError, match="2 values"):
        optimizer.tell(candidates[5].id, [1, 2])
    optimizer.tell(candidates[5].id, 4)
    with pytest.raises(skerry.SpecError, match="has one already"):
        optimizer.tell(candidates[5].id, 3)
    [run] = optimizer.result()["runs"]
    assert (run["x"], run["value"], run["stop_reason"]) == (candidates[5].x, 4, None)
    assert not optimizer.done


def test_the_library_needs_nothing_that_only_unix_has():
    code = """
import os, signal, sys, numba
sys.modules["fcntl"] = None
del os.uname, signal.SIGHUP, signal.SIGKILL, signal.SIGUSR2
import skerry, skerry._cli
skerry.minimize, skerry.Optimizer
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_error_in_a_users_algorithm_fails_an_optimizers_job():
    @skerry.algorithm("broken_in_a_loop")
    class Broken:
        def __init__(self, dimension, rng):
            pass

        def ask(self):
            raise KeyError("step")

        def tell(self, points, values):
            pass

    with pytest.raises(skerry.JobFailedError, match="KeyError"):
        skerry.Optimizer(GA | {"algorithm": {"type": "python", "name": "broken_in_a_loop"}}).ask()
