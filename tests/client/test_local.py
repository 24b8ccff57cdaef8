"""`skerry.run` and `skerry.minimize`, in this process."""

import copy
import math
import os
import threading

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds

import skerry

VARIABLES = [{"name": "a", "min": -2, "max": 2}, {"name": "b", "min": -2, "max": 2}]


def spec(problem, **fields):
    return {
        "problem": {"variables": VARIABLES, **problem},
        "algorithm": {"type": "ga", "population": 20},
        "stop": {"evaluations": 210},
        "seed": 0,
        **fields,
    }


def bowl(x):
    return skerry.Outcome(x["a"] * x["a"] + x["b"] * x["b"], [1 - x["a"]])


skerry.objective("local_bowl")(bowl)


@skerry.objective("local_bowls", batch=True)
def bowls(x):
    return skerry.Outcome(x["a"] * x["a"] + x["b"] * x["b"], 1 - x["a"])


@skerry.objective("local_picky")
def picky(x):
    return math.sqrt(x["a"])


@skerry.objective("local_stuck")
def stuck(x):
    if x["a"] == 2:
        threading.Event().wait()
    return -x["a"]


def test_a_timeout_interrupts_a_function_of_this_process():
    problem = {"type": "python", "name": "local_stuck", "timeout": 0.5}
    fields = {"start_from": {"points": [{"a": 2, "b": 0}]}, "stop": {"evaluations": 10}}
    with pytest.raises(skerry.JobFailedError, match="timed out") as raised:
        skerry.run(spec(problem, **fields))
    assert "in stuck" in raised.value.traceback
    assert skerry.run(spec({**problem, "on_error": "invalid"}, **fields))["best"]["x"]["a"] < 2


def test_one_function_gives_one_result_however_it_is_attached():
    external = skerry.run(spec({"type": "external", "constraints": 1}), objective=bowl)
    assert external["best"]["feasible"]
    assert external["best"]["value"] == bowl(external["best"]["x"]).value
    for name in ("local_bowl", "local_bowls"):
        assert skerry.run(spec({"type": "python", "name": name, "constraints": 1})) == external


def test_a_registered_functions_exception_fails_the_job_or_one_evaluation():
    with pytest.raises(skerry.JobFailedError, match="ValueError") as raised:
        skerry.run(spec({"type": "python", "name": "local_picky"}))
    assert raised.value.x["a"] < 0
    assert "math.sqrt" in raised.value.traceback
    result = skerry.run(spec({"type": "python", "name": "local_picky", "on_error": "invalid"}))
    assert 0 <= result["best"]["x"]["a"] < 0.2


@pytest.mark.parametrize("options", [{}, {"journal": os.devnull}])
@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, KeyboardInterrupt])
def test_an_exception_in_the_function_reaches_the_caller_itself(kind, options):
    error = kind()

    def function(x):
        raise error

    with pytest.raises(kind) as from_run:
        skerry.run(spec({"type": "external"}), objective=function, **options)
    with pytest.raises(kind) as from_minimize:
        skerry.minimize(function, [(0, 1)], algorithm="ga", **options)
    assert from_run.value is from_minimize.value is error


def test_a_function_that_never_gives_a_number_fails_the_job():
    with pytest.raises(skerry.JobFailedError, match="valid"):
        skerry.run(spec({"type": "external"}), objective=lambda x: None)


@pytest.mark.parametrize(
    ("problem", "returned", "message"),
    [
        ({}, [1, 2], "2 values, but the problem has 1 goal"),
        ({}, "1.5", "not '1.5'"),
        ({}, 1j, "not 1j"),
        ({"constraints": 2}, 1.0, r"0 constraints.*skerry\.Outcome"),
        ({}, skerry.Outcome(1, [0]), "1 constraint, but"),
    ],
)
def test_an_answer_of_the_wrong_shape_is_explained(problem, returned, message):
    with pytest.raises(ValueError, match=message):
        skerry.run(spec({"type": "external", **problem}), objective=lambda x: returned)


