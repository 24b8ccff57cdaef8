"""Steps, conditions, subsets and bounds for each element, from the form to the export."""

import csv
import io
import json
import re

from playwright.sync_api import expect

import skerry
from tests.support.pointing import draft, field

VARIABLES = [
    {"name": "heated", "type": "boolean"},
    {"name": "power", "min": [1, 2], "max": 3, "step": 0.1, "when": {"heated": [True]}},
    {"name": "held", "type": "subset", "size": 9, "count": 3},
    {"name": "trees", "type": "integer", "min": 1, "max": 1000, "scale": "log"},
]


def test_they_are_entered_in_the_form_and_shown_in_the_result(stack, visit):
    page = visit(stack, "/new")
    problem = {"type": "formula", "objective": "heated + sum(held) + abs(trees - 30)"}
    names = [{"name": variable["name"]} for variable in VARIABLES]
    spec = {"algorithm": "ga", "stop": {"evaluations": 200}, "seed": 1}
    start = {"points": [{"heated": False, "held": [2, 1, 0], "trees": 30}]}
    page.get_by_label("JSON").fill(
        json.dumps(spec | {"problem": problem | {"variables": names}, "start_from": start})
    )
    for number, variable in enumerate(VARIABLES):
        for key, value in list(variable.items())[1:]:
            control = field(page, f"problem.variables.{number}.{key}")
            if key in ("type", "scale"):
                control.select_option(value)
            else:
                control.fill(json.dumps(value).strip("[]"))
    assert draft(page)["problem"]["variables"] == VARIABLES

    lowest = page.locator('[name="problem.variables.1.min"]')
    lowest.fill("1,2")
    assert '"1,2"' in page.get_by_label("JSON").input_value()  # it may be a decimal comma
    page.get_by_role("button", name="1: 1,2").click()
    assert '"min": 1.2' in page.get_by_label("JSON").input_value()
    page.get_by_role("button", name="2: 1 | 2").click()
    page.get_by_role("button", name="Submit job").click()
    expect(page.get_by_role("row", name="power[1]")).to_contain_text("absent")
    expect(page.get_by_role("row", name="held")).to_contain_text("0, 1, 2")
    best_line = page.locator(".chart .mark-model")
    expect(best_line).to_have_attribute("d", re.compile(r"^M[^ML]+L[^ML]+M[^ML]+(L[^ML]+){3}$"))


def test_an_export_has_empty_cells_for_an_absent_variable_and_one_for_each_member(stack):
    spec = {"problem": {"type": "external", "variables": VARIABLES}, "stop": {"evaluations": 20}}
    with skerry.Client(stack.url) as client:
        job = client.submit(spec | {"algorithm": "ga", "seed": 1})
        job.evaluate(lambda x: sum(x.get("power", [0])))
    text = stack.http.get(f"/v1/jobs/{job.id}/evaluations?format=csv").text
    rows = list(csv.DictReader(io.StringIO(text)))
    assert list(rows[0])[2:9] == [
        *("heated", "power[0]", "power[1]", "held[0]", "held[1]", "held[2]", "trees")
    ]
    shapes = {(row["heated"], len(row["power[0]"]), len(row["power[1]"])) for row in rows}
    assert shapes == {("false", 0, 0), ("true", 3, 3)}
