"""The pages where a job found nothing feasible, and the form with awkward input."""

import re

import pytest
from playwright.sync_api import expect

from skerry_engine.spec import parse_spec
from skerry_service.dashboard.landscape import survey
from tests.support.pointing import choose_file, draft
from tests.support.working import EXTERNAL, VARIABLES, job_spec


def constrained(constraint):
    variables = [{"name": name, "min": 0, "max": 1} for name in "ab"]
    problem = {"variables": variables, "objective": "a + b", "constraints": [constraint]}
    return {"problem": {"type": "formula", **problem}, "stop": {"evaluations": 50}, "seed": 1}


@pytest.mark.parametrize(("constraint", "hatched"), [("a >= 5", True), ("a == 0.1234", False)])
def test_a_map_without_a_feasible_point_is_hatched_unless_by_an_equality(constraint, hatched):
    landscape = survey(parse_spec(constrained(constraint)).problem, None)["landscape"]
    assert landscape["feasible"] == ([False] * len(landscape["values"]) if hatched else None)


def test_the_empty_curve_of_an_infeasible_job_gives_the_cause(stack, visit):
    job = stack.wait(stack.submit(constrained("a >= 5")))
    page = visit(stack, f"/jobs/{job['id']}")
    expect(page.locator("#convergence .empty")).to_have_text("No feasible value to show")


@pytest.mark.parametrize(
    ("kind", "content", "words"),
    [
        ("formula", b"Title\n\npart,y\nnut,1\nbolt,2\nTotal,3\n", "left out .*: 6\\."),
        (
            "tsp",
            b"TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nFIXED_EDGES_SECTION\n1 2\n-1\n"
            b"NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 0 4\nEOF\n",
            "Read 3 cities; .*fixed edges cannot be enforced",
        ),
    ],
    ids=["table", "tour"],
)
def test_the_form_says_what_it_read_and_what_it_left_out(stack, visit, kind, content, words):
    page = visit(stack, "/new")
    page.locator("[name='problem.type']").select_option(kind)
    choose_file(page, "data", content)
    assert re.search(words, page.get_by_text(re.compile(r"^Read \S+ (rows|cities)")).inner_text())


def test_starting_points_survive_an_edit_in_the_form(stack, visit):
    problem = {"type": "benchmark", "name": "sphere", "dimension": 2}
    spec = {"problem": problem, "stop": {"evaluations": 5}, "start_from": {"points": [[0, 1]]}}
    page = visit(stack, f"/new?like={stack.submit(spec)}")
    points = page.locator("[name='start_from.points']")

    def meaning_of(typed):
        points.fill(typed)
        return draft(page)["start_from"]["points"]

    assert meaning_of(points.input_value().replace("1", "2")) == [[0, 2]]
    assert meaning_of("[0, 1], [2, 3]") == [[0, 1], [2, 3]]


def test_a_job_shows_its_failures_as_text_and_the_workers_their_objectives(stack, visit):
    problem = {"type": "python", "name": "patchy-probe", "variables": VARIABLES}
    job = stack.wait(stack.submit(job_spec({**problem, "on_error": "invalid"}, 20)))
    page = visit(stack, f"/jobs/{job['id']}")
    trouble = page.locator("#trouble")
    expect(trouble).to_contain_text(f"{job['failures']['count']} of 20 evaluations failed")
    expect(trouble).to_contain_text(re.compile(r"\d × ValueError: too <b>hot</b>"))
    page.goto("/workers")
    expect(page.locator("#workers")).to_contain_text("patchy-probe")


def test_a_job_that_got_no_answer_in_time_says_so_and_offers_no_resume(stack, visit):
    job = stack.wait(stack.submit(job_spec(EXTERNAL, stop={"seconds": 0.1})), "failed")
    page = visit(stack, f"/jobs/{job['id']}")
    expect(page.locator("#trouble")).to_contain_text("the time ran out with no answer")
    expect(page.locator("#resume")).to_be_hidden()
