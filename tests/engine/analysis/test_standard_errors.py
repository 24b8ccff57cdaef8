"""The `fit` of a least-squares run, from formulas and from functions."""

import numpy as np
import pytest

import skerry
from benchmarks.nist_models import read_job
from benchmarks.standard_errors import digits, fitted
from skerry_engine.core.outcomes import Outcomes
from skerry_engine.problems.functions.answers import sum_of_squares
from skerry_engine.problems.problem import build_problem
from skerry_engine.runtime.run import Run
from skerry_engine.spec import parse_spec
from tests.support.formulas import real
from tests.support.public_data import public_folder

T = np.arange(8.0)
Y = np.array([1.2, 2.7, 5.3, 6.8, 9.4, 10.7, 13.1, 15.2])
W = np.array([1, 2, 1, 3, 1, 0.5, 2, 1])
LINE = "sum((y - a*t - b)^2)"
AB = [real("a"), real("b")]


def of_formula(objective=LINE, variables=AB, evaluations=400, **fields):
    data = {"t": T, "y": Y, "w": W}
    problem = {"type": "formula", "variables": variables, "objective": objective, "data": data}
    spec = {"problem": problem | fields, "stop": {"evaluations": evaluations}, "seed": 1}
    return skerry.run(spec)["runs"][0].get("fit")


def function_spec(variables=AB, evaluations=300, **job):
    problem = {"type": "external", "variables": variables, "residuals": len(T)}
    return {"problem": problem, "stop": {"evaluations": evaluations}, "seed": 1, **job}


def of_function(model, *arguments, **job):
    calls = []

    def objective(x):
        calls.append(x)
        return skerry.Outcome(residuals=model(**x))

    spec = function_spec(*arguments, **job)
    run = skerry.run(spec, objective=objective)["runs"][0]
    assert len(calls) == run["evaluations"] == spec["stop"]["evaluations"]
    return run["fit"]


def line(a, b):
    return Y - a * T - b


def line_errors(t=T, y=Y, weights=None):
    return np.sqrt(np.diag(np.polyfit(t, y, 1, w=weights, cov=True)[1]))


def errors(fit):
    return list(fit["standard_errors"].values())


@pytest.mark.parametrize("paid", [False, True])
@pytest.mark.parametrize("name", ["Misra1a", "Rat42"])
def test_the_errors_are_those_that_nist_certifies(name, paid):
    job = read_job(public_folder("nist") / f"{name}.dat")
    assert digits(job, errors(fitted(job, 1500, 1, paid=paid)["fit"])) > 4


def test_a_line_has_the_textbook_figures():
    covariance = np.polyfit(T, Y, 1, cov=True)[1]
    for fit in of_formula(), of_formula("sqrt(mean((a*t + b - y)^2))"), of_function(line):
        assert errors(fit) == pytest.approx(line_errors(), 1e-5)
        assert fit["correlations"][0] == pytest.approx([1, covariance[0, 1] / line_errors().prod()])
        assert (fit["degrees_of_freedom"], fit["notes"]) == (6, [])
    assert of_formula()["r_squared"] == pytest.approx(np.corrcoef(T, Y)[0, 1] ** 2)


def test_weights_count_and_a_row_without_weight_does_not():
    fit = of_formula("sum(w * (t > 1) * (y - p[0]*t - p[1])^2)", [real("p", size=2)])
    assert fit["standard_errors"]["p"] == pytest.approx(line_errors(T[2:], Y[2:], W[2:] ** 0.5))
    assert fit["degrees_of_freedom"] == 4


def test_a_parameter_on_a_bound_has_no_error():
    variables = [real("a"), real("b", 2, 5)]
    slope = T @ (Y - 2) / (T @ T)
    expected = np.sqrt(np.sum(line(slope, 2) ** 2) / 7 / (T @ T))
    for fit in of_formula(LINE, variables), of_function(line, variables):
        assert errors(fit) == [pytest.approx(expected, 1e-5), None]
        assert fit["notes"] == ["b lies on a bound, and was held there."]
        assert fit["correlations"] == [[1, None], [None, None]]


def test_parameters_that_only_act_together_have_no_errors():
    variables = [real("a", 0.1, 9), real("c", 0.1, 9), real("b")]
    for fit in (
        of_formula("sum((y - a*c*t - b)^2)", variables),
        of_function(lambda a, c, b: line(a * c, b), variables),
    ):
        assert errors(fit) == [None, None, pytest.approx(line_errors()[1], 1e-5)]
        assert fit["notes"][0] == "a is not determined by the data."


def test_constraints_take_freedom_away():
    tied = of_formula(constraints=["a == 2*b"])
    alone = of_formula("sum((y - 2*b*t - b)^2)", [real("b")])
    assert errors(tied) == pytest.approx([2 * errors(alone)[0], errors(alone)[0]], 1e-4)
    assert errors(of_formula(constraints=["a + b <= 9"])) == pytest.approx(line_errors())
    assert of_formula(constraints=["b >= 2"])["notes"] == [
        "b is limited by a constraint that binds."
    ]


def test_what_cannot_be_known_is_said():
    assert "Too few evaluations" in of_function(line, AB, 20, algorithm="random")["notes"][0]
    assert "not converged" in of_formula(evaluations=1)["notes"][0]
    whole = of_formula(LINE, [real("a"), real("b", type="integer")])
    assert (whole["standard_errors"]["b"], whole["degrees_of_freedom"]) == (None, 7)
    assert of_formula("100*(b - a^2)^2 + (1 - a)^2", evaluations=10) is None


@pytest.mark.parametrize("algorithm", ["cmaes", "de"])
def test_the_points_of_a_population_give_the_slopes_too(algorithm):
    fit = of_function(line, AB, 2000, algorithm=algorithm)
    assert errors(fit) == pytest.approx(line_errors(), 5e-3)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_program_that_prints_six_decimals_gets_no_errors_from_its_rounding(seed):
    fit = of_function(lambda a, b: line(a, b).round(6), AB, 1000, seed=seed)
    assert errors(fit) == pytest.approx(line_errors(), 2e-2)


def test_the_fit_does_not_depend_on_portions_or_checkpoints():
    document = function_spec(AB, 700, algorithm={"type": "ga", "population": 20})
    spec = parse_spec(document)
    problem = build_problem(spec.problem)
    run = Run(spec, problem, 0)
    while batches := run.ask():
        rows = np.array([line(*point) for point in batches[0].points[:7]])
        values = [sum_of_squares(row) for row in rows]
        run.tell(batches[0].key, Outcomes(np.array(values), residuals=rows))
        run = Run.load(spec, problem, run.save())
    assert None not in errors(run.result()["fit"])
    assert run.result()["fit"] == of_function(line, AB, 700, algorithm=document["algorithm"])
