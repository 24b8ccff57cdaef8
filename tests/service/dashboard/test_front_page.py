"""Choosing from a front on a job's page."""

import csv
import json

from playwright.sync_api import expect

from tests.support.pointing import PHONE, fits_a_phone, marks, place_of, point_at

FORMULA = '=HYPERLINK("x"), ü'
VARIABLES = [
    {"name": "a", "min": 0, "max": 1},
    {"name": "-note", "type": "choice", "values": [FORMULA, "plain"]},
    {"name": "idle", "min": 10000, "max": 10010, "size": 30},
]


def open_front(stack, visit, values, **options):
    """An external job with a point for each row of `values`, and one that all of them beat."""
    problem = {"type": "external", "variables": VARIABLES, "goal": ["minimize"] * len(values[0])}
    solutions = [
        {"a": at / 100, "-note": [FORMULA, "plain"][at % 2], "idle": [10003.2 + at / 7] * 30}
        for at in range(len(values) + 1)
    ]
    rows = zip(solutions, [*values, [999] * len(values[0])], strict=True)
    job = stack.submit({"problem": problem, "algorithm": "random", "stop": {"evaluations": 5}})
    stack.http.post(f"/v1/jobs/{job}/cancel")
    results = [{"x": x, "value": value} for x, value in rows]
    stack.http.post(f"/v1/jobs/{job}/tell", json={"results": results}).raise_for_status()
    page = visit(stack, f"/jobs/{job}", **options)
    expect(page.locator("#front-count")).to_contain_text(f"{len(values)} of {len(values)}")
    return page, solutions


def test_a_point_is_picked_narrowed_down_to_and_downloaded(stack, visit):
    values = [[at, 24 - at] for at in range(25)]
    page, solutions = open_front(
        stack, visit, values, permissions=["clipboard-read", "clipboard-write"]
    )
    chosen, count = page.locator("#solution-values dd"), page.locator("#front-count")
    assert marks(page, ".mark-dot") == 25
    expect(chosen).to_have_text(["12", "12"])

    point_at(page, "#front .mark-dot", 20, click=True)
    expect(page.locator("#front .readout")).to_contain_text("Objective 120")
    expect(chosen).to_have_text(["20", "4"])
    expect(page.locator("#front-table [aria-current]")).to_contain_text("10006.06")
    expect(page.locator("#solution-table tbody tr")).to_have_count(32)
    page.locator("#copy-solution").click()
    expect(page.locator("#copy-solution")).to_have_text("Copied")
    assert json.loads(page.evaluate("navigator.clipboard.readText()")) == solutions[20]

    (left, top), (right, bottom) = (place_of(page, "#front .mark-dot", at) for at in (5, 22))
    page.mouse.move(left - 4, top - 3)
    page.mouse.down()
    page.mouse.move(right + 4, bottom + 3, steps=2)
    page.mouse.up()
    expect(count).to_contain_text("18 of 25")
    page.get_by_label("Objective 2 to").fill("1,234")
    expect(page.locator("#range-fault")).to_contain_text("“1,234” is not one plain number")
    page.get_by_label("Objective 2 to").fill("16,5")
    page.get_by_label("Narrow by a variable").select_option("-note")
    page.locator("#ranges").get_by_label("-note").select_option(FORMULA)
    page.locator("#front-table").get_by_role("button", name="Objective 2").click()
    page.reload()
    expect(count).to_contain_text("8 of 25")
    expect(chosen).to_have_text(["20", "4"])

    with page.expect_download() as started:
        page.locator("#download-front").click()
    rows = [*csv.DictReader(started.value.path().read_text("utf-8-sig").splitlines())]
    assert [(row["value[0]"], row["'-note"], float(row["idle[29]"])) for row in rows] == [
        (str(at), f"'{FORMULA}", solutions[at]["idle"][29]) for at in range(22, 7, -2)
    ]

    page.get_by_label("Objective 1 from").fill("99")
    expect(page.locator("#front-pager")).to_contain_text("No point lies within the ranges")
    page.get_by_text("Clear the ranges").click()
    expect(count).to_contain_text("25 of 25")
    page.get_by_text("Show its evaluation").click()
    expect(page.locator("#evaluations .details")).to_contain_text('"index": 20')
    page.get_by_label("Filter the evaluations").fill("")
    page.get_by_label("Outcome").select_option("front")
    expect(page.locator("#evaluations-pager")).to_contain_text("of 25")


def test_a_line_among_three_objectives_is_picked_by_a_finger(stack, visit):
    values = [[0, 5, 9], [5, 9, 0], [9, 0, 5], [4, 4, 4]]
    page, _ = open_front(stack, visit, values, viewport=PHONE, has_touch=True)
    page.touchscreen.tap(*place_of(page, "#front .mark-faint:last-child"))
    expect(page.locator("#solution-values dd")).to_have_text(["9", "0", "5"])
    assert fits_a_phone(page)
