"""What was understood of a file is shown by the commands and the form."""

import json

import pytest
from click.testing import CliRunner
from playwright.sync_api import expect

import skerry
from skerry._cli.job_commands import submit
from skerry._cli.local_commands import run
from tests.engine.problems.datasets.test_tables import workbook
from tests.support.pointing import choose_file

TRIAL = [["Trial"], ["day", "y (kg)", "z"], ["2024-02-27", 5, 1], ["2024-02-28", None, 1]]
TRIAL += [["2024-02-29", 8, 1], ["2024-03-01", 9, 1], ["Total", 22, 4]]
PLACES = [["name", "x", "y"], ["A", 0, 0], ["B", 3, 0], ["C", 0, 4]]
BOOK = workbook([["y"], [1], [2]], TRIAL, PLACES)
JOB = {"algorithm": "ga", "stop": {"evaluations": 1}, "seed": 1}
PROBLEM = {"type": "formula", "variables": [{"name": "a", "min": 1, "max": 1}], "missing": "drop"}


@pytest.mark.parametrize("command", [run, submit])
def test_a_command_shows_the_used_columns_and_what_was_left_out(command, stack, tmp_path):
    (book := tmp_path / "book.xlsx").write_bytes(BOOK)
    spec = json.dumps({"problem": PROBLEM | {"objective": "a * sum(day * y)"}, **JOB})
    arguments = ["-", "--data", str(book), "--sheet", "Sheet1"]
    arguments += ["--wait", "--url", stack.url] if command is submit else []
    with pytest.warns(UserWarning, match="left out|dropped") as caught:
        done = CliRunner().invoke(command, arguments, spec, catch_exceptions=False)
    assert "Best value: 43" in done.stdout
    assert done.stderr.splitlines()[:4] == [
        "Read 4 rows of sheet 'Sheet1', with the header in row 2:",
        "  day  0, 1, 2, ...  (days from 2024-02-27)",
        "  y    5, gap, 8, ...  ('y (kg)')",
        "Skipped above the header: row 1.",
    ]
    assert [str(one.message)[-4:] for one in caught] == [": 7.", ": 4."]


def test_a_sheet_is_chosen_by_the_upload_or_by_the_problem(stack, visit):
    client = skerry.Client(stack.url)
    for problem in (
        {"dataset": client.upload(BOOK, sheet="Sheet2")["id"]},
        {"dataset": client.upload(BOOK)["id"], "sheet": "Sheet2"},
    ):
        job = client.submit({"problem": {"type": "tsp", **problem}, **JOB}).wait()
        assert sorted(job.result()["best"]["places"]) == ["A", "B", "C"]
    stops = visit(stack, f"/jobs/{job.id}").locator("#solution td:nth-child(2)")
    expect(stops).to_have_text(job.result()["best"]["places"])


def test_the_form_shows_first_values_and_follows_the_sheet(stack, visit):
    page = visit(stack, "/new")
    page.locator('[data-path="problem.type"] select').select_option("formula")
    choose_file(page, "book.xlsx", BOOK)
    understood = page.locator(".understood")
    expect(understood).to_contain_text("Sheet 'Sheet' was taken")
    page.get_by_label("Sheet").select_option("Sheet1")
    page.get_by_label("Objective").press_sequentially("x * day")
    for words in "5, gap, 8", "Days from 2024-02-27", "1 gap: row 4", "totals: 7":
        expect(understood).to_contain_text(words)
    expect(page.get_by_label("Objective")).to_have_value("x * day")
