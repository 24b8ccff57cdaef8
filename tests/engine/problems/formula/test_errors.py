"""How faulty formulas are refused."""

import pytest

from skerry_engine.problems.datasets import read_dataset
from tests.support.formulas import formula_problem, real, refusal, value_at

METAL = {"name": "metal", "type": "choice", "values": ["steel", "zinc"]}


@pytest.mark.parametrize(
    ("formula", "place", "words"),
    [
        ("", 1, "empty"),
        ("a +", 4, "value is missing"),
        ("a * * b", 5, "value is missing before '*'"),
        ("2a", 2, "write * to multiply"),
        ("a (b)", 1, "write * to multiply"),
        ("sin(a", 4, "unclosed '('"),
        ("(a]", 3, "unexpected ']'"),
        ("1,5 * a", 2, "decimal point"),
        ("exp(-0,5 * a)", 1, "if 0,5 has a decimal comma"),
        ("a = b", 3, "=="),
        ("a²", 2, "^2"),
        ("np.sinus(a)", 1, "did you mean 'sin"),
        ("1e999 * a", 1, "too large"),
        ("a + sqr(b)", 5, "did you mean 'sqrt'?"),
        ("a + B", 5, "did you mean 'b'?"),
        ("a + q", 5, "there are 'a', 'b', 'x'"),
        ("sin + a", 1, "write sin(...)"),
        ("sin(a, b)", 1, "takes 1 argument"),
        ("sin()", 5, "value is missing"),
        ("x^2", 1, "4 numbers, not one"),
        ("sum(x * x[1:])", 7, "4 and 3 elements"),
        ("x[4]", 2, "x has 4 elements"),
        ("x[0.5]", 2, "whole number"),
        ("x[]", 3, "value is missing"),
        ("sum(x[3:1])", 6, "selects none"),
        ("sum(x[::0])", 6, "cannot be 0"),
        ("sum(x[a:])", 7, "fixed number"),
        ("a[0]", 2, "one number"),
        ("(2*a)[0]", 6, "one number"),
        ("sum(arange(1e12))", 5, "1 to 1,000,000"),
        ("'a' + 1", 1, "not a number"),
        ("__import__('os')", 1, "unknown function"),
        ("(" * 101 + "a" + ")" * 101, 101, "SKERRY_MAX_FORMULA_DEPTH"),
    ],
)
def test_an_error_gives_its_place_and_cause(formula, place, words):
    error = refusal(formula)
    assert error.field == "problem.objective"
    assert f"at character {place} " in error.message
    assert words in error.message


def test_a_model_of_the_data_is_told_how_to_fit_them():
    error = refusal("a * t", data={"t": [1, 2], "y": [3, 4]})
    assert error.message.endswith("for a least-squares fit, write sum((y - (…))^2)")


def test_the_place_is_marked_in_an_excerpt():
    error = refusal("1 + " * 500 + "2*lenght + 1", [real("length")])
    assert error.message == (
        "unknown name 'lenght' at character 2003 (`… + 1 + 1 + 1 + 1 + 1 + 2*▸lenght + 1`); "
        "did you mean 'length'?"
    )


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"objective": "a" + "+a" * 25_000}, "objective", "SKERRY_MAX_FORMULA_LENGTH"),
        ({"objective": ["a", "c"]}, "objective.1", "unknown name"),
        ({"objective": ["a", "b"], "goal": ["maximize"]}, "goal", "2, not 1"),
        ({"constraints": ["a <= 1", "a + b"]}, "constraints.1", "needs <=, >= or =="),
        ({"constraints": ["a < 1"]}, "constraints.0", "write <="),
        ({"constraints": ["x <= x[1:]"]}, "constraints.0", "do not match"),
        ({"constraints": ["a <= 1"] * 100_000}, "constraints", "together"),
        (
            {"variables": [real("a"), real("x", size=1001)], "constraints": ["x == a"]},
            "constraints",
            "limit of 1,000",
        ),
        ({"data": {"t": [1, 2], "y": [1]}}, "data.y", "has 1 rows, but 't' has 2"),
        ({"data": {"t": []}}, "data.t", "no rows"),
        ({"data": {"t (s)": [1], "t (h)": [1]}}, "data.t (h)", "also named 't'"),
        ({"data": {"a": [1]}}, "objective", "both a variable and a column"),
        ({"variables": [real("a"), real("wall width")]}, "variables.1.name", "cannot spell"),
        ({"objective": "2 * metal", "variables": [METAL]}, "objective", "metal == 'steel'"),
        ({"objective": "metal == 'stel'", "variables": [METAL]}, "objective", "mean 'steel'?"),
    ],
)
def test_a_fault_in_the_problem_names_its_field(fields, field, words):
    error = refusal(**{"objective": "a"} | fields)
    assert error.field == f"problem.{field}"
    assert words in error.message


def test_a_faulty_cell_matters_only_in_a_column_that_is_used():
    table = read_dataset(b"note,Time (s),y\nok,1,\nok,2,5\n")
    assert value_at(formula_problem("a*sum(Time)", [real("a")], table), {"a": 2}) == 6
    assert "row 2, column 'y' is empty" in refusal("a*sum(y)", table=table).message
    assert "did you mean 'Time'?" in refusal("a*sum(Tim)", table=table).message
    assert refusal("a", table=table, data={"t": [1]}).field == "problem.dataset"
