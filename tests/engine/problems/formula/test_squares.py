"""Residuals for least-squares solvers, and fits for pictures."""

import numpy as np
import pytest

from skerry_engine.problems.formula.problem import fit_curve
from tests.support.formulas import formula_problem, formula_spec, random_points, real

DATA = {"t": [1, 2, 3], "y": [2, 5, 9], "w": [1, 0.5, 4], "signed": [1, -1, 1]}


@pytest.mark.parametrize(
    ("objective", "goal", "count", "value_from_squares"),
    [
        ("sum((y - a*t)^2)", "minimize", 3, lambda s: s),
        ("sum(w * abs(y - a*t)**2 / t^2) + 0.1*b^2", "minimize", 4, lambda s: s),
        ("100*(b - a^2)^2 + (1 - a)*(1 - a) + 7 + sum(x^4)", "minimize", 6, lambda s: s + 7),
        ("sum((y - a)^2 + b^2)", "minimize", 4, lambda s: s),
        ("sqrt(mean(square(y - a*t)))", "minimize", 3, lambda s: np.sqrt(s / 3)),
        ("norm(y - a*t) / 2", "minimize", 3, lambda s: np.sqrt(s) / 2),
        ("1 - sum((y - a*t)^2) / 8", "maximize", 3, lambda s: 1 - s / 8),
        ("sum((1 - w/max(w)) * (y - a*t)^2)", "minimize", 3, lambda s: s),
        ("-a^2 - 2*b^2", "maximize", 2, lambda s: -s),
    ],
)
def test_the_residuals_account_for_the_value(objective, goal, count, value_from_squares):
    problem = formula_problem(objective, data=DATA, goal=goal, constraints=["a <= b"])
    points = random_points(problem, 20)
    plain, outcomes = problem.evaluate(points), problem.evaluate_residuals(points)
    assert outcomes.residuals.shape == (20, count)
    assert outcomes.values.tobytes() == plain.values.tobytes()
    assert outcomes.constraints.tobytes() == plain.constraints.tobytes()
    squares = np.sum(outcomes.residuals**2, axis=1)
    np.testing.assert_allclose(value_from_squares(squares), plain.values)


@pytest.mark.parametrize(
    ("objective", "goal"),
    [
        ("sum((y - a*t)^2)", "maximize"),
        ("a^2 - b^2", "minimize"),
        ("a^2 + b", "minimize"),
        ("a * b^2", "minimize"),
        ("1 / a^2", "minimize"),
        ("sum(signed * (y - a)^2)", "minimize"),
        ("sum(abs(y - a*t))", "minimize"),
        ("sqrt(a^2) + b^2", "minimize"),
        ("3", "minimize"),
        (["a^2", "b^2"], "minimize"),
    ],
)
def test_other_objectives_have_no_residuals(objective, goal):
    assert formula_problem(objective, data=DATA, goal=goal).evaluate_residuals is None


@pytest.mark.parametrize(
    ("objective", "name", "predicted", "inputs"),
    [
        ("sum((y - (a*t + b))^2)", "y", [5, 7, 9], ["t"]),
        ("sqrt(mean((y - a*t - b)^2))", "y", [5, 7, 9], ["t"]),
        ("sum(((a*t + b - y) / w)^2)", "y", [5, 7, 9], ["t"]),
        ("sum((y - a*t + b)^2)", "y", [-1, 1, 3], ["t"]),
        ("max(abs(y - a))", "y", [2, 2, 2], []),
        ("sum((log(y) - a*t - b*w)^2)", "log(y)", [5, 5.5, 18], ["t", "w"]),
    ],
)
def test_a_fit_tells_data_from_model(objective, name, predicted, inputs):
    spec = formula_spec(objective, [real("a"), real("b")], data=DATA)
    fit = fit_curve(spec, None, np.array([2.0, 3.0]))
    assert (fit.observed_name, fit.predicted.tolist()) == (name, predicted)
    np.testing.assert_allclose(fit.observed, DATA["y"] if name == "y" else np.log(DATA["y"]))
    assert {key: values.tolist() for key, values in fit.inputs.items()} == {
        key: DATA[key] for key in inputs
    }


def test_a_sum_that_let_doubles_sixty_times_is_not_unfolded():
    let = {"u0": "(a*t)^2"} | {f"u{n + 1}": f"u{n} + u{n}" for n in range(60)}
    assert formula_problem("sum(u60)", [real("a")], data=DATA, let=let).evaluate_residuals is None
    spec = formula_spec("sum((u60 - y)^2)", [real("a")], data=DATA, let=let)
    assert fit_curve(spec, None, np.ones(1)).predicted.tolist() == [2**60, 2**62, 9 * 2**60]


@pytest.mark.parametrize("objective", ["a^2", "sum(a * y)"])
def test_without_a_difference_from_data_there_is_no_fit(objective):
    assert fit_curve(formula_spec(objective, [real("a")], data=DATA), None, np.ones(1)) is None
