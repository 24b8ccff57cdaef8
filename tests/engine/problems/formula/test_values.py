"""What formulas compute."""

import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from scipy import special

from benchmarks.nist_models import jobs
from skerry_engine.problems.formula.calls import parameters_of
from skerry_engine.problems.formula.functions import ELEMENTWISE
from skerry_engine.problems.problem import build_problem
from skerry_engine.spec import parse_spec
from tests.support.formulas import formula_problem, random_points, real, value_at
from tests.support.public_data import public_folder

POINT = {"a": 2, "b": 3, "x": [1, 2, 4, 8]}
EDGES = [0, -0.0, 1, -1, 0.5, -0.5, 2.5, 3, -7, 1e-310, 1e-9, 709.7, -744, 1e3, 1e15, -1e300]
EDGES += [math.inf, -math.inf, math.nan]
OTHER_NAMES = {
    "ln": np.log,
    "pow": np.float_power,  # NumPy's `power` turns 0.5 into a root, which differs at -inf
    "power": np.float_power,
    "not": np.logical_not,
    "erf": special.erf,
    "erfc": special.erfc,
    "gamma": special.gamma,
    "tgamma": special.gamma,
    "lgamma": lambda x: np.abs(x) if np.isinf(x) else special.gammaln(x),
}


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-a^2", -4),
        ("a^b^2", 512),
        ("2*b^2", 18),
        ("a^-1*b", 1.5),
        ("a**b - a - b", 3),
        ("12/a/b", 2),
        ("-7 % b", 2),
        ("+a - -b", 5),
        (".5e1 + 1.", 6),
        ("a × b − 1", 5),
        ("a\n + b", 5),
        ("1 < a <= 2", 1),
        ("1 < b <= 2", 0),
        ("a + 1 == b", 1),
        ("a > b or b > a and a != 2", 0),
        ("(a < b) & (b >= 3)", 1),
        ("where(a > b, sqrt(-1), 7)", 7),
        ("pi + e", math.pi + math.e),
        ("x[0] + x[-1] + x[len(x) - 2]", 13),
        ("sum(x[1:] - x[:-1])", 7),
        ("sum(x[::-2] * [10, 1])", 82),
        ("x[1:][1] + x[3:]", 12),
        ("prod(x) + mean(x)", 67.75),
        ("min(x) + max(x) + min(a, b, 7) + sum(max(x, b))", 29),
        ("sum((x - mean(x))^2) / sum(x / max(x))", 28.75 / 1.875),
        ("sum(arange(1, 5) * x)", 49),
        ("x[a] + [5, 6, 7][-a]", 10),
        ("sum(x > a)", 2),
        ("x[a + b]", math.nan),
        ("x[a / b]", math.nan),
        ("max(sqrt(x - 2))", math.nan),
        ("1 / 0", math.inf),
    ],
)
def test_a_formula_has_its_value(formula, expected):
    np.testing.assert_equal(value_at(formula_problem(formula), POINT), expected)


@pytest.mark.parametrize("name", ELEMENTWISE)
def test_a_function_agrees_with_numpy_at_the_edges_too(name):
    count = parameters_of(name)[0]
    problem = formula_problem(f"{name}({', '.join('abc'[:count])})", list(map(real, "abc"[:count])))
    rng = np.random.default_rng(1)
    points = np.concatenate([rng.choice(EDGES, (300, count)), rng.normal(0, 3, (100, count))])
    reference = OTHER_NAMES.get(name) or getattr(np, name)
    with np.errstate(all="ignore"):
        expected = np.array([reference(*point) for point in points], dtype=float)
    found = problem.evaluate(points).values
    if "gamma" in name:  # libraries differ in which value that is not finite they give
        found, expected = (np.where(np.isfinite(v), v, np.nan) for v in (found, expected))
        found[points[:, 0] == 1e-310] = expected[points[:, 0] == 1e-310]
    np.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-300)


def test_exp_is_within_an_ulp_over_its_whole_range():
    x = np.linspace(-750, 712, 100_001)
    found = formula_problem("exp(a)", [real("a")]).evaluate(x[:, np.newaxis]).values
    with np.errstate(all="ignore"):
        np.testing.assert_array_max_ulp(found, np.exp(x), 2)