@pytest.mark.parametrize(
    ("given", "options", "field"),
    [
        (spec({"type": "external"}), {}, "problem.type"),
        (spec({"type": "formula", "objective": "a"}), {"objective": abs}, "problem.type"),
        (spec({"type": "formula", "objective": "a", "dataset": "0" * 64}), {}, "problem.dataset"),
        (spec({"type": "external"}, start_from={"job": "1"}), {}, "start_from.job"),
        (spec({"type": "external"}, rnus=2), {}, "rnus"),
    ],
)
def test_a_bad_spec_names_its_field(given, options, field):
    with pytest.raises(skerry.SpecError, match=field) as raised:
        skerry.run(given, **options)
    assert [error["field"] for error in raised.value.errors] == [field]


def test_data_may_be_a_file_bytes_columns_or_a_frame(tmp_path):
    columns = {"t": np.linspace(0, 1, 7), "y": np.linspace(0, 1, 7) / 3 + 1}
    fit = spec({"type": "formula", "objective": "sum((y - a - b * t)^2)"})
    untouched = copy.deepcopy(fit)
    path = tmp_path / "line.csv"
    pd.DataFrame(columns).to_csv(path, index=False)
    inline = skerry.run({**fit, "problem": {**fit["problem"], "data": columns}})
    for data in (path, str(path), path.read_bytes(), columns, pd.DataFrame(columns)):
        assert skerry.run(fit, data=data) == inline
    assert fit == untouched


def distance(x, centre=0.5):
    return ((x - centre) ** 2).sum()


def test_minimize_spends_its_budget_and_reports_a_point_that_it_evaluated():
    seen = []

    def function(x):
        seen.append(x)
        return distance(x)

    found = skerry.minimize(function, [(-1, 1), (-1, 1), (0, 5)], evaluations=3001)
    assert found.nfev == len(seen) == 3001
    assert found.fun == distance(found.x) == min(map(distance, seen)) < 1e-3
    assert (np.min(seen, axis=0) >= [-1, -1, 0]).all()


def test_minimize_takes_scipys_forms_of_bounds():
    forms = [
        [(-1, 1), (-1, 2)],
        np.array([[-1, 1], [-1, 2]]),
        zip([-1, -1], [1, 2], strict=True),
        Bounds([-1, -1], [1, 2]),
        Bounds(-1, [1, 2]),
    ]
    found = {tuple(skerry.minimize(distance, form, 300, "ga").x) for form in forms}
    assert len(found) == 1


def test_a_function_may_overwrite_its_argument_and_return_an_array():
    def careless(x):
        value = np.array([distance(x)])
        x[:] = 99
        return value

    clean, spoiled = (skerry.minimize(f, [(-1, 1)] * 2, 300, "ga") for f in (distance, careless))
    assert spoiled.x.tolist() == clean.x.tolist()


def test_minimize_takes_args_a_start_integers_and_a_target():
    options = {"args": (2.25,), "x0": [2, 2.25], "integrality": [True, False], "target": 0.0625}
    found = skerry.minimize(distance, Bounds(-9.5, 9.5), algorithm="ga", **options)
    assert (found.x.tolist(), found.stop_reason) == ([2, 2.25], "target")


def test_a_drawn_seed_repeats_the_search():
    first = skerry.minimize(distance, [(-1, 1)], 150, "ga", seed=None)
    assert skerry.minimize(distance, [(-1, 1)], 150, "ga", seed=first.seed).fun == first.fun


@pytest.mark.parametrize(
    ("bounds", "options", "message"),
    [
        ([(0, 1), (0, None)], {}, r"bounds\[1\].*finite"),
        (Bounds([0], [np.inf]), {}, r"bounds\[0\].*finite"),
        ([(2, 1)], {}, r"bounds\[0\].*above"),
        ((0, 1), {}, "pair for each"),
        ([], {}, "pair for each"),
        ([(0, 1), (0,)], {}, "bounds must"),
        ([(0, 1)], {"x0": [3]}, r"x0\[0\] is 3"),
        ([(0.2, 0.8)], {"integrality": True}, "no whole number"),
        ([(0, 1)], {"algorithm": "gaa"}, "did you mean 'ga'"),
    ],
)
def test_minimize_says_what_is_wrong(bounds, options, message):
    with pytest.raises(ValueError, match=message):
        skerry.minimize(distance, bounds, **options)
