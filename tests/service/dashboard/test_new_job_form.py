"""The form for a new job, against a real stack."""

import json
import re
import shlex

import pytest
from playwright.sync_api import expect

from skerry_engine.spec import algorithm_catalogue
from tests.support.pointing import PHONE, choose_file, draft, field, fits_a_phone, press


def submit(page, stack):
    page.get_by_role("button", name="Submit job").click()
    expect(page).to_have_url(re.compile("/jobs/"))
    return stack.wait(page.url.rpartition("/")[2])


def test_the_form_its_json_and_its_curl_line_are_one_spec(stack, visit):
    page = visit(stack, "/new")
    field(page, "problem.name").select_option("sphere")
    field(page, "problem.bounds").fill("-1, 2.5")
    field(page, "algorithm.type").select_option("ga")
    page.get_by_label("Population").fill("20")
    page.get_by_label("Islands").check()
    field(page, "stop.evaluations").fill("1e3")
    field(page, "name").fill("it's $(mine)")
    page.get_by_label("Seed").fill(str(2**63 - 1))

    spec = {
        "problem": {"type": "benchmark", "name": "sphere", "bounds": [-1, 2.5]},
        "algorithm": {"type": "ga", "population": 20},
        "islands": {},
        "stop": {"evaluations": 1000},
        "name": "it's $(mine)",
        "seed": 2**63 - 1,
    }
    assert draft(page) == spec
    command = shlex.split(page.locator("#curl").inner_text())
    assert command[:2] == ["curl", f"{stack.url}/v1/jobs"]
    assert json.loads(command[-1]) == spec
    job = submit(page, stack)
    assert stack.result(job["id"]) == stack.solve(spec)


def test_errors_stand_beside_their_fields(stack, visit):
    page = visit(stack, "/new", refusals=[422])
    variables = [{"name": "x", "min": 0, "max": 1}, {"name": "y", "min": 3, "max": 2}]
    spec = {"problem": {"type": "external", "variables": variables}, "priority": 99, "rnus": 2}
    page.get_by_label("JSON").fill(json.dumps(spec))
    page.get_by_role("button", name="Submit job").click()

    reversed_bound = field(page, "problem.variables.1.min")
    expect(reversed_bound).to_have_accessible_error_message(re.compile("above max"))
    expect(field(page, "priority")).to_have_accessible_error_message(re.compile("10"))
    expect(page.locator("#verdict")).to_contain_text("rnus")
    reversed_bound.fill("1")
    expect(reversed_bound).not_to_have_attribute("aria-invalid", "true")

    page.get_by_label("JSON").fill("{")
    expect(page.get_by_label("JSON")).to_have_attribute("aria-invalid", "true")


def test_a_curve_is_fitted_to_an_uploaded_file(stack, visit):
    page = visit(stack, "/new", refusals=[400, 422])
    field(page, "problem.type").select_option("formula")
    choose_file(page, "readings.csv", b"")
    expect(page.get_by_label("Data file")).to_have_attribute("aria-invalid", "true")
    choose_file(
        page, "readings.csv", "Time (s);Höhe\r\n1;2,5\r\n2;4,5\r\n3;6,5\r\n".encode("cp1252")
    )
    expect(page.get_by_text("Read 3 rows, with the columns Time, Höhe.")).to_be_visible()

    page.get_by_label("Objective").fill("sum((Höhe - x*Time - offset)^2)")
    page.get_by_role("button", name="Add a variable").click()
    for key, text in {"name": "offset", "min": "-1", "max": "1"}.items():
        field(page, f"problem.variables.1.{key}").fill(text)
    field(page, "stop.evaluations").fill("5000")
    page.get_by_label("Seed").fill("1")
    assert submit(page, stack)["best"]["x"] == pytest.approx({"x": 2, "offset": 0.5}, abs=0.05)
    expect(page.locator("#fit")).to_contain_text("over 3 rows of data")
    expect(page.get_by_role("heading", name="Solvers used")).to_be_visible()


def test_every_algorithm_is_offered_with_all_its_parameters(stack, visit):
    page = visit(stack, "/new")
    for entry in algorithm_catalogue():
        field(page, "algorithm.type").select_option(entry["name"])
        names = page.locator('[name^="algorithm."]').evaluate_all("all => all.map(f => f.name)")
        assert {name.split(".")[1] for name in names} == {"type", *entry["parameters"]}


@pytest.mark.parametrize(
    "spec",
    [
        {"problem": 3, "algorithm": [], "stop": "soon", "islands": 0, "tags": {"a": 1}},
        {"problem": {"type": "formula", "variables": [None, 7, {"type": "constructor"}]}},
    ],
)
def test_json_of_the_wrong_shape_is_kept_for_the_service_to_refuse(stack, visit, spec):
    page = visit(stack, "/new", refusals=[422])
    page.get_by_label("JSON").fill(json.dumps(spec))
    field(page, "name").fill("odd")
    assert draft(page) == spec | {"name": "odd"}
    page.get_by_role("button", name="Submit job").click()
    expect(page.locator("#sections .field-error").first).to_be_visible()


def test_any_number_of_goals_is_chosen_without_json(stack, visit):
    page = visit(stack, "/new", viewport=PHONE)
    field(page, "problem.type").select_option("external")
    field(page, "problem.goal").select_option("maximize")
    for _ in range(3):
        press(page, "Add a goal")
    page.get_by_label("Goal 3").select_option("maximize")
    press(page, "Remove the last")
    assert draft(page)["problem"]["goal"] == ["maximize", "minimize", "maximize"]
    expect(page.locator("#verdict")).to_contain_text("Ready")
    assert fits_a_phone(page)
    for _ in range(2):
        press(page, "Remove the last")
    assert draft(page)["problem"]["goal"] == "maximize"


def test_groups_and_joint_stop_rules_can_be_entered(stack, visit):
    page = visit(stack, "/new")
    field(page, "problem.name").select_option("sphere")
    field(page, "problem.dimension").fill("3")
    field(page, "algorithm.type").select_option("cooperative")
    for section in "algorithm", "stop":
        page.locator(f'section[data-path="{section}"] summary').click()
    field(page, "algorithm.groups").fill("[[0, 2], [1]]")
    field(page, "stop.all.generations").fill("3")
    field(page, "stop.all.target").fill("1")
    [run] = stack.http.get(f"/v1/jobs/{submit(page, stack)['id']}/result").json()["runs"]
    assert (run["groups"], run["stop_reason"]) == ([[0, 2], [1]], "all")