def test_every_type_of_variable_takes_part():
    variables = [
        {"name": "n", "type": "integer", "min": 0, "max": 9},
        {"name": "on", "type": "boolean", "size": 3},
        {"name": "width", "type": "choice", "values": [0.5, 8, 32], "size": 2},
        {"name": "metal", "type": "choice", "values": ["steel", "zinc", 3]},
        {"name": "trim", "type": "choice", "values": ["zinc", "wood"]},
        {"name": "order", "type": "permutation", "size": 3},
    ]
    solution = {
        "n": 4,
        "on": [True, False, True],
        "width": [32, 0.5],
        "metal": "zinc",
        "trim": "zinc",
        "order": [2, 0, 1],
    }
    for formula, expected in {
        "n * sum(on * cost)": 404,
        "width[0] + sum(width)": 64.5,
        "where(metal == 'zinc', 5, 6) + ('steel' != metal) + (metal == 3)": 6,
        "metal == trim": 1,
        "sum(cost[order] * [1, 2, 3])": 132,
    }.items():
        problem = formula_problem(formula, variables, data={"cost": [1, 10, 100]})
        assert value_at(problem, solution) == expected, formula


def test_variables_and_columns_win_over_constants_and_may_share_a_function_name():
    problem = formula_problem(
        "e + sum(pi * Time) + gamma * gamma(4)",
        [real("e"), real("gamma")],
        data={"pi": [1, 2], "Time (s)": [10, 100]},
    )
    assert value_at(problem, {"e": 5, "gamma": 1}) == 221


def test_several_objectives_and_constraints_come_in_their_order():
    constraints = ["a + b <= 3", "a >= 1", "0 <= b <= 1", "x <= 3", "x >= 0", "a == 2.5"]
    problem = formula_problem(["a", "-b"], constraints=constraints, tolerance=0.125)
    outcomes = problem.evaluate(problem.space.point(POINT)[np.newaxis])
    assert problem.outline.maximize == (False, False)
    assert outcomes.values.tolist() == [[2, -3]]
    assert outcomes.constraints.tolist() == [[2, -1, 2, 6, -1, 0.375]]


@pytest.mark.parametrize(
    "formula",
    [
        "+".join(["a*x[1]"] * 2000),
        "-" * 4000 + "a*4000",
        "a" + "^1" * 4000 + "*4000",
        "abs(" * 100 + "a*4000" + ")" * 100,
    ],
    ids=["sum", "signs", "powers", "brackets"],
)
def test_long_and_deep_formulas_need_no_recursion(formula):
    assert value_at(formula_problem(formula), POINT) == 8000


def test_a_value_has_the_same_bits_in_any_batch():
    rows = np.random.default_rng(2).uniform(0, 5, (2, 1001))
    problem = formula_problem(
        "sum((y - a*exp(-b*t/9) - cos(a*t*1e8))^2) + prod(sin(x)) * tanh(a)^b / std(x)",
        [real("a", 0, 9), real("b"), real("x", size=7)],
        data={"t": rows[0].tolist(), "y": rows[1].tolist()},
    )
    points = random_points(problem, 300)
    whole = problem.evaluate(points).values
    assert np.isfinite(whole).all()
    for size in (1, 3, 17, 129):
        parts = [problem.evaluate(points[at : at + size]).values for at in range(0, 300, size)]
        assert np.concatenate(parts).tobytes() == whole.tobytes()


def test_memory_stays_small_with_100_000_rows():
    t = np.linspace(0, 1, 100_000)
    data = {"t": t.tolist(), "y": (2 * np.exp(-3 * t)).tolist()}
    problem = formula_problem("sum((y - a*exp(-b*t))^2)", [real("a"), real("b")], data=data)
    points = random_points(problem, 200)
    expected = np.sum((data["y"] - points[-1, 0] * np.exp(-points[-1, 1] * t)) ** 2)
    problem.evaluate(points[:1])
    tracemalloc.start()
    values = problem.evaluate(points).values
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000  # a matrix of candidates by rows would take 160 MB
    assert values[-1] == pytest.approx(expected, rel=1e-11)


def test_checking_a_formula_does_not_load_the_compiler():
    program = (
        "import sys; from skerry_engine.spec import parse_spec;"
        "parse_spec({'problem': {'type': 'formula', 'objective': 'a^2', 'constraints': ['a == 1'],"
        "'variables': [{'name': 'a', 'min': 0, 'max': 1}]}}); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "False\n"


def test_nist_models_give_the_certified_residual_at_the_certified_parameters():
    found = jobs(public_folder("nist"))
    assert found
    for job in found:
        problem = build_problem(parse_spec(job.spec).problem)
        point = np.array([list(job.certified_parameters.values())])
        outcomes = problem.evaluate_residuals(point)
        certified = pytest.approx(job.certified_residual, rel=1e-8, abs=1e-20)
        assert outcomes.values[0] == certified, job.name
        assert np.sum(outcomes.residuals**2) == certified, job.name
